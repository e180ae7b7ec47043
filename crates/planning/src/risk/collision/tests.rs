use super::*;
use crate::collision::obstacle_field::ObstacleField;
use crate::risk::crowd::Reach;
use crate::risk::forecast::Forecaster;
use crate::risk::prediction::Predictor;
use nalgebra::Matrix4;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;
use sidestep_core::{Door, Grid, Lattice, MoverProbabilities, Occupancy, StaticScan, Track, Tracks};

const RADIUS: f64 = 0.3;
const START: Point = Point::new(2.0, 5.0);

/// A 10 m square of floor, with walls along x at the given y.
struct Floor {
    obstacles: ObstacleField,
    tracks: Tracks,
    probabilities: MoverProbabilities,
    predictor: Predictor,
}

impl Floor {
    fn new(tracks: Vec<Track>, walls: &[f64]) -> Self {
        let lattice = Lattice { origin: Pose::identity(), resolution: 0.05, width: 200, height: 200 };
        let (mut grid, mut obstacles) = (Grid::filled(lattice, Occupancy::Free), ObstacleField::default());
        for y in walls {
            grid.cells_mut()[(y / 0.05) as usize * 200..][..200].fill(Occupancy::Occupied);
        }
        obstacles.rebuild(&grid, &StaticScan::default(), &[]);
        let tracks = Tracks { stamp: 0.0, tracks, doors: Vec::new() };
        Self {
            obstacles,
            tracks,
            probabilities: MoverProbabilities::default(),
            predictor: Predictor::default(),
        }
    }

    fn forecaster(&self) -> Forecaster<'_> {
        let Self { obstacles, tracks, probabilities, predictor } = self;
        Forecaster {
            field_from_odom: Pose::identity(),
            time: 0.0,
            tracks,
            probabilities,
            predictor,
            spread_scale: 1.0,
            turn_rate: crate::risk::sudden_turn::USUAL_RATE,
            obstacles,
        }
    }

    /// Of driving along x.
    fn stated(&self, speed: f64) -> f64 {
        let mut crowd = Crowd::default();
        crowd.rebuild(&self.forecaster(), Reach { start: START, radius: RADIUS, top_speed: 1.0 });
        probability(&crowd, &Footprint::Disc(RADIUS), |time| {
            Pose::translation(START.x + speed * time, START.y)
        })
    }

    fn mixture(&self, time: f64) -> Vec<(f64, Gaussian)> {
        let mut mixture = Vec::new();
        self.forecaster()
            .everyone()
            .next()
            .unwrap()
            .after(time, |weight, place| mixture.push((weight, place)));
        mixture
    }
}

/// Someone who keeps a velocity that is known to `sigma` m/s.
fn walker(offset: [f64; 2], velocity: [f64; 2], sigma: f64) -> Track {
    let mut track = Track::walker(0, START + Vector::from(offset), velocity.into(), 0.25);
    let variances = [0.05, 0.05, sigma, sigma].map(|it| it * it);
    (track.modes[0].covariance, track.modes[0].acceleration_noise) =
        (Matrix4::from_diagonal(&variances.into()), 0.0);
    track
}

#[test]
fn the_probability_matches_sampled_walks() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for (offset, velocity, sigma, speed) in [
        ([3.0, 0.0], [-1.2, 0.0], 0.1, 1.0),
        ([3.0, 0.8], [-1.2, 0.0], 0.2, 1.0),
        ([3.0, 1.1], [-1.2, 0.0], 0.2, 1.0),
        ([1.8, -1.2], [0.0, 1.3], 0.25, 1.0),
        ([0.9, -2.0], [0.0, 1.3], 0.2, 0.0),
        ([1.2, 0.7], [0.0, 0.0], 0.1, 1.0),
        ([-1.5, 0.5], [1.4, 0.0], 0.3, 0.5),
    ] {
        let stated = Floor::new(vec![walker(offset, velocity, sigma)], &[]).stated(speed);
        let mut touches = || {
            let mut noise =
                |sigma: f64| Vector::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal));
            let from = Point::from(offset) + noise(0.05);
            let to =
                from + (Vector::from(velocity) + noise(sigma) - Vector::x() * speed) * f64::from(HORIZON);
            sidestep_core::nearest_on_segment(Point::origin(), from, to).coords.norm() < RADIUS + 0.25
        };
        let sampled = (0..50_000).filter(|_| touches()).count() as f64 / 5e4;
        assert!(
            (0.8 * sampled..1.3 * sampled + 0.02).contains(&stated),
            "{offset:?}: {stated} for {sampled}"
        );
    }
}

#[test]
fn a_late_contact_counts_as_much_as_an_early_one_until_the_horizon() {
    let meeting_after =
        |seconds: f64| Floor::new(vec![walker([seconds, 0.0], [0.0; 2], 0.01)], &[]).stated(1.0);
    assert!(meeting_after(0.7) > 0.95 && meeting_after(2.0) > 0.95);
    assert!(meeting_after(3.2) < 0.02);
}

#[test]
fn a_track_counts_by_its_probability_and_its_mixture_sums_to_that() {
    let mut floor = Floor::new(vec![walker([1.0, 0.0], [-0.5, 0.0], 0.05)], &[]);
    floor.probabilities = [(0, 0.3)].into_iter().collect();
    assert!((0.28..=0.3001).contains(&floor.stated(1.0)), "{}", floor.stated(1.0));
    assert!((floor.mixture(1.5).iter().map(|(weight, _)| weight).sum::<f64>() - 0.3).abs() < 1e-9);
}

#[test]
fn someone_who_stands_may_set_off_and_someone_may_step_out_of_a_door() {
    let beside = Floor::new(vec![walker([0.0, 0.85], [0.0; 2], 0.0)], &[]).stated(0.0);
    assert!((0.001..0.005).contains(&beside), "{beside}");

    let mut floor = Floor::new(Vec::new(), &[]);
    assert_eq!(floor.stated(1.0), 0.0);
    floor.tracks.doors.push(Door { position: START + Vector::new(1.5, 0.5), arrival_rate: 0.05 });
    assert!((0.005..0.1).contains(&floor.stated(1.0)), "{}", floor.stated(1.0));
}

#[test]
fn a_forecast_slides_along_a_wall_and_does_not_reach_through_it() {
    let towards_the_robot = || vec![walker([0.5, 2.0], [0.5, -1.0], 0.2)];
    assert!(Floor::new(towards_the_robot(), &[]).stated(0.8) > 0.5);

    let floor = Floor::new(towards_the_robot(), &[5.7]);
    assert!(floor.stated(0.8) < 0.02, "{}", floor.stated(0.8));
    let mean = floor.mixture(2.0)[0].1.mean;
    assert!((mean.x - 3.5).abs() < 0.1 && (5.9..6.5).contains(&mean.y), "{mean}");
}
