mod heights;
mod manners;
mod planners;
mod prediction;
mod recorder;
mod robot;
mod stack;
mod trailers;
mod tuning;

use crate::files::FileError;
use crate::params::{Declaration, Invalid, ParameterFile, Reader, Values, as_number};
use crate::{BeamOrder, PinnedTiming, Pose, Robot, Trailers, position};
pub use heights::HeightsConfig;
use heights::read_heights;
pub use manners::{Comfort, Patience, Side};
use manners::{read_comfort, read_patience};
pub use planners::{ExhaustiveLocalMethod, ExhaustiveReplanner, GlobalMethod, LocalMethod, Replanner};
use planners::{read_global_method, read_local_method};
pub use prediction::PredictionConfig;
use prediction::read_prediction;
use recorder::{RecorderConfig, read_recorder};
use robot::read_robot;
pub use stack::StackConfig;
use std::path::{Path, PathBuf};
use trailers::read_trailers;
pub use tuning::{
    GuidedTreeConfig, HybridConfig, ProblpConfig, ReplanningConfig, RiskRrtConfig, RiskTreatment,
};
use tuning::{read_guided_tree, read_hybrid, read_problp, read_replanning, read_risk_rrt};

/// How near to a goal counts as there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// m
    pub position: f64,
    /// rad; π or more accepts any heading.
    pub heading: f64,
}

impl Tolerance {
    /// Whether the robot drives on without braking, which an infinite heading tolerance says.
    #[doc(hidden)]
    #[inline]
    pub fn is_passed_through(&self) -> bool {
        self.heading == f64::INFINITY
    }

    /// Whether `pose` is near enough to `goal`.
    #[inline]
    pub fn admits(&self, goal: &Pose, pose: &Pose) -> bool {
        (position(pose) - position(goal)).norm() <= self.position
            && pose.rotation.angle_to(&goal.rotation).abs() <= self.heading
    }
}

/// The names of the topics that differ from robot to robot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topics {
    /// One for each planar lidar.
    pub scans: Vec<String>,
    /// The base's odometry.
    pub odom: String,
    /// The command as a twist.
    pub cmd_vel: String,
    /// A car's command as a steering angle.
    pub ackermann_cmd: String,
}

/// The names of the tf frames, without leading slashes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frames {
    /// The localiser's.
    pub map: String,
    /// The odometry's.
    pub odom: String,
    /// The robot's.
    pub base: String,
}

/// All of Sidestep's parameters, checked. docs/parameters.md is generated from this file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Shape and limits.
    pub robot: Robot,
    /// What it pulls.
    pub trailers: Trailers,
    /// When a goal is reached.
    pub goal: Tolerance,
    /// How it drives while no contact threatens.
    pub comfort: Comfort,
    /// How long it waits.
    pub patience: Patience,
    /// Names in tf.
    pub frames: Frames,
    /// Names of topics.
    pub topics: Topics,
    /// The robot's height, and the sensors that see beyond a plane.
    pub heights: HeightsConfig,
    /// A map for the mapper to serve.
    pub map_file: Option<PathBuf>,
    /// The probability of a collision in the next seconds above which a trajectory is a last resort.
    pub accepted_risk: f64,
    /// The global planner, with `auto` resolved.
    pub global_method: GlobalMethod,
    /// For [`GlobalMethod::HybridAStar`].
    pub hybrid: HybridConfig,
    /// If there is one, it is the global planner.
    pub replanner: Option<Replanner>,
    /// For [`Self::replanner`].
    pub replanning: ReplanningConfig,
    /// The local planner, with `auto` resolved.
    pub local_method: LocalMethod,
    /// For [`LocalMethod::RiskRrt`].
    pub risk_rrt: RiskRrtConfig,
    /// For [`LocalMethod::GuidedTree`].
    pub guided_tree: GuidedTreeConfig,
    /// For [`LocalMethod::Problp`].
    pub problp: ProblpConfig,
    /// How the planners forecast tracks.
    pub prediction: PredictionConfig,
    /// Whether routes may cross unknown cells.
    pub allow_unknown: bool,
    /// Whether readings of 0 and NaN mean that nothing is there.
    pub invalid_is_clear: bool,
    /// For each of [`Topics::scans`]. Lidars beyond its end have nothing pinned.
    pub pinned_timings: Vec<PinnedTiming>,
    /// Whether time comes from `/clock`.
    pub use_sim_time: bool,
    /// Whether `cmd_vel` is a TwistStamped.
    pub stamped_commands: bool,
    /// Whether the nodes stand in for Nav2's servers only, beneath its behaviour tree and lifecycle manager.
    pub under_nav2: bool,
    /// For the flight recorder's node.
    #[doc(hidden)]
    pub recorder: RecorderConfig,
}

