//! What a sweep saw, kept for asking later whether a place was empty.

use crate::sweep::{Reading, Sweep};
use nalgebra::UnitComplex;
use sidestep_core::{Point, Pose, heading, wrap};
use std::f64::consts::{PI, TAU};

/// How far two sweeps may disagree about a still thing: metres, and radians of heading.
const POSITION_SLACK: f64 = 0.06;
const HEADING_SLACK: f64 = 0.012;
/// The share of the distance driven between two sweeps by which odometry may err.
const DISTANCE_DRIFT: f64 = 0.04;
/// The share of the angle turned between two sweeps by which odometry may err.
const TURN_DRIFT: f64 = 0.06;
/// Radians between the errors of heading that are tried.
const ALIGNMENT_STEP: f64 = 0.025;
/// The number of errors of heading that are tried to either side.
const ALIGNMENT_STEPS: i32 = 14;
const MAX_SECTORS: f64 = 1440.0;

/// What a view says about a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sight {
    /// The beams around it went on, most of them to something behind.
    Empty,
    /// No beam around it met anything first, but most had no return, as with dark or slanting things.
    Silent,
    /// A beam ended there.
    Taken,
    /// It was behind something, or out of view.
    Hidden,
}

#[derive(Clone, Copy, Debug)]
struct Sector {
    range: f32,
    returned: bool,
}

/// How a still thing may seem to have moved between two views.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    position: f64,
    heading: f64,
    /// From where it is now to where the older view saw it, if odometry is known to have erred.
    correction: Option<Pose>,
}

impl Slack {
    pub const LEAST: Self = Self { position: 0.0, heading: 0.0, correction: None };

    /// For asking the newer view about the older one's points.
    pub fn reversed(self) -> Self {
        Self { correction: self.correction.map(|correction| correction.inverse()), ..self }
    }
}

/// A sweep's shortest range in each sector around its origin.
#[derive(Clone, Debug)]
pub struct View {
    pub stamp: f64,
    origin: Point,
    heading: f64,
    /// The circle, with `padding` of them repeated at either end.
    sectors: Vec<Sector>,
    padding: usize,
    range_slack: f64,
}

impl View {
    pub fn new(sweep: &Sweep) -> Self {
        // Sectors are wider than the beams' spacing, so that de-skewing leaves none without a beam.
        let count = (TAU / (1.15 * sweep.step)).clamp(4.0, MAX_SECTORS) as usize;
        let mut nearest: Vec<Option<Sector>> = vec![None; count];
        for beam in &sweep.beams {
            let range = if beam.reading == Reading::Blocked { 0.0 } else { beam.range as f32 };
            let sector = &mut nearest[sector_of(beam.bearing, count)];
            if sector.is_none_or(|sector| range < sector.range) {
                *sector = Some(Sector { range, returned: beam.reading == Reading::Hit });
            }
        }
        let padding = count / 6 + 1;
        let sectors = nearest
            .iter()
            .cycle()
            .skip(count - padding)
            .take(count + 2 * padding)
            .map(|sector| sector.unwrap_or(Sector { range: 0.0, returned: false }))
            .collect();
        Self {
            stamp: sweep.stamp,
            origin: sweep.origin,
            heading: sweep.heading,
            sectors,
            padding,
            range_slack: POSITION_SLACK + 3.0 * sweep.noise,
        }
    }

    /// `walls` are points on flat things in the newer view. If they are not where this view saw them
    /// but a turn would put them there, then a wheel has slipped or the scans are stamped late.
    pub fn slack_to(&self, newer: &Self, walls: &[Point]) -> Slack {
        let turned = |step: i32| {
            Pose::rotation_wrt_point(UnitComplex::new(f64::from(step) * ALIGNMENT_STEP), newer.origin)
        };
        let fit = |turn: Pose| {
            walls.iter().filter(|&&wall| self.look_at(turn * wall, Slack::LEAST) == Sight::Taken).count()
        };
        let needed = fit(Pose::identity()) + walls.len() / 4;
        let steps =
            (1..=ALIGNMENT_STEPS).flat_map(|step| [step, -step]).rev().filter(|_| needed < walls.len());
        let best = steps
            .map(|step| (fit(turned(step)), step))
            .max_by_key(|&(fit, _)| fit)
            .filter(|&(fit, _)| fit > needed);
        Slack {
            position: DISTANCE_DRIFT * (self.origin - newer.origin).norm(),
            heading: HEADING_SLACK
                + TURN_DRIFT * wrap(self.heading - newer.heading).abs()
                + best.map_or(0.0, |_| ALIGNMENT_STEP),
            correction: best.map(|(_, step)| turned(step)),
        }
    }

    pub fn look_at(&self, point: Point, slack: Slack) -> Sight {
        let point = slack.correction.map_or(point, |correction| correction * point);
        let range_slack = self.range_slack + slack.position;
        let (range, sectors) =
            self.around(point, |range| POSITION_SLACK + slack.position + slack.heading * range);
        let (mut hidden, mut silent) = (false, 0);
        for sector in sectors {
            let beyond = f64::from(sector.range) - range;
            if sector.returned && beyond.abs() <= range_slack {
                return Sight::Taken;
            }
            hidden |= beyond <= range_slack;
            silent += if sector.returned { -1 } else { 1 };
        }
        match (hidden, silent > 0) {
            (true, _) => Sight::Hidden,
            (false, true) => Sight::Silent,
            (false, false) => Sight::Empty,
        }
    }

    /// The share of the beams across a disc that get to within `depth` of its centre's range.
    pub fn exposure(&self, centre: Point, radius: f64, depth: f64) -> f64 {
        let (range, sectors) = self.around(centre, |_| radius);
        let reaches = |sector: &Sector| f64::from(sector.range) > range - depth - self.range_slack;
        let count = sectors.len();
        sectors.filter(reaches).count() as f64 / count as f64
    }

    /// A point's range, and the sectors within a distance, which depends on the range, to either side.
    fn around(
        &self,
        point: Point,
        half_width: impl Fn(f64) -> f64,
    ) -> (f64, impl ExactSizeIterator<Item = Sector>) {
        let (reach, count) = (point - self.origin, self.sectors.len() - 2 * self.padding);
        let range = reach.norm();
        let half_angle = (half_width(range) / range).min(1.0);
        let half = ((half_angle / TAU * count as f64 + 0.5) as usize).clamp(1, self.padding);
        let middle = sector_of(heading(reach), count) + self.padding;
        (range, self.sectors[middle - half..=middle + half].iter().copied())
    }
}

fn sector_of(bearing: f64, count: usize) -> usize {
    (((bearing + PI) / TAU * count as f64) as usize).min(count - 1)
}
