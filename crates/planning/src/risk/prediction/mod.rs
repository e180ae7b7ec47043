//! Where tracks will be: by their own mixtures, or bent towards destinations by a hidden Markov model.

mod chain;
mod destinations;
mod hmm;

use hmm::Hmm;
use sidestep_core::{Config, Frame, Gaussian, Localisation, OccupancyGrid, Track, Tracks};
use std::collections::BTreeMap;

/// Forecasts tracks for every planner, by the method that the parameters name.
#[derive(Debug, Default)]
pub struct Predictor {
    hmm: Option<Hmm>,
    /// By the ids of tracks. They take the place of all that a local planner would forecast.
    pub given: BTreeMap<u64, GivenForecast>,
}

/// Where someone will be, from one who knows how they move.
#[derive(Clone, Debug)]
pub struct GivenForecast {
    /// Seconds between the places.
    pub interval: f64,
    /// In the odometry frame, from the track's stamp on. After the last, nobody is there.
    pub places: Vec<Gaussian>,
}

impl Predictor {
    /// A predictor that has seen no tracks yet.
    pub fn new(config: &Config) -> Self {
        Self {
            hmm: config.prediction.is_goal_directed.then(|| Hmm::new(&config.prediction.destinations)),
            given: BTreeMap::new(),
        }
    }

    /// Takes the mapper's global grid.
    pub fn set_grid(&mut self, frame: Frame, grid: &OccupancyGrid) {
        if let Some(hmm) = &mut self.hmm {
            hmm.set_grid(frame, grid);
        }
    }

    /// Takes the newest tracks, as often as the caller likes.
    pub fn update(&mut self, tracks: &Tracks, localisation: &Localisation) {
        if let Some(hmm) = &mut self.hmm {
            hmm.update(tracks, localisation);
        }
    }

    /// Weights and Gaussians in the odometry frame, `time` seconds after the track's stamp.
    #[inline]
    pub fn mixture<'a>(
        &'a self,
        track: &'a Track,
        time: f64,
    ) -> impl Iterator<Item = (f64, Gaussian)> + Clone + use<'a> {
        let hypotheses = self.hmm.as_ref().map_or(&[][..], |hmm| hmm.hypotheses(track.id));
        let aimless = 1.0 - hypotheses.iter().map(|hypothesis| hypothesis.weight).sum::<f64>();
        let modes = move || track.modes.iter().map(move |mode| (mode.weight, mode.predict(time)));
        let bent = hypotheses.iter().flat_map(move |hypothesis| {
            let deviation = hypothesis.deviation(time);
            modes().map(move |(weight, Gaussian { mean, covariance })| {
                let (mean, covariance) = (mean + deviation.mean.coords, covariance + deviation.covariance);
                (weight * hypothesis.weight, Gaussian { mean, covariance })
            })
        });
        bent.chain(modes().map(move |(weight, gaussian)| (weight * aimless, gaussian)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Grid, Lattice, Occupancy, Point, Pose, Vector};

    /// A wall along x = 0 from y = -12 to 1. People walk at 1 m/s, a scan each 0.1 s.
    struct Floor {
        predictor: Predictor,
        stamp: f64,
    }

    impl Floor {
        fn new(destinations: &[[f64; 2]]) -> Self {
            let mut config = Config::default();
            config.prediction.is_goal_directed = true;
            config.prediction.destinations = destinations.iter().copied().map(Point::from).collect();
            let mut grid = Grid::filled(Lattice::around(Point::origin(), 12.0, 0.1), Occupancy::Free);
            (0..130).for_each(|row| grid.cells_mut()[row * 240 + 120] = Occupancy::Occupied);
            let mut predictor = Predictor::new(&config);
            predictor.set_grid(Frame::Odom, &grid);
            Self { predictor, stamp: 0.0 }
        }

        fn show(&mut self, tracks: Vec<Track>) {
            self.stamp += 0.1;
            let localisation =
                Localisation { stamp: self.stamp, odom_from_base: Pose::identity(), map_from_odom: None };
            self.predictor.update(&Tracks { stamp: self.stamp, tracks, doors: Vec::new() }, &localisation);
        }

        /// Returns the likeliest place 3 s after the walk.
        fn walk(&mut self, id: u64, from: [f64; 2], velocity: [f64; 2], scans: u32) -> Point {
            let (from, velocity) = (Point::from(from), Vector::from(velocity));
            let at = |scan: u32| Track::walker(id, from + velocity * f64::from(scan) * 0.1, velocity, 0.25);
            (0..=scans).for_each(|scan| self.show(vec![at(scan)]));
            let mixture: Vec<_> = self.predictor.mixture(&at(scans), 3.0).collect();
            assert!((mixture.iter().map(|(weight, _)| weight).sum::<f64>() - 1.0).abs() < 1e-9);
            mixture.iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1.mean
        }
    }

    #[test]
    fn someone_who_walks_up_a_wall_is_expected_to_turn_round_its_end() {
        let end = Floor::new(&[[8.0, 0.0], [-8.0, -8.0]]).walk(1, [-0.7, -5.0], [0.0, 1.0], 55);
        assert!(end.x > 0.0 && end.y < 3.0, "{end}");
    }

    #[test]
    fn someone_who_heads_for_no_destination_keeps_on() {
        let end = Floor::new(&[[8.0, 8.0]]).walk(1, [-1.0, 5.0], [-1.0, 0.0], 40);
        assert!((end - Point::new(-8.0, 5.0)).norm() < 1e-9);
    }

    #[test]
    fn a_destination_is_learned_from_where_tracks_end() {
        let mut floor = Floor::new(&[]);
        let unlearned = floor.walk(1, [-0.7, -5.0], [0.0, 1.0], 55);
        for id in 2..5 {
            floor.walk(id, [4.0, 0.0], [1.0, 0.0], 40);
        }
        let learned = floor.walk(9, [-0.7, -5.0], [0.0, 1.0], 55);
        assert!(unlearned.x == -0.7 && learned.x > 0.0, "{learned}");
    }
}
