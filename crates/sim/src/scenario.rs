//! Scenarios, and their files: docs/formats.md describes the format.

use crate::{Bounds, Disc, Fault, Lidar, Scenery, Walk, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::Deserialize;
use sidestep_core::files::{self, FileError};
use sidestep_core::{Point, Pose, path_length, pose, position};
use sidestep_planning::Task;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

const BUILT_IN: [(&str, &str); 9] = [
    ("crowd", include_str!("../../../worlds/crowd.yaml")),
    ("corridor", include_str!("../../../worlds/corridor.yaml")),
    ("office", include_str!("../../../worlds/office.yaml")),
    ("posts", include_str!("../../../worlds/posts.yaml")),
    ("bay", include_str!("../../../worlds/bay.yaml")),
    ("parallel", include_str!("../../../worlds/parallel.yaml")),
    ("swap", include_str!("../../../worlds/swap.yaml")),
    ("rough", include_str!("../../../worlds/rough.yaml")),
    ("maze", include_str!("../../../worlds/maze.yaml")),
];
const FORMAT: u32 = 1;
/// People keep walking for this many seconds, or the time limit if that is longer.
const WALKING_TIME: f64 = 3600.0;
const MAX_OTHER_ROBOTS: f64 = 15.0;
const MAX_WAYPOINTS: f64 = 5e6;

/// A task: a world, a lidar, a start and a goal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenario {
    /// Where the robot starts; odometry starts there too.
    pub start: Pose,
    /// In the odometry frame.
    pub goal: Pose,
    /// Given to the navigator instead of the goal.
    pub task: Option<Task>,
    /// The start and the goal of each further robot.
    pub other_robots: Vec<[Pose; 2]>,
    /// Benchmarks count this distance to the goal as arrival. Otherwise the navigator decides.
    pub finish_radius: Option<f64>,
    /// Seconds from the goal being given.
    pub time_limit: f64,
    /// What stands still.
    pub scenery: Scenery,
    /// Who walks.
    pub walks: Vec<Walk>,
    /// What the robot sees with.
    pub lidar: Lidar,
    /// What the sensors do wrong, and when; in order of time.
    pub faults: Vec<(Range<f64>, Fault)>,
    /// The share by which odometry errs.
    pub odometry_drift: f64,
    /// Seconds by which the base obeys later than the robot's parameters say.
    pub command_delay: f64,
}

impl Scenario {
    /// A built-in scenario by name, or a file. The seed decides where on their paths people start.
    pub fn load(name: &Path, seed: u64) -> Result<Self, FileError> {
        Self::load_lasting(name, seed, None)
    }

    /// As [`Self::load`], with a time limit that replaces the file's.
    pub fn load_lasting(name: &Path, seed: u64, time_limit: Option<f64>) -> Result<Self, FileError> {
        let file: ScenarioFile = match BUILT_IN.iter().find(|(built_in, _)| name == Path::new(built_in)) {
            Some((_, text)) => files::parse_yaml(text).map_err(|cause| FileError::new(name, cause))?,
            None if name.exists() => files::read_yaml(name)?,
            None => {
                let names = BUILT_IN.map(|(name, _)| name).join(", ");
                return Err(FileError::new(
                    name,
                    format!("no such file, and not a built-in scenario ({names})"),
                ));
            }
        };
        ScenarioFile { time_limit: time_limit.or(file.time_limit), ..file }
            .build(seed)
            .map_err(|cause| FileError::new(name, cause))
    }

    /// The same world with each robot's start and goal.
    pub(crate) fn for_each_robot(&self) -> impl Iterator<Item = Self> {
        let ends = [[self.start, self.goal]].into_iter().chain(self.other_robots.iter().copied());
        ends.map(|[start, goal]| Self { start, goal, ..self.clone() })
    }

