//! The distance to the nearest obstacle, as a smooth field.

use crate::Scenery;
use sidestep_core::{
    Cell, DistanceTransform, Grid, Lattice, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Vector,
    nearest_on_segment,
};
use std::f64::consts::FRAC_1_SQRT_2;

/// Metres at which clearance is cut off: nobody minds a wall that is farther away.
pub(super) const MAX_CLEARANCE: f64 = 1.2;
/// Side of the field's cells in metres, at most. Interpolation then errs by a few millimetres at a
/// body's distance from a corner.
const MAX_RESOLUTION: f64 = 0.1;
/// Metres of wall that are drawn at a time, so that a slanting wall touches few cells.
const WALL_PIECE: f64 = 2.0;

/// Metres to the nearest obstacle, up to [`MAX_CLEARANCE`], interpolated between the centres of cells.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ClearanceField {
    samples: Grid<f32>,
    /// The value beyond the samples.
    outside: f64,
}

impl ClearanceField {
    /// To all that is not known free floor, the map's edge included. It errs on the small side, by up
    /// to a fifth of a cell.
    pub fn of_map(map: &OccupancyGrid) -> Self {
        let coarse = map.lattice();
        let affordable = (MAX_CELLS / coarse.cell_count().max(1)).isqrt().max(1);
        // Resolutions that were once an f32 lie a hair above their round value.
        let split = ((coarse.resolution / MAX_RESOLUTION - 1e-3).ceil() as usize).clamp(1, affordable);
        let (width, height) = (coarse.width * split, coarse.height * split);
        let fine = Lattice { resolution: coarse.resolution / split as f64, width, height, ..*coarse };
        let framed = fine.window(Cell::new(-1, -1), Cell::new(width as i32, height as i32));
        let mut blocked = Grid::filled(framed, true);
        for (row, cells) in blocked.cells_mut().chunks_mut(framed.width).skip(1).take(height).enumerate() {
            let source = &map.cells()[row / split * coarse.width..][..coarse.width];
            for (parts, &cell) in cells[1..].chunks_mut(split).zip(source) {
                parts.fill(cell != Occupancy::Free);
            }
        }
        let half_diagonal = (fine.resolution * FRAC_1_SQRT_2) as f32;
        let limit = MAX_CLEARANCE as f32 + half_diagonal;
        let mut samples = DistanceTransform::default().distances(&blocked, |blocked| blocked, limit);
        for sample in samples.cells_mut() {
            *sample -= half_diagonal;
        }
        Self { samples, outside: 0.0 }
    }

    /// To the walls and posts of some scenery; `None` if there are none.
    pub fn of_scenery(scenery: &Scenery) -> Result<Option<Self>, String> {
        let Some([low, high]) = bounds(scenery, &[], MAX_CLEARANCE + MAX_RESOLUTION)? else {
            return Ok(None);
        };
        let size = (high - low).map(|span| (span / MAX_RESOLUTION).ceil() as usize);
        let origin = Pose::translation(low.x, low.y);
        let lattice = Lattice { origin, resolution: MAX_RESOLUTION, width: size.x, height: size.y };
        if lattice.cell_count() > MAX_CELLS {
            let size = high - low;
            return Err(format!("{:.0} by {:.0} m is too large for people to find a way in", size.x, size.y));
        }
        let mut field = Self { samples: Grid::filled(lattice, MAX_CLEARANCE as f32), outside: MAX_CLEARANCE };
        for &[a, b] in &scenery.walls {
            let pieces = ((b - a).norm() / WALL_PIECE).ceil().max(1.0);
            for piece in 0..pieces as u32 {
                field.add([piece, piece + 1].map(|end| a.lerp(&b, f64::from(end) / pieces)), 0.0);
            }
        }
        for post in &scenery.posts {
            field.add([post.centre; 2], post.radius);
        }
        Ok(Some(field))
    }

    /// Adds all that lies within `radius` of a segment. The lattice must not be turned.
    fn add(&mut self, [a, b]: [Point; 2], radius: f64) {
        let (lattice, reach) = (*self.samples.lattice(), Vector::repeat(radius + MAX_CLEARANCE));
        let (first, last) = (lattice.cell_at(a.inf(&b) - reach), lattice.cell_at(a.sup(&b) + reach));
        for cell in (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| Cell::new(x, y))) {
            if let Some(sample) = self.samples.get_mut(cell) {
                let centre = lattice.centre(cell);
                *sample = sample.min(((centre - nearest_on_segment(centre, a, b)).norm() - radius) as f32);
            }
        }
    }

    /// The clearance at a point of the world; not positive within an obstacle.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        let lattice = self.samples.lattice();
        let place = lattice.coordinates(point) - Vector::repeat(0.5);
        let within = |x: f64, count: usize| x >= 0.0 && x < count as f64 - 1.0;
        if !(within(place.x, lattice.width) && within(place.y, lattice.height)) {
            return self.outside;
        }
        let (column, row) = (place.x as usize, place.y as usize);
        let lerp = |a: f64, b: f64, share: f64| a + (b - a) * share;
        let [below, above] = [row, row + 1].map(|row| {
            let pair = &self.samples.cells()[row * lattice.width + column..];
            lerp(pair[0].into(), pair[1].into(), place.x - column as f64)
        });
        lerp(below, above, place.y - row as f64)
    }
}

/// Opposite corners of the box that holds scenery and places with `spare` metres around, if there are any.
pub(super) fn bounds(scenery: &Scenery, places: &[Point], spare: f64) -> Result<Option<[Point; 2]>, String> {
    let points = scenery.walls.iter().flatten().chain(places).map(|&point| (point, 0.0));
    let mut corners: Option<[Point; 2]> = None;
    for (centre, radius) in points.chain(scenery.posts.iter().map(|post| (post.centre, post.radius))) {
        if !(centre.x + centre.y + radius).is_finite() {
            return Err("a wall, a post or a place is not finite".into());
        }
        let reach = Vector::repeat(radius.abs() + spare);
        let [low, high] = corners.unwrap_or([centre; 2]);
        corners = Some([low.inf(&(centre - reach)), high.sup(&(centre + reach))]);
    }
    Ok(corners)
}
