//! Drives sixteen manoeuvres at once, and prices their progress, clearance and smoothness in seconds.

use super::body::Body;
use super::lanes::{LANES, Lanes, Pair, Stored, pick};
use super::manoeuvre::Manoeuvre;
use crate::local::problem::Problem;
use fearless_simd::prelude::*;
use sidestep_core::{Drive, Pose, Robot};

/// Ten steps of 0.1 s, then thirteen of 0.2 s.
pub const STEPS: usize = 23;

pub const fn step_length(step: usize) -> f32 {
    if step < 10 { 0.1 } else { 0.2 }
}

pub const fn step_end(step: usize) -> f32 {
    if step < 10 { 0.1 * (step + 1) as f32 } else { 0.2 * (step - 4) as f32 }
}

pub fn crash_cost(step: usize) -> f32 {
    CRASH_COST.0 / (1.0 + step_end(step).powi(2)).powi(2) + CRASH_COST.1
}

/// Turn rate for a radian of heading error, 1/s.
pub const TURN_GAIN: f32 = 3.5;
/// The controller reads the way where the robot will be in this many seconds.
pub const LOOK_AHEAD: f32 = 0.2;
/// Within this distance of the goal the way is straight at it.
pub const HOMING: f32 = 0.4;
/// The robot aims at this share of the tolerances, and brakes for the goal at this share of its limit.
pub const RESERVE: f32 = 0.75;
/// Weighs the cost-to-go along the way, so that early progress beats late progress, 1/s.
pub const HASTE: f32 = 0.12;
/// The gap that the robot likes to still obstacles: metres at rest, and seconds times its speed.
pub const COMFORT: (f32, f32) = (0.04, 0.25);
pub const DISCOMFORT_COST: f32 = 2.5;
/// A crash costs the first now, and the second however late.
const CRASH_COST: (f32, f32) = (60.0, 0.5);
/// Above this speed, entering unseen floor within a second costs this much for each (m/s)² and second.
pub const BLIND: (f32, f32) = (0.25, 3.0);
/// For a second at full linear acceleration, and at full angular.
pub const EFFORT_COST: (f32, f32) = (0.1, 0.06);

/// Sixteen robots after one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub at: Stored,
    pub facing: Stored,
    /// In the robot's frame.
    pub velocity: Stored,
    pub turn_rate: [f32; LANES],
    /// 1 unless the goal was reached in an earlier step, then 0.
    pub underway: [f32; LANES],
}

#[derive(Debug, Default)]
pub struct Batch {
    pub steps: [Step; STEPS],
    /// Of a collision.
    pub risk: [f32; LANES],
}

/// What stays the same for all rollouts of a cycle.
pub struct Course<'a> {
    pub problem: &'a Problem<'a>,
    pub robot: &'a Robot,
    pub body: &'a Body,
    /// Less clearance than this is a crash.
    pub margin: f32,
    /// The cosine of the heading error must exceed this for the robot to have arrived.
    pub aligned: f32,
}

#[derive(Clone, Copy)]
pub struct Motion<S: Simd> {
    pub velocity: Pair<S>,
    pub turn_rate: Lanes<S>,
    /// A car's.
    pub curvature: Lanes<S>,
}

#[derive(Clone, Copy)]
pub struct State<S: Simd> {
    pub at: Pair<S>,
    pub facing: Pair<S>,
    pub motion: Motion<S>,
}

/// What the cost-to-go, or a rail, says to a robot.
#[derive(Clone, Copy)]
pub struct Guidance<S: Simd> {
    /// The unit vector to follow: towards the goal, and once there, the goal's heading.
    pub way: Pair<S>,
    pub seconds_to_go: Lanes<S>,
    /// Seconds to turn to the way.
    pub turn_left: Lanes<S>,
    /// Metres in which to stop.
    pub room: Lanes<S>,
    /// 1 or 0.
    pub arrived: Lanes<S>,
    pub unseen: Lanes<S>,
    /// On a rail: the charges for ending here and for a second here, the metres along it, and its bend ahead.
    pub misfit: Lanes<S>,
    pub toll: Lanes<S>,
    pub along: Lanes<S>,
    pub bend: Lanes<S>,
}

