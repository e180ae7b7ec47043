//! The probability of meeting a track, or someone who steps out of a door, at any pose and time (Eqs. 5, 6
//! and 8 of the risk RRT paper).

use super::doors::{NEWCOMER_RADIUS, newcomer};
use super::forecast::Forecaster;
use super::normal::NEGLIGIBLE_SIGMAS;
use super::overlap::mass_within;
use crate::model::shape::Shape;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Door, Gaussian, Point, Pose, position};

/// Metres kept from people on top of their radius.
pub const PERSONAL_SPACE: f64 = 0.1;
/// Seconds between forecasts.
const SLICE_TIME: f64 = 0.1;

/// One Gaussian of one person's forecast at one time.
#[derive(Clone, Copy, Debug)]
struct Component {
    /// Whose it is. The components of one person are stored next to each other.
    person: usize,
    weight: f64,
    place: Gaussian,
    radius: f64,
    /// Metres from the mean beyond which the component is negligible.
    reach: f64,
}

/// Everyone's forecasts for one cycle, sliced by time, in the field frame.
#[derive(Debug, Default)]
pub struct ContactRisk {
    start: f64,
    slices: Vec<Vec<Component>>,
}

impl ContactRisk {
    /// Forecasts for `horizon` seconds all whom the vehicle could reach from `robot`. `doors` are in the
    /// odometry frame.
    pub fn rebuild(
        &mut self,
        forecaster: &Forecaster,
        robot: Point,
        vehicle: &Vehicle,
        doors: &[Door],
        horizon: f64,
    ) {
        let tracks = &forecaster.tracks.tracks;
        let extent = vehicle.links().tug.outer_radius + vehicle.trailers.reach();
        self.start = forecaster.time;
        self.slices.resize((horizon / SLICE_TIME) as usize + 1, Vec::new());
        self.slices.iter_mut().for_each(Vec::clear);
        let mut add = |slice: usize, person, radius: f64, (weight, place): (f64, Gaussian)| {
            let reach = radius + NEGLIGIBLE_SIGMAS * place.covariance.trace().sqrt();
            let drive = vehicle.robot.max_speed * slice as f64 * SLICE_TIME;
            if weight > 0.0 && (place.mean - robot).norm() < reach + extent + drive {
                self.slices[slice].push(Component { person, weight, place, radius, reach });
            }
        };
        let slices = || (0..=(horizon / SLICE_TIME) as usize).map(|slice| (slice, slice as f64 * SLICE_TIME));
        for (person, track) in tracks.iter().enumerate().filter(|(_, track)| !track.stationary) {
            let forecast = forecaster.forecast(track);
            for (slice, time) in slices() {
                forecast.after(time).for_each(|part| add(slice, person, track.radius + PERSONAL_SPACE, part));
            }
        }
        for (person, door) in (tracks.len()..).zip(doors) {
            for (slice, time) in slices() {
                let place = newcomer(forecaster.field_from_odom * door.position, robot, time);
                add(slice, person, NEWCOMER_RADIUS, (door.arrival_probability(time), place));
            }
        }
    }

    /// The probability that a body at `pose` touches anyone at `time`. People are taken to be independent,
    /// and beyond the horizon it is zero.
    #[inline]
    pub fn probability(&self, shape: &Shape, pose: &Pose, time: f64) -> f64 {
        let Some(slice) = self.slices.get(((time - self.start) / SLICE_TIME).round() as usize) else {
            return 0.0;
        };
        let (at, mut safe) = (position(pose), 1.0);
        for person in slice.chunk_by(|a, b| a.person == b.person) {
            let is_near = |part: &&Component| {
                (part.place.mean - at).norm_squared() < (part.reach + shape.outer_radius).powi(2)
            };
            let mut near = person.iter().filter(is_near).peekable();
            let Some(first) = near.peek() else { continue };
            // The robot counts as the disc that reaches as far towards this person as its outline does.
            let towards = pose.inverse_transform_point(&first.place.mean);
            let contact = towards.coords.norm() - shape.footprint.distance(towards) + first.radius;
            safe *= 1.0
                - near.map(|part| part.weight * mass_within(&part.place, at, contact)).sum::<f64>().min(1.0);
        }
        1.0 - safe
    }
}
