//! Keeps the grids, with the map and the masks in them.

use sidestep_core::{Config, Frame, Grid, Localisation, Occupancy, OccupancyGrid, StaticScan};
use sidestep_perception::{Mapper, SpeedMask};
use sidestep_planning::SpeedLimit;

#[derive(Debug, Default)]
pub struct Inputs {
    pub localisation: Option<Localisation>,
    /// In the map frame.
    pub map: Option<OccupancyGrid>,
    /// In the order of their coming.
    pub masks: Vec<MaskEvent>,
    pub clears_local: bool,
    pub clears_global: bool,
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
    /// The speed mask's limit under the robot, when that has changed.
    pub zone_limit: Option<SpeedLimit>,
    pub warnings: Vec<String>,
}

/// What the user should be told for as long as it lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// The robot is held, since a keep-out mask has not come or no localiser places it.
    KeepOutMissing,
    /// There is a map, but no localiser.
    MapUnused,
}

#[derive(Debug)]
pub struct Stage {
    mapper: Mapper,
    localisation: Option<Localisation>,
    awaits_keep_out: bool,
    speed_mask: Option<SpeedMask>,
    zone_limit: Option<SpeedLimit>,
    trouble: Option<Trouble>,
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            mapper: Mapper::new(config),
            localisation: None,
            awaits_keep_out: false,
            speed_mask: None,
            zone_limit: None,
            trouble: None,
        }
    }

    pub fn update(&mut self, inputs: Inputs) -> Outputs {
        let Inputs { localisation, map, masks, clears_local, clears_global, static_scans } = inputs;
        self.localisation = localisation.or(self.localisation);
        if let Some(map) = map {
            self.mapper.set_map(map);
        }
        let warnings = masks.into_iter().filter_map(|event| self.take_mask(event)).collect();
        if clears_local {
            self.mapper.clear_local();
        }
        if clears_global {
            self.mapper.clear_global();
        }
        let mut outputs = Outputs { warnings, ..Outputs::default() };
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
        self.trouble
    }

    /// Returns a warning about the mask, if it deserves one.
    fn take_mask(&mut self, event: MaskEvent) -> Option<String> {
        match event {
            MaskEvent::KeepOutAnnounced => self.awaits_keep_out = true,
            MaskEvent::Speed(mask) => self.speed_mask = Some(mask),
            MaskEvent::KeepOut(frame, values) => {
                self.awaits_keep_out = false;
                self.mapper.set_keep_out(frame, values.map(Occupancy::of_value));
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
        if let Some(grid) = grids.local.filter(|_| !self.awaits_keep_out) {
            outputs.local_grid = Some((scan.stamp, grid));
        }
        outputs.global_grid = grids.global.or(outputs.global_grid.take());
        self.trouble = if self.awaits_keep_out || !self.mapper.can_keep_out() {
            Some(Trouble::KeepOutMissing)
        } else {
            (self.mapper.has_map() && map_from_odom.is_none()).then_some(Trouble::MapUnused)
        };
    }

    fn limit_under_robot(&self) -> Option<SpeedLimit> {
        let mask = self.speed_mask.as_ref()?;
        Some(speed_limit(mask.limit(self.localisation.as_ref()?)?, mask.is_percentage))
    }
}

/// A limit as Nav2 states it: in percent of the top speed or in m/s, and zero for none.
pub fn speed_limit(limit: f64, is_percentage: bool) -> SpeedLimit {
    match is_percentage {
        _ if limit == 0.0 => SpeedLimit::None,
        true => SpeedLimit::Share(limit / 100.0),
        false => SpeedLimit::Absolute(limit),
    }
}
