//! The public items of `sidestep-core`.

use crate::AutoTraits;
use nalgebra::{Isometry2, Matrix2, Matrix4, Point2, Vector2, Vector4};
use serde::de::DeserializeOwned;
use serde_json::Value;
use sidestep_core::{
    BadScan, CLOCK_RESET, Cell, Config, DistanceTransform, Door, Drive, Footprint, Frame, Frames, Gaussian,
    GlobalMethod, Grid, GuidedTreeConfig, Hitches, HybridConfig, Lattice, LocalMethod, Localisation,
    MAX_CELLS, Mode, Occupancy, OccupancyGrid, Point, Pose, PredictionConfig, ProblpConfig, Ray, RayEnd,
    Replanner, ReplanningConfig, RiskRrtConfig, RiskTreatment, Robot, Scan, StaticScan, Steering, Tolerance,
    Topics, Towing, Track, Tracks, Trailers, Vector, Velocity, direction, files, heading, is_plausible,
    nearest_on_segment, params, path_length, pose, position, wrap,
};
use std::collections::BTreeMap;
use std::convert::identity;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

fn free_items() {
    let _: fn(params::Value) -> serde_json::Value = identity;
    let _: fn(params::Values) -> BTreeMap<String, Value> = identity;
    let _: fn(&Value) -> Option<f64> = params::as_number;
    let _: fn(&Value) -> Option<bool> = params::as_flag;
    const _: f64 = CLOCK_RESET;
    let _: fn(Point) -> Point2<f64> = identity;
    let _: fn(Pose) -> Isometry2<f64> = identity;
    let _: fn(Vector) -> Vector2<f64> = identity;
    let _: fn(f64) -> Vector = direction;
    let _: fn(Vector) -> f64 = heading;
    let _: fn(&Pose) -> bool = is_plausible;
    let _: fn(Point, Point, Point) -> Point = nearest_on_segment;
    let _: fn(&[Point]) -> f64 = path_length;
    let _: fn(f64, f64, f64) -> Pose = pose;
    let _: fn(&Pose) -> Point = position;
    let _: fn(f64) -> f64 = wrap;
    let _: fn(Cell) -> Point2<i32> = identity;
    const _: usize = MAX_CELLS;
    let _: fn(OccupancyGrid) -> Grid<Occupancy> = identity;
    fn read_yaml<T: DeserializeOwned>(path: &Path) -> Result<T, files::FileError> {
        files::read_yaml(path)
    }
    fn parse_yaml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
        files::parse_yaml(text)
    }
}

fn files_file_error_api() {
    implements!(files::FileError: Debug + std::error::Error + Display + AutoTraits);
    fn new(path: &Path, cause: impl ToString) -> files::FileError {
        files::FileError::new(path, cause)
    }
}

fn files_output_file_api() {
    implements!(files::OutputFile: Debug + Write + AutoTraits);
    let _: fn(&Path) -> Result<files::OutputFile, files::FileError> = files::OutputFile::create;
    let _: fn(files::OutputFile) -> Result<(), files::FileError> = files::OutputFile::finish;
}

fn params_parameter_file_api() {
    implements!(params::ParameterFile: Clone + Debug + Default + AutoTraits);
    let _: fn(&Path) -> Result<params::ParameterFile, files::FileError> = params::ParameterFile::read;
    let _: fn(&params::ParameterFile) -> &[(String, params::Values)] = params::ParameterFile::sections;
    let _: fn(&params::ParameterFile, &str) -> params::Values = params::ParameterFile::values_for;
    let _: fn(&params::ParameterFile, &params::Values) -> params::ParameterFile = params::ParameterFile::with;
}

fn params_invalid_api() {
    implements!(params::Invalid: Debug + std::error::Error + Display + AutoTraits);
}

fn params_declaration_api(value: params::Declaration) {
    implements!(params::Declaration: Clone + Debug + AutoTraits);
    let params::Declaration { key, value, valid, meaning } = value;
    let _: (&'static str, Value, String, &'static str) = (key, value, valid, meaning);
}

