//! Tracks from the sensor's moving returns alone. The paper's obstacles are up to 6 m wide, which the robot's
//! tracker takes for walls, so here each moving outline becomes a large disc for the body behind it, and small ones
//! for what sticks out of that.

use super::world::Return;
use nalgebra::{Matrix2, Matrix3, Vector3};
use sidestep_core::{Point, Track, Vector};
use std::f64::consts::FRAC_1_SQRT_2;

/// Neighbouring returns of one outline are nearer than this, and so is a return to its predecessor, m.
const SAME_OUTLINE: f64 = 0.8;
/// Discs are this far apart along an outline, and this large, m.
const SPACING: f64 = 0.9;
const RADIUS: f64 = 0.5;
/// A flat face shows only how it moves across itself. Along itself this much weight keeps the earlier estimate.
const DOUBT: f64 = 0.1;
/// An outline is an arc of a body that is at most this large, if it keeps within so many metres of it.
const MAX_BODY_RADIUS: f64 = 3.5;
const MAX_MISFIT: f64 = 0.5;
/// A return within this many metres of a body's disc is on it.
const SKIN: f64 = 0.05;
/// Rounds of matching.
const ROUNDS: usize = 3;

#[derive(Default)]
pub struct Flow {
    /// The last scan's moving returns, with their velocities.
    earlier: Vec<(Point, Vector)>,
    /// No id is used twice, since no disc is followed from scan to scan.
    next_id: u64,
}

impl Flow {
    /// `dt` is the time since the last scan.
    pub fn update(&mut self, robot: Point, scan: &[Return], dt: f64) -> Vec<Track> {
        let mut moving: Vec<_> =
            scan.iter().flatten().filter(|(_, moves)| *moves).map(|(place, _)| *place).collect();
        let is_joined = |a: &Point, b: &Point| (a - b).norm() < SAME_OUTLINE;
        // An outline may lie across the first beam.
        let first_gap = moving.windows(2).position(|pair| !is_joined(&pair[0], &pair[1]));
        moving.rotate_left(first_gap.map_or(0, |gap| gap + 1));
        let (mut tracks, mut now) = (Vec::<Track>::new(), Vec::new());
        for outline in moving.chunk_by(is_joined) {
            let (velocity, mut last) = (self.velocity(outline, dt), None);
            now.extend(outline.iter().map(|&place| (place, velocity)));
            let body = body_behind(outline, robot);
            let sticks_out =
                |place: Point| body.is_none_or(|(middle, radius)| (place - middle).norm() > radius + SKIN);
            let mut discs = Vec::from_iter(body);
            for (index, &place) in outline.iter().enumerate().filter(|(_, place)| sticks_out(**place)) {
                if index + 1 == outline.len()
                    || last.is_none_or(|last: Point| (place - last).norm() > SPACING)
                {
                    last = Some(place);
                    discs.push((place + (place - robot).normalize() * RADIUS / 2.0, RADIUS));
                }
            }
            for (middle, radius) in discs {
                self.next_id += 1;
                tracks.push(Track::walker(self.next_id, middle, velocity, radius));
            }
        }
        self.earlier = now;
        tracks
    }

    /// The shift that best lays the earlier returns onto an outline, from point to line.
    fn velocity(&self, outline: &[Point], dt: f64) -> Vector {
        let nearest = |place: Point| {
            let distance = |(earlier, _): &&(Point, Vector)| (earlier - place).norm_squared();
            self.earlier
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .filter(|found| distance(found) < SAME_OUTLINE.powi(2))
        };
        let prior =
            nearest(outline[outline.len() / 2]).map_or_else(Vector::zeros, |(_, velocity)| velocity * dt);
        let mut shift = prior;
        for _ in 0..ROUNDS {
            let (mut normals, mut along_normals) = (Matrix2::identity() * DOUBT, prior * DOUBT);
            for pair in outline.windows(2) {
                let (middle, edge) = (pair[0].lerp(&pair[1], 0.5), (pair[1] - pair[0]).normalize());
                let normal = Vector::new(-edge.y, edge.x);
                if let Some((earlier, _)) = nearest(middle - shift) {
                    normals += normal * normal.transpose();
                    along_normals += normal * normal.dot(&(middle - earlier));
                }
            }
            shift = normals.try_inverse().map_or(shift, |inverse| inverse * along_normals);
        }
        (shift / dt).cap_magnitude(2.0)
    }
}

/// The middle and the radius of the disc that fits an outline by least squares. A flat face is taken for the side of a
/// square. `None` if neither fits, as when two bodies overlap.
fn body_behind(outline: &[Point], robot: Point) -> Option<(Point, f64)> {
    let &[first, _, .., last] = outline else { return None };
    let (mut products, mut sums) = (Matrix3::zeros(), Vector3::zeros());
    for offset in outline.iter().map(|place| place - first) {
        let row = (offset * 2.0).push(1.0);
        (products, sums) = (products + row * row.transpose(), sums + row * offset.norm_squared());
    }
    let fitted = products.try_inverse().map(|inverse| inverse * sums);
    let round = fitted.map(|fit| (first + fit.xy(), (fit.z + fit.xy().norm_squared()).sqrt()));
    let inwards = Vector::new(first.y - last.y, last.x - first.x);
    let inwards = inwards * inwards.dot(&(first - robot)).signum();
    let square = (first.lerp(&last, 0.5) + inwards / 2.0, inwards.norm() * FRAC_1_SQRT_2);
    let fits = |&(middle, radius): &(Point, f64)| {
        let is_near = |place: &Point| ((place - middle).norm() - radius).abs() < MAX_MISFIT.max(radius / 3.0);
        radius < MAX_BODY_RADIUS && (robot - middle).norm() > radius && outline.iter().all(is_near)
    };
    round.into_iter().chain([square]).find(fits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::direction;

    #[test]
    fn the_near_side_of_a_disc_gives_its_size_and_its_velocity() {
        let (mut flow, velocity) = (Flow::default(), Vector::new(-0.5, 1.0));
        let mut scan = |step: u32| {
            let middle = Point::new(6.0, 0.0) + velocity * f64::from(step) * 0.2;
            let arc = (0..20)
                .map(|part| Some((middle + direction(2.2 + f64::from(part + step) * 0.1) * 2.0, true)));
            flow.update(Point::origin(), &arc.collect::<Vec<_>>(), 0.2)
        };
        let tracks = (0..5).map(&mut scan).last().unwrap();
        let [body] = &tracks[..] else { panic!("{tracks:?}") };
        assert!((body.radius - 2.0).abs() < 1e-6 && (body.velocity() - velocity).norm() < 0.1);
    }
}
