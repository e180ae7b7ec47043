//! One cycle of the local planner: who drives, and on what problem.

use super::{LocalPlanner, direct_motion, parking, people, ramp, teleop};
use crate::collision::stopping::{MARGIN, StoppingCheck};
use crate::local::planner::LocalPlan;
use crate::local::problem::Problem;
use crate::model::goal::{Goal, Hindrance, Manner};
use crate::model::state::VehicleState;
use crate::risk::approach::closes_on_someone;
use crate::risk::company;
use crate::risk::crowd::Reach;
use crate::risk::forecast::Forecaster;
use crate::risk::sudden_turn;
use crate::risk::surroundings::Surroundings;
use sidestep_core::{
    Frame, Localisation, MoverProbabilities, Point, Pose, Robot, Tolerance, Velocity, position,
};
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
/// At its goal the robot rests, unless the planner wants it this many metres away. Less makes room for nobody, and the
/// robot would only shiver.
const MIN_SIDESTEP: f64 = 0.1;
/// A cycle between two scans knows nothing new but the robot's pose, and draws this share of the samples.
const INTERIM_EFFORT: f64 = 0.2;

/// Where a cycle starts from.
#[derive(Clone, Copy)]
struct Start {
    field_from_odom: Pose,
    /// When the command will take effect, in the field frame.
    state: VehicleState,
    /// Seconds since the last command.
    elapsed: f64,
}

/// Where a planner is sent, in the field frame.
#[derive(Clone, Copy)]
struct Destination {
    pose: Pose,
    tolerance: Tolerance,
    /// Otherwise it is only a place to wait.
    is_goal: bool,
}

impl Destination {
    fn is_waited_at(&self, robot: Point) -> bool {
        !self.is_goal && (position(&self.pose) - robot).norm() < WAITING_TOLERANCE.position
    }
}

