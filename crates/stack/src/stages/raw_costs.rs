//! Costs on the scale of Nav2's costmaps, for the programs that read those. The planners here do not.

use sidestep_core::{DistanceTransform, Footprint, Grid, Occupancy, OccupancyGrid};
use sidestep_planning::parts::PlacedMasks;

/// With its origin here, the robot touches an obstacle whichever way it faces.
pub const INSCRIBED: u8 = 253;
pub const LETHAL: u8 = 254;
pub const UNKNOWN: u8 = 255;
/// Costs reach this many metres beyond the robot's inner radius, and fall at this rate, 1/m. Both are as in Nav2's
/// stock parameters.
pub const INFLATION: f64 = 0.5;
const DECAY: f64 = 3.0;
/// The value of a mask that Nav2 takes for a wall.
const FULL_MASK: u16 = 100;

/// The cost of a place that lies `distance` metres from the nearest obstacle.
pub fn at_distance(distance: f64, inner_radius: f64) -> u8 {
    match distance - inner_radius {
        _ if distance <= 0.0 => LETHAL,
        gap if gap <= 0.0 => INSCRIBED,
        gap if gap < INFLATION => (f64::from(INSCRIBED - 1) * (-DECAY * gap).exp()) as u8,
        _ => 0,
    }
}

/// `masks` are placed in the grid's frame.
pub fn of_grid(grid: &OccupancyGrid, footprint: &Footprint, masks: &PlacedMasks) -> Grid<u8> {
    let (lattice, radius) = (grid.lattice(), footprint.inner_radius());
    let distances =
        DistanceTransform::default().distances(grid, |cell| cell == Occupancy::Occupied, f32::INFINITY);
    let mut costs = distances.map(|distance| at_distance(distance.into(), radius));
    for (index, (cost, cell)) in costs.cells_mut().iter_mut().zip(grid.cells()).enumerate() {
        if *cell == Occupancy::Unknown && *cost < INSCRIBED {
            *cost = UNKNOWN;
        } else if !masks.is_empty() {
            let value = u16::from(masks.value_at(lattice.centre(lattice.cell(index))));
            *cost = (*cost).max((value * u16::from(LETHAL) / FULL_MASK) as u8);
        }
    }
    costs
}
