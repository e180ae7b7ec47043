//! One cycle of the local planner: who drives, and on what problem.

use super::{LocalPlanner, direct_motion, parking, people, ramp};
use crate::collision::stopping::{MARGIN, StoppingCheck};
use crate::local::planner::LocalPlan;
use crate::local::problem::Problem;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::state::VehicleState;
use crate::risk::approach::closes_on_someone;
use crate::risk::company;
use crate::risk::surroundings::Surroundings;
use sidestep_core::{Frame, Localisation, Pose, Robot, Tolerance, Velocity, position};
use std::f64::consts::PI;

/// The least position tolerance, m. A route that ends off the goal uses up a part of the goal's tolerance.
const MIN_TOLERANCE: f64 = 0.02;
/// How near the robot comes to a place at which it waits.
const WAITING_TOLERANCE: Tolerance = Tolerance { position: 0.3, heading: PI };
/// People are minded if the robot and they could meet within this many seconds.
const COMPANY_TIME: f64 = 4.0;
/// At this speed of theirs, m/s.
const BRISK_WALK: f64 = 1.6;
/// A command is in force for about this many seconds.
const USUAL_PERIOD: f64 = 0.1;
/// The robot parks only with at most this many metres of route left. A path may pass its own end before.
const MAX_ROUTE_LEFT: f64 = 0.5;

/// Where a cycle starts from.
#[derive(Clone, Copy)]
struct Start {
    field_from_odom: Pose,
    /// When the command will take effect, in the field frame.
    state: VehicleState,
    /// Seconds since the last command.
    elapsed: f64,
}

impl LocalPlanner {
    /// Fills `self.plan`, unless something that it needs is missing or old.
    pub(super) fn cycle(&mut self, localisation: &Localisation) -> Option<()> {
        let start = self.begin(localisation)?;
        let Some(goal) = self.goal else { return self.brake(start) };
        let odom_from_goal = localisation.transform(Frame::Odom, goal.frame)? * goal.pose;
        let speed = match goal.manner {
            Manner::Turn => None,
            Manner::Drive(speed) => Some(speed),
            Manner::Plan | Manner::Follow => {
                let steady =
                    self.steady_goal.update(localisation.stamp, localisation.odom_from_base, odom_from_goal);
                return self.drive(&goal, start.field_from_odom * steady, start, localisation);
            }
        };
        self.blind_reversing.forgive();
        let target = start.state.pose.inv_mul(&(start.field_from_odom * odom_from_goal));
        let command = self.ramped(direct_motion::steer(&self.gentle(), &target, speed), start);
        let hindrance = self.hindrance_of(command, start, direct_motion::MARGIN);
        self.set_command(if hindrance == Hindrance::None { command } else { Velocity::ZERO }, start);
        self.plan.hindrance = (goal.id, hindrance);
        Some(())
    }

    /// Brings the limits and the obstacles up to date.
    fn begin(&mut self, localisation: &Localisation) -> Option<Start> {
        let (now, odom_from_base) = (localisation.stamp, localisation.odom_from_base);
        if !self.has_fresh_inputs(now) || self.goal.is_none() && self.last_command.is_zero() {
            return None;
        }
        self.limit_speeds(localisation);
        let (_, grid) = self.grid.as_ref()?;
        let (delay, motion, velocity) =
            self.latency.look_ahead(now, self.velocity_estimator.velocity(&self.base));
        let bodies = people::standing_bodies(&self.tracks, &self.base.footprint, &(odom_from_base * motion));
        self.obstacles.rebuild(grid, &self.scan, &bodies);
        self.odom_from_field = grid.lattice().origin;
        let field_from_odom = self.odom_from_field.inverse();
        let hitches = self.towing.trailers.towed(&self.towing.hitches, &motion);
        Some(Start {
            field_from_odom,
            state: VehicleState {
                time: now + delay,
                pose: field_from_odom * odom_from_base * motion,
                velocity,
                hitches,
            },
            elapsed: self
                .latency
                .since_last_command(now)
                .filter(|&it| it < 2.0 * USUAL_PERIOD)
                .unwrap_or(USUAL_PERIOD),
        })
    }