fn config_api(value: Config) {
    implements!(Config: Clone + Debug + PartialEq + Default + AutoTraits);
    let Config {
        robot,
        trailers,
        goal,
        frames,
        topics,
        map_file,
        accepted_risk,
        global_method,
        hybrid,
        replanner,
        replanning,
        local_method,
        risk_rrt,
        guided_tree,
        problp,
        prediction,
        invalid_is_clear,
        use_sim_time,
        stamped_commands,
        ..
    } = value;
    let _: Robot = robot;
    let _: Trailers = trailers;
    let _: Tolerance = goal;
    let _: Frames = frames;
    let _: Topics = topics;
    let _: Option<PathBuf> = map_file;
    let _: f64 = accepted_risk;
    let _: GlobalMethod = global_method;
    let _: HybridConfig = hybrid;
    let _: Option<Replanner> = replanner;
    let _: ReplanningConfig = replanning;
    let _: LocalMethod = local_method;
    let _: RiskRrtConfig = risk_rrt;
    let _: GuidedTreeConfig = guided_tree;
    let _: ProblpConfig = problp;
    let _: PredictionConfig = prediction;
    let _: bool = invalid_is_clear;
    let _: bool = use_sim_time;
    let _: bool = stamped_commands;
    const _: [&str; 6] = Config::NODES;
    const _: [(&str, &str); 6] = Config::CHANGEABLE;
    let _: fn(&str, &params::Values) -> Result<(Config, Vec<params::Declaration>), params::Invalid> =
        Config::for_node;
    let _: fn(
        &Config,
        &str,
        &str,
        &params::Values,
    ) -> Result<(Config, Vec<params::Declaration>), params::Invalid> = Config::changed;
    let _: fn(&Path) -> Result<Config, files::FileError> = Config::from_file;
    let _: fn(&params::ParameterFile) -> Result<Config, params::Invalid> = Config::from_parameters;
    let _: fn(Config, &str) -> Result<Config, params::Invalid> = Config::with_global_planner;
    let _: fn(Config, &str) -> Result<Config, params::Invalid> = Config::with_local_planner;
    let _: fn(Config, Robot) -> Config = Config::with_robot;
}

fn frames_api(value: Frames) {
    implements!(Frames: Clone + Debug + PartialEq + Eq + AutoTraits);
    let Frames { map, odom, base } = value;
    let _: (String, String, String) = (map, odom, base);
}

fn global_method_api(value: GlobalMethod) {
    implements!(GlobalMethod: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        GlobalMethod::Grid => {}
        GlobalMethod::HybridAStar => {}
    }
    const {
        assert!(GlobalMethod::Grid as u8 == 0);
        assert!(GlobalMethod::HybridAStar as u8 == 1);
    }
}

fn guided_tree_config_api(value: GuidedTreeConfig) {
    implements!(GuidedTreeConfig: Clone + Copy + Debug + PartialEq + AutoTraits);
    let GuidedTreeConfig { steps, clearance_exponent, .. } = value;
    let _: (usize, f64) = (steps, clearance_exponent);
}

fn hybrid_config_api(value: HybridConfig) {
    implements!(HybridConfig: Clone + Copy + Debug + PartialEq + AutoTraits);
    let HybridConfig { risk, shaped, map_noise, reverse_cost, switch_cost } = value;
    let _: RiskTreatment = risk;
    let _: bool = shaped;
    let _: f64 = map_noise;
    let _: f64 = reverse_cost;
    let _: f64 = switch_cost;
}

fn local_method_api(value: LocalMethod) {
    implements!(LocalMethod: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        LocalMethod::RiskMpc => {}
        LocalMethod::RiskRrt => {}
        LocalMethod::GuidedTree => {}
        LocalMethod::Problp => {}
        LocalMethod::StraightLine => {}
        _ => {}
    }
}

fn prediction_config_api(value: PredictionConfig) {
    implements!(PredictionConfig: Clone + Debug + PartialEq + AutoTraits);
    let PredictionConfig { is_goal_directed, destinations, .. } = value;
    let _: (bool, Vec<Point>) = (is_goal_directed, destinations);
    const _: usize = PredictionConfig::MOST_DESTINATIONS;
}

fn problp_config_api(value: ProblpConfig) {
    implements!(ProblpConfig: Clone + Copy + Debug + PartialEq + AutoTraits);
    let ProblpConfig { uses_tracks, samples, legs, leg_time, spread, caution, .. } = value;
    let _: bool = uses_tracks;
    let _: usize = samples;
    let _: usize = legs;
    let _: f64 = leg_time;
    let _: f64 = spread;
    let _: f64 = caution;
}

fn replanner_api(value: Replanner) {
    implements!(Replanner: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        Replanner::Drrt => {}
        Replanner::Errt => {}
        Replanner::MpRrt => {}
        Replanner::MultiStage => {}
        Replanner::RrtEpn => {}
        _ => {}
    }
}