/// Sixteen manoeuvres, laid out by coordinate.
#[derive(Default)]
struct Orders {
    speeds: [[f32; LANES]; 3],
    directions: [Stored; 3],
    guided: [[f32; LANES]; 3],
    switches: [[f32; LANES]; 2],
    sweep: [f32; LANES],
}

impl Orders {
    fn new(manoeuvres: &[Manoeuvre]) -> Self {
        let mut orders = Self::default();
        for (lane, manoeuvre) in manoeuvres.iter().enumerate() {
            for (index, leg) in manoeuvre.legs.iter().enumerate() {
                (orders.speeds[index][lane], orders.guided[index][lane]) = (leg.speed, leg.guided.into());
                (orders.directions[index][1][lane], orders.directions[index][0][lane]) = leg.angle.sin_cos();
            }
            [orders.switches[0][lane], orders.switches[1][lane]] = manoeuvre.switches;
            orders.sweep[lane] = manoeuvre.sweep;
        }
        orders
    }

    /// One quantity of the legs that are in force at `time`.
    #[inline(always)]
    fn at<S: Simd>(&self, time: Lanes<S>, [first, second, third]: [[f32; LANES]; 3]) -> Lanes<S> {
        pick(time.simd_gt(self.switches[1]), third, pick(time.simd_gt(self.switches[0]), second, first))
    }
}

#[inline(always)]
fn splat_pose<S: Simd>(simd: S, pose: &Pose) -> (Pair<S>, Pair<S>) {
    let (at, rotation) = (pose.translation.vector, pose.rotation);
    (
        Pair::splat(simd, [at.x as f32, at.y as f32]),
        Pair::splat(simd, [rotation.re as f32, rotation.im as f32]),
    )
}

/// Grows with a unit vector's angle all the way round, and equals it near zero.
#[inline(always)]
fn angle_of<S: Simd>(unit: Pair<S>) -> Lanes<S> {
    pick(unit.x.simd_lt(0.0), 2.0 - unit.y.abs(), unit.y.abs()).copysign(unit.y)
}

impl<'a> Course<'a> {
    pub fn new(problem: &'a Problem<'a>, robot: &'a Robot, body: &'a Body, margin: f32) -> Self {
        let aligned = match problem.tolerance.heading {
            _ if !problem.ends_there => f32::INFINITY,
            any if any >= std::f64::consts::PI => f32::NEG_INFINITY,
            tolerance => (tolerance as f32 * RESERVE).cos(),
        };
        Self { problem, robot, body, margin, aligned }
    }

