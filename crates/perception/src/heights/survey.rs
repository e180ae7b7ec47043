//! Compares the floor in a cloud with the one that tf implies, for a user who sets a robot up.

use super::floor::{Floor, Limits};
use super::samples::{USUAL_BUDGET, sample};
use nalgebra::Isometry3;
use sidestep_core::Cloud;

/// A mount may use up this share of the limits. The rest is for the base's pitching.
const SHARE: f32 = 0.7;

/// Says where the floor is, or else what to fix.
pub fn survey_floor(cloud: &Cloud, base_from_sensor: &Isometry3<f64>) -> Result<String, String> {
    let mount = base_from_sensor.cast::<f32>();
    let samples = sample(cloud, USUAL_BUDGET)?;
    let points: Vec<_> = samples.iter().map(|it| mount.transform_point(&it.position.into()).coords).collect();
    let floor = Floor::default().refitted(&points, mount.translation.vector, Limits::OF_SURVEY).ok_or(
        "it shows no floor where tf puts it; is free floor in view, and does tf name a camera's optical frame?",
    )?;
    judge(&floor)
}

pub fn judge(floor: &Floor) -> Result<String, String> {
    let (side, tilt) =
        (if floor.height < 0.0 { "below" } else { "above" }, floor.slope.norm().atan().to_degrees());
    let found = format!("its floor is {:.2} m {side} tf's and tilted by {tilt:.1}°", floor.height.abs());
    if Limits::OF_DRIVING.admit(&Floor { height: floor.height / SHARE, slope: floor.slope / SHARE }) {
        Ok(found)
    } else {
        Err(format!(
            "{found}; correct the mount in tf, and let frames.base be a frame on the floor, such as base_footprint"
        ))
    }
}
