use super::canvas::{Bounds, Canvas, Ink};
use super::files::save_png;
use sidestep_core::files::FileError;
use sidestep_core::{Footprint, Gaussian, Occupancy, OccupancyGrid, Point, Pose, position};
use std::path::Path;

/// Pixels along the longer side.
const SIZE: f64 = 1100.0;

/// A path among still obstacles.
#[derive(Clone, Copy, Debug)]
pub struct PlanPicture<'a> {
    /// Occupied cells are black, unknown ones grey.
    pub map: Option<&'a OccupancyGrid>,
    /// Black.
    pub polygons: &'a [Vec<Point>],
    /// Blue, every so often along the path.
    pub footprint: &'a Footprint,
    /// Start and goal.
    pub ends: [Pose; 2],
    /// Green forwards, orange backwards.
    pub path: &'a [Pose],
    /// For each pose or for none; red ellipses.
    pub spread: &'a [Gaussian],
}

impl PlanPicture<'_> {
    /// Writes a PNG of the path's surroundings.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        let places =
            self.path.iter().chain(&self.ends).map(position).chain(self.polygons.iter().flatten().copied());
        let bounds = Bounds::around(places, 2.0 + self.footprint.outer_radius());
        let mut canvas =
            Canvas::new(bounds, SIZE).ok_or_else(|| FileError::new(path, "there is nothing to draw"))?;
        self.draw(&mut canvas);
        save_png(path, &canvas.pixels)
    }

    fn draw(&self, canvas: &mut Canvas) {
        canvas.clear();
        if let Some(map) = self.map {
            canvas.cells(map, Occupancy::Unknown, 1.05, &Pose::identity(), Ink::Mapped);
            canvas.cells(map, Occupancy::Occupied, 1.05, &Pose::identity(), Ink::Wall);
        }
        self.polygons.iter().for_each(|corners| canvas.polygon(corners.iter().copied(), Ink::Wall));
        let (mut since_mark, mut last_gear) = (f64::INFINITY, true);
        for (index, ends) in self.path.windows(2).enumerate() {
            let step = ends[0].inverse_transform_point(&position(&ends[1])).coords;
            let is_cusp = std::mem::replace(&mut last_gear, step.x >= 0.0) != last_gear;
            if is_cusp || since_mark > 2.2 * self.footprint.outer_radius() {
                self.outline(canvas, &ends[0], 1.0);
                self.spread
                    .get(index)
                    .into_iter()
                    .for_each(|spread| canvas.line(spread.ellipse(), Ink::Track, 1.0));
                since_mark = 0.0;
            }
            since_mark += step.norm();
            canvas.line(ends.iter().map(position), if last_gear { Ink::Route } else { Ink::Person }, 2.5);
        }
        for end in &self.ends {
            self.outline(canvas, end, 2.5);
            canvas.marker(end, self.footprint.inner_radius() / 2.0, Ink::Robot);
        }
    }

    fn outline(&self, canvas: &mut Canvas, pose: &Pose, width: f32) {
        let corners = self.footprint.outline();
        canvas.line(corners.iter().chain(corners.first()).map(|corner| pose * corner), Ink::Robot, width);
    }
}
