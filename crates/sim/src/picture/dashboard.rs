//! A scene beside a clock, a caption and plots over time.
#![allow(missing_docs)]

use super::canvas::{Canvas, Ink};
use super::files::{Gif, save_png};
use super::text::{LETTER_WIDTH, LINE_HEIGHT, wrapped};
use super::{Bounds, Scene};
use sidestep_core::files::FileError;
use sidestep_core::{OccupancyGrid, Point, Vector};
use std::path::Path;
use tiny_skia::{PixmapPaint, Transform};

/// In pixels: the scene's side, the whole width, and the plots' left and right edges.
const SIDE: u32 = 640;
const WIDTH: u32 = 1200;
const PLOT_EDGES: [f64; 2] = [700.0, 1180.0];
/// Lines above the plots, for the clock and the caption.
const CAPTION_LINES: usize = 6;
/// A curve is broken where its values are more seconds apart.
const LONGEST_GAP: f64 = 0.6;
const CURVE_INKS: [Ink; 3] = [Ink::Robot, Ink::Person, Ink::Route];

/// Up to three curves, each with its name. A point is a time and a value.
pub struct Plot {
    pub title: &'static str,
    /// Its axis begins at zero, and reaches at least to the first of these and at most to the second.
    pub top: [f64; 2],
    pub curves: Vec<(&'static str, Vec<Point>)>,
}

pub struct Dashboard {
    scene: Canvas,
    page: Canvas,
    /// The first time and the last.
    span: [f64; 2],
    animation: Option<Gif>,
}

impl Dashboard {
    /// `None` if the bounds are empty.
    pub fn new(bounds: Bounds, span: [f64; 2], plots: &[Plot]) -> Option<Self> {
        let (scene, page) = (Canvas::new(bounds.squared(), SIDE.into())?, Canvas::of_pixels(WIDTH, SIDE)?);
        let mut dashboard =
            Self { scene, page, span: [span[0], span[1].max(span[0] + 1.0)], animation: None };
        dashboard.page.clear();
        let height = Self::plots_top() / plots.len() as f64;
        for (index, plot) in plots.iter().rev().enumerate() {
            let bottom = index as f64 * height;
            dashboard.draw_plot(plot, [bottom + 1.6 * LINE_HEIGHT, bottom + height - 1.6 * LINE_HEIGHT]);
        }
        dashboard.page.keep_as_backdrop();
        Some(dashboard)
    }

    /// Under all scenes, in the picture's frame.
    pub fn draw_building(&mut self, map: Option<&OccupancyGrid>, keep_out: &[OccupancyGrid]) {
        self.scene.draw_building(map, keep_out);
    }

    /// From now on each drawing is a frame of this file.
    pub fn animate(&mut self, path: &Path) -> Result<(), FileError> {
        self.animation = Some(Gif::create(path, &self.page.pixels)?);
        Ok(())
    }

    pub fn draw(&mut self, time: f64, caption: &str, scene: &Scene, trail: &[Point]) {
        scene.draw(&mut self.scene, trail);
        let (page, side) = (&mut self.page, f64::from(SIDE));
        page.clear();
        page.pixels.draw_pixmap(
            0,
            0,
            self.scene.pixels.as_ref(),
            &PixmapPaint::default(),
            Transform::identity(),
            None,
        );
        page.line([Point::new(side, 0.0), Point::new(side, side)], Ink::Mapped, 1.0);
        let left = side + 2.0 * LETTER_WIDTH;
        let lines = wrapped(caption, ((PLOT_EDGES[1] - left) / LETTER_WIDTH) as usize);
        for (index, line) in [format!("{time:.1} s")].into_iter().chain(lines).take(CAPTION_LINES).enumerate()
        {
            let ink = if index == 0 { Ink::Track } else { Ink::Wall };
            page.text(Point::new(left, side - (index as f64 + 1.5) * LINE_HEIGHT), &line, ink);
        }
        let x = self.x_of(time);
        self.page.line(
            [Point::new(x, LINE_HEIGHT), Point::new(x, Self::plots_top() - LINE_HEIGHT)],
            Ink::Track,
            1.0,
        );
        if let Some(animation) = &mut self.animation {
            animation.add(&self.page.pixels);
        }
    }

    /// Puts the animation in place, or else writes the last drawing as a PNG.
    pub fn finish(self, path: &Path) -> Result<(), FileError> {
        self.animation.map_or_else(|| save_png(path, &self.page.pixels), Gif::finish)
    }

    fn plots_top() -> f64 {
        f64::from(SIDE) - (CAPTION_LINES as f64 + 1.0) * LINE_HEIGHT
    }

    fn x_of(&self, time: f64) -> f64 {
        let ([first, last], [left, right]) = (self.span, PLOT_EDGES);
        left + (time - first) / (last - first) * (right - left)
    }

    fn draw_plot(&mut self, plot: &Plot, [bottom, top]: [f64; 2]) {
        let values = plot.curves.iter().flat_map(|(_, points)| points).map(|point| point.y);
        let (most, [left, right]) = (values.fold(plot.top[0], f64::max).min(plot.top[1]), PLOT_EDGES);
        self.page.line([[left, top], [left, bottom], [right, bottom]].map(Point::from), Ink::Mapped, 1.0);
        for (value, y) in [(0.0, bottom), (most, top - LINE_HEIGHT / 2.0)] {
            self.page.text(Point::new(left - 6.0 * LETTER_WIDTH, y), &format!("{value:5.2}"), Ink::Wall);
        }
        let [first, last] = self.span;
        let step = 5.0 * ((last - first) / 40.0).ceil();
        for time in
            (0..).map(|index| ((first / step).ceil() + f64::from(index)) * step).take_while(|&it| it <= last)
        {
            let (tick, label) = (Point::new(self.x_of(time), bottom), format!("{:.0}", time + 0.0));
            self.page.line([tick, tick - Vector::y() * 3.0], Ink::Mapped, 1.0);
            self.page.text(
                tick - Vector::new(label.len() as f64 * LETTER_WIDTH / 2.0, LINE_HEIGHT),
                &label,
                Ink::Wall,
            );
        }
        let mut legend = Point::new(left, top + LINE_HEIGHT / 3.0);
        let names = plot.curves.iter().map(|(name, _)| *name).zip(CURVE_INKS);
        for (name, ink) in [(plot.title, Ink::Wall)].into_iter().chain(names) {
            self.page.text(legend, name, ink);
            legend.x += (name.len() + 2) as f64 * LETTER_WIDTH;
        }
        for ((_, points), ink) in plot.curves.iter().zip(CURVE_INKS).rev() {
            for stretch in points.chunk_by(|a, b| b.x - a.x < LONGEST_GAP) {
                let place = |it: &Point| {
                    Point::new(self.x_of(it.x), bottom + (it.y / most).clamp(0.0, 1.0) * (top - bottom))
                };
                let line: Vec<_> = stretch.iter().map(place).collect();
                self.page.line(line, ink, 1.5);
            }
        }
    }
}
