//! Whether a robot gets on. Turning counts; pacing to and fro, and spinning round and round, do not.

use sidestep_core::{Point, Pose, position, wrap};

/// The robot makes progress when it gets this many metres from every recent milestone.
pub const PROGRESS_DISTANCE: f64 = 0.5;
/// Or when it faces this many radians away from every heading that it has had since the last one.
const PROGRESS_ANGLE: f64 = 0.5;
/// The milestones that are remembered.
const MAX_PLACES: usize = 12;

#[derive(Debug, Default)]
pub struct Milestones {
    places: Vec<Point>,
    headings: Vec<f64>,
}

impl Milestones {
    /// Whether a pose in the odometry frame is progress.
    pub fn advance(&mut self, robot: &Pose) -> bool {
        let (here, heading) = (position(robot), robot.rotation.angle());
        if self.places.iter().all(|place| (here - place).norm() > PROGRESS_DISTANCE) {
            self.places.drain(..(self.places.len() + 1).saturating_sub(MAX_PLACES));
            self.places.push(here);
            self.headings.clear();
        }
        let is_new = self.headings.iter().all(|known| wrap(heading - known).abs() > PROGRESS_ANGLE);
        self.headings.extend(is_new.then_some(heading));
        is_new
    }
}