fn replanning_config_api(value: ReplanningConfig) {
    implements!(ReplanningConfig: Clone + Copy + Debug + PartialEq + AutoTraits);
    let ReplanningConfig { advance, retraction, evolution, step, work, .. } = value;
    let _: bool = advance;
    let _: bool = retraction;
    let _: bool = evolution;
    let _: f64 = step;
    let _: usize = work;
}

fn risk_rrt_config_api(value: RiskRrtConfig) {
    implements!(RiskRrtConfig: Clone + Copy + Debug + PartialEq + AutoTraits);
    let RiskRrtConfig { edges, walker_speed, .. } = value;
    let _: (usize, f64) = (edges, walker_speed);
}

fn risk_treatment_api(value: RiskTreatment) {
    implements!(RiskTreatment: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        RiskTreatment::None => {}
        RiskTreatment::Chance => {}
        RiskTreatment::ExactChance => {}
        RiskTreatment::Soft => {}
    }
    const {
        assert!(RiskTreatment::None as u8 == 0);
        assert!(RiskTreatment::Chance as u8 == 1);
        assert!(RiskTreatment::ExactChance as u8 == 2);
        assert!(RiskTreatment::Soft as u8 == 3);
    }
}

fn tolerance_api(value: Tolerance) {
    implements!(Tolerance: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Tolerance { position, heading } = value;
    let _: (f64, f64) = (position, heading);
    let _: fn(&Tolerance, &Pose, &Pose) -> bool = Tolerance::admits;
}

fn topics_api(value: Topics) {
    implements!(Topics: Clone + Debug + PartialEq + Eq + AutoTraits);
    let Topics { scans, odom, cmd_vel, ackermann_cmd } = value;
    let _: (Vec<String>, String, String, String) = (scans, odom, cmd_vel, ackermann_cmd);
}

fn distance_transform_api() {
    implements!(DistanceTransform: Debug + Default + AutoTraits);
    fn run<T: Copy>(
        this: &mut DistanceTransform,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        visit: impl FnMut(Cell, Cell),
    ) {
        DistanceTransform::run(this, grid, is_obstacle, visit)
    }
    fn run_by_spans<T: Copy>(
        this: &mut DistanceTransform,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        visit: impl FnMut(usize, Range<usize>, Cell),
    ) {
        DistanceTransform::run_by_spans(this, grid, is_obstacle, visit)
    }
    fn distances<T: Copy>(
        this: &mut DistanceTransform,
        grid: &Grid<T>,
        is_obstacle: impl Fn(T) -> bool,
        limit: f32,
    ) -> Grid<f32> {
        DistanceTransform::distances(this, grid, is_obstacle, limit)
    }
}

fn footprint_api(value: Footprint) {
    implements!(Footprint: Clone + Debug + PartialEq + AutoTraits);
    match value {
        Footprint::Disc(field0) => {
            let _: f64 = field0;
        }
        Footprint::Polygon(field0) => {
            let _: Vec<Point> = field0;
        }
    }
    let _: fn(&Footprint) -> Vec<Point> = Footprint::outline;
    let _: fn(&Footprint, Point) -> f64 = Footprint::distance;
    let _: fn(&Footprint, &Footprint, &Pose) -> bool = Footprint::overlaps;
    let _: fn(&Footprint) -> f64 = Footprint::inner_radius;
    let _: fn(&Footprint) -> f64 = Footprint::outer_radius;
    fn edges(this: &Footprint) -> impl Iterator<Item = (Point, Point)> + '_ {
        Footprint::edges(this)
    }
}

fn frame_api(value: Frame) {
    implements!(Frame: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        Frame::Map => {}
        Frame::Odom => {}
    }
    const {
        assert!(Frame::Map as u8 == 0);
        assert!(Frame::Odom as u8 == 1);
    }
    let _: fn(Frame, Frame, Option<Pose>) -> Option<Pose> = Frame::transform_from;
}

fn localisation_api(value: Localisation) {
    implements!(Localisation: Clone + Copy + Debug + AutoTraits);
    let Localisation { stamp, odom_from_base, map_from_odom } = value;
    let _: (f64, Pose, Option<Pose>) = (stamp, odom_from_base, map_from_odom);
    let _: fn(&Localisation) -> Frame = Localisation::global_frame;
    let _: fn(&Localisation, Frame, Frame) -> Option<Pose> = Localisation::transform;
    let _: fn(&Localisation, Frame) -> Option<Pose> = Localisation::robot_in;
}

