//! Drives sixteen manoeuvres at once, and prices their progress, clearance and smoothness in seconds.

use super::body::Body;
use super::controller::ManoeuvreLanes;
use super::lanes::{LANES, Lanes, Pair, Stored, pick};
use super::manoeuvre::Manoeuvre;
use crate::local::problem::Problem;
use fearless_simd::prelude::*;
use sidestep_core::{Drive, Pose, Robot};

/// Steps in a rollout, which covers 3.6 s.
pub const STEPS: usize = 23;
/// The first this many steps are short, and the rest are twice as long.
const SHORT_STEPS: usize = 10;
/// Seconds in a short step.
const SHORT_STEP_TIME: f32 = 0.1;
/// Seconds in a long step.
const LONG_STEP_TIME: f32 = 2.0 * SHORT_STEP_TIME;

/// Seconds in a step.
pub const fn step_length(step: usize) -> f32 {
    if step < SHORT_STEPS { SHORT_STEP_TIME } else { LONG_STEP_TIME }
}

/// Seconds from the start of a rollout to the end of a step.
pub const fn step_end(step: usize) -> f32 {
    if step < SHORT_STEPS {
        SHORT_STEP_TIME * (step + 1) as f32
    } else {
        LONG_STEP_TIME * (step + 1 - SHORT_STEPS / 2) as f32
    }
}

/// The cost in seconds of hitting a still obstacle in a step.
pub fn crash_cost(step: usize) -> f32 {
    EARLY_CRASH_COST / (1.0 + step_end(step).powi(2)).powi(2) + MIN_CRASH_COST
}

/// A rollout has arrived within this share of the goal's tolerances. The rest is for errors in following it.
pub const TOLERANCE_SHARE: f32 = 0.75;
/// The extra cost of each second, for each second that the robot lags behind driving at top speed, 1/s. It
/// makes early progress beat late progress.
pub const DELAY_COST: f32 = 0.12;
/// The gap to still obstacles below which a robot at rest pays [`DISCOMFORT_COST`], m.
pub const COMFORT_GAP: f32 = 0.04;
/// Metres added to [`COMFORT_GAP`] for each m/s of speed.
pub const COMFORT_GAP_PER_SPEED: f32 = 0.25;
/// The extra cost in seconds of a second at top speed with no gap to a still obstacle.
pub const DISCOMFORT_COST: f32 = 2.5;
/// The share of [`DISCOMFORT_COST`] that is added at any speed, so that the robot does not wait against a
/// wall.
pub const DISCOMFORT_AT_REST: f32 = 0.1;
/// The cost in seconds of hitting a still obstacle at once. It falls steeply with the time until the crash.
const EARLY_CRASH_COST: f32 = 60.0;
/// The cost in seconds that is added for a crash however late.
const MIN_CRASH_COST: f32 = 0.5;
/// Up to this speed, entering floor that the lidar has never seen costs nothing, m/s.
pub const UNSEEN_FREE_SPEED: f32 = 0.25;
/// The extra cost in seconds of a second on unseen floor, for each (m/s)² of speed above
/// [`UNSEEN_FREE_SPEED`].
pub const UNSEEN_SPEED_COST: f32 = 3.0;
/// Unseen floor counts only in steps that end within this many seconds. The lidar may see the rest in time.
pub const UNSEEN_HORIZON: f32 = 1.05;
/// The extra cost in seconds of a second at full linear acceleration.
pub const LINEAR_ACCELERATION_COST: f32 = 0.1;
/// The extra cost in seconds of a second at full angular acceleration.
pub const ANGULAR_ACCELERATION_COST: f32 = 0.06;

/// Sixteen robots after one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct RolloutStep {
    pub at: Stored,
    pub facing: Stored,
    /// In the robot's frame.
    pub velocity: Stored,
    pub turn_rate: [f32; LANES],
    /// 1 unless the goal was reached in an earlier step, then 0.
    pub underway: [f32; LANES],
}

/// Sixteen rollouts.
#[derive(Debug, Default)]
pub struct Batch {
    pub steps: [RolloutStep; STEPS],
    /// Each rollout's probability of a collision with someone.
    pub risk: [f32; LANES],
}

/// What stays the same for all rollouts of a cycle.
pub struct RolloutContext<'a> {
    pub problem: &'a Problem<'a>,
    pub robot: &'a Robot,
    pub body: &'a Body,
    /// Less clearance than this is a crash.
    pub margin: f32,
    /// The cosine of the heading error must exceed this for the robot to have arrived.
    pub min_heading_cosine: f32,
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
}

#[inline(always)]
fn splat_pose<S: Simd>(simd: S, pose: &Pose) -> (Pair<S>, Pair<S>) {
    let (at, rotation) = (pose.translation.vector, pose.rotation);
    (
        Pair::splat(simd, [at.x as f32, at.y as f32]),
        Pair::splat(simd, [rotation.re as f32, rotation.im as f32]),
    )
}

impl<'a> RolloutContext<'a> {
    pub fn new(problem: &'a Problem<'a>, robot: &'a Robot, body: &'a Body, margin: f32) -> Self {
        let min_heading_cosine = match problem.tolerance.heading {
            _ if !problem.ends_there => f32::INFINITY,
            any if any >= std::f64::consts::PI => f32::NEG_INFINITY,
            tolerance => (tolerance as f32 * TOLERANCE_SHARE).cos(),
        };
        Self { problem, robot, body, margin, min_heading_cosine }
    }

