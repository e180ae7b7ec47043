//! What a sweep saw, kept for asking later whether a place was empty.

use crate::sensors::{Drift, Reading, Sweep};
use sidestep_core::{Point, Vector};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Metres by which two sweeps may disagree about a still thing, before any drift.
const POSITION_SLACK: f64 = 0.06;
/// Radians by which their headings may disagree.
const HEADING_SLACK: f64 = 0.012;
/// Something is too near to measure if this share of the beams towards it has no return: one of two legs.
const BLIND_SHARE: f64 = 0.15;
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
}

impl Slack {
    pub const LEAST: Self = Self { position: 0.0, heading: 0.0 };
}

/// A sweep's shortest range in each sector around its origin.
#[derive(Clone, Debug)]
pub struct View {
    pub stamp: f64,
    origin: Point,
    drift: Drift,
    blind_radius: f64,
    /// The circle, with `padding` of them repeated at either end.
    sectors: Vec<Sector>,
    padding: usize,
    range_slack: f64,
}

impl View {
    pub fn new(sweep: &Sweep, drift: Drift) -> Self {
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
            drift,
            blind_radius: sweep.blind_radius,
            sectors,
            padding,
            range_slack: POSITION_SLACK + 3.0 * sweep.noise,
        }
    }

    pub fn slack_to(&self, newer: &Self) -> Slack {
        Slack {
            position: newer.drift.position - self.drift.position,
            heading: HEADING_SLACK + newer.drift.heading - self.drift.heading,
        }
    }

    /// Whether a disc reaches into the ring in which the lidar cannot measure, and may be what stops the beams.
    pub fn is_blind_to(&self, centre: Point, radius: f64) -> bool {
        let (range, sectors) = self.around(centre, |_| radius);
        let count = sectors.len() as f64;
        range - radius / 2.0 < self.blind_radius
            && sectors.filter(|sector| !sector.returned).count() as f64 > BLIND_SHARE * count
    }

    pub fn look_at(&self, point: Point, slack: Slack) -> Sight {
        let range_slack = self.range_slack + slack.position;
        let (range, sectors) =
            self.around(point, |range| POSITION_SLACK + slack.position + slack.heading * range);
        // Without branches, since this runs thousands of times a scan and no processor can guess them.
        let (mut taken, mut hidden, mut silent) = (false, false, 0);
        for sector in sectors {
            let beyond = f64::from(sector.range) - range;
            taken |= sector.returned & (beyond.abs() <= range_slack);
            hidden |= beyond <= range_slack;
            silent += 1 - 2 * i32::from(sector.returned);
        }
        let sight = if silent > 0 { Sight::Silent } else { Sight::Empty };
        let sight = if hidden { Sight::Hidden } else { sight };
        if taken { Sight::Taken } else { sight }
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
        let middle = sector_of(quick_heading(reach), count) + self.padding;
        (range, self.sectors[middle - half..=middle + half].iter().copied())
    }
}

/// A vector's angle within 2e-5 rad, a two-hundredth of the finest sector, by formula 4.4.47 of Abramowitz and Stegun.
#[inline]
fn quick_heading(vector: Vector) -> f64 {
    const COEFFICIENTS: [f64; 5] = [0.0208351, -0.0851330, 0.1801410, -0.3302995, 0.9998660];
    let (along, across) = (vector.x.abs(), vector.y.abs());
    let slope = along.min(across) / along.max(across).max(f64::MIN_POSITIVE);
    let angle = slope * COEFFICIENTS.iter().fold(0.0, |sum, coefficient| sum * slope * slope + coefficient);
    let angle = if across > along { FRAC_PI_2 - angle } else { angle };
    (if vector.x < 0.0 { PI - angle } else { angle }).copysign(vector.y)
}

fn sector_of(bearing: f64, count: usize) -> usize {
    (((bearing + PI) / TAU * count as f64) as usize).min(count - 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{direction, heading};

    #[test]
    fn the_quick_heading_is_that_of_atan2() {
        let circle = (-3141..=3141).map(|step| direction(f64::from(step) / 1000.0) * 7.0);
        for vector in circle.chain([Vector::zeros(), -Vector::x(), Vector::y()]) {
            assert!((quick_heading(vector) - heading(vector)).abs() < 2e-5, "{vector}");
        }
    }
}
