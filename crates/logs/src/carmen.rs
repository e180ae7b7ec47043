//! CARMEN's text logs: `FLASER n r1 .. rn x y theta odom_x odom_y odom_theta time host time`.

use super::{Link, Message, Visitor};
use anyhow::{Context, Result, ensure};
use sidestep_core::{Scan, pose};
use sidestep_perception::lift;
use std::f64::consts::{FRAC_PI_2, PI};
use std::io::{BufRead, Read};

const TOPIC: &str = "FLASER";
const MAX_LINE: u64 = 1 << 20;
/// These scanners report no return as 50 m or more, also for dark things nearby.
const NO_RETURN: f32 = 50.0;

pub fn read(mut file: impl BufRead, visit: &mut Visitor) -> Result<()> {
    let (mut line, mut last_stamp) = (Vec::new(), 0.0);
    for number in 1.. {
        line.clear();
        if file.by_ref().take(MAX_LINE).read_until(b'\n', &mut line)? == 0 {
            break;
        }
        let text = String::from_utf8_lossy(&line);
        let words: Vec<_> = text.trim_start_matches('\u{feff}').split_whitespace().collect();
        let [TOPIC, fields @ ..] = &words[..] else { continue };
        let (mut scan, mut link) = parse(fields).with_context(|| format!("line {number}"))?;
        // Some logs' times repeat or step back.
        last_stamp = if scan.stamp > last_stamp + 1e-3 { scan.stamp } else { last_stamp + 1.0 };
        (scan.stamp, link.stamp) = (last_stamp, Some(last_stamp));
        let lidar = link.child.clone();
        if visit("tf", Message::Tf(vec![link])).is_break()
            || visit(TOPIC, Message::Scan(lidar, scan)).is_break()
        {
            break;
        }
    }
    Ok(())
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
        number(word).map(|range| if range as f32 >= NO_RETURN { f32::NAN } else { range as f32 })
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
