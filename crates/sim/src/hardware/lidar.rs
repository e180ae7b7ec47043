use crate::building::FloorPlan;
use crate::{Disc, Scenery};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use sidestep_core::{Pose, Scan, Vector, direction, heading, position, wrap};
use std::f64::consts::TAU;

/// A planar lidar that takes all beams at once.
#[derive(Clone, Debug, PartialEq)]
pub struct Lidar {
    /// At least two.
    pub beams: usize,
    /// Centred on the robot's heading.
    pub field_of_view: f64,
    /// Nearer than this a beam reads minus infinity.
    pub min_range: f64,
    /// Beyond it a beam reads infinity.
    pub range: f64,
    /// Scans a second.
    pub rate: f64,
    /// The standard deviation of a range.
    pub noise: f64,
    /// Whether it is low enough to see legs instead of bodies.
    pub sees_legs: bool,
    /// Its pose on the robot.
    pub mount: Pose,
}

impl Default for Lidar {
    fn default() -> Self {
        let mount = Pose::translation(0.1, 0.0);
        Self {
            beams: 720,
            field_of_view: TAU,
            min_range: 0.05,
            range: 12.0,
            rate: 10.0,
            noise: 0.01,
            sees_legs: false,
            mount,
        }
    }
}

/// Evenly spaced beams, counter-clockwise in the lidar's frame.
#[derive(Clone, Copy, Debug)]
pub struct Fan {
    /// From -π to 2π.
    pub first_angle: f64,
    pub step: f64,
    pub count: usize,
}

impl Fan {
    pub fn angle(&self, beam: usize) -> f64 {
        self.first_angle + beam as f64 * self.step
    }
}

/// The nearest thing along a beam.
#[derive(Clone, Copy, Debug)]
pub struct Return {
    /// The lidar's range if there is nothing.
    pub range: f64,
    /// The id of the person, if it is one.
    pub owner: Option<usize>,
}

/// All that a beam can meet.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings<'a> {
    pub scenery: &'a Scenery,
    pub floor: Option<&'a FloorPlan>,
    /// Bodies or legs, each with its owner's id.
    pub people: &'a [(usize, Disc)],
}

impl Surroundings<'_> {
    /// What each beam of a lidar at `pose` meets within `range`, exactly.
    pub fn cast(&self, pose: &Pose, fan: &Fan, range: f64) -> Vec<Return> {
        let mut nearest = vec![Return { range, owner: None }; fan.count];
        // Offers `distance` the direction of each beam within `half_width` of `bearing`.
        let mut meet = |bearing: f64, half_width: f64, owner, distance: &dyn Fn(Vector) -> f64| {
            for turn in [-TAU, 0.0, TAU] {
                let first = ((bearing + turn - half_width - fan.first_angle) / fan.step).ceil().max(0.0);
                let end = ((bearing + turn + half_width - fan.first_angle) / fan.step).floor() + 1.0;
                for (beam, found) in nearest.iter_mut().enumerate().take(end as usize).skip(first as usize) {
                    let range = distance(direction(fan.angle(beam)));
                    if range < found.range {
                        *found = Return { range, owner };
                    }
                }
            }
        };
        let lidar_from_world = pose.inverse();
        let posts = self.scenery.posts.iter().map(|post| (None, post));
        for (owner, disc) in posts.chain(self.people.iter().map(|(id, disc)| (Some(*id), disc))) {
            let (centre, radius) = ((lidar_from_world * disc.centre).coords, disc.radius);
            if (radius..range + radius).contains(&centre.norm()) {
                meet(heading(centre), (radius / centre.norm()).asin(), owner, &|beam| {
                    beam.dot(&centre) - (radius.powi(2) - beam.perp(&centre).powi(2)).max(0.0).sqrt()
                });
            }
        }
        for [a, b] in self.scenery.walls.iter().map(|wall| wall.map(|end| (lidar_from_world * end).coords)) {
            let half = wrap(heading(b) - heading(a)) / 2.0;
            meet(heading(a) + half, half.abs(), None, &|beam| (a.perp(&b) / beam.perp(&(b - a))).abs());
        }
        if let Some(floor) = self.floor {
            for (beam, found) in nearest.iter_mut().enumerate() {
                if let Some(range) =
                    floor.cast(position(pose), pose * direction(fan.angle(beam)), found.range)
                {
                    *found = Return { range, owner: None };
                }
            }
        }
        nearest
    }
}

impl Lidar {
    pub(crate) fn is_full_circle(&self) -> bool {
        self.field_of_view >= TAU - 1e-6
    }

    pub(crate) fn fan(&self) -> Fan {
        let gaps = if self.is_full_circle() { self.beams } else { self.beams - 1 };
        Fan {
            first_angle: -self.field_of_view / 2.0,
            step: self.field_of_view / gaps as f64,
            count: self.beams,
        }
    }

    /// A scan from a robot at `robot`, and for each beam the id of the person it met.
    pub(crate) fn scan(
        &self,
        stamp: f64,
        robot: &Pose,
        surroundings: &Surroundings,
        random: &mut impl Rng,
    ) -> (Scan, Vec<Option<usize>>) {
        let measure = |Return { range, owner }| {
            let noisy = range + self.noise * random.sample::<f64, _>(StandardNormal);
            match range {
                near if near < self.min_range => (f32::NEG_INFINITY, owner),
                far if far >= self.range => (f32::INFINITY, owner),
                _ => (noisy as f32, owner),
            }
        };
        let fan = self.fan();
        let (ranges, owners) =
            surroundings.cast(&(robot * self.mount), &fan, self.range).into_iter().map(measure).unzip();
        let scan = Scan {
            stamp,
            angle_min: fan.first_angle,
            angle_increment: fan.step,
            time_increment: 0.0,
            range_min: self.min_range,
            range_max: self.range,
            ranges,
        };
        (scan, owners)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::{Point, nearest_on_segment, pose};

    #[test]
    fn ranges_match_marching_along_each_beam() {
        let (a, b) = (Point::new(-3.0, 4.0), Point::new(-2.0, -5.0));
        let post = Disc { centre: Point::new(-1.0, 0.5), radius: 0.4 };
        let (scenery, robot) = (Scenery { walls: vec![[a, b]], posts: vec![post] }, pose(1.0, 1.0, 0.3));
        let lidar = Lidar { beams: 90, noise: 0.0, range: 6.0, ..Lidar::default() };
        let surroundings = Surroundings { scenery: &scenery, floor: None, people: &[] };
        let (scan, _) = lidar.scan(0.0, &robot, &surroundings, &mut Xoshiro256PlusPlus::seed_from_u64(0));
        for (beam, &range) in scan.ranges.iter().enumerate() {
            let aim = direction(scan.angle_min + beam as f64 * scan.angle_increment);
            let touches = |&step: &f64| {
                let point = robot * lidar.mount * Point::from(aim * step);
                (point - post.centre).norm() < post.radius
                    || (point - nearest_on_segment(point, a, b)).norm() < 1e-3
            };
            let marched = (0..6000).map(|step| f64::from(step) * 1e-3).find(touches).unwrap_or(99.0);
            assert!((f64::from(range).min(99.0) - marched).abs() < 5e-3, "beam {beam}");
        }
    }
}
