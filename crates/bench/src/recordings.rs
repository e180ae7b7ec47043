//! The ETH and UCY recordings of pedestrians.

use super::table::read_columns;
use anyhow::{Result, ensure};
use sidestep_core::{Point, Vector};
use sidestep_sim::{Walk, World};
use std::collections::BTreeMap;
use std::path::Path;

/// About six people at once.
pub const STREETS: [&str; 5] = ["biwi_eth", "biwi_hotel", "crowds_zara01", "crowds_zara02", "crowds_zara03"];
/// Thirty to fifty at once.
pub const PLAZAS: [&str; 2] = ["students001", "students003"];

pub struct Recording {
    walks: Vec<Walk>,
}

impl Recording {
    /// Reads lines of `frame id x y`.
    pub fn load(data: &Path, scene: &str) -> Result<Self> {
        let path = data.join("crowds").join(format!("{scene}.txt"));
        // At the usual 25, the people of this copy of biwi_eth would run.
        let frames_a_second = if scene == "biwi_eth" { 15.0 } else { 25.0 };
        let mut paths = BTreeMap::<i64, Vec<_>>::new();
        for [frame, id, x, y] in read_columns(&path, [0, 1, 2, 3])? {
            paths.entry(id as i64).or_default().push((frame / frames_a_second, Point::new(x, y)));
        }
        ensure!(!paths.is_empty(), "{} is empty", path.display());
        let walk = |mut waypoints: Vec<(f64, Point)>| {
            waypoints.sort_by(|a, b| a.0.total_cmp(&b.0));
            Walk { waypoints, radius: 0.25, reacts: false }
        };
        Ok(Self { walks: paths.into_values().map(walk).collect() })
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
