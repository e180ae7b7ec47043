//! Writes pictures as PNG, and series of them as GIF.

use super::canvas::COLOURS;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use sidestep_core::files::{FileError, OutputFile};
use std::path::{Path, PathBuf};
use tiny_skia::Pixmap;

/// Hundredths of a second for which a frame shows.
const FRAME_TIME: u16 = 10;
/// Marks pixels that stay as in the frame before, which keeps the file small.
const UNCHANGED: u8 = 255;

pub fn save_png(path: &Path, pixels: &Pixmap) -> Result<(), FileError> {
    let mut file = OutputFile::create_as(path, "a picture", "png")?;
    PngEncoder::new(&mut file)
        .write_image(pixels.data(), pixels.width(), pixels.height(), ExtendedColorType::Rgba8)
        .map_err(|cause| FileError::new(path, cause))?;
    file.finish()
}

/// Ten frames a second, written as they come.
pub struct Gif {
    path: PathBuf,
    palette: Palette,
    /// The first error stays here until [`Self::finish`].
    encoder: Result<gif::Encoder<OutputFile>, gif::EncodingError>,
    shown: Vec<u8>,
}

impl Gif {
    /// For frames of the size of `like`. Nothing is at `path` until [`Self::finish`].
    pub fn create(path: &Path, like: &Pixmap) -> Result<Self, FileError> {
        let file = OutputFile::create_as(path, "an animation", "gif")?;
        let (palette, width, height) = (Palette::new(), like.width() as u16, like.height() as u16);
        let encoder = gif::Encoder::new(file, width, height, palette.colours.as_flattened());
        let encoder =
            encoder.and_then(|mut encoder| encoder.set_repeat(gif::Repeat::Infinite).map(|()| encoder));
        let shown = vec![UNCHANGED; usize::from(width) * usize::from(height)];
        Ok(Self { path: path.to_owned(), palette, encoder, shown })
    }

    pub fn add(&mut self, picture: &Pixmap) {
        let pixels = picture.pixels().iter().zip(&mut self.shown);
        let changes = pixels.map(|(pixel, shown)| {
            let index = self.palette.index([pixel.red(), pixel.green(), pixel.blue()]);
            if std::mem::replace(shown, index) == index { UNCHANGED } else { index }
        });
        let frame = gif::Frame {
            width: picture.width() as u16,
            height: picture.height() as u16,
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
