//! Drawing in metres.

use sidestep_core::{Occupancy, OccupancyGrid, Point, Pose, Vector, position};
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, Transform,
};

/// The part of the world that a picture shows.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    /// The box that holds some points, with a margin.
    pub fn around(points: impl IntoIterator<Item = Point>, margin: f64) -> Self {
        let (nothing, margin) = (Point::new(f64::INFINITY, f64::INFINITY), Vector::repeat(margin));
        let boxes = points.into_iter().map(|point| Self { low: point - margin, high: point + margin });
        boxes.fold(Self { low: nothing, high: -nothing }, Self::union)
    }

    pub(crate) fn squared(self) -> Self {
        let spare = (Vector::repeat((self.high - self.low).max()) - (self.high - self.low)) / 2.0;
        Self { low: self.low - spare, high: self.high + spare }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { low: self.low.inf(&other.low), high: self.high.sup(&other.high) }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Ink {
    Paper,
    Wall,
    Mapped,
    Person,
    Track,
    Doubt,
    Route,
    Robot,
    Trail,
}

/// By [`Ink`].
pub const COLOURS: [[u8; 3]; 9] = [
    [255, 255, 255],
    [35, 38, 45],
    [175, 180, 190],
    [255, 184, 90],
    [210, 45, 55],
    [205, 160, 215],
    [35, 160, 90],
    [30, 100, 215],
    [185, 208, 245],
];

pub struct Canvas {
    pub pixels: Pixmap,
    /// What [`Self::clear`] goes back to, if not white.
    backdrop: Option<Pixmap>,
    top_left: Point,
    pixels_per_metre: f64,
}

impl Canvas {
    /// With so many pixels along the longer side; `None` if the bounds are empty.
    pub fn new(bounds: Bounds, pixels: f64) -> Option<Self> {
        let size = Some(bounds.high - bounds.low).filter(|size| size.min() > 0.0)?;
        let pixels_per_metre = pixels / size.max();
        let [width, height] = [size.x, size.y].map(|side| (side * pixels_per_metre).round().max(1.0) as u32);
        Some(Self {
            pixels: Pixmap::new(width, height)?,
            backdrop: None,
            top_left: Point::new(bounds.low.x, bounds.high.y),
            pixels_per_metre,
        })
    }

    /// One on which a metre is a pixel, with the origin at the bottom left.
    pub fn of_pixels(width: u32, height: u32) -> Option<Self> {
        let top_left = Point::new(0.0, height.into());
        Some(Self { pixels: Pixmap::new(width, height)?, backdrop: None, top_left, pixels_per_metre: 1.0 })
    }

    /// Pans so that `centre` is in the middle.
    pub fn centre_on(&mut self, centre: Point) {
        let size = Vector::new(self.pixels.width().into(), -f64::from(self.pixels.height()));
        self.top_left = centre - size / (2.0 * self.pixels_per_metre);
    }

    pub fn clear(&mut self) {
        match &self.backdrop {
            Some(backdrop) => self.pixels.data_mut().copy_from_slice(backdrop.data()),
            None => self.pixels.fill(Color::WHITE),
        }
    }

    /// What has been drawn so far stays from now on. It does not pan.
    pub fn keep_as_backdrop(&mut self) {
        self.backdrop = Some(self.pixels.clone());
    }

    /// Makes a map's walls and masks' keep-out zones the backdrop.
    pub fn draw_building<'a>(
        &mut self,
        map: Option<&'a OccupancyGrid>,
        keep_out: impl IntoIterator<Item = &'a OccupancyGrid>,
    ) {
        self.clear();
        for (grid, ink) in
            keep_out.into_iter().map(|mask| (mask, Ink::Doubt)).chain(map.map(|map| (map, Ink::Wall)))
        {
            self.cells(grid, Occupancy::Occupied, 1.1, &Pose::identity(), ink);
        }
        self.keep_as_backdrop();
    }

    /// The width is in pixels.
    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, ink: Ink, width: f32) {
        self.stroke(self.path(points), ink, width);
    }

    pub fn polygon(&mut self, corners: impl IntoIterator<Item = Point>, ink: Ink) {
        self.fill(self.path(corners), ink);
    }

    pub fn disc(&mut self, centre: Point, radius: f64, ink: Ink) {
        self.fill(self.circle(centre, radius), ink);
    }

    pub fn ring(&mut self, centre: Point, radius: f64, ink: Ink) {
        self.stroke(self.circle(centre, radius), ink, 1.5);
    }

    /// A ring with a spoke along the heading.
    pub fn marker(&mut self, pose: &Pose, radius: f64, ink: Ink) {
        self.ring(position(pose), radius, ink);
        self.line([position(pose), pose * Point::new(1.6 * radius, 0.0)], ink, 1.5);
    }

    /// Squares of this side, and at least two pixels.
    pub fn dots(&mut self, centres: impl Iterator<Item = Point>, side: f64, ink: Ink) {
        let (side, paint) =
            ((side * self.pixels_per_metre).max(2.0) as f32, Paint { anti_alias: false, ..paint(ink) });
        for centre in centres {
            let [x, y] = self.pixel(centre);
            if let Some(square) = Rect::from_xywh(x - side / 2.0, y - side / 2.0, side, side) {
                self.pixels.fill_rect(square, &paint, Transform::identity(), None);
            }
        }
    }

    /// A grid's cells of one kind, each `scale` times its size.
    pub fn cells(
        &mut self,
        grid: &OccupancyGrid,
        kind: Occupancy,
        scale: f64,
        picture_from_grid: &Pose,
        ink: Ink,
    ) {
        let (lattice, cells) = (grid.lattice(), grid.cells().iter().enumerate());
        let centres =
            cells.filter(|(_, cell)| **cell == kind).map(|(index, _)| lattice.centre(lattice.cell(index)));
        self.dots(centres.map(|centre| picture_from_grid * centre), lattice.resolution * scale, ink);
    }

    pub fn pixel(&self, point: Point) -> [f32; 2] {
        [point.x - self.top_left.x, self.top_left.y - point.y]
            .map(|metres| (metres * self.pixels_per_metre) as f32)
    }

    fn circle(&self, centre: Point, radius: f64) -> Option<Path> {
        let [x, y] = self.pixel(centre);
        PathBuilder::from_circle(x, y, (radius * self.pixels_per_metre) as f32)
    }

    fn path(&self, points: impl IntoIterator<Item = Point>) -> Option<Path> {
        let mut path = PathBuilder::new();
        for [x, y] in points.into_iter().map(|point| self.pixel(point)) {
            if path.is_empty() { path.move_to(x, y) } else { path.line_to(x, y) }
        }
        path.finish()
    }

    fn stroke(&mut self, path: Option<Path>, ink: Ink, width: f32) {
        let stroke =
            Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
        path.inspect(|path| self.pixels.stroke_path(path, &paint(ink), &stroke, Transform::identity(), None));
    }

    fn fill(&mut self, path: Option<Path>, ink: Ink) {
        path.inspect(|path| {
            self.pixels.fill_path(path, &paint(ink), FillRule::Winding, Transform::identity(), None)
        });
    }
}

fn paint(ink: Ink) -> Paint<'static> {
    let ([red, green, blue], mut paint) = (COLOURS[ink as usize], Paint::default());
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}
