//! A grid's occupied cells as obstacles. Each counts as the point at its centre.

use super::belief::Belief;
use super::disc_cover::DiscCover;
use crate::collision::cells::cells_around;
use crate::collision::costmap::{Costmap, NO_OBSTACLE, OCCUPIED, OPEN};
use crate::risk::obstacle::deviation;
use sidestep_core::{Cell, Point, Pose, Vector, position};

/// Gaps up to this many metres are exact; wider ones may be understated.
const EXACT_GAP: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Walls<'a> {
    pub costmap: &'a Costmap,
    /// The variance of an occupied cell's position, m².
    pub variance: f64,
}

impl Walls<'_> {
    /// From the outline to the nearest occupied cell; negative on contact and off the grid.
    #[inline]
    pub fn gap(&self, shape: &DiscCover, pose: &Pose) -> f64 {
        let lattice = self.costmap.costs().lattice();
        if lattice.index(lattice.cell_at(position(pose))).is_none() {
            return f64::NEG_INFINITY;
        }
        let mut gap = f64::INFINITY;
        for centre in shape.centres.iter().map(|centre| pose * centre) {
            let distances = self.nearest(centre).map(|site| (site - centre).norm_squared());
            let unseen = self.costmap.reach() - lattice.resolution;
            let to_disc = distances.fold(unseen * unseen, f64::min).sqrt() - shape.radius;
            let is_exact = shape.lever == 0.0 || to_disc >= EXACT_GAP;
            gap = gap.min(if is_exact { to_disc } else { self.exact_gap(shape, pose, centre) });
        }
        gap
    }

    /// The discs stick out of a polygon, so cells near one are held against the true outline.
    fn exact_gap(&self, shape: &DiscCover, pose: &Pose, centre: Point) -> f64 {
        let (costs, reach) = (self.costmap.costs(), shape.radius + EXACT_GAP);
        let (middle, span) =
            (costs.lattice().cell_at(centre), (reach / costs.lattice().resolution) as i32 + 1);
        let cells = cells_around(middle, span);
        let sites =
            cells.filter(|&cell| costs.get(cell) == Some(OCCUPIED)).map(|cell| costs.lattice().centre(cell));
        let near = sites.filter(|site| (site - centre).norm_squared() < reach * reach);
        near.map(|site| shape.footprint.distance(pose.inverse_transform_point(&site)))
            .fold(EXACT_GAP, f64::min)
    }

    /// The margins to the walls on the left and on the right, in standard deviations. The walls of each side
    /// count as one obstacle, whose edge is the tangent at its nearest cell.
    #[inline]
    pub fn sigma_margins(&self, shape: &DiscCover, belief: &Belief) -> [f64; 2] {
        let mut sigma_margins = [f64::INFINITY; 2];
        for disc in shape.centres.iter().map(|&centre| belief.of_point(centre)) {
            for site in self.nearest(disc.mean) {
                let along = (site - disc.mean).try_normalize(1e-9).unwrap_or_else(Vector::x);
                let sigma = (deviation(&disc.covariance, along).powi(2) + self.variance).sqrt();
                let site = belief.pose.inverse_transform_point(&site);
                let side = &mut sigma_margins[usize::from(site.y < 0.0)];
                *side = side.min(shape.footprint.distance(site) / sigma);
            }
        }
        sigma_margins
    }

    /// What a metre here costs on top of one in the open.
    #[inline]
    pub fn clearance_cost(&self, place: Point) -> f64 {
        f64::from(self.costmap.costs().at(place).unwrap_or(OCCUPIED) - OPEN) / f64::from(OPEN)
    }

    /// The nearest obstacles of the four cells around a point, since its own may be any of them.
    #[inline]
    fn nearest(&self, point: Point) -> impl Iterator<Item = Point> + '_ {
        let offsets = self.costmap.offsets();
        let corner = offsets.lattice().coordinates(point).map(|coordinate| (coordinate - 0.5).floor() as i32);
        (0..4).map(move |i| Cell::new(corner.x + i % 2, corner.y + i / 2)).filter_map(|cell| {
            let [x, y] = offsets.get(cell).filter(|&offset| offset != NO_OBSTACLE)?.map(i32::from);
            Some(offsets.lattice().centre(Cell::new(cell.x + x, cell.y + y)))
        })
    }
}
