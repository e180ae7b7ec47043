//! Cuts a sweep into convex pieces: legs, bodies, carts and stretches of wall.

use crate::sensors::{Reading, Sweep};
use sidestep_core::{Point, Vector, direction, wrap};
use std::ops::Range;

/// Anything wider is part of the building.
const MAX_WIDTH: f64 = 1.6;
/// The dents that part two legs, two bodies, and any two things.
const NOTCHES: [Notch; 3] = [
    Notch { span: 0.45, depth: 0.025 },
    Notch { span: 1.5, depth: 0.04 },
    Notch { span: f64::INFINITY, depth: 0.065 },
];
/// A narrower piece may be a person however flat it looks, m.
const MIN_FLAT_WIDTH: f64 = 0.6;
/// A flat piece bulges by less than this share of its width.
const MAX_FLAT_BULGE: f64 = 0.1;

/// Walls break into fragments where they are dark or seen at a slant; those lie this near.
const WALL_MARGIN: f64 = 0.45;
/// So many beams in a row may be blank within one thing.
const MAX_BLANKS: usize = 3;

/// The least width of a leg, in metres.
pub const ANKLE: f64 = 0.07;

/// In an outline of less than `span` metres, a dent of `depth` metres lies between two things.
struct Notch {
    span: f64,
    depth: f64,
}

/// Neighbouring returns that could belong to one convex thing.
#[derive(Clone, Debug)]
pub struct Blob {
    /// Indices of its beams, ascending.
    pub beams: Vec<usize>,
    /// Whether it may go on behind something else, before its first beam and after its last.
    pub cut: [bool; 2],
    /// Whether it is next to a wall, and so perhaps a part of it.
    pub on_wall: bool,
}

/// A disc fitted to a blob.
#[derive(Clone, Copy, Debug)]
pub struct Disc {
    pub centre: Point,
    pub radius: f64,
}

impl Blob {
    pub fn middle(&self, sweep: &Sweep) -> Point {
        sweep.end(self.beams[self.beams.len() / 2])
    }

    /// A single return, where a leg would have met the next beam too: dust, or a thin pole.
    pub fn is_speck(&self, sweep: &Sweep) -> bool {
        let is_thin = |beam: usize| 2.0 * sweep.beams[beam].range * sweep.step < ANKLE;
        self.cut == [false, false] && matches!(self.beams[..], [lone] if is_thin(lone))
    }

    /// At most five of its returns, evenly spread.
    pub fn samples<'a>(&'a self, sweep: &'a Sweep) -> impl Iterator<Item = Point> + 'a {
        let (count, wanted) = (self.beams.len(), self.beams.len().min(5));
        (0..wanted).map(move |i| sweep.end(self.beams[(2 * i + 1) * count / (2 * wanted)]))
    }

    /// The disc that fills the blob's angle. If the blob is cut, a disc of at least `known_radius`
    /// that shares its whole edge.
    pub fn fit(&self, sweep: &Sweep, known_radius: f64) -> Disc {
        let (first, last) = (self.beams[0], self.beams[self.beams.len() - 1]);
        let half_seen = ((sweep.angle_between(first, last) + sweep.step) / 2.0).min(1.2);
        let ranges = || self.beams.iter().map(|&beam| sweep.beams[beam].range);
        let nearest = ranges().fold(f64::INFINITY, f64::min) + sweep.noise;
        let mut radius = nearest * half_seen.sin() / (1.0 - half_seen.sin());
        if self.cut != [false, false] {
            radius = radius.max(known_radius);
        }
        let half_whole = (radius / (nearest + radius)).asin();
        let from_edge = match self.cut {
            [false, true] => half_whole,
            [true, false] => 2.0 * half_seen - half_whole,
            _ => half_seen,
        };
        let bearing = sweep.beams[first].bearing - sweep.step / 2.0 + from_edge;
        let depths = self.beams.iter().map(|&beam| {
            let beam = &sweep.beams[beam];
            let (sin, cos) = wrap(beam.bearing - bearing).sin_cos();
            beam.range * cos + (radius.powi(2) - (beam.range * sin).powi(2)).max(0.0).sqrt()
        });
        Disc {
            centre: sweep.origin + direction(bearing) * (depths.sum::<f64>() / self.beams.len() as f64),
            radius,
        }
    }
}

