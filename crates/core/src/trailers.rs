//! A train of equal trailers behind the robot, which is then called the tug.

use crate::{Footprint, Point, Pose, Vector, position};
use nalgebra::{Complex, UnitComplex};

type Rotation = UnitComplex<f64>;

/// Odometry that moves farther than this many metres at once has jumped, and pulled nothing.
const JUMP: f64 = 1.0;
/// Returns this many metres from where a trailer is thought to be are the trailer.
const DOUBT: f64 = 0.12;

/// Each trailer turns about a hitch on the link ahead, and rolls on one axle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trailers {
    /// 0 for a robot on its own.
    pub count: usize,
    /// From a trailer's hitch to its axle, m.
    pub length: f64,
    /// Of its body, m.
    pub width: f64,
    /// The bare metres between its hitch and its body.
    pub drawbar: f64,
    /// Metres by which a hitch lies behind the axle ahead. A trailer's body ends at the next hitch.
    pub hitch_offset: f64,
    /// Either way, rad.
    pub max_hitch_angle: f64,
    /// The hitches' names in `joint_states`, from the tug back.
    pub joints: Vec<String>,
}

/// Each trailer's heading relative to the link ahead.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hitches([Rotation; Trailers::MOST]);

impl Hitches {
    #[doc(hidden)]
    pub fn of_angles(angles: [f64; Trailers::MOST]) -> Self {
        Self(angles.map(Rotation::new))
    }

    /// Counter-clockwise, from the tug back.
    pub fn angles(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(Rotation::angle)
    }
}

impl Trailers {
    /// The longest train.
    pub const MOST: usize = 10;

    /// From the tug's origin to the end of a straight train, m.
    pub fn reach(&self) -> f64 {
        let behind_axles = if self.count == 0 { 0.0 } else { self.hitch_offset };
        self.count as f64 * (self.hitch_offset + self.length) + behind_axles
    }

    /// No point of a trailer is farther from the tug's origin, m.
    #[doc(hidden)]
    pub fn outer_radius(&self) -> f64 {
        if self.count > 0 { self.reach() + self.width / 2.0 } else { 0.0 }
    }

    /// Half the length and half the width of a body.
    pub(crate) fn half_size(&self) -> Vector {
        Vector::new(self.length + self.hitch_offset - self.drawbar, self.width) / 2.0
    }

    /// A trailer's outline around the middle of its body.
    pub fn body(&self) -> Footprint {
        Footprint::Polygon(self.corners().into())
    }

