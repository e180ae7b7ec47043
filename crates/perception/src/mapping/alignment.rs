//! Lays the walls that the lidar sees onto those of the map. Where the localiser errs, each wall would otherwise count
//! twice, and the two copies of a door's jambs would close it.

use sidestep_core::{Cell, Occupancy, OccupancyGrid, Pose, Vector};

/// The largest error of the localiser that is made up for, m.
const MAX_SHIFT: f64 = 0.4;
/// Shifts are tried this many metres apart, or a cell of the map if that is more.
const STEP: f64 = 0.05;
/// A smaller shift is within the thickness of a seen wall, and is not made, m.
const MIN_SHIFT: f64 = 0.11;
/// At most so many occupied cells are compared.
const MAX_SAMPLES: usize = 150;
/// A shift must lay this share of them onto the map's walls, or the place is not as mapped.
const MIN_MATCHED_SHARE: f64 = 0.4;
/// A shift replaces the one in use if it matches this many times as many cells, and so many more.
const MIN_GAIN: f64 = 1.3;
const MIN_EXTRA_MATCHES: f64 = 8.0;
/// A metre of shift costs as much as so many matches, which keeps it small along a bare corridor.
const SHIFT_PENALTY: f64 = 15.0;

#[derive(Debug, Default)]
pub struct Alignment {
    /// In the map frame.
    shift: Vector,
}

impl Alignment {
    /// The localiser's correction with the shift.
    pub fn applied_to(&self, map_from_odom: Pose) -> Pose {
        Pose::new(self.shift, 0.0) * map_from_odom
    }

    /// `seen` is in the odometry frame, and holds only what the lidar has shown.
    pub fn update(&mut self, seen: &OccupancyGrid, map: &OccupancyGrid, map_from_odom: &Pose) {
        let (lattice, cells) = (map.lattice(), seen.cells());
        let walls: Vec<_> = Occupancy::walls_among(cells).collect();
        let samples: Vec<Cell> = (walls.iter().step_by(walls.len().div_ceil(MAX_SAMPLES).max(1)))
            .map(|&index| lattice.cell_at(map_from_odom * seen.lattice().centre(seen.lattice().cell(index))))
            .collect();
        let score = |shift: Vector| {
            let offset =
                (lattice.origin.rotation.inverse() * shift / lattice.resolution).map(|it| it.round() as i32);
            let matches = samples.iter().filter(|&cell| map.get(cell + offset) == Some(Occupancy::Occupied));
            matches.count() as f64 - SHIFT_PENALTY * shift.norm()
        };
        let step = STEP.max(lattice.resolution);
        let steps = || -((MAX_SHIFT / step) as i32)..=(MAX_SHIFT / step) as i32;
        let shifts = steps()
            .flat_map(|x| steps().map(move |y| lattice.origin * Vector::new(x.into(), y.into()) * step));
        let (mut small, mut best) = (0.0_f64, (0.0, Vector::zeros()));
        for (score, shift) in shifts.map(|shift| (score(shift), shift)) {
            if shift.norm() < MIN_SHIFT {
                small = small.max(score);
            } else if score > best.0 {
                best = (score, shift);
            }
        }
        let beats = |other: f64| best.0 > MIN_GAIN * other + MIN_EXTRA_MATCHES;
        let held = score(self.shift);
        if beats(small.max(held)) && best.0 > MIN_MATCHED_SHARE * samples.len() as f64 {
            self.shift = best.1;
        } else if small >= held {
            self.shift = Vector::zeros();
        }
    }
}
