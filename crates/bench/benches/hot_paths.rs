//! Each stage alone, on the inputs that it got during one drive through worlds/crowd.yaml.
//! An element is a scan; for the distance field, a local grid.

use criterion::{Criterion, Throughput};
use sidestep_core::{
    Config, DistanceTransform, Frame, Localisation, Occupancy, Pose, Scan, StaticScan, Tracks, Velocity,
};
use sidestep_perception::{Grids, Mapper, Placement, Tracker, lift};
use sidestep_planning::{GlobalPlanner, Goal, Guard, Input, LocalPlanner, Manner, Route};
use sidestep_sim::{Scenario, World, example_config};
use std::hint::black_box;

const DURATION: f64 = 10.0;

/// What the stages got and gave at one scan.
struct Moment {
    scan: Scan,
    placement: Placement,
    localisation: Localisation,
    velocity: Velocity,
    tracks: Tracks,
    still: StaticScan,
    grids: Grids,
    route: Option<Route>,
    command: Velocity,
}

impl Moment {
    fn plan_globally(&self, planner: &mut GlobalPlanner) -> Option<Route> {
        self.grids.global.iter().for_each(|(frame, grid)| planner.set_grid(*frame, grid.clone()));
        planner.update(&self.localisation).cloned()
    }

    fn plan_locally(&self, planner: &mut LocalPlanner) -> Velocity {
        self.grids.local.iter().for_each(|grid| planner.set_grid(self.still.stamp, grid.clone()));
        self.route.iter().for_each(|route| planner.set_route(route.clone()));
        planner.set_scan(self.still.clone());
        planner.set_tracks(self.tracks.clone());
        planner.set_velocity(self.velocity);
        planner.update(&self.localisation).map_or(Velocity::ZERO, |plan| plan.command)
    }

    fn guard(&self, guard: &mut Guard) -> Option<Velocity> {
        guard.set_scan(0, &self.scan, &self.placement.base_from_lidar);
        guard.heard(Input::Odometry, self.scan.stamp);
        guard.set_command(self.scan.stamp, self.command);
        guard.update(self.scan.stamp, self.scan.stamp)
    }
}

fn planners(config: &Config, pose: Pose) -> (GlobalPlanner, LocalPlanner) {
    let (mut global, mut local) = (GlobalPlanner::new(config), LocalPlanner::new(config, 0));
    let goal = Some(Goal { id: 1, frame: Frame::Odom, pose, tolerance: config.goal, manner: Manner::Plan });
    global.set_goal(goal);
    local.set_goal(goal);
    (global, local)
}

fn record(config: &Config, scenario: &Scenario) -> anyhow::Result<Vec<Moment>> {
    let (mut world, mut moments) = (World::new(scenario, &config.robot, 0), Vec::new());
    let (mut tracker, mut mapper) = (Tracker::new(config), Mapper::new(config));
    let (mut global, mut local) = planners(config, scenario.goal);
    while world.time() < DURATION {
        world.step();
        let Some((scan, _)) = world.scan() else { continue };
        let (robot, velocity) = world.odometry();
        let placement =
            Placement { base_from_lidar: lift(&scenario.lidar.mount), odom_from_base: [robot; 2] };
        let (tracks, still) = tracker.update(&scan, &placement)?;
        let localisation = Localisation { stamp: scan.stamp, odom_from_base: robot, map_from_odom: None };
        let (grids, route, command) = (mapper.update(&still, None), None, Velocity::ZERO);
        let mut moment =
            Moment { scan, placement, localisation, velocity, tracks, still, grids, route, command };
        moment.route = moment.plan_globally(&mut global);
        moment.command = moment.plan_locally(&mut local);
        world.command(moment.command);
        moments.push(moment);
    }
    Ok(moments)
}

fn measure<Stage, Input, Output>(
    criterion: &mut Criterion,
    name: &str,
    inputs: &[Input],
    new: impl Fn() -> Stage,
    update: impl Fn(&Input, &mut Stage) -> Output,
) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(inputs.len() as u64)).bench_function("crowd", |bencher| {
        bencher.iter(|| {
            let mut stage = new();
            inputs.iter().for_each(|input| drop(black_box(update(input, &mut stage))));
        });
    });
}

fn main() -> anyhow::Result<()> {
    let (config, scenario) = (&example_config(), Scenario::load("crowd".as_ref(), 0)?);
    let moments = &record(config, &scenario)?;
    let grids: Vec<_> = moments.iter().filter_map(|moment| moment.grids.local.as_ref()).collect();
    let criterion = &mut Criterion::default().sample_size(10).configure_from_args();

    let track = |moment: &Moment, tracker: &mut Tracker| tracker.update(&moment.scan, &moment.placement);
    measure(criterion, "tracker", moments, || Tracker::new(config), track);
    let map = |moment: &Moment, mapper: &mut Mapper| mapper.update(&moment.still, None);
    measure(criterion, "mapper", moments, || Mapper::new(config), map);
    measure(criterion, "distance_field", &grids, DistanceTransform::default, |grid, transform| {
        transform.distances(grid, |cell| cell == Occupancy::Occupied, f32::MAX)
    });
    measure(
        criterion,
        "global_planner",
        moments,
        || planners(config, scenario.goal).0,
        Moment::plan_globally,
    );
    measure(criterion, "local_planner", moments, || planners(config, scenario.goal).1, Moment::plan_locally);
    measure(criterion, "guard", moments, || Guard::new(config, 0), Moment::guard);
    criterion.final_summary();
    Ok(())
}
