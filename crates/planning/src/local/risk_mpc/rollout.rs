//! Drives sixteen manoeuvres at once, and notes all that the costs need to know.

use super::body::Body;
use super::controller::ManoeuvreLanes;
use super::lanes::{LANES, Lanes, Pair, pick};
use super::manoeuvre::{Leg, Manoeuvre};
use super::motion::Motion;
use super::recourse::TRUNK_STEPS;
use crate::local::problem::Problem;
use crate::risk::horizon::{STEPS, step_end, step_length};
use fearless_simd::prelude::*;
use sidestep_core::{Pose, Robot};

/// A rollout has arrived within this share of the goal's tolerances. The rest is for errors in following it.
pub const TOLERANCE_SHARE: f32 = 0.75;

/// Sixteen robots after one step. `T` holds one number for each.
#[derive(Clone, Copy, Debug, Default)]
pub struct RolloutStep<T = [f32; LANES]> {
    pub at: [T; 2],
    pub facing: [T; 2],
    /// In the robot's frame.
    pub velocity: [T; 2],
    pub turn_rate: T,
    /// Over the step, in the robot's frame.
    pub acceleration: [T; 2],
    pub turn_acceleration: T,
    /// m/s; 0 from a crash on.
    pub speed: T,
    /// Metres from the outline to the nearest still obstacle. It is accurate only up to the context's `far`.
    pub clearance: T,
    /// 1 in the step in which it hits a still obstacle, else 0.
    pub crashes: T,
    /// 1 where the lidar has never seen the floor, else 0.
    pub unseen: T,
    /// What masks add to the cost of a metre.
    pub toll: T,
    /// Metres to the left of the reference path; 0 without one.
    pub path_offset: T,
    /// At top speed, by the cost-to-go or the reference path.
    pub seconds_to_go: T,
    /// 1 unless the goal was reached in an earlier step, then 0.
    pub underway: T,
}

/// How rollouts end.
#[derive(Clone, Copy, Debug, Default)]
pub struct RolloutEnd<T = [f32; LANES]> {
    /// 1 unless the goal was reached, then 0.
    pub underway: T,
    /// The unit vector along which the way leads on.
    pub course: [T; 2],
    /// The cosine of the angle that the robot has still to turn by, to follow the course.
    pub alignment: T,
    /// Its speed along the course, m/s.
    pub speed: T,
    /// Metres within which it must stop.
    pub stopping_distance: T,
    /// Metres by which a car's last pose misses the reference path.
    pub pose_error: T,
}

/// Sixteen rollouts.
#[derive(Debug, Default)]
pub struct Batch<T = [f32; LANES]> {
    pub steps: [RolloutStep<T>; STEPS],
    pub end: RolloutEnd<T>,
    /// [`RolloutStep::seconds_to_go`] before the first step.
    pub first_seconds_to_go: T,
    /// Of the manoeuvres.
    pub urgency: [T; 2],
}

/// What stays the same for all rollouts of a cycle.
pub struct RolloutContext<'a> {
    pub problem: &'a Problem<'a>,
    /// With the speed limits of the moment.
    pub robot: &'a Robot,
    /// Holds the comfortable accelerations.
    pub gentle: &'a Robot,
    pub body: &'a Body,
    pub start: Motion,
    /// Less clearance than this is a crash.
    pub margin: f32,
    /// No cost minds an obstacle beyond this many metres.
    pub far: f32,
}

#[derive(Clone, Copy)]
pub struct LaneVelocity<S: Simd> {
    pub velocity: Pair<S>,
    pub turn_rate: Lanes<S>,
    /// The curvature that a car's wheels are set to, 1/m.
    pub curvature: Lanes<S>,
}

#[derive(Clone, Copy)]
pub struct RolloutState<S: Simd> {
    pub at: Pair<S>,
    pub facing: Pair<S>,
    pub motion: LaneVelocity<S>,
    pub acceleration: Pair<S>,
    pub turn_acceleration: Lanes<S>,
}

#[inline(always)]
fn splat_pose<S: Simd>(simd: S, pose: &Pose) -> (Pair<S>, Pair<S>) {
    let (at, rotation) = (pose.translation.vector, pose.rotation);
    (
        Pair::splat(simd, [at.x as f32, at.y as f32]),
        Pair::splat(simd, [rotation.re as f32, rotation.im as f32]),
    )
}

