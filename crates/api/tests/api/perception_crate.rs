//! The public items of `sidestep-perception`.

use crate::AutoTraits;
use nalgebra::Isometry3;
use sidestep_core::files::FileError;
use sidestep_core::{
    BadScan, Config, Frame, Frames, Grid, Lattice, Localisation, OccupancyGrid, Pose, Scan, StaticScan,
    Tracks,
};
use sidestep_perception::{
    FrameError, FrameTree, Grids, Lidars, LogOddsGrid, Map, MapWriter, Mapper, Placement, ScanQueue,
    SpeedMask, Tracker, flatten, lift,
};
use std::fmt::{Debug, Display};
use std::path::Path;

fn free_items() {
    let _: fn(&Isometry3<f64>) -> Pose = flatten;
    let _: fn(&Pose) -> Isometry3<f64> = lift;
}

fn frame_error_api(value: FrameError) {
    implements!(FrameError: Clone + Debug + PartialEq + std::error::Error + Display + AutoTraits);
    match value {
        FrameError::Disconnected(field0, field1) => {
            let _: (String, String) = (field0, field1);
        }
        FrameError::NotAtThatTime(field0, field1) => {
            let _: (String, String) = (field0, field1);
        }
        FrameError::Invalid(field0, field1, field2) => {
            let _: (String, String, String) = (field0, field1, field2);
        }
    }
}

fn frame_tree_api() {
    implements!(FrameTree: Debug + AutoTraits);
    let _: fn(Frames) -> FrameTree = FrameTree::new;
    let _: fn(&mut FrameTree, &str, &str, Option<f64>, &Isometry3<f64>) -> Result<(), FrameError> =
        FrameTree::insert;
    let _: fn(&FrameTree, &str, &str, Option<f64>) -> Result<Isometry3<f64>, FrameError> = FrameTree::lookup;
    let _: fn(&FrameTree, &str, &str, f64) -> Result<Isometry3<f64>, FrameError> = FrameTree::lookup_near;
    let _: fn(&FrameTree) -> Result<Localisation, FrameError> = FrameTree::localisation;
    let _: fn(&FrameTree, &str, &str) -> bool = FrameTree::is_fixed;
}

fn placement_api(value: Placement) {
    implements!(Placement: Clone + Copy + Debug + AutoTraits);
    let Placement { base_from_lidar, odom_from_base } = value;
    let _: (Isometry3<f64>, [Pose; 2]) = (base_from_lidar, odom_from_base);
}

fn scan_queue_api() {
    implements!(ScanQueue: Debug + Default + AutoTraits);
    const _: usize = ScanQueue::CAPACITY;
    let _: fn(&mut ScanQueue, String, Scan, &FrameTree) -> Result<(), FrameError> = ScanQueue::push;
    let _: fn(&ScanQueue) -> bool = ScanQueue::is_empty;
    let _: fn(&mut ScanQueue, &FrameTree) -> Option<(Scan, Placement)> = ScanQueue::pop;
}

fn lidars_api() {
    implements!(Lidars: Debug + AutoTraits);
    let _: fn(&Config) -> Lidars = Lidars::new;
    let _: fn(&mut Lidars, &Tracks) = Lidars::set_external_tracks;
    let _: fn(&mut Lidars, usize, &Scan, &Placement) -> Result<(Tracks, StaticScan), BadScan> =
        Lidars::update;
    fn set_joints<'a>(this: &mut Lidars, joints: impl IntoIterator<Item = (&'a str, f64)> + Clone) {
        Lidars::set_joints(this, joints)
    }
}

fn map_api(value: Map) {
    implements!(Map: Clone + Debug + AutoTraits);
    let Map { values, warnings } = value;
    let _: (Grid<i8>, Vec<String>) = (values, warnings);
    let _: fn(&Path) -> Result<Map, FileError> = Map::read;
    let _: fn(&Map) -> OccupancyGrid = Map::occupancy;
}

fn map_writer_api() {
    implements!(MapWriter: Debug + AutoTraits);
    let _: fn(&Path) -> Result<MapWriter, FileError> = MapWriter::create;
    let _: fn(MapWriter, &OccupancyGrid) -> Result<(), FileError> = MapWriter::finish;
}

fn grids_api(value: Grids) {
    implements!(Grids: Debug + Default + AutoTraits);
    let Grids { local, global } = value;
    let _: (Option<OccupancyGrid>, Option<(Frame, OccupancyGrid)>) = (local, global);
}

fn log_odds_grid_api() {
    implements!(LogOddsGrid: Clone + Debug + AutoTraits);
    let _: fn(Lattice) -> LogOddsGrid = LogOddsGrid::new;
    let _: fn(&LogOddsGrid) -> &Lattice = LogOddsGrid::lattice;
    let _: fn(&mut LogOddsGrid, &StaticScan, &Pose) -> bool = LogOddsGrid::grow_for;
    let _: fn(&mut LogOddsGrid, &StaticScan, &Pose) = LogOddsGrid::integrate;
    let _: fn(&LogOddsGrid) -> OccupancyGrid = LogOddsGrid::occupancy;
}

fn mapper_api() {
    implements!(Mapper: Debug + AutoTraits);
    let _: fn(&Config) -> Mapper = Mapper::new;
    let _: fn(&mut Mapper, OccupancyGrid) = Mapper::set_map;
    let _: fn(&mut Mapper, Frame, OccupancyGrid) = Mapper::set_keep_out;
    let _: fn(&mut Mapper) = Mapper::clear_local;
    let _: fn(&mut Mapper) = Mapper::clear_global;
    let _: fn(&Mapper) -> Option<&(Frame, OccupancyGrid)> = Mapper::global;
    let _: fn(&Mapper) -> bool = Mapper::has_map;
    let _: fn(&Mapper) -> bool = Mapper::can_keep_out;
    let _: fn(&mut Mapper, &StaticScan, Option<Pose>) -> Grids = Mapper::update;
}

fn speed_mask_api(value: SpeedMask) {
    implements!(SpeedMask: Clone + Debug + AutoTraits);
    let SpeedMask { frame, values, base, multiplier, is_percentage } = value;
    let _: Frame = frame;
    let _: Grid<i8> = values;
    let _: f64 = base;
    let _: f64 = multiplier;
    let _: bool = is_percentage;
    let _: fn(&SpeedMask, &Localisation) -> Option<f64> = SpeedMask::limit;
}

fn tracker_api() {
    implements!(Tracker: Debug + AutoTraits);
    const _: usize = Tracker::HYPOTHESES;
    let _: fn(&Config) -> Tracker = Tracker::new;
    let _: fn(&Config, usize) -> Tracker = Tracker::with_hypotheses;
    let _: fn(&mut Tracker, Tracks) = Tracker::set_external_tracks;
    let _: fn(&mut Tracker, &Scan, &Placement) -> Result<(Tracks, StaticScan), BadScan> = Tracker::update;
    fn set_joints<'a>(this: &mut Tracker, joints: impl IntoIterator<Item = (&'a str, f64)>) {
        Tracker::set_joints(this, joints)
    }
}