/// The pieces of a sweep that are small enough to move, and points 0.1 m apart on all that is flat.
pub fn find(sweep: &Sweep) -> (Vec<Blob>, Vec<Point>) {
    let hits: Vec<_> =
        (0..sweep.beams.len()).filter(|&beam| sweep.beams[beam].reading == Reading::Hit).collect();
    let (mut blobs, mut walls, mut flats) = (Vec::new(), Vec::new(), Vec::new());
    for run in hits.chunk_by(|&a, &b| are_joined(sweep, a, b)) {
        let outline = smoothed(sweep, run);
        let span = (outline[outline.len() - 1] - outline[0]).norm();
        let min_depth = NOTCHES
            .iter()
            .find(|notch| span < notch.span)
            .map_or(0.0, |notch| notch.depth + 2.0 * sweep.noise);
        for piece in convex_pieces(&outline, min_depth) {
            let (first, last) = (run[piece.start], run[piece.end - 1]);
            let chord = outline[piece.end - 1] - outline[piece.start];
            let (width, bulge) = (
                chord.norm(),
                (outline[(piece.start + piece.end) / 2] - outline[piece.start]).perp(&chord).abs(),
            );
            if width > MAX_WIDTH || width > MIN_FLAT_WIDTH && bulge < MAX_FLAT_BULGE * width * width {
                flats.extend(run[piece.clone()].iter().map(|&beam| sweep.end(beam)));
            }
            if width > MAX_WIDTH {
                walls.extend(run[piece].iter().map(|&beam| sweep.end(beam)));
            } else {
                let cut = [is_cut(sweep, first, -1), is_cut(sweep, last, 1)];
                blobs.push(Blob { beams: run[piece].to_vec(), cut, on_wall: false });
            }
        }
    }
    for points in [&mut walls, &mut flats] {
        points.dedup_by(|next, kept| (*next - *kept).norm() < 0.1);
    }
    for blob in &mut blobs {
        let edges = [blob.beams[0], blob.beams[blob.beams.len() - 1]].map(|beam| sweep.end(beam));
        blob.on_wall = walls
            .iter()
            .any(|wall| edges.iter().any(|edge| (wall - edge).norm_squared() < WALL_MARGIN.powi(2)));
    }
    (blobs, flats)
}

fn are_joined(sweep: &Sweep, a: usize, b: usize) -> bool {
    let spacing = sweep.beams[a].range.min(sweep.beams[b].range) * sweep.step;
    b - a <= MAX_BLANKS + 1
        && sweep.beams[a + 1..b].iter().all(|beam| beam.reading == Reading::Blank)
        && (sweep.end(a) - sweep.end(b)).norm() < 0.08 + 2.0 * spacing + 3.5 * sweep.noise
}

/// Whether the beam beside `edge` fails to pass behind it.
fn is_cut(sweep: &Sweep, edge: usize, side: isize) -> bool {
    match edge.checked_add_signed(side).and_then(|beside| sweep.beams.get(beside)) {
        None => !sweep.is_full_circle(),
        Some(beside) if beside.reading == Reading::Hit => beside.range < sweep.beams[edge].range + 0.03,
        Some(beside) => beside.reading == Reading::Blocked,
    }
}

/// The returns relative to the lidar, each range averaged over about 3 cm to either side.
fn smoothed(sweep: &Sweep, run: &[usize]) -> Vec<Vector> {
    let point = |(index, &beam): (usize, &usize)| {
        let beam = &sweep.beams[beam];
        let half = ((0.03 / (beam.range * sweep.step)) as usize).min(index).min(run.len() - 1 - index).min(8);
        let total: f64 = run[index - half..=index + half].iter().map(|&near| sweep.beams[near].range).sum();
        beam.direction * (total / (2 * half + 1) as f64)
    };
    run.iter().enumerate().map(point).collect()
}

/// Splits a counter-clockwise outline at the bottom of each dent in its hull.
fn convex_pieces(outline: &[Vector], min_depth: f64) -> Vec<Range<usize>> {
    let (mut pieces, mut open) = (Vec::new(), Vec::from_iter(Some(0..outline.len())));
    while let Some(piece) = open.pop() {
        match deepest_dent(&outline[piece.clone()]).filter(|&(_, depth)| depth > min_depth) {
            Some((at, _)) => open.extend([piece.start + at..piece.end, piece.start..piece.start + at]),
            None => pieces.push(piece),
        }
    }
    pieces
}

fn deepest_dent(outline: &[Vector]) -> Option<(usize, f64)> {
    let behind =
        |a: usize, b: usize, point: usize| (outline[point] - outline[a]).perp(&(outline[b] - outline[a]));
    let mut hull: Vec<usize> = Vec::new();
    for next in 0..outline.len() {
        while matches!(hull[..], [.., a, b] if behind(a, next, b) > 0.0) {
            hull.pop();
        }
        hull.push(next);
    }
    let dents = hull.windows(2).flat_map(|ends| {
        let (a, b) = (ends[0], ends[1]);
        let chord = (outline[b] - outline[a]).norm().max(1e-6);
        (a + 1..b).map(move |point| (point, behind(a, b, point) / chord))
    });
    dents.max_by(|a, b| a.1.total_cmp(&b.1))
}
