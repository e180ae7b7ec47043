//! Made-up buildings for tests.

use super::FloorPlan;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Grid, Lattice, Occupancy, Point, Pose};
use std::sync::Arc;

pub fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// A map of 5 cm cells from the origin to (`length`, `width`).
pub fn floor(length: f64, width: f64, is_wall: impl Fn(Point) -> bool) -> Arc<FloorPlan> {
    let [width, height] = [length, width].map(|side| (side / 0.05).round() as usize);
    let lattice = Lattice { origin: Pose::identity(), resolution: 0.05, width, height };
    let cells = (0..lattice.cell_count())
        .map(|index| is_wall(lattice.centre(lattice.cell(index))))
        .map(|is_wall| if is_wall { Occupancy::Occupied } else { Occupancy::Free });
    Arc::new(FloorPlan::new(Grid::from_cells(lattice, cells.collect()).unwrap()))
}

/// Two walled rooms of 10 by 6 m, joined by a door of this width at (10, 3).
pub fn two_rooms(door: f64) -> Arc<FloorPlan> {
    floor(20.0, 6.0, |place| {
        let (x, y) = ((place.x - 10.0).abs(), (place.y - 3.0).abs());
        x > 9.9 || y > 2.9 || (x < 0.1 && y > door / 2.0)
    })
}
