//! A scenario's numbers and flags, as people write them, and their checks.

use serde::Deserialize;
use sidestep_core::params::{Value, as_flag, as_number};
use sidestep_core::{Point, Pose, pose};
use std::ops::RangeInclusive;

/// A number, quoted or not. Its range is checked later, where the error can name its key.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct Number(pub f64);

impl TryFrom<Value> for Number {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        as_number(&value).map(Self).ok_or_else(|| format!("{} is not a number", described(&value)))
    }
}

/// True or false, quoted or not.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct Flag(pub bool);

impl TryFrom<Value> for Flag {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        as_flag(&value).map(Self).ok_or_else(|| format!("{} is not true or false", described(&value)))
    }
}

fn described(value: &Value) -> String {
    match value {
        Value::Null => "an empty value".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "a mapping".to_owned(),
        scalar => scalar.to_string(),
    }
}

pub fn within(key: &str, Number(value): Number, range: RangeInclusive<f64>) -> Result<f64, String> {
    let complaint = || format!("{key} is {value}, but must be from {} to {}", range.start(), range.end());
    if range.contains(&value) { Ok(value) } else { Err(complaint()) }
}

/// As [`within`], for a key that may be left out.
pub fn within_or(
    key: &str,
    given: Option<Number>,
    usual: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, String> {
    within(key, given.unwrap_or(Number(usual)), range)
}

pub fn count(key: &str, value: Number, range: RangeInclusive<f64>) -> Result<usize, String> {
    let count = within(key, value, range)?;
    if count.fract() == 0.0 {
        Ok(count as usize)
    } else {
        Err(format!("{key} is {count}, but must be a whole number"))
    }
}

pub fn point(key: &str, [x, y]: [Number; 2]) -> Result<Point, String> {
    let coordinate = |value| within(&format!("a coordinate in {key}"), value, -1e7..=1e7);
    Ok(Point::new(coordinate(x)?, coordinate(y)?))
}

pub fn polyline(key: &str, rows: &[[Number; 2]], least: usize) -> Result<Vec<Point>, String> {
    if rows.len() < least {
        return Err(format!("{key} has {} points, but needs at least {least}", rows.len()));
    }
    rows.iter().map(|&row| point(key, row)).collect()
}

pub fn place(key: &str, [x, y, yaw]: [Number; 3]) -> Result<Pose, String> {
    let at = point(key, [x, y])?;
    Ok(pose(at.x, at.y, within(&format!("the yaw of {key}"), yaw, -7.0..=7.0)?))
}
