//! What one reading of a sonar, an infrared ranger or a cliff sensor says.

use super::cloud_sensor::Hull;
use super::floor::floor_tolerance;
use super::memory::Mark;
use nalgebra::{Isometry3, Point3, Vector3};
use sidestep_core::{Echo, Point, Pose, Vector, direction, heading};

/// A farther echo makes no marks, since its arc would close a door, m.
const MARK_RANGE: f64 = 1.5;
/// Metres between the marks of an arc.
const ARC_STEP: f64 = 0.04;
/// A cone is taken for at least and at most so many radians wide.
const CONE: [f64; 2] = [0.05, 1.2];
/// A mark this many metres before an echo is not its cause.
const RANGE_NOISE: f64 = 0.05;
/// A sensor whose axis falls by more than this sine watches the floor.
const DOWNWARD: f64 = 0.3;
/// One point shows little of a drop, so its edge is taken to run across the way for so many metres.
const EDGE_LENGTH: f64 = 3.0;
/// A drop under the robot is marked this many metres outside its outline, where planners mind it.
const OUTSIDE: f64 = 0.03;

/// In the odometry frame.
#[derive(Debug)]
pub struct Cone {
    apex: Point,
    axis: Vector,
    half_angle: f64,
    /// Seen from above, nothing is between these distances from the apex.
    clear: [f64; 2],
    /// Where the echo may have come from, or the drop.
    pub arc: Vec<Point3<f64>>,
}

impl Cone {
    /// `None` for a reading that says nothing. It must have passed [`Echo::check`].
    pub fn new(echo: &Echo, mount: &Isometry3<f64>, robot: &Pose, hull: &Hull) -> Option<Self> {
        let Echo { min_range, max_range, field_of_view, range, .. } = *echo;
        if range.is_nan() || range == 0.0 && min_range < max_range {
            return None;
        }
        let (sensor, axis) = (Point3::from(mount.translation.vector), mount.rotation * Vector3::x());
        let hit = (range < max_range).then_some(range.max(min_range));
        let end = sensor + axis * hit.unwrap_or(max_range.min(2.0 * MARK_RANGE));
        let tolerance = f64::from(floor_tolerance((end - sensor).norm() as f32));
        let (reach, half_angle) = ((end - sensor).xy(), field_of_view.clamp(CONE[0], CONE[1]) / 2.0);
        let is_switch = min_range == max_range;
        let mut cone = Self {
            apex: robot * sensor.xy(),
            axis: robot * direction(heading(reach)),
            half_angle,
            clear: [
                if is_switch { 0.0 } else { min_range },
                reach.norm() - hit.map_or(-RANGE_NOISE, |_| RANGE_NOISE),
            ],
            arc: Vec::new(),
        };
        if -axis.z > DOWNWARD && end.z < tolerance {
            let mut place = (sensor + axis * (sensor.z / -axis.z)).xy();
            let outwards = place.coords.try_normalize(ARC_STEP).unwrap_or_else(Vector::x);
            while hull.footprint.distance(place) < OUTSIDE {
                place += outwards * OUTSIDE / 2.0;
            }
            // The floor under it disproves a drop there, whichever way the sensor's x axis leans.
            (cone.apex, cone.half_angle, cone.clear) =
                (robot * place, std::f64::consts::PI, [0.0, 2.0 * ARC_STEP]);
            let is_drop = hit.map_or(end.z < 0.0, |_| !is_switch && end.z < -2.0 * tolerance);
            let (along, steps) =
                (robot * Vector::new(-outwards.y, outwards.x), (EDGE_LENGTH / ARC_STEP / 2.0) as i32);
            let edge = (-steps..=steps).map(|step| cone.apex + along * ARC_STEP * f64::from(step));
            cone.arc = edge.filter(|_| is_drop).map(|place| place.coords.push(0.0).into()).collect();
        } else if hit.is_some() && reach.norm() < MARK_RANGE && end.z < f64::from(hull.height) {
            let steps = (half_angle * reach.norm() / ARC_STEP).ceil().max(1.0) as i32;
            let ray = |step| Pose::rotation(half_angle * f64::from(step) / f64::from(steps)) * cone.axis;
            cone.arc = (-steps..=steps)
                .map(|step| (cone.apex + ray(step) * reach.norm()).coords.push(end.z).into())
                .collect();
        }
        Some(cone)
    }

    pub fn passes(&self, mark: &Mark) -> bool {
        let reach = mark.at.xy() - self.apex;
        (self.clear[0]..self.clear[1]).contains(&reach.norm())
            && reach.angle(&self.axis) <= self.half_angle + CONE[0]
    }
}
