//! Where a simulated robot should drive next, and how long it still needs, by the cost-to-go.

use super::controller::ManoeuvreLanes;
use super::lanes::{LANES, Lanes, Pair, Stored, load, pick};
use super::rollout::{RolloutContext, RolloutState};
use fearless_simd::prelude::*;

/// The course is read where the robot will be in this many seconds.
pub const LOOK_AHEAD_TIME: f32 = 0.2;
/// Within this many metres of the goal the course is straight at it.
pub const HOMING_DISTANCE: f32 = 0.4;
/// The stopping distance towards a pose that is only passed through, m.
pub const NO_STOP: f32 = 1e4;

/// What the cost-to-go, or a reference path, tells each robot.
#[derive(Clone, Copy)]
pub struct Guidance<S: Simd> {
    /// The unit vector to follow: towards the goal, and once there, the goal's heading.
    pub course: Pair<S>,
    pub seconds_to_go: Lanes<S>,
    /// Metres within which the robot must stop.
    pub stopping_distance: Lanes<S>,
    /// 1 at the goal or a cusp, else 0.
    pub arrived: Lanes<S>,
    /// 1 where the lidar has never seen the floor, else 0.
    pub unseen: Lanes<S>,
    /// What masks add to the cost of a metre. A reference path has paid for it already, so there it is 0.
    pub toll: Lanes<S>,
    /// Metres by which the pose misses the reference path, with its heading; 0 without one.
    pub pose_error: Lanes<S>,
    /// Metres to the left of the reference path.
    pub path_offset: Lanes<S>,
    /// Metres along the reference path.
    pub along: Lanes<S>,
    /// The reference path's curvature just ahead, 1/m.
    pub path_curvature: Lanes<S>,
}

impl RolloutContext<'_> {
    #[inline(always)]
    pub fn guidance<S: Simd>(
        &self,
        state: &RolloutState<S>,
        legs: &ManoeuvreLanes,
        (goal, goal_facing): (Pair<S>, Pair<S>),
        along: Lanes<S>,
    ) -> Guidance<S> {
        let (simd, slopes) = (goal.x.token(), self.problem.cost_to_go.slopes());
        let step = state.motion.velocity.rotated(state.facing) * LOOK_AHEAD_TIME;
        let (cells, offset) = (state.at + step).locate(slopes);
        let (mut cost, mut unseen, mut toll) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        let (mut descent, mut ahead) = (Stored::default(), Stored::default());
        for (lane, index) in cells.into_iter().enumerate() {
            let slope = &slopes.cells()[index as usize];
            (cost[lane], unseen[lane], toll[lane]) = (slope.cost, slope.unseen, slope.toll);
            [descent[0][lane], descent[1][lane]] = slope.descent;
            [ahead[0][lane], ahead[1][lane]] = slope.ahead;
        }
        let (descent, to_goal) = (Pair::load(simd, descent), goal - state.at);
        let near_course = descent * (1.0 / descent.length().max(1e-6));
        let course = near_course + (Pair::load(simd, ahead) - near_course) * load(simd, legs.anticipation);
        let goal_distance = to_goal.length();
        let (homing, is_near) =
            (goal_distance.simd_lt(HOMING_DISTANCE), goal_distance.simd_lt(self.arrival_radius()));
        let course = Pair::pick(homing, to_goal, course);
        let (stops, rest_facing) = (
            self.stops_at_end(),
            if self.min_heading_cosine().is_finite() { goal_facing } else { state.facing },
        );
        let course = if stops { Pair::pick(is_near, rest_facing, course) } else { course };
        let (size, zero) = (course.length(), along * 0.0);
        // The step that the look-up ran ahead by is still to be driven.
        let metres = load(simd, cost) - descent.dot(offset) + near_course.dot(step);
        let metres = (pick(homing, goal_distance, metres) - self.arrival_radius()).max(0.0);
        let is_slow = state.motion.velocity.length().simd_lt(self.arrival_speed(self.arrival_radius()));
        let is_aligned = state.facing.dot(goal_facing).simd_gt(self.min_heading_cosine());
        let free = Guidance {
            course: Pair::pick(size.simd_lt(1e-6), state.facing, course * (1.0 / size)),
            seconds_to_go: metres / self.robot.max_speed as f32,
            stopping_distance: if stops { pick(is_near, 0.0, goal_distance) } else { zero + NO_STOP },
            arrived: pick(is_near & is_slow & is_aligned, 1.0, 0.0),
            unseen: unseen.simd_into(simd),
            toll: toll.simd_into(simd),
            pose_error: zero,
            path_offset: zero,
            along: zero,
            path_curvature: zero,
        };
        match self.problem.reference_path {
            Some(path) => self.path_guidance(path, state, legs, along, free),
            None => free,
        }
    }
}