impl Config {
    /// The navigation nodes.
    pub const NODES: [&str; 6] =
        ["tracker", "mapper", "global_planner", "local_planner", "guard", "navigator"];

    /// The parameters that may change while the nodes run, each on one node.
    pub const CHANGEABLE: [(&str, &str); 6] = [
        ("robot.max_speed", "local_planner"),
        ("robot.max_reverse_speed", "local_planner"),
        ("robot.max_turn_rate", "local_planner"),
        ("accepted_risk", "local_planner"),
        ("goal.position_tolerance", "navigator"),
        ("goal.heading_tolerance", "navigator"),
    ];

    /// Checks the values given to a node, and lists the parameters in force.
    pub fn for_node(node: &str, values: &Values) -> Result<(Self, Vec<Declaration>), Invalid> {
        let mut reader = Reader::new(values);
        let config = Self::read(node, &mut reader);
        Ok((config, reader.finish()?))
    }

    /// As [`Self::for_node`], for a running node that began with these parameters and now has `key` changed.
    pub fn changed(
        &self,
        node: &str,
        key: &str,
        values: &Values,
    ) -> Result<(Self, Vec<Declaration>), Invalid> {
        let refuse = |cause: String| Err(Invalid(vec![cause]));
        match Self::CHANGEABLE.iter().find(|(changeable, _)| *changeable == key) {
            None => return refuse(format!("{key} is read once, at start")),
            Some((_, owner)) if *owner != node => {
                return refuse(format!("{key} can be changed on `{owner}` only"));
            }
            Some(_) => {}
        }
        let (new, declarations) = Self::for_node(node, values)?;
        let speeds = |robot: &Robot| [robot.max_speed, robot.max_reverse_speed, robot.max_turn_rate];
        if speeds(&new.robot).into_iter().zip(speeds(&self.robot)).any(|(new, first)| new > first) {
            return refuse(format!("{key} cannot go above its value at start, which the guard enforces"));
        }
        Ok((new, declarations))
    }

    /// Reads a parameter file as one set for all stages. [`StackConfig`] keeps the nodes' sets apart.
    pub fn from_file(path: &Path) -> Result<Self, FileError> {
        Self::from_parameters(&ParameterFile::read(path)?).map_err(|invalid| FileError::new(path, invalid))
    }

    /// As [`Self::from_file`], for one that has been read.
    pub fn from_parameters(file: &ParameterFile) -> Result<Self, Invalid> {
        StackConfig::resolve(file, &StackConfig::likeliest_namespace(file)).map(StackConfig::merged)
    }

    /// The same with another global planner, named as the `planner` parameter names it.
    pub fn with_global_planner(self, name: &str) -> Result<Self, Invalid> {
        let mut reader = Reader::new(&Values::from([("planner".to_owned(), name.into())]));
        let (global_method, replanner) = read_global_method(&mut reader, self.robot.drive);
        reader.finish().map(|_| Self { global_method, replanner, ..self })
    }

    /// As [`Self::with_global_planner`], for the local one.
    pub fn with_local_planner(self, name: &str) -> Result<Self, Invalid> {
        let mut reader = Reader::new(&Values::from([("planner".to_owned(), name.into())]));
        let local_method = read_local_method(&mut reader, self.robot.drive, &self.trailers);
        reader.finish().map(|_| Self { local_method, ..self })
    }