    fn corners(&self) -> [Point; 4] {
        let half = self.half_size();
        [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
            .map(|signs| half.component_mul(&Vector::from(signs)).into())
    }

    /// The middle of each body, for a tug at `tug`.
    #[inline]
    pub fn poses<'a>(&'a self, tug: &Pose, hitches: &'a Hitches) -> impl Iterator<Item = Pose> + use<'a> {
        let half = self.half_size().x;
        let first = (tug * Point::new(-self.hitch_offset, 0.0), tug.rotation);
        hitches.0[..self.count].iter().scan(first, move |(hitch, heading), angle| {
            *heading *= angle;
            let back = Vector::new(-heading.re, -heading.im);
            let middle = *hitch + back * (self.drawbar + half);
            *hitch = middle + back * half;
            Some(Pose::from_parts(middle.coords.into(), *heading))
        })
    }

    /// The angles after the tug has made a short `motion`. Each axle follows the tractrix of its hitch's
    /// chord, which solves dθ/dt = (v / d) sin(θ_ahead − θ) exactly for a straight pull.
    #[inline]
    pub fn towed(&self, hitches: &Hitches, motion: &Pose) -> Hitches {
        let (mut towed, mut before, mut after) = (*hitches, Rotation::identity(), motion.rotation);
        let first = Point::new(-self.hitch_offset, 0.0);
        let mut pull = motion * first - first;
        for angle in &mut towed.0[..self.count] {
            before *= *angle;
            let heading = self.follow(before, pull);
            *angle = after.inverse() * heading;
            angle.renormalize_fast();
            let turn = heading.complex() - before.complex();
            pull -= Vector::new(turn.re, turn.im) * (self.length + self.hitch_offset);
            after = heading;
        }
        towed
    }

    /// The tangent of half the angle between trailer and pull decays with the distance pulled.
    #[inline]
    fn follow(&self, heading: Rotation, pull: Vector) -> Rotation {
        let distance = pull.norm();
        if distance < 1e-12 {
            return heading;
        }
        let way = Rotation::new_unchecked(Complex::new(pull.x, pull.y) / distance);
        let (off, decay) = (way.inverse() * heading, (-distance / self.length).exp());
        let (along, across) = (1.0 + off.re, (1.0 - off.re) * decay * decay);
        way * Rotation::new_unchecked(Complex::new(along - across, 2.0 * off.im * decay) / (along + across))
    }

    /// The cosine of the sharpest hitch angle.
    #[inline]
    pub fn straightness(&self, hitches: &Hitches) -> f64 {
        hitches.0[..self.count].iter().map(|angle| angle.re).fold(1.0, f64::min)
    }

    /// Whether two links that share no hitch touch. Those that share one are kept apart by its limit.
    pub fn collide(&self, tug: &Footprint, hitches: &Hitches) -> bool {
        // A train that bends by less than a right angle in all only moves away from itself.
        let mut heading = Rotation::identity();
        let is_gentle = hitches.0[..self.count].iter().all(|angle| {
            heading *= angle;
            heading.re > std::f64::consts::FRAC_1_SQRT_2
        });
        if is_gentle {
            return false;
        }
        let (poses, radius): (Vec<_>, _) =
            (self.poses(&Pose::identity(), hitches).collect(), self.half_size().norm());
        let tug_radius = tug.outer_radius();
        (1..self.count).any(|index| {
            let own = &poses[index];
            let is_near = |other: Point, other_radius: f64| {
                (position(own) - other).norm_squared() < (radius + other_radius).powi(2)
            };
            let meets = |other: &Pose| self.body().overlaps(&self.body(), &own.inv_mul(other));
            is_near(Point::origin(), tug_radius) && self.body().overlaps(tug, &own.inverse())
                || poses[..index - 1].iter().any(|other| is_near(position(other), radius) && meets(other))
        })
    }

    /// From a point in the tug's frame to the nearest body; 0 inside one.
    pub fn distance(&self, hitches: &Hitches, point: Point) -> f64 {
        let outside = |pose: Pose| {
            (pose.inverse_transform_point(&point).coords.abs() - self.half_size())
                .sup(&Vector::zeros())
                .norm()
        };
        self.poses(&Pose::identity(), hitches).map(outside).fold(f64::INFINITY, f64::min)
    }

    /// One line around the whole train, in the tug's frame. It runs along each drawbar twice.
    pub fn outline(&self, tug: &Footprint, hitches: &Hitches) -> Footprint {
        if self.count == 0 {
            return tug.clone();
        }
        let half = self.half_size();
        let (front, back) = (Point::new(half.x, 0.0), Point::new(-half.x, 0.0));
        let [front_left, back_left, back_right, front_right] = self.corners();
        let poses: Vec<_> = self.poses(&Pose::identity(), hitches).collect();
        let out = poses.iter().flat_map(|pose| [front, front_left, back_left, back].map(|at| pose * at));
        let home =
            poses.iter().rev().flat_map(|pose| [back, back_right, front_right, front].map(|at| pose * at));
        let (tug, hitch) = (tug.outline(), Point::new(-self.hitch_offset, 0.0));
        let around_tug = tug.iter().chain(tug.first()).copied();
        Footprint::Polygon(around_tug.chain([hitch]).chain(out).chain(home).chain([hitch]).collect())
    }
}

/// Where a train's hitches stand: as measured, and between or without measurements by the tug's odometry.
/// It starts from a straight train. An error dies away within a few trailer lengths of driving forwards.
#[derive(Clone, Debug)]
pub struct Towing {
    /// The train.
    pub trailers: Trailers,
    /// The estimate.
    pub hitches: Hitches,
    tug: Option<Pose>,
}

impl Towing {
    /// With all hitches straight.
    pub fn new(trailers: &Trailers) -> Self {
        Self { trailers: trailers.clone(), hitches: Hitches::default(), tug: None }
    }

    /// Whether a return at a place in the tug's frame is taken for a trailer.
    #[doc(hidden)]
    pub fn holds(&self, place: Point) -> bool {
        place.coords.norm() < self.trailers.outer_radius() + DOUBT
            && self.trailers.distance(&self.hitches, place) < DOUBT
    }

    /// Takes the tug's pose in the odometry frame.
    pub fn follow(&mut self, tug: Pose) {
        let motion = self.tug.replace(tug).map(|last| last.inv_mul(&tug));
        if let Some(motion) = motion.filter(|motion| motion.translation.vector.norm() < JUMP) {
            self.hitches = self.trailers.towed(&self.hitches, &motion);
        }
    }

