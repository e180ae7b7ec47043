//! The probability of meeting a track, or someone who steps out of a door, at any pose and time (Eqs. 5, 6
//! and 8 of the risk RRT paper).

use super::Problem;
use crate::normal::{SQUARE_OF_DISC, TAIL, rough_upper_tail};
use crate::shape::Shape;
use crate::vehicle::Vehicle;
use nalgebra::Matrix2;
use sidestep_core::{Door, Gaussian, Point, Pose, position};

/// Metres kept from people on top of their radius.
pub const PERSONAL_SPACE: f64 = 0.1;
/// Seconds between forecasts.
const SLICE: f64 = 0.1;
/// Someone who steps out has this radius and speed, and strays by this share of the way.
const NEWCOMER: (f64, f64, f64) = (0.25, 1.0, 0.4);

#[derive(Clone, Copy, Debug)]
struct Component {
    /// The components of one person follow each other.
    person: usize,
    weight: f64,
    place: Gaussian,
    radius: f64,
    /// From its mean, beyond which it is negligible.
    reach: f64,
}

/// In the frame of the fields.
#[derive(Debug, Default)]
pub struct Hazards {
    start: f64,
    slices: Vec<Vec<Component>>,
}

impl Hazards {
    /// For `horizon` seconds, and as far as the vehicle can get in them. `doors` are in the odometry frame.
    pub fn rebuild(&mut self, problem: &Problem, vehicle: &Vehicle, doors: &[Door], horizon: f64) {
        let (robot, tracks) = (position(&problem.pose), &problem.tracks.tracks);
        let extent = vehicle.links().tug.outer_radius + vehicle.trailers.reach();
        self.start = problem.time;
        self.slices.resize((horizon / SLICE) as usize + 1, Vec::new());
        self.slices.iter_mut().for_each(Vec::clear);
        let mut add = |slice: usize, person, radius: f64, (weight, place): (f64, Gaussian)| {
            let reach = radius + TAIL * place.covariance.trace().sqrt();
            let drive = vehicle.robot.max_speed * slice as f64 * SLICE;
            if weight > 0.0 && (place.mean - robot).norm() < reach + extent + drive {
                self.slices[slice].push(Component { person, weight, place, radius, reach });
            }
        };
        let slices = || (0..=(horizon / SLICE) as usize).map(|slice| (slice, slice as f64 * SLICE));
        for (person, track) in tracks.iter().enumerate().filter(|(_, track)| !track.stationary) {
            let forecast = problem.forecast(track);
            for (slice, time) in slices() {
                forecast.after(time).for_each(|part| add(slice, person, track.radius + PERSONAL_SPACE, part));
            }
        }
        for (person, door) in (tracks.len()..).zip(doors) {
            for (slice, time) in slices() {
                let place = newcomer(problem.field_from_odom * door.position, robot, time);
                add(slice, person, NEWCOMER.0, (door.arrival_probability(time), place));
            }
        }
    }

    /// People are independent. Beyond the horizon there is nobody.
    #[inline]
    pub fn probability(&self, shape: &Shape, pose: &Pose, time: f64) -> f64 {
        let Some(slice) = self.slices.get(((time - self.start) / SLICE).round() as usize) else { return 0.0 };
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

/// Someone who stepped out at any moment of the last `time` seconds, and walks at the robot.
fn newcomer(door: Point, robot: Point, time: f64) -> Gaussian {
    let (way, furthest) = ((robot - door).try_normalize(1e-9).unwrap_or_default(), NEWCOMER.1 * time);
    let straying = Matrix2::identity() * (NEWCOMER.2 * furthest / 2.0 + 0.05).powi(2);
    Gaussian {
        mean: door + way * furthest / 2.0,
        covariance: way * way.transpose() * furthest.powi(2) / 12.0 + straying,
    }
}

/// The mass of a Gaussian within `radius` of a point, taking that disc for a square that faces its mean.
#[inline]
fn mass_within(place: &Gaussian, centre: Point, radius: f64) -> f64 {
    let offset = place.mean - centre;
    let way = offset.try_normalize(1e-9).unwrap_or_else(sidestep_core::Vector::x);
    let along = way.dot(&(place.covariance * way)).max(1e-8);
    let across = (place.covariance.trace() - along).max(1e-8);
    let beyond = |distance: f64, variance: f64| rough_upper_tail(distance / variance.sqrt());
    let abreast = beyond(offset.norm() - radius, along) - beyond(offset.norm() + radius, along);
    abreast * (1.0 - 2.0 * beyond(SQUARE_OF_DISC * radius, across))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::Vector;

    #[test]
    fn the_mass_in_a_disc_matches_sampling_and_errs_on_the_safe_side() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        for (distance, sigmas) in
            [(0.3, [0.1, 0.1]), (0.8, [0.1, 0.3]), (1.1, [0.4, 0.1]), (0.0, [0.8, 0.8]), (1.2, [0.8, 0.5])]
        {
            let (mean, sigmas) = (Point::new(distance, 0.0), Vector::from(sigmas));
            let place =
                Gaussian { mean, covariance: Matrix2::from_diagonal(&sigmas.map(|sigma| sigma * sigma)) };
            let mut draw =
                || mean + sigmas.map(|sigma| sigma * random.sample::<f64, _>(rand_distr::StandardNormal));
            let sampled = (0..100_000).filter(|_| draw().coords.norm() < 0.65).count() as f64 / 1e5;
            let stated = mass_within(&place, Point::origin(), 0.65);
            assert!((sampled - 0.01..sampled + 0.08).contains(&stated), "{distance}: {stated} for {sampled}");
        }
    }
}
