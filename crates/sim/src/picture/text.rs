//! Words on a canvas.

use super::canvas::{COLOURS, Canvas, Ink};
use embedded_graphics::mono_font::{MonoTextStyle, iso_8859_1::FONT_8X13};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::text::Text;
use std::convert::Infallible;
use tiny_skia::ColorU8;

/// Of a letter, and from line to line, in pixels.
pub const LETTER_WIDTH: f64 = 8.0;
pub const LINE_HEIGHT: f64 = 16.0;

impl Canvas {
    /// One line, whose baseline begins at `start`.
    pub fn text(&mut self, start: sidestep_core::Point, words: &str, ink: Ink) {
        let ([x, y], [red, green, blue]) = (self.pixel(start), COLOURS[ink as usize]);
        let style = MonoTextStyle::new(&FONT_8X13, Rgb888::new(red, green, blue));
        let Ok(_) = Text::new(words, Point::new(x as i32, y as i32), style).draw(self);
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.pixels.width(), self.pixels.height())
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        let (inside, width) = (self.bounding_box(), self.pixels.width() as usize);
        for Pixel(at, colour) in pixels.into_iter().filter(|pixel| inside.contains(pixel.0)) {
            self.pixels.pixels_mut()[at.y as usize * width + at.x as usize] =
                ColorU8::from_rgba(colour.r(), colour.g(), colour.b(), u8::MAX).premultiply();
        }
        Ok(())
    }
}

/// Breaks `words` into lines of at most `width` letters, unless one word is longer.
pub fn wrapped(words: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < width) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
