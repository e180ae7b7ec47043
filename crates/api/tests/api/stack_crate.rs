//! The public items of `sidestep-stack`.

use sidestep_stack::{
    Config, Failure, Frame, OccupancyGrid, Pose, Scan, Stack, Task, Track, Tracks, Velocity, pose,
};
use std::convert::identity;

fn free_items() {
    let _: fn(Config) -> sidestep_core::Config = identity;
    let _: fn(Frame) -> sidestep_core::Frame = identity;
    let _: fn(OccupancyGrid) -> sidestep_core::OccupancyGrid = identity;
    let _: fn(Pose) -> sidestep_core::Pose = identity;
    let _: fn(Scan) -> sidestep_core::Scan = identity;
    let _: fn(Track) -> sidestep_core::Track = identity;
    let _: fn(Tracks) -> sidestep_core::Tracks = identity;
    let _: fn(Velocity) -> sidestep_core::Velocity = identity;
    let _: fn(f64, f64, f64) -> Pose = pose;
    let _: fn(Failure) -> sidestep_planning::Failure = identity;
    let _: fn(Task) -> sidestep_planning::Task = identity;
}

fn stack_api() {
    implements!(Stack: Send + Sync + Unpin);
    let _: fn(&sidestep_core::Config, sidestep_core::Pose, u64) -> Stack = Stack::new;
    let _: fn(&mut Stack, sidestep_planning::Task) -> Result<(), sidestep_planning::Failure> = Stack::start;
    let _: fn(&mut Stack) = Stack::stop;
    let _: fn(&mut Stack) -> Option<Result<(), sidestep_planning::Failure>> = Stack::take_verdict;
    let _: fn(&Stack) -> &sidestep_core::Tracks = Stack::tracks;
    let _: fn(&Stack) -> Option<&sidestep_core::OccupancyGrid> = Stack::local_grid;
    let _: fn(&Stack) -> &[sidestep_core::Pose] = Stack::route;
    let _: fn(&Stack) -> &[sidestep_core::Pose] = Stack::trajectory;
    let _: fn(
        &mut Stack,
        f64,
        Option<(sidestep_core::Pose, sidestep_core::Velocity)>,
        Option<&sidestep_core::Scan>,
    ) -> Option<sidestep_core::Velocity> = Stack::update;
}
