//! Keeps the grids, with the map and the masks in them.

use super::Clearing;
use super::odometry_jumps::OdometryJumps;
use super::trouble::{Severity, Trouble};
use sidestep_core::{Config, Frame, Frames, Grid, Localisation, Occupancy, OccupancyGrid, StaticScan};
use sidestep_perception::parts::Marks;
use sidestep_perception::{Mapper, SpeedMask};
use sidestep_planning::SpeedLimit;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Default)]
pub struct Inputs {
    pub localisation: Option<Localisation>,
    /// In the map frame.
    pub map: Option<OccupancyGrid>,
    /// In the order of their coming, each with its mask's name. A mask replaces only the one of its name.
    pub masks: Vec<(String, MaskEvent)>,
    pub clears_local: bool,
    pub clears_global: bool,
    pub marks: Option<Marks>,
    pub static_scans: Vec<StaticScan>,
}

#[derive(Debug)]
pub enum MaskEvent {
    /// A keep-out mask is on its way.
    KeepOutAnnounced,
    /// With values as in an OccupancyGrid message.
    KeepOut(Frame, Grid<i8>),
    Speed(SpeedMask),
}

#[derive(Debug, Default)]
pub struct Outputs {
    /// With its stamp, in the odometry frame. Withholding it holds the robot.
    pub local_grid: Option<(f64, OccupancyGrid)>,
    /// Only when it has changed.
    pub global_grid: Option<(Frame, OccupancyGrid)>,
    /// The speed masks' lowest limit under the robot, when that has changed.
    pub zone_limit: Option<SpeedLimit>,
    /// For the tracker, which keeps the marks.
    pub clearing: Option<Clearing>,
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub struct Stage {
    mapper: Mapper,
    frames: Frames,
    top_speed: f64,
    localisation: Option<Localisation>,
    jumps: OdometryJumps,
    /// The names of keep-out masks that have not come.
    awaited: BTreeSet<String>,
    /// Each with the last limit that it gave.
    speed_masks: BTreeMap<String, (SpeedMask, Option<SpeedLimit>)>,
    zone_limit: Option<SpeedLimit>,
    trouble: Option<Trouble>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            mapper: Mapper::new(config),
            frames: config.frames.clone(),
            top_speed: config.robot.max_speed,
            localisation: None,
            jumps: OdometryJumps::new(&config.robot),
            awaited: BTreeSet::new(),
            speed_masks: BTreeMap::new(),
            zone_limit: None,
            trouble: None,
        }
    }

    pub fn update(&mut self, inputs: Inputs) -> Outputs {
        let Inputs { localisation, map, masks, clears_local, clears_global, marks, static_scans } = inputs;
        self.localisation = localisation.or(self.localisation);
        if let Some(map) = map {
            self.mapper.set_map(map);
        }
        let warnings = masks.into_iter().filter_map(|(name, event)| self.take_mask(name, event)).collect();
        let has_jumped = localisation.is_some_and(|found| self.jumps.observe(&found).is_some());
        if clears_local || has_jumped {
            self.mapper.clear_local();
        }
        if clears_global || has_jumped {
            self.mapper.clear_global();
        }
        if let Some(marks) = marks {
            self.mapper.set_marks(marks.still.iter().map(|mark| mark.xy()).collect());
        }
        let clearing = clears_local.then_some(Clearing::All).or(clears_global.then_some(Clearing::Far));
        let mut outputs = Outputs { clearing, warnings, ..Outputs::default() };
        for scan in &static_scans {
            self.add_scan(scan, &mut outputs);
        }
        outputs
    }

    /// The newest global grid.
    pub fn global_grid(&self) -> Option<&(Frame, OccupancyGrid)> {
        self.mapper.global()
    }

    /// As of the last scan.
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.clone()
    }

    /// Returns a warning about the mask, if it deserves one.
    fn take_mask(&mut self, name: String, event: MaskEvent) -> Option<String> {
        match event {
            MaskEvent::KeepOutAnnounced => drop(self.awaited.insert(name)),
            MaskEvent::Speed(mask) => {
                let last_limit = self.speed_masks.get(&name).and_then(|(_, limit)| *limit);
                self.speed_masks.insert(name, (mask, last_limit));
            }
            MaskEvent::KeepOut(frame, values) => {
                self.awaited.remove(&name);
                self.mapper.set_named_keep_out(&name, frame, values.map(Occupancy::of_value));
                let is_graded = |&value: &i8| value > 0 && Occupancy::of_value(value) == Occupancy::Free;
                let warning = "the keep-out mask's cells from 1 to 64 are ignored; from 65 on they are walls";
                return values.cells().iter().any(is_graded).then(|| warning.to_owned());
            }
        }
        None
    }

    fn add_scan(&mut self, scan: &StaticScan, outputs: &mut Outputs) {
        if let Some(limit) = self.limit_under_robot()
            && self.zone_limit.replace(limit) != Some(limit)
        {
            outputs.zone_limit = Some(limit);
        }
        let map_from_odom = self.localisation.and_then(|found| found.map_from_odom);
        let grids = self.mapper.update(scan, map_from_odom);
        if let Some(grid) = grids.local.filter(|_| self.awaited.is_empty()) {
            outputs.local_grid = Some((scan.stamp, grid));
        }
        outputs.global_grid = grids.global.or(outputs.global_grid.take());
        let cause = if !self.awaited.is_empty() || !self.mapper.can_keep_out() {
            Some("holding the robot until the keep-out mask has come, and a localiser places it".to_owned())
        } else {
            (self.mapper.has_map() && map_from_odom.is_none()).then(|| why_map_is_unused(&self.frames))
        };
        self.trouble = cause.map(|cause| Severity::Warning.because(cause));
    }

    fn limit_under_robot(&mut self) -> Option<SpeedLimit> {
        let localisation = self.localisation.as_ref()?;
        let limits = self.speed_masks.values_mut().filter_map(|(mask, last)| {
            *last = mask.limit(localisation).map(|limit| speed_limit(limit, mask.is_percentage)).or(*last);
            *last
        });
        limits.min_by(|a, b| a.speed(self.top_speed).total_cmp(&b.speed(self.top_speed)))
    }
}

/// For a map on which the robot is not placed.
pub fn why_map_is_unused(Frames { map, odom, .. }: &Frames) -> String {
    format!(
        "the map is not used, since tf has nothing recent from `{map}` to `{odom}`; is the localiser running, and has it a first pose?"
    )
}

/// A limit as Nav2 states it: in percent of the top speed or in m/s, and zero for none.
pub fn speed_limit(limit: f64, is_percentage: bool) -> SpeedLimit {
    match is_percentage {
        _ if limit == 0.0 => SpeedLimit::None,
        true => SpeedLimit::Share(limit / 100.0),
        false => SpeedLimit::Absolute(limit),
    }
}