    /// Fills `batch` from a manoeuvre for each lane and returns their costs, people aside.
    #[inline(always)]
    pub fn roll_out<S: Simd>(&self, simd: S, manoeuvres: &[Manoeuvre], batch: &mut Batch) -> Lanes<S> {
        let (legs, zero, start) =
            (ManoeuvreLanes::new(manoeuvres), Lanes::splat(simd, 0.0), self.problem.velocity);
        let ((at, facing), goal) =
            (splat_pose(simd, &self.problem.pose), splat_pose(simd, &self.problem.goal));
        let velocity = Pair::splat(simd, [start.linear.x as f32, start.linear.y as f32]);
        let (turn_rate, curvature) = (zero + start.angular as f32, zero + start.curvature as f32);
        let mut state = RolloutState { at, facing, motion: LaneVelocity { velocity, turn_rate, curvature } };
        let mut guidance = self.guidance(&state, goal, zero);
        let (first_estimate, top_speed) = (guidance.seconds_to_go, self.robot.max_speed as f32);
        let (mut cost, mut end_error_cost, mut intact, mut underway) = (zero, zero, zero + 1.0, zero + 1.0);

        for (step, stored) in batch.steps.iter_mut().enumerate() {
            let (dt, time) = (step_length(step), step_end(step));
            let mut next =
                self.advance(&state, self.control(&state, &legs, zero + (time - dt / 2.0), &guidance), dt);

            let enough = COMFORT_GAP + COMFORT_GAP_PER_SPEED * top_speed;
            let clearance =
                self.body.clearance(self.problem.obstacles.nearest(), next.at, next.facing, enough);
            let crashes = pick(clearance.simd_lt(self.margin), intact, 0.0);
            intact -= crashes;
            next.at = Pair::pick(intact.simd_gt(0.0), next.at, state.at);
            next.facing = Pair::pick(intact.simd_gt(0.0), next.facing, state.facing);
            guidance = self.guidance(&next, goal, guidance.along);

            let speed = next.motion.velocity.length() * intact;
            let discomfort =
                (1.0 - clearance / (COMFORT_GAP + COMFORT_GAP_PER_SPEED * speed)).max(0.0).min(1.0);
            let unseen_speed =
                (speed - UNSEEN_FREE_SPEED).max(0.0) * guidance.unseen * f32::from(time < UNSEEN_HORIZON);
            let rate = 1.0
                + guidance.path_offset_cost
                + DELAY_COST * (guidance.seconds_to_go - first_estimate + time).max(0.0)
                + DISCOMFORT_COST * discomfort * discomfort * (DISCOMFORT_AT_REST + speed / top_speed)
                + UNSEEN_SPEED_COST * unseen_speed * unseen_speed
                + self.effort(state.motion, next.motion, dt);
            cost += (rate * dt + crashes * crash_cost(step)) * underway;

            let (velocity, turn_rate) = (next.motion.velocity.store(), *next.motion.turn_rate);
            *stored = RolloutStep {
                at: next.at.store(),
                facing: next.facing.store(),
                velocity,
                turn_rate,
                underway: *underway,
            };
            end_error_cost = pick(underway.simd_gt(0.0), guidance.end_error_cost, end_error_cost);
            (state, underway) = (next, underway * (1.0 - guidance.arrived));
        }
        cost + end_error_cost + (guidance.seconds_to_go + guidance.seconds_to_turn) * underway
    }

    /// The gear of guided legs: 1 forwards, -1 backwards.
    pub fn gear(&self) -> f32 {
        self.problem.reference_path.map_or(1.0, |path| path.gear)
    }

    pub fn arrival_radius(&self) -> f32 {
        self.problem.tolerance.position as f32 * TOLERANCE_SHARE
    }

    /// Accelerates towards the wanted motion, and moves by the step's mean.
    #[inline(always)]
    fn advance<S: Simd>(&self, state: &RolloutState<S>, wanted: LaneVelocity<S>, dt: f32) -> RolloutState<S> {
        let (LaneVelocity { velocity, turn_rate, mut curvature }, turn_limit) =
            (state.motion, self.robot.max_turn_acceleration as f32 * dt);
        let change = wanted.velocity - velocity;
        let change = change * (self.robot.max_acceleration as f32 * dt / change.length().max(1e-9)).min(1.0);
        let turn_change = if let Drive::Ackermann(steering) = self.robot.drive {
            let speed = velocity.x + change.x;
            curvature = self.turn_wheels(steering, [curvature, wanted.curvature, speed], dt);
            speed * curvature - turn_rate
        } else {
            (wanted.turn_rate - turn_rate).max(-turn_limit).min(turn_limit)
        };
        let half = (turn_rate + turn_change * 0.5) * (dt / 2.0);
        // Taylor series of the cosine and the sine, which give the same bits on every processor.
        let squared = half * half;
        let half_turn = Pair {
            x: 1.0 - squared * (1.0 / 2.0 - squared * (1.0 / 24.0 - squared * (1.0 / 720.0))),
            y: half * (1.0 - squared * (1.0 / 6.0 - squared * (1.0 / 120.0))),
        };
        let midway = state.facing.rotated(half_turn);
        RolloutState {
            at: state.at + (velocity + change * 0.5).rotated(midway) * dt,
            facing: midway.rotated(half_turn),
            motion: LaneVelocity {
                velocity: velocity + change,
                turn_rate: turn_rate + turn_change,
                curvature,
            },
        }
    }

    /// The cost of each second of accelerating from `before` to `after`.
    #[inline(always)]
    fn effort<S: Simd>(&self, before: LaneVelocity<S>, after: LaneVelocity<S>, dt: f32) -> Lanes<S> {
        let linear = (after.velocity - before.velocity) * (1.0 / (self.robot.max_acceleration as f32 * dt));
        let angular =
            (after.turn_rate - before.turn_rate) * (1.0 / (self.robot.max_turn_acceleration as f32 * dt));
        linear.dot(linear) * LINEAR_ACCELERATION_COST + angular * angular * ANGULAR_ACCELERATION_COST
    }
}
