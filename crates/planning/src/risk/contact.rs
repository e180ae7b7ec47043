//! The probability of contact at one pose and time (Eqs. 5, 6 and 8 of the risk RRT paper), for planners that grow a
//! plan pose by pose. It has the forecasts and the overlap of [`super::collision`], which then rates the whole plan.

use super::forecast::Forecaster;
use super::normal::NEGLIGIBLE_SIGMAS;
use super::overlap::mass_within;
use crate::model::shape::Shape;
use crate::model::state::VehicleState;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Gaussian, Point, Pose, position};

/// Metres that those planners keep from people on top of their radius. It is no part of a plan's stated probability.
pub const PERSONAL_SPACE: f64 = 0.1;
/// In an exposure, a contact this many seconds ahead counts 1/e, since there will be time to plan again.
const DISCOUNT_TIME: f64 = 2.0;
/// Seconds between forecasts.
const SLICE_TIME: f64 = 0.1;

/// What a probability so many seconds ahead counts for in an exposure.
pub fn discount(ahead: f64) -> f64 {
    (-ahead / DISCOUNT_TIME).exp()
}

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
    /// Forecasts for `horizon` seconds all whom the vehicle could reach from `robot`.
    pub fn rebuild(
        &mut self,
        forecaster: &Forecaster,
        robot: Point,
        vehicle: &Vehicle,
        minds_doors: bool,
        horizon: f64,
    ) {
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
        for (person, mut forecast) in forecaster.everyone().enumerate() {
            // What has never moved is among the still obstacles.
            if forecast.track().map_or(minds_doors, |track| !track.stationary) {
                let radius = forecast.radius() + PERSONAL_SPACE;
                for (slice, time) in slices() {
                    forecast.after(time, |weight, place| add(slice, person, radius, (weight, place)));
                }
            }
        }
    }

    /// Whether nobody is within reach.
    pub fn is_empty(&self) -> bool {
        self.slices.iter().all(Vec::is_empty)
    }

    /// The discounted seconds of contact that a vehicle must expect if it passes through `states` and then stands until
    /// the horizon. Unlike a probability, it still tells plans apart when all are likely to touch someone.
    pub fn exposure(&self, vehicle: &Vehicle, states: impl IntoIterator<Item = VehicleState>) -> f64 {
        let end = self.start + self.slices.len() as f64 * SLICE_TIME;
        let rate = |state: &VehicleState| {
            let bodies =
                vehicle.links().at(state).map(|(shape, pose)| self.probability(shape, &pose, state.time));
            bodies.fold(0.0, f64::max) * discount(state.time - self.start)
        };
        let (mut states, mut last, mut total) = (states.into_iter(), None, 0.0);
        let standing = |last: VehicleState| VehicleState { time: last.time + 2.0 * SLICE_TIME, ..last };
        while let Some(state) = states.next().or(last.map(standing)).filter(|state| state.time < end) {
            total += rate(&state) * last.replace(state).map_or(0.0, |last| state.time - last.time);
        }
        total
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
