//! CARMEN's text logs: `FLASER n r1 .. rn x y theta odom_x odom_y odom_theta time host time`.

mod clock;

use super::{Link, Message, Visitor};
use anyhow::{Context, Result, ensure};
use clock::{ASSUMED_PERIOD, Clock};
use sidestep_core::{Scan, pose};
use sidestep_perception::lift;
use std::f64::consts::{FRAC_PI_2, PI};
use std::io::{BufRead, Read};
use std::ops::ControlFlow;

const TOPIC: &str = "FLASER";
const MAX_LINE: u64 = 1 << 20;
/// These scanners report no return as 50 m or more, also for dark things nearby.
const NO_RETURN: f32 = 50.0;

/// A FLASER line's scan and pose, or what is wrong with it.
type Line = Result<(Scan, Link), String>;

pub fn read(mut file: impl BufRead, visit: &mut Visitor) -> Result<()> {
    let (mut bytes, mut clock) = (Vec::new(), Clock::new());
    let mut sender = Sender { visit, scans: 0, retimed: 0 };
    let mut ending = Ok(());
    for number in 1_u64.. {
        bytes.clear();
        match file.by_ref().take(MAX_LINE).read_until(b'\n', &mut bytes) {
            Ok(1..) => {}
            end => {
                ending = end.map(drop);
                break;
            }
        }
        let text = String::from_utf8_lossy(&bytes);
        let words: Vec<_> = text.trim_start_matches('\u{feff}').split_whitespace().collect();
        let [TOPIC, fields @ ..] = &words[..] else { continue };
        let line = parse(fields).map_err(|cause| format!("line {number}: {cause}"));
        let logged = line.as_ref().map_or(f64::NAN, |(scan, _)| scan.stamp);
        if sender.send(clock.push(logged, line)).is_break() {
            return Ok(());
        }
    }
    if sender.send(clock.flush()).is_continue() {
        sender.warn_of_times();
    }
    Ok(ending?)
}

struct Sender<'a, 'b> {
    visit: &'a mut Visitor<'b>,
    scans: usize,
    /// The scans that got another time than the log's.
    retimed: usize,
}

impl Sender<'_, '_> {
    fn send(&mut self, lines: Vec<(f64, Line)>) -> ControlFlow<()> {
        for (stamp, line) in lines {
            match line {
                Ok((scan, link)) => {
                    self.scans += 1;
                    self.retimed += usize::from(stamp != scan.stamp);
                    let lidar = link.child.clone();
                    (self.visit)("tf", Message::Tf(vec![Link { stamp: Some(stamp), ..link }]))?;
                    (self.visit)(TOPIC, Message::Scan(lidar, Scan { stamp, ..scan }))?;
                }
                Err(cause) => (self.visit)(TOPIC, Message::DamagedScan(cause))?,
            }
        }
        ControlFlow::Continue(())
    }

    fn warn_of_times(self) {
        let Self { visit, scans, retimed } = self;
        if retimed > 0 {
            let warning = format!(
                "times repeat or step back, so {retimed} of {scans} scans got new ones; where the log does not \
                 show its rate they are {ASSUMED_PERIOD} s apart, and velocities are a guess"
            );
            let _ = visit(TOPIC, Message::Warning(warning));
        }
    }
}

fn parse(fields: &[&str]) -> Result<(Scan, Link)> {
    let number = |word: &str| {
        word.parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .with_context(|| format!("`{word}` is not a number"))
    };
    let count = number(fields.first().context("it ends early")?)? as usize;
    ensure!(fields.len() >= count.saturating_add(8), "it ends early");
    let (ranges, rest) = fields[1..].split_at(count);
    let range = |word: &&str| {
        let range: f64 = word.parse().ok().with_context(|| format!("`{word}` is not a number"))?;
        Ok(if range as f32 >= NO_RETURN { f32::NAN } else { range as f32 })
    };
    let scan = Scan {
        stamp: number(rest[6])?,
        angle_min: -FRAC_PI_2,
        // An odd count has a beam at both ends of the half circle.
        angle_increment: PI / (count - count % 2) as f64,
        range_max: NO_RETURN.into(),
        ranges: ranges.iter().map(range).collect::<Result<_>>()?,
        ..Scan::default()
    };
    let pose = lift(&pose(number(rest[0])?, number(rest[1])?, number(rest[2])?));
    Ok((scan, Link { parent: "odom".into(), child: "laser".into(), stamp: None, pose }))
}
