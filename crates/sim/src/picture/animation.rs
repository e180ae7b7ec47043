use super::canvas::{Canvas, Ink};
use super::files::Gif;
use super::{Bounds, Scene};
use crate::solids::{Block, Solids};
use sidestep_core::files::FileError;
use sidestep_core::{OccupancyGrid, Point, position};
use std::path::Path;

/// Pixels along the longer side.
const SIZE: f64 = 720.0;
const TRAIL_LENGTH: usize = 600;

/// A GIF of ten scenes a second, written as they come.
pub struct Animation {
    canvas: Canvas,
    file: Gif,
    trail: Vec<Point>,
}

impl Animation {
    /// Nothing is at `path` until [`Self::finish`].
    pub fn create(path: &Path, bounds: Bounds) -> Result<Self, FileError> {
        let canvas =
            Canvas::new(bounds, SIZE).ok_or_else(|| FileError::new(path, "there is nothing to draw"))?;
        Ok(Self { file: Gif::create(path, &canvas.pixels)?, canvas, trail: Vec::new() })
    }

    /// Draws a map's walls and a mask's keep-out zones under all frames.
    pub(crate) fn draw_building(&mut self, map: &OccupancyGrid, keep_out: Option<&OccupancyGrid>) {
        self.canvas.draw_building(Some(map), keep_out);
    }

    /// Adds the outlines of boxes and drops to that.
    pub(crate) fn draw_solids(&mut self, Solids { boxes, drops }: &Solids) {
        self.canvas.clear();
        for (blocks, ink) in [(boxes, Ink::Wall), (drops, Ink::Track)] {
            blocks.iter().flat_map(Block::outline).for_each(|side| self.canvas.line(side, ink, 1.0));
        }
        self.canvas.keep_as_backdrop();
    }

    /// Pans the frames from now on.
    pub fn centre_on(&mut self, centre: Point) {
        self.canvas.centre_on(centre);
    }

    /// Adds a frame.
    pub fn add(&mut self, scene: &Scene) {
        self.trail.extend(scene.robot.map(|(_, pose)| position(&pose)));
        self.trail.drain(..self.trail.len().saturating_sub(TRAIL_LENGTH));
        scene.draw(&mut self.canvas, &self.trail);
        self.file.add(&self.canvas.pixels);
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<(), FileError> {
        self.file.finish()
    }
}
