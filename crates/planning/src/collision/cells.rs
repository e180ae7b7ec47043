//! Neighbourhoods of grid cells.

use sidestep_core::Cell;

/// The square that reaches `radius` cells from its centre, row by row.
#[inline]
pub fn cells_around(centre: Cell, radius: i32) -> impl Iterator<Item = Cell> {
    (-radius..=radius)
        .flat_map(move |y| (-radius..=radius).map(move |x| Cell::new(centre.x + x, centre.y + y)))
}
