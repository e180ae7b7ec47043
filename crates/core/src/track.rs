use crate::geometry::unit_circle;
use crate::{Point, Pose, Vector};
use nalgebra::{Matrix2, Matrix4, Vector4};
use std::collections::BTreeMap;

/// A normal distribution over the plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    /// Its centre.
    pub mean: Point,
    /// m²
    pub covariance: Matrix2<f64>,
}

impl Gaussian {
    /// With the mean and covariance of a mixture whose weights sum to one.
    pub fn of_mixture(mixture: impl Iterator<Item = (f64, Self)> + Clone) -> Self {
        // Relative to one of them, so that a far origin does not magnify the weights' rounding.
        let reference = mixture.clone().next().map_or_else(Point::origin, |(_, first)| first.mean);
        let mean =
            reference + mixture.clone().map(|(weight, own)| (own.mean - reference) * weight).sum::<Vector>();
        let spreads = mixture.map(|(weight, own)| {
            (own.covariance + (own.mean - mean) * (own.mean - mean).transpose()) * weight
        });
        Self { mean, covariance: spreads.sum() }
    }

    /// The same in another frame.
    #[inline]
    pub fn transformed(&self, transform: &Pose) -> Self {
        let rotation = transform.rotation.to_rotation_matrix().into_inner();
        Self { mean: transform * self.mean, covariance: rotation * self.covariance * rotation.transpose() }
    }

    /// The squared Mahalanobis distance of a point from the mean.
    #[inline]
    pub fn surprise(&self, point: Point) -> f64 {
        let (c, d) = (&self.covariance, point - self.mean);
        (c.m22 * d.x * d.x - (c.m12 + c.m21) * d.x * d.y + c.m11 * d.y * d.y) / self.determinant()
    }

    /// The probability density at a point, 1/m².
    pub fn density(&self, point: Point) -> f64 {
        (-0.5 * self.surprise(point)).exp() / (std::f64::consts::TAU * self.determinant().sqrt())
    }

    /// A closed line around 95% of it.
    pub fn ellipse(&self) -> impl Iterator<Item = Point> + use<> {
        const SIGMAS: f64 = 2.448;
        let (mean, root) =
            (self.mean, self.covariance.cholesky().map_or_else(Matrix2::zeros, |root| root.l()));
        unit_circle().map(move |point| mean + root * point.coords * SIGMAS)
    }

    #[inline]
    fn determinant(&self) -> f64 {
        let c = &self.covariance;
        (c.m11 * c.m22 - c.m12 * c.m21).max(1e-18)
    }
}

/// One way in which a track may move on: at constant velocity, disturbed by white-noise acceleration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// The probability of this mode.
    pub weight: f64,
    /// x, y, vx, vy
    pub state: Vector4<f64>,
    /// Of the state.
    pub covariance: Matrix4<f64>,
    /// Spectral density of the acceleration, m²/s³.
    pub acceleration_noise: f64,
}

impl Mode {
    /// The mean position.
    #[inline]
    pub fn position(&self) -> Point {
        Point::new(self.state.x, self.state.y)
    }

    /// The mean velocity.
    #[inline]
    pub fn velocity(&self) -> Vector {
        Vector::new(self.state.z, self.state.w)
    }

    /// The position after `time` seconds: the closed form of propagating A S A' + Q step by step.
    #[inline]
    pub fn predict(&self, time: f64) -> Gaussian {
        let block = |row, column| self.covariance.fixed_view::<2, 2>(row, column);
        let disturbance = Matrix2::identity() * (self.acceleration_noise * time.abs().powi(3) / 3.0);
        Gaussian {
            mean: self.position() + self.velocity() * time,
            covariance: block(0, 0) + (block(0, 2) + block(2, 0) + block(2, 2) * time) * time + disturbance,
        }
    }

    /// The whole state after `t` seconds, in which the velocity dies away at the rate `drag`, 1/s.
    pub fn advanced(&self, t: f64, drag: f64) -> Self {
        let (kept, span) = ((-drag * t).exp(), t.abs());
        let motion = Matrix2::new(1.0, t * (1.0 + kept) / 2.0, 0.0, kept).kronecker(&Matrix2::identity());
        let noise = Matrix2::new(span.powi(3) / 3.0, t * span / 2.0, t * span / 2.0, span)
            .kronecker(&Matrix2::identity());
        let covariance = motion * self.covariance * motion.transpose() + noise * self.acceleration_noise;
        Self { state: motion * self.state, covariance, ..*self }
    }

    fn is_plausible(&self) -> bool {
        let variances = self.covariance.diagonal();
        self.state.iter().chain(&self.covariance).all(|value| value.abs() < 1e9)
            && (0.0..1e9).contains(&self.acceleration_noise)
            && self.weight >= 0.0
            && self
                .covariance
                .iter()
                .enumerate()
                .all(|(i, value)| value * value <= variances[i % 4] * variances[i / 4] * 1.001)
            && variances.min() >= 0.0
    }

