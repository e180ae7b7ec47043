//! What the newest plan risks and costs, whoever made it.

use super::LocalPlanner;
use crate::risk::collision::{self, HORIZON};
use crate::risk::crowd::{Crowd, Reach};
use crate::risk::forecast::Forecaster;
use crate::risk::prediction::GivenForecast;
use crate::risk::sudden_turn;
use sidestep_core::{Pose, position};

/// A plan's probability of collision, and its costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// When the plan starts, on the clock of the stamps.
    pub start: f64,
    /// Seconds from then within which contact counts.
    pub horizon: f64,
    /// That the robot touches anyone in that time, if it follows the plan and nobody gives way.
    pub probability: f64,
    /// The factor by which forecasts are widened, for how wrong they have lately been.
    pub forecast_scale: f64,
    /// Each cost's name, and what it came to in seconds. Only `risk_mpc` has them.
    pub costs: Vec<(&'static str, f64)>,
}

impl LocalPlanner {
    /// Of the plan that [`Self::update`] has just returned. `None` if that is only the order to stop.
    pub fn assessment(&self) -> Option<Assessment> {
        let forecaster = self.forecaster();
        let pose_after = |time| forecaster.field_from_odom * self.planned_pose(time);
        let start = position(&(forecaster.field_from_odom * self.plan.trajectory.first()?));
        let (footprint, mut crowd) = (self.outline(), Crowd::default());
        crowd.rebuild(
            &forecaster,
            Reach { start, radius: footprint.outer_radius(), top_speed: self.configured.max_speed },
        );
        Some(Assessment {
            start: self.start_time,
            horizon: HORIZON.into(),
            probability: collision::probability(&crowd, &footprint, pose_after),
            forecast_scale: self.coverage.scale(),
            costs: if self.plan.trajectory.len() > 1 { self.planners.newest().costs() } else { Vec::new() },
        })
    }

    /// Where the newest plan has the robot so many seconds after its start, in the odometry frame. The robot stands at
    /// a trajectory's end, and holds a command that came without one.
    #[doc(hidden)]
    pub fn planned_pose(&self, time: f64) -> Pose {
        let (poses, times) = (&self.plan.trajectory, &self.planners.times);
        match poses[..] {
            [] => Pose::identity(),
            [start] => start * self.last_command.over(time),
            _ => {
                let next = times.partition_point(|&then| then <= time).clamp(1, poses.len() - 1);
                let share = (time - times[next - 1]) / (times[next] - times[next - 1]).max(f64::EPSILON);
                poses[next - 1].lerp_slerp(&poses[next], share.clamp(0.0, 1.0))
            }
        }
    }

    /// Replaces the forecasts of some tracks, by their ids, for a benchmark whose paper knows how people move.
    #[doc(hidden)]
    pub fn set_given_forecasts(&mut self, forecasts: impl IntoIterator<Item = (u64, GivenForecast)>) {
        self.predictor.given = forecasts.into_iter().collect();
    }

    /// For the newest cycle.
    fn forecaster(&self) -> Forecaster<'_> {
        Forecaster {
            field_from_odom: self.odom_from_field.inverse(),
            time: self.start_time,
            tracks: &self.tracks,
            probabilities: &self.probabilities,
            predictor: &self.predictor,
            spread_scale: self.coverage.scale(),
            turn_rate: sudden_turn::USUAL_RATE,
            obstacles: &self.obstacles,
        }
    }
}