    /// Takes joints' names and angles. Other joints, and angles that are not finite, are ignored.
    pub fn measure<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        for (name, angle) in joints.into_iter().filter(|(_, angle)| angle.is_finite()) {
            if let Some(index) = self.trailers.joints.iter().position(|joint| joint == name) {
                self.hitches.0[index] = Rotation::new(angle);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Config, Velocity};

    fn train(count: usize, hitch_offset: f64) -> Trailers {
        Trailers { count, length: 1.0, width: 0.6, drawbar: 0.1, hitch_offset, ..Config::default().trailers }
    }

    fn bent(angle: f64) -> Hitches {
        Hitches([Rotation::new(angle); Trailers::MOST])
    }

    #[test]
    fn towing_matches_small_steps_of_the_differential_equation() {
        let trailers = train(4, 0.0);
        let (mut hitches, mut headings) = (Hitches::default(), [0.0_f64; 5]);
        for step in 0..100 {
            let (speed, curvature) =
                (if step < 90 { 1.0 } else { -0.5 }, 0.5 * (f64::from(step) / 15.0).sin());
            hitches = trailers.towed(&hitches, &Velocity::steered(speed, curvature).over(0.1));
            for _ in 0..1000 {
                let (old, mut pulled) = (headings, speed);
                headings[0] += speed * curvature * 1e-4;
                for link in 1..5 {
                    headings[link] += pulled * (old[link - 1] - old[link]).sin() * 1e-4;
                    pulled *= (old[link - 1] - old[link]).cos();
                }
            }
        }
        for (angle, pair) in hitches.angles().zip(headings.windows(2)) {
            assert!((angle - (pair[1] - pair[0])).abs() < 2e-3, "{angle} for {pair:?}");
        }
    }

    #[test]
    fn on_a_circle_each_axle_settles_on_the_radius_that_geometry_gives() {
        let (trailers, centre) = (train(3, 0.4), Point::new(0.0, 3.0));
        let motion = Velocity::steered(1.0, 1.0 / 3.0).over(0.05);
        let hitches = (0..1000).fold(Hitches::default(), |hitches, _| trailers.towed(&hitches, &motion));
        for (link, pose) in (1..).zip(trailers.poses(&Pose::identity(), &hitches)) {
            let axle = pose * Point::new(0.4 - trailers.half_size().x, 0.0);
            assert!(((axle - centre).norm_squared() - (9.0 + f64::from(link) * (0.16 - 1.0))).abs() < 0.01);
        }
    }

    #[test]
    fn a_train_that_curls_up_meets_itself() {
        let tug = Footprint::Disc(0.3);
        let collides = |count, angle| train(count, 0.0).collide(&tug, &bent(angle));
        assert_eq!([collides(10, 0.4), collides(4, 1.0), collides(6, 1.0)], [false, false, true]);
    }

    #[test]
    fn the_outline_holds_the_bodies_and_nothing_beside_the_drawbars() {
        let trailers = Trailers { drawbar: 0.5, ..train(2, 0.3) };
        let outline = trailers.outline(&Footprint::Disc(0.3), &Hitches::default());
        let is_inside =
            [0.1, -0.6, -1.0, -1.9, -2.5, -3.0].map(|x| outline.distance(Point::new(x, 0.2)) < 0.0);
        assert_eq!(is_inside, [true, false, true, false, true, false]);
        assert!((trailers.distance(&Hitches::default(), Point::new(-3.0, 0.2)) - 0.1).abs() < 1e-9);
    }

    #[test]
    fn a_measured_angle_replaces_the_estimate_and_a_jump_of_odometry_pulls_nothing() {
        let mut towing = Towing::new(&Trailers { joints: vec!["a".into(), "b".into()], ..train(2, 0.0) });
        towing.measure([("wheel", 1.0), ("b", 0.5), ("a", f64::NAN)]);
        [0.0, 50.0].into_iter().for_each(|x| towing.follow(Pose::translation(x, 0.0)));
        assert_eq!(towing.hitches.0[..2], [0.0, 0.5].map(Rotation::new));
        (1..100).for_each(|step| towing.follow(Pose::translation(50.0 + f64::from(step) * 0.1, 0.0)));
        assert!(towing.hitches.angles().all(|angle| angle.abs() < 1e-3));
    }
}
