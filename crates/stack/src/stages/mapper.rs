//! Keeps the grids, with the map and the masks in them.

use super::Clearing;
use super::odometry_jumps::OdometryJumps;
use super::raw_costs;
use super::trouble::{Severity, Trouble};
use sidestep_core::{
    Config, Footprint, Frame, Frames, Grid, Localisation, Occupancy, OccupancyGrid, Point, RayEnd, StaticScan,
};
use sidestep_perception::parts::Marks;
use sidestep_perception::{Mapper, SpeedMask};
use sidestep_planning::SpeedLimit;
use sidestep_planning::parts::CostMasks;
use std::collections::{BTreeMap, BTreeSet};

/// Seconds for which a return from a person is in the raw costs. Every lidar has had its turn by then.
const PEOPLE_MEMORY: f64 = 0.25;

#[derive(Debug, Default)]
pub struct Inputs {
    pub localisation: Option<Localisation>,
    /// In the map frame.
    pub map: Option<OccupancyGrid>,
    /// In the order of their coming, each with its mask's name. A mask replaces only the one of its name.
    pub masks: Vec<(String, MaskEvent)>,
    pub clearings: Vec<Clearing>,
    pub marks: Option<Marks>,
    pub static_scans: Vec<StaticScan>,
}

#[derive(Clone, Debug)]
pub enum MaskEvent {
    /// A keep-out mask is on its way.
    KeepOutAnnounced,
    /// With values as in an OccupancyGrid message.
    KeepOut(Frame, Grid<i8>),
    Speed(SpeedMask),
}

impl MaskEvent {
    /// Keeps the grey parts of a keep-out mask.
    pub fn add_costs(&self, name: &str, masks: &mut CostMasks) {
        if let Self::KeepOut(frame, values) = self {
            masks.set(name, *frame, values);
        }
    }
}

#[derive(Debug, Default)]
pub struct Outputs {
    /// With its stamp, in the odometry frame. Withholding it holds the robot.
    pub local_grid: Option<(f64, OccupancyGrid)>,
    /// Only when it has changed.
    pub global_grid: Option<(Frame, OccupancyGrid)>,
    /// The speed masks' lowest limit under the robot, when that has changed.
    pub zone_limit: Option<SpeedLimit>,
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
    cost_masks: CostMasks,
    /// Where the last scans ended on people, in the odometry frame, each place with its stamp.
    people: Vec<(f64, Point)>,
    footprint: Footprint,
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
            cost_masks: CostMasks::default(),
            people: Vec::new(),
            footprint: config.robot.footprint.clone(),
            trouble: None,
        }
    }

    pub fn update(&mut self, inputs: Inputs) -> Outputs {
        let Inputs { localisation, map, masks, clearings, marks, static_scans } = inputs;
        self.localisation = localisation.or(self.localisation);
        if let Some(map) = map {
            self.mapper.set_map(map);
        }
        masks.into_iter().for_each(|(name, event)| self.take_mask(name, event));
        let has_jumped = localisation.is_some_and(|found| self.jumps.observe(&found).is_some());
        let of_jump = [Clearing::Local, Clearing::Global].into_iter().filter(|_| has_jumped);
        for clearing in clearings.into_iter().chain(of_jump) {
            match clearing {
                Clearing::Local => self.mapper.clear_local(),
                Clearing::Global => self.mapper.clear_global(),
                Clearing::Part(square) => self.mapper.forget_where(|place| square.means(place)),
            }
        }
        if let Some(marks) = marks {
            self.mapper.set_marks(marks.still.iter().map(|mark| mark.xy()).collect());
        }
        let mut outputs = Outputs::default();
        for scan in &static_scans {
            self.add_scan(scan, &mut outputs);
        }
        outputs
    }

    /// The newest global grid.
    pub fn global_grid(&self) -> Option<&(Frame, OccupancyGrid)> {
        self.mapper.global()
    }

    /// The map that was served last.
    pub fn map(&self) -> Option<&OccupancyGrid> {
        self.mapper.map()
    }

    /// See [`Mapper::live_map`].
    pub fn live_map(&self) -> Option<OccupancyGrid> {
        self.mapper.live_map()
    }

    /// A local grid as Nav2's costs. Their readers know no tracks, so people are obstacles. They take unknown floor
    /// for an obstacle too, so it is free, as in Nav2's own local costmap.
    pub fn local_costs(&self, grid: &OccupancyGrid) -> Grid<u8> {
        let mut grid = grid.map(|cell| cell.max(Occupancy::Free));
        grid.occupy(self.people.iter().map(|(_, place)| *place));
        self.costs(Frame::Odom, &grid)
    }

    /// A grid as Nav2's costs.
    pub fn costs(&self, frame: Frame, grid: &OccupancyGrid) -> Grid<u8> {
        let masks = self.cost_masks.placed_in(frame, self.localisation.and_then(|found| found.map_from_odom));
        raw_costs::of_grid(grid, &self.footprint, &masks)
    }

    /// As of the last scan.
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.clone()
    }

    fn take_mask(&mut self, name: String, event: MaskEvent) {
        match event {
            MaskEvent::KeepOutAnnounced => drop(self.awaited.insert(name)),
            MaskEvent::Speed(mask) => {
                let last_limit = self.speed_masks.get(&name).and_then(|(_, limit)| *limit);
                self.speed_masks.insert(name, (mask, last_limit));
            }
            MaskEvent::KeepOut(frame, values) => {
                self.awaited.remove(&name);
                self.mapper.set_named_keep_out(&name, frame, values.map(Occupancy::of_value));
                self.cost_masks.set(&name, frame, &values);
            }
        }
    }

    fn add_scan(&mut self, scan: &StaticScan, outputs: &mut Outputs) {
        if let Some(limit) = self.limit_under_robot()
            && self.zone_limit.replace(limit) != Some(limit)
        {
            outputs.zone_limit = Some(limit);
        }
        self.people.retain(|(stamp, _)| (scan.stamp - stamp).abs() < PEOPLE_MEMORY);
        let on_people = scan.rays.iter().filter(|ray| ray.end == RayEnd::Moving);
        self.people.extend(on_people.map(|ray| (scan.stamp, scan.origin + ray.reach)));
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
