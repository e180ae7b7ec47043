use super::canvas::{COLOURS, Canvas, Ink};
use super::{Bounds, Scene};
use crate::solids::{Block, Solids};
use sidestep_core::files::{FileError, OutputFile};
use sidestep_core::{Occupancy, OccupancyGrid, Point, Pose, position};
use std::path::{Path, PathBuf};

/// Pixels along the longer side.
const SIZE: f64 = 720.0;
/// Hundredths of a second for which a frame shows.
const FRAME_TIME: u16 = 10;
/// Marks pixels that stay as in the frame before, which keeps the file small.
const UNCHANGED: u8 = 255;
const TRAIL_LENGTH: usize = 600;

/// A GIF of ten scenes a second, written as they come.
pub struct Animation {
    path: PathBuf,
    canvas: Canvas,
    palette: Palette,
    /// The first error stays here until [`Self::finish`].
    encoder: Result<gif::Encoder<OutputFile>, gif::EncodingError>,
    shown: Vec<u8>,
    trail: Vec<Point>,
}

impl Animation {
    /// Nothing is at `path` until [`Self::finish`].
    pub fn create(path: &Path, bounds: Bounds) -> Result<Self, FileError> {
        let file = OutputFile::create_as(path, "an animation", "gif")?;
        let canvas =
            Canvas::new(bounds, SIZE).ok_or_else(|| FileError::new(path, "there is nothing to draw"))?;
        let (palette, width, height) =
            (Palette::new(), canvas.pixels.width() as u16, canvas.pixels.height() as u16);
        let encoder = gif::Encoder::new(file, width, height, palette.colours.as_flattened());
        let encoder =
            encoder.and_then(|mut encoder| encoder.set_repeat(gif::Repeat::Infinite).map(|()| encoder));
        let shown = vec![UNCHANGED; usize::from(width) * usize::from(height)];
        Ok(Self { path: path.to_owned(), canvas, palette, encoder, shown, trail: Vec::new() })
    }

    /// Draws a map's walls and a mask's keep-out zones under all frames.
    pub(crate) fn draw_building(&mut self, map: &OccupancyGrid, keep_out: Option<&OccupancyGrid>) {
        self.canvas.clear();
        for (grid, ink) in keep_out.map(|mask| (mask, Ink::Doubt)).into_iter().chain([(map, Ink::Wall)]) {
            self.canvas.cells(grid, Occupancy::Occupied, 1.1, &Pose::identity(), ink);
        }
        self.canvas.keep_as_backdrop();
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
        let pixels = self.canvas.pixels.pixels().iter().zip(&mut self.shown);
        let changes = pixels.map(|(pixel, shown)| {
            let index = self.palette.index([pixel.red(), pixel.green(), pixel.blue()]);
            if std::mem::replace(shown, index) == index { UNCHANGED } else { index }
        });
        let frame = gif::Frame {
            width: self.canvas.pixels.width() as u16,
            height: self.canvas.pixels.height() as u16,
            delay: FRAME_TIME,
            dispose: gif::DisposalMethod::Keep,
            transparent: Some(UNCHANGED),
            buffer: changes.collect(),
            ..gif::Frame::default()
        };
        if let Ok(Err(cause)) = self.encoder.as_mut().map(|encoder| encoder.write_frame(&frame)) {
            self.encoder = Err(cause);
        }
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<(), FileError> {
        self.encoder
            .and_then(gif::Encoder::into_inner)
            .map_err(|cause| FileError::new(&self.path, cause))?
            .finish()
    }
}

/// The inks, and the blends of any two that smooth edges need.
struct Palette {
    colours: Vec<[u8; 3]>,
    /// The nearest colour, by the top five bits of each channel.
    nearest: Vec<Option<u8>>,
}

impl Palette {
    fn new() -> Self {
        let mut colours = COLOURS.to_vec();
        for (index, a) in COLOURS.iter().enumerate() {
            for (b, fifths) in COLOURS[..index].iter().flat_map(|b| (1..5).map(move |fifths| (b, fifths))) {
                colours.push(
                    [0, 1, 2]
                        .map(|i| ((u32::from(a[i]) * fifths + u32::from(b[i]) * (5 - fifths)) / 5) as u8),
                );
            }
        }
        Self { colours, nearest: vec![None; 1 << 15] }
    }

    fn index(&mut self, colour: [u8; 3]) -> u8 {
        let key = colour.iter().fold(0, |key, channel| key << 5 | usize::from(channel >> 3));
        *self.nearest[key].get_or_insert_with(|| {
            let distance =
                |other: &[u8; 3]| (0..3).map(|i| u32::from(other[i].abs_diff(colour[i])).pow(2)).sum::<u32>();
            (0..).zip(&self.colours).min_by_key(|(_, other)| distance(other)).map_or(0, |(index, _)| index)
        })
    }
}
