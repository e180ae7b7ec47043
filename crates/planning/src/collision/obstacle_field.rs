//! Still obstacles around the robot as points, and the nearest of them to each cell.

use super::cells::cells_around;
use crate::model::shape::Shape;
use sidestep_core::{
    DistanceTransform, Footprint, Grid, Lattice, Occupancy, OccupancyGrid, Point, Pose, StaticScan, direction,
};
use std::f64::consts::TAU;
use std::ops::Range;

/// A far-away position that stands for the nearest obstacle when there is none.
const NO_OBSTACLE: [f32; 2] = [1e4, 1e4];

/// A distance field that is finer than its cells, because each cell holds its nearest obstacle's position.
/// All coordinates are in the field frame, whose origin is the corner of the local grid.
#[derive(Debug)]
pub struct ObstacleField {
    sites: Grid<Option<[f32; 2]>>,
    nearest: Grid<[f32; 2]>,
    transform: DistanceTransform,
}

impl Default for ObstacleField {
    fn default() -> Self {
        let lattice = Lattice::around(Point::origin(), 1.0, 1.0);
        Self {
            sites: Grid::filled(lattice, None),
            nearest: Grid::filled(lattice, NO_OBSTACLE),
            transform: DistanceTransform::default(),
        }
    }
}

impl ObstacleField {
    /// Where the newest scan sees an obstacle, its exact returns replace the grid's cells. `bodies` are the
    /// centres and radii of people who stand, in the odometry frame, of whom a lidar may see only the legs.
    pub fn rebuild(&mut self, grid: &OccupancyGrid, scan: &StaticScan, bodies: &[(Point, f64)]) {
        let field_from_odom = grid.lattice().origin.inverse();
        let lattice = Lattice { origin: Pose::identity(), ..*grid.lattice() };
        let site = |point: Point| [point.x as f32, point.y as f32];
        self.sites.reset(lattice, None);
        for index in Occupancy::walls_among(grid.cells()) {
            self.sites.cells_mut()[index] = Some(site(lattice.centre(lattice.cell(index))));
        }
        let returns = || scan.still_points().map(|point| field_from_odom * point);
        for cell in returns().map(|point| lattice.cell_at(point)) {
            for beside in cells_around(cell, 1) {
                self.sites.get_mut(beside).map(Option::take);
            }
        }
        let lidar = field_from_odom * scan.origin;
        let range = |[x, y]: [f32; 2]| (Point::new(x.into(), y.into()) - lidar).norm_squared();
        let outline = |&(centre, radius): &(Point, f64)| {
            let count = (2.0 * TAU * radius / lattice.resolution).ceil();
            (0..count as u32).map(move |index| {
                field_from_odom * (centre + direction(TAU * f64::from(index) / count) * radius)
            })
        };
        for point in returns().chain(bodies.iter().flat_map(outline)) {
            if let Some(held) = self.sites.get_mut(lattice.cell_at(point)) {
                *held = held.filter(|&held| range(held) < range(site(point))).or(Some(site(point)));
            }
        }

        self.nearest.reset(lattice, NO_OBSTACLE);
        let (sites, nearest) = (&self.sites, self.nearest.cells_mut());
        let fill = |row: usize, columns: Range<usize>, obstacle| {
            nearest[row * lattice.width..][columns]
                .fill(sites.get(obstacle).flatten().unwrap_or(NO_OBSTACLE));
        };
        self.transform.run_by_spans(sites, |site| site.is_some(), fill);
    }

    /// The position of each cell's nearest obstacle.
    pub fn nearest(&self) -> &Grid<[f32; 2]> {
        &self.nearest
    }

    /// The obstacle in each cell that holds one.
    pub fn sites(&self) -> &Grid<Option<[f32; 2]>> {
        &self.sites
    }

    /// Metres from a place to the nearest obstacle of its cell.
    #[inline]
    pub fn distance(&self, place: Point) -> f64 {
        (place - Point::from(self.nearest.at(place).unwrap_or(NO_OBSTACLE).map(f64::from))).norm()
    }

    /// Whether a body at `pose` keeps `margin` from the obstacles that its probes find. Beyond the field there are none.
    #[inline]
    pub fn is_clear_by(&self, shape: &Shape, pose: &Pose, margin: f64) -> bool {
        let nearest_to = |probe: &Point| {
            let site = self.nearest.at(pose * probe).unwrap_or(NO_OBSTACLE);
            pose.inverse_transform_point(&site.map(f64::from).into())
        };
        let (nearest, cell) = (nearest_to(&Point::origin()), self.nearest.lattice().resolution);
        let is_clear = |site: Point| shape.footprint.distance(site) >= margin;
        nearest.coords.norm() > shape.outer_radius + margin + 2.0 * cell
            || is_clear(nearest) && shape.probes.iter().map(nearest_to).all(is_clear)
    }

    /// The exact distance from the footprint at `pose` to the nearest obstacle, up to `limit`.
    pub fn clearance(&self, footprint: &Footprint, pose: &Pose, limit: f64) -> f64 {
        let lattice = self.sites.lattice();
        let centre = lattice.cell_at(pose.translation.vector.into());
        let radius = ((footprint.outer_radius() + limit) / lattice.resolution) as i32 + 1;
        let cells = cells_around(centre, radius);
        let points = cells
            .filter_map(|cell| self.sites.get(cell).flatten())
            .map(|[x, y]| Point::new(x.into(), y.into()));
        points.map(|point| footprint.distance(pose.inverse_transform_point(&point))).fold(limit, f64::min)
    }
}
