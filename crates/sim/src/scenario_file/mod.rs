//! Scenario files: docs/formats.md describes the format.

mod heights;
mod values;

use crate::building::{FloorPlan, Pedestrian};
use crate::episode::{Draw, Episode, USUAL_LOCALISER_ERROR, USUAL_TIME_LIMIT};
use crate::{Disc, Fault, Lidar, Scenario, Scenery, Walk, World};
use heights::{CloudEntry, RangeEntry};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::Deserialize;
use sidestep_core::files::{self, FileError};
use sidestep_core::{Config, Frame, path_length, position};
use sidestep_perception::{Map, SpeedMask};
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::Arc;
pub use values::Number;
use values::{Flag, count, place, point, polyline, within, within_or};

const BUILT_IN: [(&str, &str); 10] = [
    ("crowd", include_str!("../../../../worlds/crowd.yaml")),
    ("corridor", include_str!("../../../../worlds/corridor.yaml")),
    ("office", include_str!("../../../../worlds/office.yaml")),
    ("posts", include_str!("../../../../worlds/posts.yaml")),
    ("bay", include_str!("../../../../worlds/bay.yaml")),
    ("parallel", include_str!("../../../../worlds/parallel.yaml")),
    ("swap", include_str!("../../../../worlds/swap.yaml")),
    ("rough", include_str!("../../../../worlds/rough.yaml")),
    ("maze", include_str!("../../../../worlds/maze.yaml")),
    ("furniture", include_str!("../../../../worlds/furniture.yaml")),
];
const FORMAT: f64 = 1.0;
/// People keep walking for this many seconds, or the time limit if that is longer.
const WALKING_TIME: f64 = 3600.0;
/// A usual walking speed, m/s.
const WALKING_SPEED: f64 = 1.2;
/// Metres from the robot's start within which nobody who finds their own way may begin.
const VISITOR_START_GAP: f64 = 0.6;
/// These bound the memory and the time that a file can ask for.
const MAX_OTHER_ROBOTS: f64 = 15.0;
const MAX_WAYPOINTS: f64 = 5e6;
pub const MAX_PEDESTRIANS: u32 = 500;
const MAX_CHAIRS: f64 = 100.0;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScenarioFile {
    format: Number,
    pub start: Option<[Number; 3]>,
    pub goal: Option<[Number; 3]>,
    #[serde(default)]
    other_robots: Vec<RobotEntry>,
    pub time_limit: Option<Number>,
    map: Option<PathBuf>,
    keep_out: Option<PathBuf>,
    speed_mask: Option<PathBuf>,
    localiser_error: Option<Number>,
    #[serde(default)]
    chairs: Number,
    #[serde(default)]
    walls: Vec<Vec<[Number; 2]>>,
    #[serde(default)]
    posts: Vec<[Number; 3]>,
    #[serde(default)]
    boxes: Vec<[Number; 6]>,
    #[serde(default)]
    drops: Vec<[Number; 5]>,
    #[serde(default)]
    people: Vec<PersonEntry>,
    #[serde(default)]
    pub pedestrians: Number,
    pub hardware: Option<String>,
    #[serde(default)]
    lidar: LidarEntry,
    #[serde(default)]
    clouds: Vec<CloudEntry>,
    #[serde(default)]
    ranges: Vec<RangeEntry>,
    odometry_drift: Option<Number>,
    #[serde(default)]
    sensor_faults: Flag,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RobotEntry {
    start: [Number; 3],
    goal: [Number; 3],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PersonEntry {
    path: Option<Vec<[Number; 2]>>,
    visits: Option<Vec<[Number; 2]>>,
    speed: Option<Number>,
    radius: Option<Number>,
    #[serde(default)]
    reacts: Flag,
    #[serde(default)]
    on_phone: Flag,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct LidarEntry {
    beams: Option<Number>,
    field_of_view: Option<Number>,
    range: Option<Number>,
    rate: Option<Number>,
    noise: Option<Number>,
    sees_legs: Option<Flag>,
    time_offset: Option<Number>,
    #[serde(default)]
    mounts: Vec<[Number; 3]>,
    #[serde(default)]
    heights: Vec<Number>,
}

impl Episode {
    /// A built-in scenario by name, or a file, for the robot of `config`.
    pub fn load(name: &Path, config: &Config, seed: u64) -> Result<Self, FileError> {
        ScenarioFile::read(name)?.build(name, config, seed)
    }

    /// The files that [`Self::load`] reads.
    pub fn files(name: &Path) -> Vec<PathBuf> {
        // A pipe can be read only once.
        if name.is_file() { ScenarioFile::read(name).unwrap_or_default().files(name) } else { Vec::new() }
    }
}

impl ScenarioFile {
    /// A built-in scenario by name, or a file. The maps that a file names lie relative to it.
    pub fn read(name: &Path) -> Result<Self, FileError> {
        let is_named = |built_in: &str| {
            name == Path::new(built_in) || name.as_os_str().eq_ignore_ascii_case(built_in) && !name.exists()
        };
        let mut file: Self = match BUILT_IN.iter().find(|(built_in, _)| is_named(built_in)) {
            Some((_, text)) => files::parse_yaml(text).map_err(|cause| FileError::new(name, cause))?,
            None if name.exists() => files::read_yaml(name).map_err(|cause| match Map::read(name) {
                Ok(_) => FileError::new(name, "it is a map, not a scenario; give it with --map"),
                Err(_) => cause,
            })?,
            None => {
                let names = BUILT_IN.map(|(name, _)| name).join(", ");
                return Err(FileError::new(
                    name,
                    format!("no such file, and not a built-in scenario ({names})"),
                ));
            }
        };
        for path in [&mut file.map, &mut file.keep_out, &mut file.speed_mask].into_iter().flatten() {
            if !path.starts_with("~") {
                *path = name.with_file_name("").join(&path);
            }
        }
        Ok(file)
    }

    /// `name` itself, and the maps that it names with their images.
    pub fn files(&self, name: &Path) -> Vec<PathBuf> {
        let maps = [&self.map, &self.keep_out, &self.speed_mask].into_iter().flatten();
        maps.flat_map(|map| Map::files(map)).chain(name.exists().then(|| name.to_owned())).collect()
    }

    /// As a file with these keys alone would be.
    pub fn of_map(map: &Path, pedestrians: u32, hardware: &str) -> Self {
        let (map, hardware) = (Some(map.to_owned()), Some(hardware.to_owned()));
        Self {
            format: Number(FORMAT),
            map,
            pedestrians: Number(pedestrians.into()),
            hardware,
            ..Self::default()
        }
    }

    /// The first key that a [`Scenario`] cannot hold.
    pub fn key_beyond_a_scenario(&self) -> Option<&'static str> {
        first_given([
            ("map", self.map.is_some()),
            ("hardware", self.hardware.is_some()),
            ("pedestrians", self.pedestrians.0 != 0.0),
            ("visits", self.people.iter().any(|person| person.visits.is_some())),
            ("boxes", !self.boxes.is_empty()),
            ("drops", !self.drops.is_empty()),
            ("mounts", !self.lidar.mounts.is_empty()),
        ])
    }

    /// Errors blame `name`.
    pub fn build(&self, name: &Path, config: &Config, seed: u64) -> Result<Episode, FileError> {
        // A map that is itself the file to blame is named only once.
        let own_name = format!("{}: ", name.display());
        self.episode(config, seed).map_err(|cause| FileError::new(name, cause.trim_start_matches(&own_name)))
    }

    fn episode(&self, config: &Config, seed: u64) -> Result<Episode, String> {
        if self.format.0 != FORMAT {
            return Err(format!("format is {}, but this release reads format {FORMAT}", self.format.0));
        }
        let mut episode = Episode::from(&self.open_floor()?);
        episode.solids = heights::solids(&self.boxes, &self.drops)?;
        let draw = Draw {
            start: self.start.map(|start| place("start", start)).transpose()?,
            goal: self.goal.map(|goal| place("goal", goal)).transpose()?,
            chairs: count("chairs", self.chairs, 0.0..=MAX_CHAIRS)?,
            pedestrians: count("pedestrians", self.pedestrians, 0.0..=MAX_PEDESTRIANS.into())?,
        };
        match &self.map {
            Some(map) => self.add_building(&mut episode, map, config, draw, seed)?,
            None => self.add_ends(&mut episode.scenario, draw)?,
        }
        if let Some(limit) = self.time_limit {
            episode.scenario.time_limit = within("time_limit", limit, 1.0..=36_000.0)?;
        }
        self.add_hardware(&mut episode, config)?;
        self.add_walks_and_faults(&mut episode.scenario, seed)?;
        self.add_visitors(&mut episode, seed)?;
        episode.populate(config, draw.pedestrians, seed)?;
        episode.check(config, draw)?;
        if self.boxes.len() + self.drops.len() > 0 && config.heights.topics().next().is_none() {
            episode.warnings.push(
                "the robot has no topics.clouds, so it may miss boxes and drops; see config/camera.yaml"
                    .into(),
            );
        }
        Ok(episode)
    }

    /// Walls, posts and the other robots.
    fn open_floor(&self) -> Result<Scenario, String> {
        within("the number of other_robots", Number(self.other_robots.len() as f64), 0.0..=MAX_OTHER_ROBOTS)?;
        let ends = |robot: &RobotEntry| {
            Ok([place("other_robots", robot.start)?, place("other_robots", robot.goal)?])
        };
        let mut scenery = Scenery::default();
        for wall in &self.walls {
            scenery.walls.extend(polyline("a wall", wall, 2)?.windows(2).map(|ends| [ends[0], ends[1]]));
        }
        for &[x, y, radius] in &self.posts {
            scenery.posts.push(Disc {
                centre: point("posts", [x, y])?,
                radius: within("a post's radius", radius, 0.005..=50.0)?,
            });
        }
        Ok(Scenario {
            other_robots: self.other_robots.iter().map(ends).collect::<Result<_, String>>()?,
            time_limit: USUAL_TIME_LIMIT,
            scenery,
            odometry_drift: within_or("odometry_drift", self.odometry_drift, 0.0, -0.2..=0.2)?,
            ..Scenario::default()
        })
    }

    /// For a scenario without a map.
    fn add_ends(&self, scenario: &mut Scenario, Draw { start, goal, .. }: Draw) -> Result<(), String> {
        let needs_map = first_given([
            ("keep_out", self.keep_out.is_some()),
            ("speed_mask", self.speed_mask.is_some()),
            ("localiser_error", self.localiser_error.is_some()),
            ("chairs", self.chairs.0 != 0.0),
        ]);
        if let Some(key) = needs_map {
            return Err(format!("{key} is given, but it needs a `map`"));
        }
        let missing = |key| format!("{key} is missing, but a scenario without a `map` needs it");
        (scenario.start, scenario.goal) =
            (start.ok_or_else(|| missing("start"))?, goal.ok_or_else(|| missing("goal"))?);
        Ok(())
    }

    fn add_building(
        &self,
        episode: &mut Episode,
        map: &Path,
        config: &Config,
        draw: Draw,
        seed: u64,
    ) -> Result<(), String> {
        let read = |path: &Path| Map::read(path).map_err(|cause| cause.to_string());
        let map = read(map)?;
        episode.enter(&Arc::new(FloorPlan::new(map.occupancy())), config, draw, seed)?;
        episode.warnings = map.warnings;
        let error = self.localiser_error.unwrap_or(Number(USUAL_LOCALISER_ERROR));
        episode.set_localiser_error(within("localiser_error", error, 0.0..=0.5)?);
        if let Some(building) = &mut episode.building {
            building.keep_out = self.keep_out.as_deref().map(read).transpose()?.map(|mask| mask.values);
            // As in Nav2's examples, a cell's value is the percentage by which it slows the robot.
            building.speed_mask =
                self.speed_mask.as_deref().map(read).transpose()?.map(|Map { values, .. }| SpeedMask {
                    frame: Frame::Map,
                    values,
                    base: 100.0,
                    multiplier: -1.0,
                    is_percentage: true,
                });
        }
        Ok(())
    }

    fn add_hardware(&self, episode: &mut Episode, config: &Config) -> Result<(), String> {
        episode.set_hardware(&self.hardware.as_deref().unwrap_or("ideal").trim().to_lowercase())?;
        episode.scenario.lidar = self.lidar.applied_to(&episode.scenario.lidar)?;
        let (hardware, LidarEntry { time_offset, mounts, heights, .. }) =
            (&mut episode.hardware, &self.lidar);
        if time_offset.is_some() && hardware.spin.is_none() {
            return Err("lidar.time_offset is given, but it needs a `hardware` other than ideal".to_owned());
        }
        hardware.time_offset =
            time_offset.map(|offset| within("lidar.time_offset", offset, -0.5..=0.5)).transpose()?;
        let wanted = config.topics.scans.len();
        for (key, given) in [("mounts", mounts.len()), ("heights", heights.len())] {
            if given > 0 && given != wanted {
                return Err(format!(
                    "lidar.{key} has {given} entries, but the robot's topics.scans has {wanted}"
                ));
            }
        }
        hardware.lidar_heights = heights
            .iter()
            .map(|&height| within("lidar.heights", height, 0.05..=2.0))
            .collect::<Result<_, _>>()?;
        hardware.fittings = heights::fittings(&self.clouds, &self.ranges, config)?;
        hardware.mounts =
            mounts.iter().map(|&mount| place("lidar.mounts", mount)).collect::<Result<_, _>>()?;
        Ok(())
    }

    fn add_walks_and_faults(&self, scenario: &mut Scenario, seed: u64) -> Result<(), String> {
        let (mut random, mut budget) = (Xoshiro256PlusPlus::seed_from_u64(seed), MAX_WAYPOINTS);
        let until = scenario.time_limit.max(WALKING_TIME);
        for person in self.people.iter().filter(|person| person.visits.is_none()) {
            scenario.walks.push(person.walk(random.random(), until, &mut budget)?);
        }
        if self.sensor_faults.0 {
            scenario.faults = Fault::draw(until, &mut random);
        }
        Ok(())
    }

    /// The people who find their own way between given places.
    fn add_visitors(&self, episode: &mut Episode, seed: u64) -> Result<(), String> {
        let visitors = self.people.iter().filter_map(|person| Some((person, person.visits.as_ref()?)));
        let rounds = visitors.map(|(person, rows)| Ok((person, polyline("a person's visits", rows, 1)?)));
        let rounds: Vec<_> = rounds.collect::<Result<_, String>>()?;
        within(
            "the number of people with visits",
            Number(rounds.len() as f64),
            0.0..=MAX_PEDESTRIANS.into(),
        )?;
        let all_places: Vec<_> = rounds.iter().flat_map(|(_, places)| places.clone()).collect();
        for (person, places) in rounds {
            let for_paths = [
                ("path", person.path.is_some()),
                ("radius", person.radius.is_some()),
                ("reacts", person.reacts.0),
            ];
            if let Some(key) = first_given(for_paths) {
                return Err(format!(
                    "a person has both visits and {key}, but {key} is for those who walk a fixed path"
                ));
            }
            if (places[0] - position(&episode.scenario.start)).norm() < VISITOR_START_GAP {
                return Err(format!(
                    "a person's visits begin within {VISITOR_START_GAP} m of the robot's start"
                ));
            }
            let pedestrians = episode.pedestrians(&all_places, seed)?;
            let visitor =
                Pedestrian::visiting(&pedestrians.walkways, &places, person.speed()?, person.on_phone.0)?;
            pedestrians.people.push(visitor);
        }
        Ok(())
    }
}

fn first_given<const N: usize>(keys: [(&'static str, bool); N]) -> Option<&'static str> {
    keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
}

impl PersonEntry {
    fn speed(&self) -> Result<f64, String> {
        within_or("a person's speed", self.speed, WALKING_SPEED, 0.05..=5.0)
    }

    /// Round and round the path, starting at the share `phase` of a lap.
    fn walk(&self, phase: f64, until: f64, budget: &mut f64) -> Result<Walk, String> {
        if self.on_phone.0 {
            return Err("on_phone is for a person with visits, not with a path".to_owned());
        }
        let rows = self.path.as_ref().ok_or("a person needs a path or visits")?;
        let mut path = polyline("a person's path", rows, 1)?;
        path.push(path[0]);
        let speed = self.speed()?;
        let lap = path_length(&path) / speed;
        let mut waypoints = vec![(-World::WARM_UP - 1.0 - phase * lap, path[0])];
        if lap == 0.0 {
            waypoints.push((until + 1.0, path[0]));
        } else {
            *budget -= (until / lap + 2.0) * path.len() as f64;
        }
        if *budget < 0.0 {
            return Err(format!(
                "people would pass more than {MAX_WAYPOINTS} points; give them longer paths"
            ));
        }
        for leg in path.windows(2).cycle() {
            let (time, _) = waypoints[waypoints.len() - 1];
            if time > until {
                break;
            }
            waypoints.push((time + (leg[1] - leg[0]).norm() / speed, leg[1]));
        }
        Ok(Walk {
            waypoints,
            radius: within_or("a person's radius", self.radius, 0.25, 0.05..=1.0)?,
            reacts: self.reacts.0,
        })
    }
}

impl LidarEntry {
    fn applied_to(&self, usual: &Lidar) -> Result<Lidar, String> {
        let field_of_view =
            within_or("lidar.field_of_view", self.field_of_view, usual.field_of_view, 0.5..=6.3)?;
        Ok(Lidar {
            beams: count("lidar.beams", self.beams.unwrap_or(Number(usual.beams as f64)), 16.0..=20_000.0)?,
            field_of_view: if field_of_view >= 6.275 { TAU } else { field_of_view },
            range: within_or("lidar.range", self.range, usual.range, 1.0..=100.0)?,
            rate: within_or("lidar.rate", self.rate, usual.rate, 2.0..=50.0)?,
            noise: within_or("lidar.noise", self.noise, usual.noise, 0.0..=0.2)?,
            sees_legs: self.sees_legs.map_or(usual.sees_legs, |Flag(sees_legs)| sees_legs),
            ..usual.clone()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::Point;

    fn build(extra: &str) -> Result<Scenario, String> {
        files::parse_yaml::<ScenarioFile>(&format!("format: 1\nstart: [0, 0, 0]\ngoal: [5, 0, 0]\n{extra}"))?
            .episode(&Config::default(), 0)
            .map(|episode| episode.scenario)
    }

    #[test]
    fn people_walk_in_laps_or_stand() {
        let walks = build("people: [{path: [[0, 4], [3, 4]], speed: 1.5}, {path: [[1, 2]]}]").unwrap().walks;
        assert!((walks[0].at(3.3).unwrap() - walks[0].at(43.3).unwrap()).norm() < 1e-9);
        assert!(((walks[0].at(3.3).unwrap().x + walks[0].at(5.3).unwrap().x) - 3.0).abs() < 1e-9);
        assert_eq!(walks[1].at(50.0), Some(Point::new(1.0, 2.0)));
    }

    #[test]
    fn mistakes_name_their_key() {
        for (extra, expected) in [
            ("lidar: {rate: 0}", "lidar.rate is 0, but must be from 2 to 50"),
            ("wals: []", "wals"),
            ("walls: [[[0, 0]]]", "a wall has 1 points"),
            ("people: [{path: [[0, 0], [0, 1e-9]]}]", "longer paths"),
            ("people: [{speed: 1}]", "needs a path or visits"),
            ("people: [{visits: [[1, 1]], path: [[1, 1]]}]", "both visits and path"),
            ("hardware: rplidar", "must be one of ideal, generic, rplidar_a1"),
            ("keep_out: zones.yaml", "needs a `map`"),
            ("map: nowhere.yaml", "nowhere.yaml"),
            ("lidar: {time_offset: 0.1}", "needs a `hardware`"),
            ("lidar: {mounts: [[0, 0, 0], [0, 0, 3]]}", "has 2 entries, but the robot's topics.scans has 1"),
        ] {
            assert!(build(extra).unwrap_err().contains(expected), "{extra}");
        }
    }
}