    /// Fills `batch` from a manoeuvre for each lane and returns their costs, people aside.
    #[inline(always)]
    pub fn roll_out<S: Simd>(&self, simd: S, manoeuvres: &[Manoeuvre], batch: &mut Batch) -> Lanes<S> {
        let (orders, zero, start) = (Orders::new(manoeuvres), Lanes::splat(simd, 0.0), self.problem.velocity);
        let ((at, facing), goal) =
            (splat_pose(simd, &self.problem.pose), splat_pose(simd, &self.problem.goal));
        let velocity = Pair::splat(simd, [start.linear.x as f32, start.linear.y as f32]);
        let (turn_rate, curvature) = (zero + start.angular as f32, zero + start.curvature as f32);
        let mut state = State { at, facing, motion: Motion { velocity, turn_rate, curvature } };
        let mut guidance = self.guidance(&state, goal, zero);
        let (first_estimate, top_speed) = (guidance.seconds_to_go, self.robot.max_speed as f32);
        let (mut cost, mut misfit, mut intact, mut underway) = (zero, zero, zero + 1.0, zero + 1.0);

        for (step, stored) in batch.steps.iter_mut().enumerate() {
            let (dt, time) = (step_length(step), step_end(step));
            let mut next =
                self.advance(&state, self.control(&state, &orders, zero + (time - dt / 2.0), &guidance), dt);

            let enough = COMFORT.0 + COMFORT.1 * top_speed;
            let clearance =
                self.body.clearance(self.problem.obstacles.nearest(), next.at, next.facing, enough);
            let crashes = pick(clearance.simd_lt(self.margin), intact, 0.0);
            intact -= crashes;
            next.at = Pair::pick(intact.simd_gt(0.0), next.at, state.at);
            next.facing = Pair::pick(intact.simd_gt(0.0), next.facing, state.facing);
            guidance = self.guidance(&next, goal, guidance.along);

            let speed = next.motion.velocity.length() * intact;
            let discomfort = (1.0 - clearance / (COMFORT.0 + COMFORT.1 * speed)).max(0.0).min(1.0);
            let blind_speed = (speed - BLIND.0).max(0.0) * guidance.unseen * f32::from(time < 1.05);
            let rate = 1.0
                + guidance.toll
                + HASTE * (guidance.seconds_to_go - first_estimate + time).max(0.0)
                + DISCOMFORT_COST * discomfort * discomfort * (0.1 + speed / top_speed)
                + BLIND.1 * blind_speed * blind_speed
                + self.effort(state.motion, next.motion, dt);
            cost += (rate * dt + crashes * crash_cost(step)) * underway;

            let (velocity, turn_rate) = (next.motion.velocity.store(), *next.motion.turn_rate);
            *stored = Step {
                at: next.at.store(),
                facing: next.facing.store(),
                velocity,
                turn_rate,
                underway: *underway,
            };
            misfit = pick(underway.simd_gt(0.0), guidance.misfit, misfit);
            (state, underway) = (next, underway * (1.0 - guidance.arrived));
        }
        cost + misfit + (guidance.seconds_to_go + guidance.turn_left) * underway
    }

    /// Of guided legs: 1 forwards, -1 backwards.
    pub fn gear(&self) -> f32 {
        self.problem.rail.map_or(1.0, |rail| rail.gear)
    }

    pub fn arrival_radius(&self) -> f32 {
        self.problem.tolerance.position as f32 * RESERVE
    }

    #[inline(always)]
    fn guidance<S: Simd>(
        &self,
        state: &State<S>,
        (goal, goal_facing): (Pair<S>, Pair<S>),
        along: Lanes<S>,
    ) -> Guidance<S> {
        let (simd, slopes) = (goal.x.token(), self.problem.cost_to_go.slopes());
        let (cells, offset) =
            (state.at + state.motion.velocity.rotated(state.facing) * LOOK_AHEAD).locate(slopes);
        let (mut cost, mut descent, mut unseen) = ([0.0; LANES], Stored::default(), [0.0; LANES]);
        for (lane, index) in cells.into_iter().enumerate() {
            let slope = &slopes.cells()[index as usize];
            (cost[lane], [descent[0][lane], descent[1][lane]], unseen[lane]) =
                (slope.cost, slope.descent, slope.unseen);
        }
        let (descent, to_goal) = (Pair::load(simd, descent), goal - state.at);
        let goal_distance = to_goal.length();
        let homing = goal_distance.simd_lt(HOMING);
        let way = Pair::pick(
            goal_distance.simd_lt(self.arrival_radius()),
            goal_facing,
            Pair::pick(homing, to_goal, descent),
        );
        let (size, metres) = (way.length(), Lanes::simd_from(simd, cost) - descent.dot(offset));
        let (way, zero) = (Pair::pick(size.simd_lt(1e-6), state.facing, way * (1.0 / size)), along * 0.0);
        let is_near = goal_distance.simd_lt(self.arrival_radius());
        let free = Guidance {
            way,
            seconds_to_go: pick(homing, goal_distance, metres) / self.robot.max_speed as f32,
            turn_left: (1.0 - state.facing.dot(way)) / self.robot.max_turn_rate as f32,
            room: pick(is_near, 0.0, goal_distance),
            arrived: pick(is_near & state.facing.dot(goal_facing).simd_gt(self.aligned), 1.0, 0.0),
            unseen: unseen.simd_into(simd),
            misfit: zero,
            toll: zero,
            along: zero,
            bend: zero,
        };
        match self.problem.rail {
            Some(rail) => self.rail_guidance(rail, state, along, free),
            None => free,
        }
    }

