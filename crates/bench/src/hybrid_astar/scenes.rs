//! The paper's two scenes. It gives their figures but shows the obstacles only in pictures, so the
//! layouts are ours.

use nalgebra::{Matrix2, Matrix3, Matrix4, Vector4};
use sidestep_core::{Footprint, Gaussian, Lattice, Point, Pose, RiskTreatment, Vector, pose};
use sidestep_planning::hybrid::{Belief, Gears, MotionNoise, Obstacle, Rules};
use std::f64::consts::{FRAC_PI_4, PI};

/// m/s
pub const SPEED: f64 = 0.5;
/// Seconds.
pub const STEP: f64 = 0.5;
/// At 10° a second.
pub const TURNING_RADIUS: f64 = SPEED / (10.0 * PI / 180.0);
/// Length and width, m.
pub const ROBOT: [f64; 2] = [1.27, 0.75];
/// The floor is a square of this side, m.
pub const SIDE: f64 = 18.0;
/// Of a still obstacle's place along each axis, m².
const STILL_VARIANCE: f64 = 0.1;
/// Steps for which a moving obstacle is predicted.
const HORIZON: usize = 120;

/// A rectangle with a Gaussian place and velocity. All covariances are diagonal.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub pose: Pose,
    pub size: [f64; 2],
    pub velocity: Vector,
    /// Of place and of velocity: at the start, and added in each step.
    pub variances: [f64; 2],
    pub process_noise: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Scene {
    pub name: &'static str,
    pub start: Pose,
    pub goal: Pose,
    pub blocks: Vec<Block>,
    /// Of each coordinate of the start.
    pub start_variance: f64,
    /// Of speed and of turn rate.
    pub motion_variances: [f64; 2],
    /// Γ
    pub bound: f64,
}

fn still_block([x, y, yaw, length, width]: [f64; 5]) -> Block {
    let (velocity, variances) = (Vector::zeros(), [STILL_VARIANCE, 0.0]);
    Block { pose: pose(x, y, yaw), size: [length, width], velocity, variances, process_noise: [0.0; 2] }
}

pub fn still() -> Scene {
    let blocks = [
        [5.5, 5.0, 0.0, 1.5, 1.5],
        [9.5, 3.5, 0.0, 1.5, 1.0],
        [3.0, 9.5, 0.0, 1.0, 1.5],
        [8.5, 8.0, 0.6, 2.0, 1.2],
        [12.5, 6.5, 0.0, 1.5, 1.5],
        [6.5, 12.5, 0.3, 1.5, 1.0],
        [13.5, 10.5, 0.0, 1.0, 1.0],
        [6.0, 16.5, 0.0, 1.5, 1.0],
        [10.0, 11.5, 0.0, 1.0, 1.0],
    ];
    Scene {
        name: "still",
        start: pose(1.5, 1.5, 0.0),
        goal: pose(15.0, 15.0, 2.0 * FRAC_PI_4),
        blocks: blocks.map(still_block).into(),
        start_variance: 1e-4,
        motion_variances: [0.001, 0.0005],
        bound: 0.25,
    }
}

/// Two walls across the floor, with `gap` metres between them in its middle.
pub fn fence(gap: f64) -> Vec<Block> {
    /// m
    const THICKNESS: f64 = 1.0;
    let wall =
        |side: f64| still_block([(SIDE + side * (SIDE + gap)) / 2.0, SIDE / 2.0, 0.0, SIDE, THICKNESS]);
    [-1.0, 1.0].map(wall).into()
}

/// The moving square crosses the straight way just as the robot would be there.
pub fn moving() -> Scene {
    let square = Block {
        pose: pose(11.75, 3.25, 0.0),
        size: [0.5, 0.5],
        velocity: Vector::new(-0.25, 0.25),
        variances: [0.001; 2],
        process_noise: [0.001, 0.0001],
    };
    Scene {
        name: "moving",
        start: pose(1.5, 1.5, FRAC_PI_4),
        goal: pose(14.0, 14.0, FRAC_PI_4),
        blocks: vec![square, still_block([2.5, 7.0, 0.0, 1.5, 1.5]), still_block([15.0, 7.0, 0.0, 1.5, 1.5])],
        start_variance: 0.01,
        motion_variances: [0.01, 0.005],
        bound: 0.4,
    }
}

/// Counter-clockwise.
pub fn rectangle(pose: &Pose, [length, width]: [f64; 2]) -> [Point; 4] {
    [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
        .map(|[x, y]| pose * Point::new(x * length / 2.0, y * width / 2.0))
}

/// Of the blocks where they start.
pub fn outlines(scene: &Scene) -> Vec<Footprint> {
    scene.blocks.iter().map(|block| Footprint::Polygon(rectangle(&block.pose, block.size).into())).collect()
}

pub fn footprint(shaped: bool) -> Footprint {
    if shaped { Footprint::Polygon(rectangle(&Pose::identity(), ROBOT).into()) } else { Footprint::Disc(0.0) }
}

pub fn floor(resolution: f64) -> Lattice {
    let cells = (SIDE / resolution) as usize;
    Lattice { origin: Pose::identity(), resolution, width: cells, height: cells }
}

impl Scene {
    /// `k` is the paper's gain of the soft constraint, which is negative.
    pub fn rules(&self, treatment: RiskTreatment, k: f64) -> Rules {
        Rules {
            gears: Gears { forward: 1.0, reverse: 2.0, switch: 1.0 },
            noise: MotionNoise {
                speed: SPEED,
                variances: self.motion_variances,
                correction_time: f64::INFINITY,
            },
            step_length: SPEED * STEP,
            treatment,
            bound: self.bound,
            gain: -k / (SPEED * STEP),
        }
    }

    pub fn belief(&self) -> Belief {
        Belief { pose: self.start, covariance: Matrix3::identity() * self.start_variance, time: 0.0 }
    }

    pub fn obstacles(&self) -> Vec<Obstacle> {
        self.blocks.iter().map(Block::obstacle).collect()
    }
}

impl Block {
    fn obstacle(&self) -> Obstacle {
        let diagonal = |[place, velocity]: [f64; 2]| {
            Matrix4::from_diagonal(&Vector4::new(place, place, velocity, velocity))
        };
        let mut transition = Matrix4::identity();
        transition.fixed_view_mut::<2, 2>(0, 2).copy_from(&(Matrix2::identity() * STEP));
        let next = |now: &Matrix4<f64>| {
            Some(transition * now * transition.transpose() + diagonal(self.process_noise))
        };
        let covariances = std::iter::successors(Some(diagonal(self.variances)), next);
        let forecast = covariances
            .take(if self.velocity == Vector::zeros() { 1 } else { HORIZON })
            .zip(0..)
            .map(|(covariance, step)| Gaussian {
                mean: (self.pose.translation.vector + self.velocity * f64::from(step) * STEP).into(),
                covariance: covariance.fixed_view::<2, 2>(0, 0).into(),
            });
        let corners =
            rectangle(&Pose::rotation(self.pose.rotation.angle()), self.size).map(|corner| corner.coords);
        Obstacle::polygon(&corners, forecast.collect(), STEP)
    }
}
