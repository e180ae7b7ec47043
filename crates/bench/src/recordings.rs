//! Recordings of pedestrians: ETH and UCY outdoors, THÖR and HERMES indoors.

use super::table::read_columns;
use anyhow::{Result, ensure};
use sidestep_core::{Point, Vector};
use sidestep_perception::Map;
use sidestep_sim::parts::FloorPlan;
use sidestep_sim::{Walk, World};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// Recordings by kind of place.
#[derive(Clone, Copy)]
pub struct Scenes {
    /// About six people at once.
    pub streets: &'static [&'static str],
    /// Thirty to fifty at once.
    pub plazas: &'static [&'static str],
    /// A room, and two corridors.
    pub indoors: &'static [&'static str],
}

/// Models and weights are fitted to these alone.
pub const FITTED: Scenes = Scenes {
    streets: &["biwi_hotel", "crowds_zara03", "uni_examples"],
    plazas: &["students001"],
    indoors: &[],
};
/// These are set aside, to report on.
pub const HELD_OUT: Scenes = Scenes {
    streets: &["biwi_eth", "crowds_zara01", "crowds_zara02"],
    plazas: &["students003"],
    indoors: &["thor1", "hermes_bo-360-050-050", "hermes_uo-050-180-180"],
};
/// HERMES's corridors reach this many metres along y to each side of the origin.
const CORRIDOR_HALF_LENGTH: f64 = 4.0;

pub struct Recording {
    walks: Vec<Walk>,
    pub walls: Vec<[Point; 2]>,
    /// If it comes with a map.
    pub floor: Option<Arc<FloorPlan>>,
}

/// Where a recording's table is, and how to read it.
struct Layout {
    file: String,
    /// Of the time, the id, x and y.
    columns: [usize; 4],
    frames_a_second: f64,
    units_a_metre: f64,
}

impl Layout {
    fn of(scene: &str) -> Self {
        let layout = |file, columns, frames_a_second, units_a_metre| Self {
            file,
            columns,
            frames_a_second,
            units_a_metre,
        };
        match scene {
            "thor1" => layout(format!("indoor_crowds/{scene}.csv"), [0, 1, 2, 3], 1.0, 1.0),
            _ if scene.starts_with("hermes") => {
                layout(format!("indoor_crowds/{scene}.txt"), [1, 0, 2, 3], 16.0, 100.0)
            }
            // At the usual 25, the people of this copy would run.
            "biwi_eth" => layout(format!("crowds/{scene}.txt"), [0, 1, 2, 3], 15.0, 1.0),
            _ => layout(format!("crowds/{scene}.txt"), [0, 1, 2, 3], 25.0, 1.0),
        }
    }
}

impl Recording {
    pub fn load(data: &Path, scene: &str) -> Result<Self> {
        let Layout { file, columns, frames_a_second, units_a_metre } = Layout::of(scene);
        let (path, mut paths) = (data.join(file), BTreeMap::<i64, Vec<_>>::new());
        for [frame, id, x, y] in read_columns(&path, columns)? {
            paths
                .entry(id as i64)
                .or_default()
                .push((frame / frames_a_second, Point::new(x, y) / units_a_metre));
        }
        ensure!(!paths.is_empty(), "{} is empty", path.display());
        let walk = |mut waypoints: Vec<(f64, Point)>| {
            waypoints.sort_by(|a, b| a.0.total_cmp(&b.0));
            Walk { waypoints, radius: 0.25, reacts: false }
        };
        let wall = |&x: &f64| [-CORRIDOR_HALF_LENGTH, CORRIDOR_HALF_LENGTH].map(|y| Point::new(x, y));
        let sides: &[f64] = match scene {
            "hermes_bo-360-050-050" => &[0.0, 3.6],
            "hermes_uo-050-180-180" => &[0.0, 1.8],
            _ => &[],
        };
        let map = (scene == "thor1").then(|| Map::read(&path.with_extension("yaml"))).transpose()?;
        Ok(Self {
            walks: paths.into_values().map(walk).collect(),
            walls: sides.iter().map(wall).collect(),
            floor: map.map(|map| Arc::new(FloorPlan::new(map.occupancy()))),
        })
    }

    /// Times and places at which someone was seen.
    pub fn sightings(&self) -> Vec<(f64, Point)> {
        self.walks.iter().flat_map(|walk| walk.waypoints.iter().copied()).collect()
    }

    pub fn centre(&self) -> Point {
        let sightings = self.sightings();
        (sightings.iter().map(|(_, place)| place.coords).sum::<Vector>() / sightings.len() as f64).into()
    }

    /// Those who are about from `start` for `duration` seconds, with `start` as time zero.
    pub fn excerpt(&self, start: f64, duration: f64) -> Vec<Walk> {
        let is_about = |walk: &&Walk| {
            walk.waypoints.iter().any(|(time, _)| (start - World::WARM_UP..start + duration).contains(time))
        };
        let shifted = |walk: &Walk| Walk {
            waypoints: walk.waypoints.iter().map(|&(time, place)| (time - start, place)).collect(),
            ..*walk
        };
        self.walks.iter().filter(is_about).map(shifted).collect()
    }
}