impl LocalPlanner {
    /// Fills `self.plan`, unless something that it needs is missing or old.
    pub(super) fn cycle(&mut self, localisation: &Localisation) -> Option<()> {
        let start = self.begin(localisation)?;
        let Some(goal) = self.goal else {
            return match self.teleop.wanted() {
                Some(wanted) => self.assist(wanted, start),
                None => self.brake(start),
            };
        };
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
        if !self.has_fresh_inputs(now) || !self.is_driving() {
            return None;
        }
        self.limit_speeds(localisation);
        let (_, grid) = self.grid.as_ref()?;
        let (delay, motion, velocity) =
            self.latency.look_ahead(now, self.velocity_estimator.velocity(&self.base));
        if std::mem::take(&mut self.obstacles_are_stale) {
            let (robot, politeness) = (odom_from_base * motion, self.planners.politeness());
            let bodies = people::standing_bodies(&self.tracks, &self.base.footprint, &robot, politeness);
            self.obstacles.rebuild(grid, &self.scan, &bodies);
        }
        (self.odom_from_field, self.start_time) = (grid.lattice().origin, now + delay);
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

    /// As much of the velocity that someone asks for as is safe. `None` for a stop at once.
    fn assist(&mut self, wanted: Velocity, start: Start) -> Option<()> {
        let is_free = |command| self.hindrance_of(command, start, MARGIN) == Hindrance::None;
        let offers = teleop::offers(wanted, &self.gentle(), &start.state.pose, &self.obstacles);
        let Some(offer) = offers.into_iter().find(|&offer| is_free(offer)) else { return self.brake(start) };
        let command = self.ramped(offer, start);
        is_free(command).then(|| self.set_command(command, start))
    }

    /// Along the route to `target`, which is the goal's pose in the field frame.
    fn drive(&mut self, goal: &Goal, target: Pose, start: Start, localisation: &Localisation) -> Option<()> {
        let Start { field_from_odom, state, .. } = start;
        let field_from = |frame| Some(field_from_odom * localisation.transform(Frame::Odom, frame)?);
        if self.progress.advance(&self.vehicle.robot, goal, state.pose, &self.obstacles, field_from).is_none()
        {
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
        let parking = self.park(goal, &target, start);
        if let Some(command) = parking.filter(|&command| self.may_park(command, start)) {
            self.set_command(command, start);
        } else {
            let weights = self.gather_company(start, position(&localisation.odom_from_base));
            self.cost_to_go.masks = self.cost_masks.placed_in(Frame::Odom, localisation.map_from_odom);
            // A car is guided by its route alone, so only keeping to that keeps it off grey floor.
            if !self.cost_to_go.masks.is_empty() {
                self.progress.bind();
            }
            self.refresh_cost_to_go(goal, start, in_the_way)?;
            let destination = self.destination(goal, target, start, parking.is_some())?;
            let braking = ramp::to_rest(self.last_command, start.elapsed, &self.gentle());
            if destination.is_waited_at(state.place()) && self.may_park(braking, start) {
                self.set_command(braking, start);
            } else {
                self.run_planner(goal.manner, destination, start, &weights);
                if parking.is_some()
                    && goal.tolerance.admits(&target, &state.pose)
                    && self.plan_goes_nowhere()
                {
                    self.set_command(braking, start);
                }
            }
        }
        self.plan.hindrance = (goal.id, if in_the_way { Hindrance::People } else { Hindrance::None });
        Some(())
    }

    /// Returns the weight of each track in planning. `robot` is in the odometry frame.
    fn gather_company(&mut self, start: Start, robot: Point) -> MoverProbabilities {
        let range = COMPANY_TIME * (self.vehicle.robot.max_speed + BRISK_WALK);
        let weights = self.doubt.weigh(&self.tracks, &self.probabilities, robot, start.elapsed);
        let Start { field_from_odom, state, .. } = start;
        company::gather(
            &mut self.company,
            (&self.tracks, &weights),
            &field_from_odom,
            state.time,
            state.place(),
            range,
        );
        weights
    }

    /// The route's end, or a place to wait. `is_parking` if the robot would park now, were nobody in its way.
    fn destination(&self, goal: &Goal, target: Pose, start: Start, is_parking: bool) -> Option<Destination> {
        let facing = |place: Point, like: Pose| Pose::from_parts(place.coords.into(), like.rotation);
        if let Some(place) = self.waiting.place() {
            let pose = facing(start.field_from_odom * place, start.state.pose);
            return Some(Destination { pose, tolerance: WAITING_TOLERANCE, is_goal: false });
        }
        let (end, is_goal) = (position(self.progress.ahead.last()?), self.progress.leads_to_goal);
        let off_goal = if is_goal { (position(&target) - end).norm() } else { 0.0 };
        // Where parking will turn the robot, the planner need only bring it there.
        let turns_later = self.turns_on_the_spot() && !is_parking && !goal.tolerance.is_passed_through();
        let aim = parking::aim_within(goal.tolerance.position).max(parking::MIN_HANDOVER_RADIUS);
        let tolerance = Tolerance {
            position: (goal.tolerance.position - off_goal)
                .min(if turns_later { aim } else { f64::INFINITY })
                .max(MIN_TOLERANCE),
            heading: if turns_later { PI } else { goal.tolerance.heading },
        };
        Some(Destination {
            pose: facing(end, if is_goal { target } else { start.state.pose }),
            tolerance,
            is_goal,
        })
    }

    fn run_planner(
        &mut self,
        manner: Manner,
        destination: Destination,
        start: Start,
        weights: &MoverProbabilities,
    ) {
        let Start { field_from_odom, state: VehicleState { time, pose, velocity, hitches }, .. } = start;
        let forecaster = Forecaster {
            field_from_odom,
            time,
            tracks: &self.tracks,
            probabilities: &self.probabilities,
            predictor: &self.predictor,
            spread_scale: self.coverage.scale(),
            turn_rate: sudden_turn::CAUTIOUS_RATE,
            obstacles: &self.obstacles,
        };
        self.crowd.rebuild(&forecaster, Reach::of(&self.vehicle.robot, &start.state));
        let robot = self.odom_from_field * position(&pose);
        let seen = Surroundings::new(&self.scan, &self.tracks, robot);
        let problem = Problem {
            field_from_odom,
            time,
            pose,
            velocity,
            hitches,
            route: &self.progress.ahead,
            forecaster,
            crowd: &self.crowd,
            goal: destination.pose,
            tolerance: destination.tolerance,
            ends_there: destination.is_goal,
            reference_path: self.progress.reference_path(),
            obstacles: &self.obstacles,
            cost_to_go: &self.cost_to_go,
            tracks: &self.tracks,
            probabilities: weights,
            company: &self.company,
            surroundings: if self.comfort.people_give_way {
                self.enclosure.complete(seen, robot)
            } else {
                seen
            },
            composure: self.doubt.composure() as f32,
            effort: self.workload.capacity()
                * if self.tracks.stamp == self.planned_for { INTERIM_EFFORT } else { 1.0 },
        };
        self.planners.plan(manner, &problem, &self.vehicle, self.accepted_risk, &mut self.plan);
    }

    /// Makes it lead along the route, or to a place to wait if that is blocked.
    fn refresh_cost_to_go(&mut self, goal: &Goal, start: Start, people_in_the_way: bool) -> Option<()> {
        let (_, grid) = self.grid.as_ref()?;
        if std::mem::take(&mut self.cost_to_go_is_stale) {
            let mut route: Vec<_> = self.progress.ahead.iter().map(position).collect();
            let nuisances = people::nuisances(&self.company, self.comfort.room, self.planners.politeness());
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

    fn plan_goes_nowhere(&self) -> bool {
        let poses = &self.plan.trajectory;
        poses.len() > 1
            && poses.iter().all(|pose| (position(pose) - position(&poses[0])).norm() < MIN_SIDESTEP)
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