    /// After the goal has gone. `None` for a stop at once, which is also the last step.
    fn brake(&mut self, start: Start) -> Option<()> {
        let command = ramp::to_rest(self.last_command, start.elapsed, &self.gentle());
        (!command.is_zero() && self.hindrance_of(command, start, MARGIN) == Hindrance::None)
            .then(|| self.set_command(command, start))
    }

    /// Along the route to `target`, which is the goal's pose in the field frame.
    fn drive(&mut self, goal: &Goal, target: Pose, start: Start, localisation: &Localisation) -> Option<()> {
        let Start { field_from_odom, state: VehicleState { time, pose, velocity, hitches }, .. } = start;
        let field_from = |frame| Some(field_from_odom * localisation.transform(Frame::Odom, frame)?);
        if self.progress.advance(&self.vehicle.robot, goal, pose, &self.obstacles, field_from).is_none() {
            return self.brake(start);
        }
        let in_the_way = people::are_in_the_way(
            &self.tracks,
            &field_from_odom,
            &self.base.footprint,
            &self.progress.ahead,
            &target,
            self.progress.is_goal_blocked(),
        );
        let hindrance = (goal.id, if in_the_way { Hindrance::People } else { Hindrance::None });
        let parking = self.park(goal, &target, start);
        if let Some(command) = parking.filter(|&command| self.may_park(command, start)) {
            self.set_command(command, start);
            self.plan.hindrance = hindrance;
            return Some(());
        }

        let range = COMPANY_TIME * (self.vehicle.robot.max_speed + BRISK_WALK);
        let here = position(&localisation.odom_from_base);
        let weights = self.doubt.weigh(&self.tracks, &self.probabilities, here, start.elapsed);
        let tracks = (&self.tracks, &weights);
        company::gather(&mut self.company, tracks, &field_from_odom, time, position(&pose), range);
        let surroundings = Surroundings::new(&self.scan, &self.company, position(&pose));
        self.refresh_cost_to_go(goal, start, surroundings, in_the_way)?;
        let waiting = self.waiting.place().map(|place| field_from_odom * place);
        let (end, ends_there) =
            (position(self.progress.ahead.last()?), self.progress.leads_to_goal && waiting.is_none());
        let is_waiting =
            !ends_there && (waiting.unwrap_or(end) - position(&pose)).norm() < WAITING_TOLERANCE.position;
        let braking = ramp::to_rest(self.last_command, start.elapsed, &self.gentle());
        if is_waiting && self.may_park(braking, start) {
            self.set_command(braking, start);
            self.plan.hindrance = hindrance;
            return Some(());
        }
        let off_goal = if ends_there { (position(&target) - end).norm() } else { 0.0 };
        // Where parking will turn the robot, the planner need only bring it there.
        let turns_later =
            self.turns_on_the_spot() && parking.is_none() && !goal.tolerance.is_passed_through();
        let aim = parking::aim_within(goal.tolerance.position).max(parking::MIN_HANDOVER_RADIUS);
        let tolerance = Tolerance {
            position: (goal.tolerance.position - off_goal)
                .min(if turns_later { aim } else { f64::INFINITY })
                .max(MIN_TOLERANCE),
            heading: if turns_later { PI } else { goal.tolerance.heading },
        };
        let problem = Problem {
            field_from_odom,
            time,
            pose,
            velocity,
            hitches,
            route: &self.progress.ahead,
            predictor: &self.predictor,
            goal: Pose::from_parts(
                waiting.unwrap_or(end).coords.into(),
                if ends_there { target } else { pose }.rotation,
            ),
            tolerance: if waiting.is_some() { WAITING_TOLERANCE } else { tolerance },
            ends_there,
            reference_path: self.progress.reference_path(),
            obstacles: &self.obstacles,
            cost_to_go: &self.cost_to_go,
            tracks: &self.tracks,
            probabilities: &weights,
            company: &self.company,
            surroundings,
            composure: self.doubt.composure() as f32,
        };
        self.planners.plan(goal.manner, &problem, &self.vehicle, self.accepted_risk, &mut self.plan);
        self.plan.hindrance = hindrance;
        Some(())
    }