    fn transformed(&self, transform: &Pose) -> Self {
        let (at, velocity) = (transform * self.position(), transform * self.velocity());
        let rotation = Matrix2::identity().kronecker(transform.rotation.to_rotation_matrix().matrix());
        Self {
            state: Vector4::new(at.x, at.y, velocity.x, velocity.y),
            covariance: rotation * self.covariance * rotation.transpose(),
            ..*self
        }
    }
}

/// Something that moves, has moved, or looks like someone standing, as a disc.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    /// Stays the same for as long as the track lives.
    pub id: u64,
    /// False while it may be noise, or lost.
    pub confirmed: bool,
    /// True if it has never been seen to move. It is then on the grids, and planners take its disc for still.
    pub stationary: bool,
    /// Of the disc.
    pub radius: f64,
    /// A Gaussian mixture; the weights sum to one.
    pub modes: Vec<Mode>,
}

impl Track {
    /// A track of which only position and velocity are known, with a typical walker's uncertainty.
    pub fn walker(id: u64, at: Point, velocity: Vector, radius: f64) -> Self {
        let mode = Mode {
            weight: 1.0,
            state: Vector4::new(at.x, at.y, velocity.x, velocity.y),
            covariance: Matrix4::from_diagonal(&Vector4::new(0.01, 0.01, 0.04, 0.04)),
            acceleration_noise: 0.03,
        };
        Self { id, confirmed: true, stationary: false, radius, modes: vec![mode] }
    }

    /// The mean position.
    #[inline]
    pub fn position(&self) -> Point {
        let reference = self.modes.first().map_or_else(Point::origin, Mode::position);
        reference + self.modes.iter().map(|mode| (mode.position() - reference) * mode.weight).sum::<Vector>()
    }

    /// The mean velocity.
    #[inline]
    pub fn velocity(&self) -> Vector {
        self.modes.iter().map(|mode| mode.velocity() * mode.weight).sum()
    }

    /// What is wrong with a track that came from outside, if anything.
    pub fn flaw(&self) -> Option<&'static str> {
        if !(0.01..=5.0).contains(&self.radius) {
            Some("its radius must be from 0.01 to 5 m")
        } else if self.modes.len() > 16 {
            Some("it may have at most 16 modes")
        } else if !self.modes.iter().all(Mode::is_plausible) {
            Some("its state must be finite, and its covariance a covariance")
        } else if (self.modes.iter().map(|mode| mode.weight).sum::<f64>() - 1.0).abs() > 0.01 {
            Some("the weights of its modes must sum to 1")
        } else {
            None
        }
    }

    /// The position after `time` seconds, with the mixture as one Gaussian.
    pub fn predict(&self, time: f64) -> Gaussian {
        Gaussian::of_mixture(self.modes.iter().map(|mode| (mode.weight, mode.predict(time))))
    }

    /// The same track after some seconds.
    pub fn advanced(&self, time: f64) -> Self {
        Self { modes: self.modes.iter().map(|mode| mode.advanced(time, 0.0)).collect(), ..*self }
    }

    /// The same track in another frame.
    pub fn transformed(&self, transform: &Pose) -> Self {
        Self { modes: self.modes.iter().map(|mode| mode.transformed(transform)).collect(), ..*self }
    }
}

/// For each track's id, the probability that it is someone or something that moves, and not furniture or noise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MoverProbabilities(BTreeMap<u64, f64>);

impl MoverProbabilities {
    /// A track of which nothing is said is real.
    pub fn of(&self, track: &Track) -> f64 {
        self.0.get(&track.id).copied().unwrap_or(1.0)
    }
}

impl FromIterator<(u64, f64)> for MoverProbabilities {
    /// Leaves out what is no probability.
    fn from_iter<T: IntoIterator<Item = (u64, f64)>>(pairs: T) -> Self {
        Self(pairs.into_iter().filter(|(_, probability)| (0.0..=1.0).contains(probability)).collect())
    }
}

/// An opening or the edge of a shadow, from which someone unseen may step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Door {
    /// The nearest place where they could hide.
    pub position: Point,
    /// People a second.
    pub arrival_rate: f64,
}

impl Door {
    /// The probability that someone steps out within `time` seconds, as a Poisson process.
    pub fn arrival_probability(&self, time: f64) -> f64 {
        1.0 - (-self.arrival_rate * time).exp()
    }
}

/// Everything that moves, in the odometry frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tracks {
    /// The time at which the states hold.
    pub stamp: f64,
    /// What is seen, or was a moment ago.
    pub tracks: Vec<Track>,
    /// Where more may come from.
    pub doors: Vec<Door>,
}
