//! The keys of a scenario that concern heights: boxes, drops, and the sensors that see them.

use super::values::{Number, count, point, within, within_or};
use crate::hardware::height_sensors::{CAMERA_COLUMNS, Fitting, Model};
use crate::solids::{Block, Solids};
use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use serde::Deserialize;
use sidestep_core::Config;

/// Every ray is tried against each, so there may be no more.
const MAX_BLOCKS: f64 = 500.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CloudEntry {
    kind: Option<String>,
    mount: Option<[Number; 5]>,
    pitch_error: Option<Number>,
    columns: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RangeEntry {
    mount: Option<[Number; 5]>,
    field_of_view: Option<Number>,
}

pub fn solids(boxes: &[[Number; 6]], drops: &[[Number; 5]]) -> Result<Solids, String> {
    within("the number of boxes and drops", Number((boxes.len() + drops.len()) as f64), 0.0..=MAX_BLOCKS)?;
    let block = |key, [x0, y0, x1, y1]: [Number; 4], bottom: f64, top: f64| {
        let (a, b) = (point(key, [x0, y0])?, point(key, [x1, y1])?);
        Ok(Block { low: a.inf(&b).coords.push(bottom).into(), high: a.sup(&b).coords.push(top).into() })
    };
    let of_box = |&[x0, y0, x1, y1, bottom, top]: &[Number; 6]| {
        let bottom = within("a box's bottom", bottom, 0.0..=10.0)?;
        block("boxes", [x0, y0, x1, y1], bottom, within("a box's top", top, bottom..=10.0)?)
    };
    let of_drop = |&[x0, y0, x1, y1, depth]: &[Number; 5]| {
        block("drops", [x0, y0, x1, y1], -within("a drop's depth", depth, 0.01..=10.0)?, 0.0)
    };
    Ok(Solids {
        boxes: boxes.iter().map(of_box).collect::<Result<_, String>>()?,
        drops: drops.iter().map(of_drop).collect::<Result<_, String>>()?,
    })
}

/// By the height sensors' indices. Entries for which the robot has no topic are refused.
pub fn fittings(
    clouds: &[CloudEntry],
    ranges: &[RangeEntry],
    config: &Config,
) -> Result<Vec<Option<Fitting>>, String> {
    let cloud_topics = config.heights.clouds.len();
    for (key, given, topics) in
        [("clouds", clouds.len(), cloud_topics), ("ranges", ranges.len(), config.heights.ranges.len())]
    {
        if given > topics {
            return Err(format!("{key} has {given} entries, but the robot's topics.{key} has {topics}"));
        }
    }
    let fitting = |index: usize| match index.checked_sub(cloud_topics) {
        None => clouds.get(index).map(|entry| entry.applied_to(Fitting::usual(config, index))),
        Some(ranger) => ranges.get(ranger).map(|entry| entry.applied_to(Fitting::usual(config, index))),
    };
    (0..config.heights.topics().count()).map(|index| fitting(index).transpose()).collect()
}

impl CloudEntry {
    fn applied_to(&self, usual: Fitting) -> Result<Fitting, String> {
        let columns =
            count("a cloud's columns", self.columns.unwrap_or(Number(CAMERA_COLUMNS as f64)), 64.0..=1280.0)?;
        let model = match self.kind.as_ref().map(|kind| kind.trim().to_lowercase()).as_deref() {
            None if usual.model == Model::RingLidar => Model::RingLidar,
            None | Some("depth_camera") => Model::DepthCamera { columns },
            Some("ring_lidar") => Model::RingLidar,
            Some(other) => {
                return Err(format!("a cloud's kind is `{other}`, but must be depth_camera or ring_lidar"));
            }
        };
        let pitch_error = within_or("a cloud's pitch_error", self.pitch_error, 0.0, -0.5..=0.5)?;
        Ok(Fitting { model, mount: self.mount.map_or(Ok(usual.mount), mount)?, pitch_error })
    }
}

impl RangeEntry {
    fn applied_to(&self, usual: Fitting) -> Result<Fitting, String> {
        let cone = within_or("a range's field_of_view", self.field_of_view, Model::SONAR_CONE, 0.01..=1.5)?;
        Ok(Fitting { model: Model::Ranger(cone), mount: self.mount.map_or(Ok(usual.mount), mount)?, ..usual })
    }
}

fn mount([x, y, z, pitch, yaw]: [Number; 5]) -> Result<Isometry3<f64>, String> {
    let offset = |value| within("a mount's x or y", value, -10.0..=10.0);
    let place = Vector3::new(offset(x)?, offset(y)?, within("a mount's z", z, 0.01..=5.0)?);
    let (pitch, yaw) =
        (within("a mount's pitch", pitch, -1.6..=1.6)?, within("a mount's yaw", yaw, -7.0..=7.0)?);
    Ok(Isometry3::from_parts(place.into(), UnitQuaternion::from_euler_angles(0.0, pitch, yaw)))
}
