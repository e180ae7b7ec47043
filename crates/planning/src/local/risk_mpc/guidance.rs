//! Where a simulated robot should drive next, and how long it still needs, by the cost-to-go.

use super::lanes::{LANES, Lanes, Pair, Stored, pick};
use super::rollout::{RolloutContext, RolloutState};
use fearless_simd::prelude::*;

/// The course is read where the robot will be in this many seconds.
pub const LOOK_AHEAD_TIME: f32 = 0.2;
/// Within this many metres of the goal the course is straight at it.
pub const HOMING_DISTANCE: f32 = 0.4;

/// What the cost-to-go, or a reference path, tells each robot.
#[derive(Clone, Copy)]
pub struct Guidance<S: Simd> {
    /// The unit vector to follow: towards the goal, and once there, the goal's heading.
    pub course: Pair<S>,
    pub seconds_to_go: Lanes<S>,
    /// Seconds to turn onto the course.
    pub seconds_to_turn: Lanes<S>,
    /// Metres within which the robot must stop.
    pub stopping_distance: Lanes<S>,
    /// 1 at the goal or a cusp, else 0.
    pub arrived: Lanes<S>,
    /// 1 where the lidar has never seen the floor, else 0.
    pub unseen: Lanes<S>,
    /// The cost in seconds of ending the rollout at this pose; 0 without a reference path.
    pub end_error_cost: Lanes<S>,
    /// The extra cost of each second at this offset from a given path; 0 without one.
    pub path_offset_cost: Lanes<S>,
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
        (goal, goal_facing): (Pair<S>, Pair<S>),
        along: Lanes<S>,
    ) -> Guidance<S> {
        let (simd, slopes) = (goal.x.token(), self.problem.cost_to_go.slopes());
        let (cells, offset) =
            (state.at + state.motion.velocity.rotated(state.facing) * LOOK_AHEAD_TIME).locate(slopes);
        let (mut cost, mut descent, mut unseen) = ([0.0; LANES], Stored::default(), [0.0; LANES]);
        for (lane, index) in cells.into_iter().enumerate() {
            let slope = &slopes.cells()[index as usize];
            (cost[lane], [descent[0][lane], descent[1][lane]], unseen[lane]) =
                (slope.cost, slope.descent, slope.unseen);
        }
        let (descent, to_goal) = (Pair::load(simd, descent), goal - state.at);
        let goal_distance = to_goal.length();
        let homing = goal_distance.simd_lt(HOMING_DISTANCE);
        let course = Pair::pick(
            goal_distance.simd_lt(self.arrival_radius()),
            goal_facing,
            Pair::pick(homing, to_goal, descent),
        );
        let (size, metres) = (course.length(), Lanes::simd_from(simd, cost) - descent.dot(offset));
        let (course, zero) =
            (Pair::pick(size.simd_lt(1e-6), state.facing, course * (1.0 / size)), along * 0.0);
        let is_near = goal_distance.simd_lt(self.arrival_radius());
        let free = Guidance {
            course,
            seconds_to_go: pick(homing, goal_distance, metres) / self.robot.max_speed as f32,
            seconds_to_turn: (1.0 - state.facing.dot(course)) / self.robot.max_turn_rate as f32,
            stopping_distance: pick(is_near, 0.0, goal_distance),
            arrived: pick(is_near & state.facing.dot(goal_facing).simd_gt(self.min_heading_cosine), 1.0, 0.0),
            unseen: unseen.simd_into(simd),
            end_error_cost: zero,
            path_offset_cost: zero,
            along: zero,
            path_curvature: zero,
        };
        match self.problem.reference_path {
            Some(path) => self.path_guidance(path, state, along, free),
            None => free,
        }
    }
}