    /// What the legs in force ask of the base.
    #[inline(always)]
    fn control<S: Simd>(
        &self,
        state: &State<S>,
        orders: &Orders,
        time: Lanes<S>,
        guidance: &Guidance<S>,
    ) -> Motion<S> {
        let (robot, [a, b, c], distance) = (self.robot, orders.directions, guidance.room);
        let direction =
            Pair { x: orders.at(time, [a[0], b[0], c[0]]), y: orders.at(time, [a[1], b[1], c[1]]) };
        let (speed, guided) = (orders.at(time, orders.speeds), orders.at(time, orders.guided).simd_gt(0.0));
        let approach =
            (distance * (2.0 * RESERVE * robot.max_acceleration as f32)).sqrt().min(distance * 4.0);
        let speed = pick(guided, speed.max(-approach).min(approach), speed);
        let travel = Pair::pick(guided, guidance.way.rotated(direction), direction).unrotated(state.facing);

        let (sweep, zero) = (Lanes::simd_from(time.token(), orders.sweep), time * 0.0);
        let (velocity, error) = match robot.drive {
            Drive::Holonomic => {
                let forward = (travel.x * speed).max(-robot.max_reverse_speed as f32);
                (Pair { x: forward, y: travel.y * speed }, guidance.way.unrotated(state.facing))
            }
            Drive::Differential => {
                let error = travel * pick(speed.simd_lt(0.0), -1.0, 1.0);
                (
                    Pair {
                        x: speed * (2.5 * error.x - 1.4 + 5.0 * sweep * sweep).max(0.0).min(1.0),
                        y: zero,
                    },
                    error,
                )
            }
            Drive::Ackermann(steering) => {
                let speed = speed * pick(guided, self.gear(), 1.0);
                let error = angle_of(travel * pick(speed.simd_lt(0.0), -1.0, 1.0));
                return self.steer(steering, state, [speed, error, pick(guided, guidance.bend, 0.0), sweep]);
            }
        };
        let angle = angle_of(error).abs();
        let stoppable = (angle * (2.0 * RESERVE * robot.max_turn_acceleration as f32)).sqrt();
        let turn_rate = (angle * TURN_GAIN).min(stoppable).min(robot.max_turn_rate as f32).copysign(error.y);
        Motion { velocity, turn_rate, curvature: zero }
    }

    /// Accelerates towards the wanted motion, and moves by the step's mean.
    #[inline(always)]
    fn advance<S: Simd>(&self, state: &State<S>, wanted: Motion<S>, dt: f32) -> State<S> {
        let (Motion { velocity, turn_rate, mut curvature }, turn_limit) =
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
        let squared = half * half;
        let half_turn = Pair {
            x: 1.0 - squared * (1.0 / 2.0 - squared * (1.0 / 24.0 - squared * (1.0 / 720.0))),
            y: half * (1.0 - squared * (1.0 / 6.0 - squared * (1.0 / 120.0))),
        };
        let midway = state.facing.rotated(half_turn);
        State {
            at: state.at + (velocity + change * 0.5).rotated(midway) * dt,
            facing: midway.rotated(half_turn),
            motion: Motion { velocity: velocity + change, turn_rate: turn_rate + turn_change, curvature },
        }
    }

    #[inline(always)]
    fn effort<S: Simd>(&self, before: Motion<S>, after: Motion<S>, dt: f32) -> Lanes<S> {
        let linear = (after.velocity - before.velocity) * (1.0 / (self.robot.max_acceleration as f32 * dt));
        let angular =
            (after.turn_rate - before.turn_rate) * (1.0 / (self.robot.max_turn_acceleration as f32 * dt));
        linear.dot(linear) * EFFORT_COST.0 + angular * angular * EFFORT_COST.1
    }
}