    /// Which of the `comfort.*` parameters the local planner does not obey, in words.
    #[doc(hidden)]
    pub fn unheeded_comfort(&self) -> Option<&'static str> {
        (self.local_method != LocalMethod::RiskMpc).then_some(
            "this local planner does not obey comfort.room, passing_speed, side, acceleration and people_give_way: \
             it passes people closely and at full speed. Only risk_mpc obeys them",
        )
    }

    /// The same for another robot, with the planners that `auto` gives it.
    pub fn with_robot(self, robot: Robot) -> Self {
        let (global_method, local_method) =
            (GlobalMethod::best_for(robot.drive), LocalMethod::best_for(&self.trailers));
        Self { global_method, replanner: None, local_method, robot, ..self }
    }

    #[rustfmt::skip]
    fn read(node: &str, reader: &mut Reader) -> Self {
        let count = trailers::read_count(reader);
        let robot = read_robot(reader, count > 0);
        let trailers = read_trailers(reader, &robot, count);
        let mut config = Self {
            global_method: GlobalMethod::best_for(robot.drive),
            replanner: None,
            local_method: LocalMethod::best_for(&trailers),
            robot,
            trailers,
            goal: Tolerance {
                position: reader.number("goal.position_tolerance", 0.25, 0.02..=10.0, "m",
                    "How near to the goal counts as there."),
                heading: reader.number("goal.heading_tolerance", if count > 0 { 3.15 } else { 0.25 }, 0.02..=7.0, "rad",
                    "How near to the goal's heading; 3.15 or more accepts any, as is the default with trailers."),
            },
            accepted_risk: reader.number("accepted_risk", 0.05, 0.001..=0.5, "",
                "Probability of a collision in the next seconds above which a trajectory is a last resort. \
                 Lower leaves more room, and waits longer."),
            allow_unknown: reader.flag("allow_unknown", true,
                "Routes may cross cells that neither the map nor the lidar knows, as in Nav2."),
            comfort: read_comfort(reader),
            patience: read_patience(reader),
            prediction: read_prediction(reader),
            hybrid: read_hybrid(reader),
            replanning: read_replanning(reader),
            problp: read_problp(reader),
            risk_rrt: read_risk_rrt(reader),
            guided_tree: read_guided_tree(reader),
            invalid_is_clear: reader.flag("scan.invalid_is_clear", false,
                "Readings of 0 and NaN mean that nothing is there, so they clear the map."),
            pinned_timings: Vec::new(),
            frames: Frames {
                map: read_frame(reader, "frames.map", "map", "The localiser's frame."),
                odom: read_frame(reader, "frames.odom", "odom", "The odometry's frame."),
                base: read_frame(reader, "frames.base", "base_link", "The robot's frame."),
            },
            topics: Topics {
                scans: reader.names("topics.scans", &["scan".to_owned()], 8,
                    "The LaserScan topic of each planar lidar. With `none`, people are tracked in the first of `topics.clouds`."),
                odom: read_topic(reader, "topics.odom", "odom", "The base's Odometry."),
                cmd_vel: read_topic(reader, "topics.cmd_vel", "cmd_vel", "The command."),
                ackermann_cmd: read_topic(reader, "topics.ackermann_cmd", "ackermann_cmd",
                    "Ackermann only: the command as speed and steering angle."),
            },
            heights: read_heights(reader),
            map_file: Some(reader.text("map_file", "", "a path", "A map_server YAML file, to be served on `map`."))
                .filter(|path| !path.is_empty()).map(PathBuf::from),
            stamped_commands: reader.flag("enable_stamped_cmd_vel", false,
                "Publish `cmd_vel` as TwistStamped instead of Twist. From Kilted on the default is true, as in Nav2."),
            under_nav2: reader.flag("under_nav2", false,
                "Stand in for Nav2's planner, controller, smoother and behaviour servers only, beneath its `bt_navigator`."),
            recorder: read_recorder(reader),
            use_sim_time: reader.flag("use_sim_time", false, "Take the time from `/clock`."),
        };
        if config.topics.scans.is_empty() && config.heights.clouds.is_empty() {
            reader.complain("topics.scans is empty, so topics.clouds must name a 3D lidar".to_owned());
        }
        config.pinned_timings = read_pinned_timings(reader, config.topics.scans.len());
        match node {
            "global_planner" => (config.global_method, config.replanner) = read_global_method(reader, config.robot.drive),
            "local_planner" => config.local_method = read_local_method(reader, config.robot.drive, &config.trailers),
            _ if reader.is_given("planner") && !reader.text("planner", "auto", "one of auto", planners::MEANING).eq_ignore_ascii_case("auto") => {
                reader.complain(format!(
                    "planner must be auto for `{node}`; choose one under `local_planner` or `global_planner`"));
            }
            _ => {}
        }
        config
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::read("", &mut Reader::new(&Values::new()))
    }
}

#[rustfmt::skip]
fn read_pinned_timings(reader: &mut Reader, lidars: usize) -> Vec<PinnedTiming> {
    let offsets = reader.for_each_lidar("scan.time_offset", lidars, "a number from -0.6 to 0.6 s",
        "Added to a lidar's stamps. With `auto` it is measured while the robot drives.",
        |value| as_number(value).filter(|offset| offset.abs() <= 0.6));
    let orders = reader.for_each_lidar("scan.beam_order", lidars, "one of oldest_first, newest_first, simultaneous",
        "How a lidar's driver fills `ranges`. With `auto` it is measured while the robot turns.",
        |value| BeamOrder::named(&value.as_str()?.trim().to_lowercase()));
    offsets.into_iter().zip(orders).map(|(offset, order)| PinnedTiming { offset, order }).collect()
}

fn read_frame(reader: &mut Reader, key: &'static str, default: &str, meaning: &'static str) -> String {
    let name = reader.text(key, default, "a frame name", meaning).trim_start_matches('/').to_owned();
    if name.is_empty() {
        reader.complain(format!("{key} is empty, but must be a frame name"));
    }
    name
}

fn read_topic(reader: &mut Reader, key: &'static str, default: &str, meaning: &'static str) -> String {
    reader.text(key, default, "a topic name", meaning)
}