fn grid_api() {
    implements!(Grid<u8>: Clone + Debug + PartialEq + AutoTraits);
    fn filled<T: Copy>(lattice: Lattice, value: T) -> Grid<T> {
        Grid::filled(lattice, value)
    }
    fn from_cells<T: Copy>(lattice: Lattice, cells: Vec<T>) -> Option<Grid<T>> {
        Grid::from_cells(lattice, cells)
    }
    fn lattice<T: Copy>(this: &Grid<T>) -> &Lattice {
        Grid::lattice(this)
    }
    fn cells<T: Copy>(this: &Grid<T>) -> &[T] {
        Grid::cells(this)
    }
    fn cells_mut<T: Copy>(this: &mut Grid<T>) -> &mut [T] {
        Grid::cells_mut(this)
    }
    fn into_cells<T: Copy>(this: Grid<T>) -> Vec<T> {
        Grid::into_cells(this)
    }
    fn get<T: Copy>(this: &Grid<T>, cell: Cell) -> Option<T> {
        Grid::get(this, cell)
    }
    fn get_mut<T: Copy>(this: &mut Grid<T>, cell: Cell) -> Option<&mut T> {
        Grid::get_mut(this, cell)
    }
    fn at<T: Copy>(this: &Grid<T>, point: Point) -> Option<T> {
        Grid::at(this, point)
    }
    fn map<T: Copy, U>(this: &Grid<T>, function: impl Fn(T) -> U) -> Grid<U> {
        Grid::map(this, function)
    }
    fn reset<T: Copy>(this: &mut Grid<T>, lattice: Lattice, value: T) {
        Grid::reset(this, lattice, value)
    }
    fn overlay<T: Copy, U: Copy>(this: &mut Grid<T>, other: &Grid<U>, combine: impl Fn(T, U) -> T) {
        Grid::overlay(this, other, combine)
    }
    fn moved_to<T: Copy>(this: &Grid<T>, lattice: Lattice, outside: T) -> Grid<T> {
        Grid::moved_to(this, lattice, outside)
    }
}

