//! Tracks from the sensor's moving returns alone. The paper's obstacles are up to 6 m wide, which the robot's
//! tracker takes for walls, so here each stretch of a moving outline becomes a small disc with a velocity.

use super::world::Return;
use nalgebra::Matrix2;
use sidestep_core::{Point, Track, Vector};

/// Neighbouring returns of one outline are nearer than this, and so is a return to its predecessor, m.
const SAME_OUTLINE: f64 = 0.8;
/// Discs are this far apart along an outline, and this large, m.
const SPACING: f64 = 0.9;
const RADIUS: f64 = 0.5;
/// A flat face shows only how it moves across itself. Along itself this much weight keeps the earlier estimate.
const DOUBT: f64 = 0.1;
/// Rounds of matching.
const ROUNDS: usize = 3;

#[derive(Default)]
pub struct Flow {
    /// The last scan's moving returns, with their velocities.
    earlier: Vec<(Point, Vector)>,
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
            for (index, &place) in outline.iter().enumerate() {
                if index + 1 == outline.len()
                    || last.is_none_or(|last: Point| (place - last).norm() > SPACING)
                {
                    last = Some(place);
                    let middle = place + (place - robot).normalize() * RADIUS / 2.0;
                    tracks.push(Track::walker(tracks.len() as u64, middle, velocity, RADIUS));
                }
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

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::direction;

    #[test]
    fn the_near_side_of_a_disc_gives_its_velocity() {
        let (mut flow, velocity) = (Flow::default(), Vector::new(-0.5, 1.0));
        let mut scan = |step: u32| {
            let middle = Point::new(6.0, 0.0) + velocity * f64::from(step) * 0.2;
            let arc = (0..20)
                .map(|part| Some((middle + direction(2.2 + f64::from(part + step) * 0.1) * 2.0, true)));
            flow.update(Point::origin(), &arc.collect::<Vec<_>>(), 0.2)
        };
        let tracks = (0..5).map(&mut scan).last().unwrap();
        assert!(tracks.len() > 3 && tracks.iter().all(|track| (track.velocity() - velocity).norm() < 0.1));
    }
}