    /// Makes it lead along the route, or to a place to wait if that is blocked.
    fn refresh_cost_to_go(
        &mut self,
        goal: &Goal,
        start: Start,
        surroundings: Surroundings,
        people_in_the_way: bool,
    ) -> Option<()> {
        let (_, grid) = self.grid.as_ref()?;
        if std::mem::take(&mut self.cost_to_go_is_stale) {
            let mut route: Vec<_> = self.progress.ahead.iter().map(position).collect();
            let nuisances = people::nuisances(&self.company, self.comfort.room, surroundings.politeness);
            self.cost_to_go.rebuild(&self.obstacles, grid, &route, &nuisances);
            // The robot need not fit at the route's very end, since it may stop short of that.
            let (end, spare) =
                (route[route.len() - 1], if people_in_the_way { 0.0 } else { goal.tolerance.position });
            route.truncate(
                route.iter().rposition(|point| (point - end).norm() >= spare).map_or(0, |last| last + 1),
            );
            let fields = (&self.obstacles, &self.cost_to_go);
            self.waiting.update(&route, position(&start.state.pose), fields, &start.field_from_odom);
            if let Some(place) = self.waiting.place() {
                self.cost_to_go.redirect(grid, start.field_from_odom * place);
            }
        }
        if let Some(place) = self.waiting.place() {
            self.progress.end_near(start.field_from_odom * place);
        }
        Some(())
    }

    /// The command that parks the robot, once it is near enough.
    fn park(&mut self, goal: &Goal, target: &Pose, start: Start) -> Option<Velocity> {
        let is_at_end =
            self.progress.leads_to_goal && self.progress.is_within(goal.tolerance.position + MAX_ROUTE_LEFT);
        if !is_at_end || goal.tolerance.is_passed_through() {
            return None;
        }
        let (gentle, robot) = (self.gentle(), target.inv_mul(&start.state.pose));
        if !self.turns_on_the_spot() {
            let rests = parking::may_come_to_rest(&gentle, &robot, self.last_command, goal.tolerance);
            return rests.then(|| ramp::to_rest(self.last_command, start.elapsed, &gentle));
        }
        self.parking
            .steer(&gentle, &robot, self.last_command, goal.tolerance)
            .map(|wanted| self.ramped(wanted, start))
    }

    /// Otherwise a planner takes over, which can step aside.
    fn may_park(&self, command: Velocity, start: Start) -> bool {
        let robot = start.field_from_odom.inv_mul(&start.state.pose);
        self.hindrance_of(command, start, MARGIN) == Hindrance::None
            && !people::threaten(&self.tracks, &self.probabilities, &self.base.footprint, &robot)
    }

    fn turns_on_the_spot(&self) -> bool {
        self.vehicle.turning_radius() == 0.0
    }

    /// The robot under the limits of the moment, with the comfortable accelerations.
    fn gentle(&self) -> Robot {
        let Robot { max_acceleration, max_turn_acceleration, .. } = self.comfort.gentle(&self.base);
        Robot { max_acceleration, max_turn_acceleration, ..self.vehicle.robot.clone() }
    }

    fn ramped(&self, wanted: Velocity, start: Start) -> Velocity {
        ramp::towards(wanted, self.last_command, start.elapsed, &self.gentle())
    }

    /// What stands against a command that no planner has weighed. `margin` is in metres from still obstacles.
    fn hindrance_of(
        &self,
        command: Velocity,
        Start { field_from_odom, state, .. }: Start,
        margin: f64,
    ) -> Hindrance {
        if closes_on_someone(
            &self.vehicle,
            &state,
            &self.tracks,
            &self.probabilities,
            &field_from_odom,
            command,
        ) {
            Hindrance::People
        } else if StoppingCheck::new(&self.vehicle, &self.obstacles, state, margin).allows(command) {
            Hindrance::None
        } else {
            Hindrance::Obstacle
        }
    }

    fn set_command(&mut self, command: Velocity, start: Start) {
        let trajectory = vec![start.field_from_odom.inv_mul(&start.state.pose)];
        self.plan = LocalPlan { command, trajectory, ..self.plan };
    }
}