fn lattice_api(value: Lattice) {
    implements!(Lattice: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Lattice { origin, resolution, width, height } = value;
    let _: (Pose, f64, usize, usize) = (origin, resolution, width, height);
    const _: RangeInclusive<f64> = Lattice::RESOLUTIONS;
    let _: fn(Point, f64, f64) -> Lattice = Lattice::around;
    let _: fn(&Lattice) -> usize = Lattice::cell_count;
    let _: fn(&Lattice, Point) -> Point = Lattice::coordinates;
    let _: fn(&Lattice, Point) -> Cell = Lattice::cell_at;
    let _: fn(&Lattice, Cell) -> Point = Lattice::centre;
    let _: fn(&Lattice, Cell) -> Option<usize> = Lattice::index;
    let _: fn(&Lattice, usize) -> Cell = Lattice::cell;
    let _: fn(&Lattice, Cell, Cell) -> Lattice = Lattice::window;
    let _: fn(&Lattice) -> Cell = Lattice::last;
    fn including(this: &Lattice, points: impl IntoIterator<Item = Point>, spare: f64) -> Lattice {
        Lattice::including(this, points, spare)
    }
}

fn occupancy_api(value: Occupancy) {
    implements!(Occupancy: Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + AutoTraits);
    match value {
        Occupancy::Unknown => {}
        Occupancy::Free => {}
        Occupancy::Occupied => {}
    }
    const {
        assert!(Occupancy::Unknown as u8 == 0);
        assert!(Occupancy::Free as u8 == 1);
        assert!(Occupancy::Occupied as u8 == 2);
    }
    let _: fn(i8) -> Occupancy = Occupancy::of_value;
}

fn drive_api(value: Drive) {
    implements!(Drive: Clone + Copy + Debug + PartialEq + AutoTraits);
    match value {
        Drive::Differential => {}
        Drive::Holonomic => {}
        Drive::Ackermann(field0) => {
            let _: Steering = field0;
        }
    }
}

fn robot_api(value: Robot) {
    implements!(Robot: Clone + Debug + PartialEq + AutoTraits);
    let Robot {
        drive,
        footprint,
        max_speed,
        max_reverse_speed,
        max_turn_rate,
        min_speed,
        min_turn_rate,
        max_acceleration,
        max_turn_acceleration,
        latency,
    } = value;
    let _: Drive = drive;
    let _: Footprint = footprint;
    let _: f64 = max_speed;
    let _: f64 = max_reverse_speed;
    let _: f64 = max_turn_rate;
    let _: f64 = min_speed;
    let _: f64 = min_turn_rate;
    let _: f64 = max_acceleration;
    let _: f64 = max_turn_acceleration;
    let _: f64 = latency;
    let _: fn(&Robot, Velocity) -> Velocity = Robot::limit;
    let _: fn(&Robot, Velocity) -> Velocity = Robot::past_dead_band;
    let _: fn(&Robot, Velocity, Velocity, f64) -> Velocity = Robot::accelerate;
    fn braking(
        this: &Robot,
        velocity: Velocity,
        command: Velocity,
        reaction: f64,
    ) -> impl Iterator<Item = Pose> {
        Robot::braking(this, velocity, command, reaction)
    }
}

fn steering_api(value: Steering) {
    implements!(Steering: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Steering { min_turning_radius, wheelbase, max_rate } = value;
    let _: (f64, f64, f64) = (min_turning_radius, wheelbase, max_rate);
    let _: fn(&Steering, f64) -> f64 = Steering::angle;
}

fn velocity_api(value: Velocity) {
    implements!(Velocity: Clone + Copy + Debug + Default + PartialEq + AutoTraits);
    let Velocity { linear, angular, curvature } = value;
    let _: (Vector, f64, f64) = (linear, angular, curvature);
    const _: Velocity = Velocity::ZERO;
    let _: fn(&Velocity) -> bool = Velocity::is_zero;
    let _: fn(&Velocity) -> bool = Velocity::is_finite;
    let _: fn(&Velocity, f64) -> Pose = Velocity::over;
    const fn new(forward: f64, left: f64, angular: f64) -> Velocity {
        Velocity::new(forward, left, angular)
    }
    const fn steered(speed: f64, curvature: f64) -> Velocity {
        Velocity::steered(speed, curvature)
    }
}

fn bad_scan_api(value: BadScan) {
    implements!(BadScan: Clone + Debug + PartialEq + std::error::Error + Display + AutoTraits);
    match value {
        BadScan::BeamCount(field0) => {
            let _: usize = field0;
        }
        BadScan::Field(field0, field1) => {
            let _: (&'static str, f64) = (field0, field1);
        }
        BadScan::OutOfOrder => {}
    }
}

fn ray_api(value: Ray) {
    implements!(Ray: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Ray { reach, end } = value;
    let _: (Vector, RayEnd) = (reach, end);
}

fn ray_end_api(value: RayEnd) {
    implements!(RayEnd: Clone + Copy + Debug + PartialEq + Eq + AutoTraits);
    match value {
        RayEnd::Still => {}
        RayEnd::Moving => {}
        RayEnd::Clear => {}
    }
    const {
        assert!(RayEnd::Still as u8 == 0);
        assert!(RayEnd::Moving as u8 == 1);
        assert!(RayEnd::Clear as u8 == 2);
    }
}

fn scan_api(value: Scan) {
    implements!(Scan: Clone + Debug + Default + PartialEq + AutoTraits);
    let Scan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ranges } = value;
    let _: f64 = stamp;
    let _: f64 = angle_min;
    let _: f64 = angle_increment;
    let _: f64 = time_increment;
    let _: f64 = range_min;
    let _: f64 = range_max;
    let _: Vec<f32> = ranges;
    let _: fn(&Scan) -> Result<(), BadScan> = Scan::check;
    let _: fn(&Scan) -> f64 = Scan::duration;
}

fn static_scan_api(value: StaticScan) {
    implements!(StaticScan: Clone + Debug + Default + PartialEq + AutoTraits);
    let StaticScan { stamp, origin, blind_radius, rays } = value;
    let _: (f64, Point, f64, Vec<Ray>) = (stamp, origin, blind_radius, rays);
    fn still_points(this: &StaticScan) -> impl Iterator<Item = Point> + '_ {
        StaticScan::still_points(this)
    }
}

fn door_api(value: Door) {
    implements!(Door: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Door { position, arrival_rate } = value;
    let _: (Point, f64) = (position, arrival_rate);
    let _: fn(&Door, f64) -> f64 = Door::arrival_probability;
}

fn gaussian_api(value: Gaussian) {
    implements!(Gaussian: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Gaussian { mean, covariance } = value;
    let _: (Point, Matrix2<f64>) = (mean, covariance);
    let _: fn(&Gaussian, &Pose) -> Gaussian = Gaussian::transformed;
    let _: fn(&Gaussian, Point) -> f64 = Gaussian::surprise;
    let _: fn(&Gaussian, Point) -> f64 = Gaussian::density;
    fn of_mixture(mixture: impl Iterator<Item = (f64, Gaussian)> + Clone) -> Gaussian {
        Gaussian::of_mixture(mixture)
    }
    fn ellipse(this: &Gaussian) -> impl Iterator<Item = Point> + use<> {
        Gaussian::ellipse(this)
    }
}

fn mode_api(value: Mode) {
    implements!(Mode: Clone + Copy + Debug + PartialEq + AutoTraits);
    let Mode { weight, state, covariance, acceleration_noise } = value;
    let _: (f64, Vector4<f64>, Matrix4<f64>, f64) = (weight, state, covariance, acceleration_noise);
    let _: fn(&Mode) -> Point = Mode::position;
    let _: fn(&Mode) -> Vector = Mode::velocity;
    let _: fn(&Mode, f64) -> Gaussian = Mode::predict;
    let _: fn(&Mode, f64, f64) -> Mode = Mode::advanced;
}

fn track_api(value: Track) {
    implements!(Track: Clone + Debug + PartialEq + AutoTraits);
    let Track { id, confirmed, stationary, radius, modes } = value;
    let _: u64 = id;
    let _: bool = confirmed;
    let _: bool = stationary;
    let _: f64 = radius;
    let _: Vec<Mode> = modes;
    let _: fn(u64, Point, Vector, f64) -> Track = Track::walker;
    let _: fn(&Track) -> Point = Track::position;
    let _: fn(&Track) -> Vector = Track::velocity;
    let _: fn(&Track) -> Option<&'static str> = Track::flaw;
    let _: fn(&Track, f64) -> Gaussian = Track::predict;
    let _: fn(&Track, f64) -> Track = Track::advanced;
    let _: fn(&Track, &Pose) -> Track = Track::transformed;
}

fn tracks_api(value: Tracks) {
    implements!(Tracks: Clone + Debug + Default + PartialEq + AutoTraits);
    let Tracks { stamp, tracks, doors } = value;
    let _: (f64, Vec<Track>, Vec<Door>) = (stamp, tracks, doors);
}

fn hitches_api() {
    implements!(Hitches: Clone + Copy + Debug + Default + PartialEq + AutoTraits);
    fn angles(this: &Hitches) -> impl Iterator<Item = f64> {
        Hitches::angles(this)
    }
}

fn towing_api(value: Towing) {
    implements!(Towing: Clone + Debug + AutoTraits);
    let Towing { trailers, hitches, .. } = value;
    let _: (Trailers, Hitches) = (trailers, hitches);
    let _: fn(&Trailers) -> Towing = Towing::new;
    let _: fn(&mut Towing, Pose) = Towing::follow;
    fn measure<'a>(this: &mut Towing, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        Towing::measure(this, joints)
    }
}

fn trailers_api(value: Trailers) {
    implements!(Trailers: Clone + Debug + PartialEq + AutoTraits);
    let Trailers { count, length, width, drawbar, hitch_offset, max_hitch_angle, joints, .. } = value;
    let _: usize = count;
    let _: f64 = length;
    let _: f64 = width;
    let _: f64 = drawbar;
    let _: f64 = hitch_offset;
    let _: f64 = max_hitch_angle;
    let _: Vec<String> = joints;
    const _: usize = Trailers::MOST;
    let _: fn(&Trailers) -> f64 = Trailers::reach;
    let _: fn(&Trailers) -> Footprint = Trailers::body;
    let _: fn(&Trailers, &Hitches, &Pose) -> Hitches = Trailers::towed;
    let _: fn(&Trailers, &Hitches) -> f64 = Trailers::straightness;
    let _: fn(&Trailers, &Footprint, &Hitches) -> bool = Trailers::collide;
    let _: fn(&Trailers, &Hitches, Point) -> f64 = Trailers::distance;
    let _: fn(&Trailers, &Footprint, &Hitches) -> Footprint = Trailers::outline;
    fn poses<'a>(
        this: &'a Trailers,
        tug: &Pose,
        hitches: &'a Hitches,
    ) -> impl Iterator<Item = Pose> + use<'a> {
        Trailers::poses(this, tug, hitches)
    }
}