impl RolloutContext<'_> {
    /// Fills `batch` from a manoeuvre for each lane. Any `answers` take over after the trunk.
    #[inline(always)]
    pub fn roll_out<S: Simd>(
        &self,
        simd: S,
        manoeuvres: &[Manoeuvre],
        answers: Option<&[Manoeuvre]>,
        batch: &mut Batch,
    ) {
        let (mut legs, zero) = (ManoeuvreLanes::new(manoeuvres, self), Lanes::splat(simd, 0.0));
        let (mut state, goal) = (self.start_state(simd), splat_pose(simd, &self.problem.goal));
        let mut guidance = self.guidance(&state, &legs, goal, zero);
        let (mut pose_error, mut intact, mut underway) = (zero, zero + 1.0, zero + 1.0);
        batch.first_seconds_to_go = *guidance.seconds_to_go;

        for (step, stored) in batch.steps.iter_mut().enumerate() {
            if let Some(answers) = answers.filter(|_| step == TRUNK_STEPS) {
                legs = ManoeuvreLanes::new(answers, self);
            }
            let (dt, time) = (step_length(step), step_end(step));
            let wanted = self.control(&state, &legs, zero + (time - dt / 2.0), &guidance);
            let mut next = self.advance(&state, &legs, wanted, dt);

            let clearance =
                self.body.clearance(self.problem.obstacles.nearest(), next.at, next.facing, self.far);
            let crashes = pick(clearance.simd_lt(self.margin), intact, 0.0);
            intact -= crashes;
            next.at = Pair::pick(intact.simd_gt(0.0), next.at, state.at);
            next.facing = Pair::pick(intact.simd_gt(0.0), next.facing, state.facing);
            guidance = self.guidance(&next, &legs, goal, guidance.along);

            *stored = RolloutStep {
                at: next.at.store(),
                facing: next.facing.store(),
                velocity: next.motion.velocity.store(),
                turn_rate: *next.motion.turn_rate,
                acceleration: next.acceleration.store(),
                turn_acceleration: *next.turn_acceleration,
                speed: *(next.motion.velocity.length() * intact),
                clearance: *clearance,
                crashes: *crashes,
                unseen: *guidance.unseen,
                toll: *guidance.toll,
                path_offset: *guidance.path_offset,
                seconds_to_go: *guidance.seconds_to_go,
                underway: *underway,
            };
            pose_error = pick(underway.simd_gt(0.0), guidance.pose_error, pose_error);
            (state, underway) = (next, underway * (1.0 - guidance.arrived));
        }
        batch.end = RolloutEnd {
            underway: *underway,
            course: guidance.course.store(),
            alignment: *(state.facing.dot(guidance.course) * self.gear()),
            speed: *(state.motion.velocity.rotated(state.facing).dot(guidance.course) * intact),
            stopping_distance: *guidance.stopping_distance,
            pose_error: *pose_error,
        };
        for (lane, manoeuvre) in manoeuvres.iter().enumerate() {
            [batch.urgency[0][lane], batch.urgency[1][lane]] = manoeuvre.urgency;
        }
    }

    #[inline(always)]
    fn start_state<S: Simd>(&self, simd: S) -> RolloutState<S> {
        let (Motion { velocity, acceleration }, zero) = (self.start, Lanes::splat(simd, 0.0));
        let (at, facing) = splat_pose(simd, &self.problem.pose);
        RolloutState {
            at,
            facing,
            motion: LaneVelocity {
                velocity: Pair::splat(simd, velocity.linear.cast().into()),
                turn_rate: zero + velocity.angular as f32,
                curvature: zero + velocity.curvature as f32,
            },
            acceleration: Pair::splat(simd, acceleration.xy().cast().into()),
            turn_acceleration: zero + acceleration.z as f32,
        }
    }

    /// A leg's speed within the limits of the moment.
    pub fn limited(&self, leg: &Leg) -> f32 {
        leg.speed.clamp(-self.robot.max_reverse_speed as f32, self.robot.max_speed as f32)
    }

    /// The gear of guided legs: 1 forwards, -1 backwards.
    pub fn gear(&self) -> f32 {
        self.problem.reference_path.map_or(1.0, |path| path.gear)
    }

    /// False towards a pose that is only passed through.
    pub fn stops_at_end(&self) -> bool {
        !self.problem.tolerance.is_passed_through() || !self.problem.ends_there
    }

    pub fn arrival_radius(&self) -> f32 {
        self.problem.tolerance.position as f32 * TOLERANCE_SHARE
    }

    /// The cosine of the heading error must exceed this for the robot to have arrived.
    pub fn min_heading_cosine(&self) -> f32 {
        match self.problem.tolerance.heading {
            _ if !self.problem.ends_there => f32::INFINITY,
            any if any >= std::f64::consts::PI => f32::NEG_INFINITY,
            tolerance => (tolerance as f32 * TOLERANCE_SHARE).cos(),
        }
    }

    /// The highest speed at which a robot has arrived, if it must come to rest within `distance` metres.
    pub fn arrival_speed(&self, distance: f32) -> f32 {
        match self.problem.tolerance.is_passed_through() {
            true => f32::INFINITY,
            false => (2.0 * self.gentle.max_acceleration as f32 * distance).sqrt(),
        }
    }
}