    /// A box around walls, posts, start and goal.
    pub fn bounds(&self) -> Bounds {
        let posts = self.scenery.posts.iter().map(|post| post.centre);
        let built = Bounds::around(self.scenery.walls.iter().flatten().copied().chain(posts), 0.4);
        built.union(Bounds::around(
            [&self.start, &self.goal].into_iter().chain(self.other_robots.as_flattened()).map(position),
            if self.scenery.walls.is_empty() { 3.0 } else { 0.8 },
        ))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScenarioFile {
    format: u32,
    start: [f64; 3],
    goal: [f64; 3],
    #[serde(default)]
    other_robots: Vec<RobotEntry>,
    time_limit: Option<f64>,
    #[serde(default)]
    walls: Vec<Vec<[f64; 2]>>,
    #[serde(default)]
    posts: Vec<[f64; 3]>,
    #[serde(default)]
    people: Vec<PersonEntry>,
    #[serde(default)]
    lidar: LidarEntry,
    odometry_drift: Option<f64>,
    #[serde(default)]
    sensor_faults: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RobotEntry {
    start: [f64; 3],
    goal: [f64; 3],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PersonEntry {
    path: Vec<[f64; 2]>,
    speed: Option<f64>,
    radius: Option<f64>,
    #[serde(default)]
    reacts: bool,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct LidarEntry {
    beams: Option<u32>,
    field_of_view: Option<f64>,
    range: Option<f64>,
    rate: Option<f64>,
    noise: Option<f64>,
    #[serde(default)]
    sees_legs: bool,
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, String> {
    let complaint = || format!("{key} is {value}, but must be from {} to {}", range.start(), range.end());
    if range.contains(&value) { Ok(value) } else { Err(complaint()) }
}

fn point(key: &str, [x, y]: [f64; 2]) -> Result<Point, String> {
    let coordinate = |value| within(&format!("a coordinate in {key}"), value, -1e7..=1e7);
    Ok(Point::new(coordinate(x)?, coordinate(y)?))
}

fn polyline(key: &str, rows: &[[f64; 2]], least: usize) -> Result<Vec<Point>, String> {
    if rows.len() < least {
        return Err(format!("{key} has {} points, but needs at least {least}", rows.len()));
    }
    rows.iter().map(|&row| point(key, row)).collect()
}

impl ScenarioFile {
    fn build(self, seed: u64) -> Result<Scenario, String> {
        if self.format != FORMAT {
            return Err(format!("format is {}, but this release reads format {FORMAT}", self.format));
        }
        let place = |key, [x, y, yaw]: [f64; 3]| {
            point(key, [x, y])
                .and(within(&format!("the yaw of {key}"), yaw, -7.0..=7.0))
                .map(|_| pose(x, y, yaw))
        };
        let time_limit = within("time_limit", self.time_limit.unwrap_or(60.0), 1.0..=36_000.0)?;
        within("the number of other_robots", self.other_robots.len() as f64, 0.0..=MAX_OTHER_ROBOTS)?;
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
        let (mut random, mut budget) = (Xoshiro256PlusPlus::seed_from_u64(seed), MAX_WAYPOINTS);
        let walks = self
            .people
            .iter()
            .map(|person| person.walk(random.random(), time_limit.max(WALKING_TIME), &mut budget));
        Ok(Scenario {
            start: place("start", self.start)?,
            goal: place("goal", self.goal)?,
            task: None,
            other_robots: self.other_robots.iter().map(ends).collect::<Result<_, String>>()?,
            finish_radius: None,
            command_delay: 0.0,
            time_limit,
            scenery,
            walks: walks.collect::<Result<_, _>>()?,
            faults: if self.sensor_faults {
                Fault::draw(time_limit.max(WALKING_TIME), &mut random)
            } else {
                Vec::new()
            },
            lidar: self.lidar.build()?,
            odometry_drift: within("odometry_drift", self.odometry_drift.unwrap_or(0.0), -0.2..=0.2)?,
        })
    }
}

impl PersonEntry {
    /// Round and round the path, starting at the share `phase` of a lap.
    fn walk(&self, phase: f64, until: f64, budget: &mut f64) -> Result<Walk, String> {
        let mut path = polyline("a person's path", &self.path, 1)?;
        path.push(path[0]);
        let speed = within("a person's speed", self.speed.unwrap_or(1.2), 0.05..=5.0)?;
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
            radius: within("a person's radius", self.radius.unwrap_or(0.25), 0.05..=1.0)?,
            reacts: self.reacts,
        })
    }
}

impl LidarEntry {
    fn build(&self) -> Result<Lidar, String> {
        let usual = Lidar::default();
        let field_of_view =
            within("lidar.field_of_view", self.field_of_view.unwrap_or(usual.field_of_view), 0.5..=6.3)?;
        Ok(Lidar {
            beams: within("lidar.beams", self.beams.map_or(usual.beams as f64, f64::from), 16.0..=20_000.0)?
                as usize,
            field_of_view: if field_of_view >= 6.275 { usual.field_of_view } else { field_of_view },
            range: within("lidar.range", self.range.unwrap_or(usual.range), 1.0..=100.0)?,
            rate: within("lidar.rate", self.rate.unwrap_or(usual.rate), 2.0..=50.0)?,
            noise: within("lidar.noise", self.noise.unwrap_or(usual.noise), 0.0..=0.2)?,
            sees_legs: self.sees_legs,
            ..usual
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn build(extra: &str) -> Result<Scenario, String> {
        files::parse_yaml::<ScenarioFile>(&format!("format: 1\nstart: [0, 0, 0]\ngoal: [5, 0, 0]\n{extra}"))?
            .build(0)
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
        ] {
            assert!(build(extra).unwrap_err().contains(expected), "{extra}");
        }
    }
}
