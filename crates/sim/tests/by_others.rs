//! The stack while something else steers it: a behaviour tree, a joystick, or lanes on a mask.
#![cfg(test)]

use sidestep_core::*;
use sidestep_planning::{Failure, Task};
use sidestep_sim::{Disc, Driver, Prediction, Scenario, Walk, World, example_config};

struct Run {
    world: World,
    driver: Driver,
}

impl Run {
    /// Until the robot has looked around. It has no task of its own.
    fn new(config: &Config, scenario: Scenario) -> Self {
        let scenario = Scenario { task: Some(Task::Wait { time: 999.0 }), ..scenario };
        let driver = Driver::new(config, &scenario, Prediction::On, 0);
        let mut run = Self { world: World::new(&scenario, &config.robot, 0), driver };
        run.until(0.5);
        run
    }

    /// Or until the verdict. Returns the robot's poses and velocities.
    fn until(&mut self, time: f64) -> Vec<(Pose, Velocity)> {
        let mut trail = Vec::new();
        while self.world.time() < time && self.driver.stack.verdict.is_none() {
            self.world.step();
            self.driver.step(&mut self.world);
            trail.push(self.world.truth());
        }
        assert_eq!(self.world.contact(), None);
        trail
    }

    /// Calls `steer` with this period, until the verdict or the end.
    fn steered(
        &mut self,
        period: f64,
        end: f64,
        mut steer: impl FnMut(&mut sidestep_stack::Stack),
    ) -> Vec<(Pose, Velocity)> {
        let mut trail = Vec::new();
        while self.world.time() < end && self.driver.stack.verdict.is_none() {
            steer(self.driver.stack.stages());
            trail.extend(self.until(self.world.time() + period));
        }
        trail
    }

    /// As Nav2's stock tree does it.
    fn replanned_each_second(&mut self, goal: Pose) -> Vec<(Pose, Velocity)> {
        self.steered(1.0, 60.0, |stack| {
            let (frame, poses) = stack.compute_path(Frame::Odom, None, &[goal]).unwrap();
            stack.start(Task::Follow { frame, poses }).unwrap();
        })
    }

    fn by_hand(&mut self, wanted: Velocity, seconds: f64) -> Vec<(Pose, Velocity)> {
        self.driver.stack.stages().start_teleop(0.0);
        self.steered(0.1, self.world.time() + seconds, |stack| stack.set_teleop(wanted))
    }
}

fn with_wall_at(x: f64) -> Scenario {
    let mut scenario = Scenario::default();
    scenario.scenery.walls.push([Point::new(x, -9.0), Point::new(x, 9.0)]);
    scenario
}

fn hardest_braking(trail: &[(Pose, Velocity)], run_time: f64) -> f64 {
    let per_half_second = (trail.len() as f64 / run_time / 2.0) as usize;
    trail
        .windows(per_half_second + 1)
        .map(|span| 2.0 * (span[0].1.linear.x - span[per_half_second].1.linear.x))
        .fold(0.0, f64::max)
}

#[test]
fn a_path_that_is_replanned_each_second_is_driven_at_speed_and_on_one_side_of_a_pillar() {
    let mut scenario = Scenario::default();
    scenario.scenery.posts.push(Disc { centre: Point::new(5.0, 0.0), radius: 0.4 });
    let mut run = Run::new(&example_config(), scenario);
    let trail = run.replanned_each_second(pose(10.0, 0.0, 0.0));
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
    let middle: Vec<_> = trail.iter().filter(|(pose, _)| (2.0..8.0).contains(&pose.translation.x)).collect();
    assert!(middle.iter().all(|(_, velocity)| velocity.linear.x > 0.7));
    assert!(middle.iter().all(|(pose, _)| pose.translation.y * middle[0].0.translation.y > 0.0));
}

#[test]
fn a_path_is_found_from_a_place_too_tight_to_plan_into() {
    let config = example_config();
    let mut run = Run::new(&config, with_wall_at(-config.robot.footprint.outer_radius() - 0.015));
    let tight = Grid::filled(Lattice::around(Point::new(0.0, 0.3), 0.1, 0.05), 100);
    run.driver.stack.stages().set_keep_out(Frame::Odom, tight);
    run.until(1.5);
    let path =
        |start| run.driver.stack.stages().compute_path(Frame::Odom, start, &[pose(3.0, 0.0, 0.0)]).is_ok();
    assert_eq!([None, Some(Pose::identity())].map(path), [true, false]);
}

#[test]
fn a_robot_that_is_stuck_fails_although_its_path_keeps_coming() {
    let mut run = Run::new(&example_config(), with_wall_at(1.0));
    let mut end = 3.0;
    run.steered(1.0, 60.0, |stack| {
        end += 0.01;
        stack
            .start(Task::Follow { frame: Frame::Odom, poses: vec![Pose::identity(), pose(end, 0.0, 0.0)] })
            .unwrap();
    });
    assert_eq!(run.driver.stack.verdict, Some(Err(Failure::Stuck(30.0))));
}

#[test]
fn driven_by_hand_at_a_wall_the_robot_stops_gently_and_can_leave_again() {
    let config = example_config();
    let mut run = Run::new(&config, with_wall_at(5.0));
    let trail = run.by_hand(Velocity::new(9.0, 0.0, 0.0), 12.0);
    assert!(trail.iter().any(|(_, velocity)| velocity.linear.x > 0.95 * config.robot.max_speed));
    assert!(hardest_braking(&trail, 12.0) < config.comfort.gentle(&config.robot).max_acceleration);
    let gap = run.world.least_still_clearance();
    assert!((0.02..0.2).contains(&gap), "{gap}");
    run.by_hand(Velocity::new(-0.3, 0.0, 0.0), 3.0);
    assert!(run.world.truth().0.translation.x < 4.2);
}

#[test]
fn driven_by_hand_the_robot_spares_a_walker() {
    for delay in 0..8 {
        let mut scenario = Scenario::default();
        // They step into the robot's way, and stay there.
        let (arrival, place) = (2.5 + 0.3 * f64::from(delay), Point::new(5.0, 0.0));
        let waypoints = vec![(0.0, Point::new(5.0, -arrival)), (arrival, place), (99.0, place)];
        scenario.walks.push(Walk { waypoints, radius: 0.25, reacts: false });
        let mut run = Run::new(&example_config(), scenario);
        run.by_hand(Velocity::new(1.0, 0.0, 0.0), 9.0);
        assert!(run.world.truth().0.translation.x > 3.0);
    }
}

#[test]
fn a_wish_counts_only_while_it_keeps_coming_and_the_task_lasts() {
    let (mut run, ahead) = (Run::new(&example_config(), Scenario::default()), Velocity::new(0.5, 0.0, 0.0));
    assert!(
        run.steered(0.1, 2.0, |stack| stack.set_teleop(ahead)).iter().all(|(_, velocity)| velocity.is_zero())
    );
    run.by_hand(ahead, 2.0);
    assert!(run.world.truth().1.linear.x > 0.45);
    run.until(6.0);
    assert!(run.world.truth().1.is_zero());
    run.driver.stack.stages().start_teleop(1.0);
    run.until(9.0);
    assert_eq!(run.driver.stack.verdict, Some(Err(Failure::Timeout)));
}

#[test]
fn the_robot_keeps_to_a_painted_lane_but_crosses_grey_floor_where_it_must() {
    // The lane leads east along y = 0, and north along x = 6. It is 1.2 m wide.
    let off_lane = |at: Point| at.y.abs().min((at.x - 6.0).abs()) - 0.6;
    let lattice = Lattice::around(Point::origin(), 15.0, 0.1);
    let values = (0..lattice.cell_count())
        .map(|index| 50 * i8::from(off_lane(lattice.centre(lattice.cell(index))) > 0.0));
    let mask = Grid::from_cells(lattice, values.collect()).unwrap();
    let car = Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.4, max_rate: 2.0 });
    for drive in [Drive::Differential, Drive::Holonomic, car] {
        let mut run = Run::new(
            &example_config().with_robot(Robot { drive, ..example_config().robot }),
            Scenario::default(),
        );
        run.driver.stack.stages().set_keep_out(Frame::Odom, mask.clone());
        let strayed = [pose(6.0, 6.0, 1.57), pose(9.0, 9.0, 0.8)].map(|goal| {
            run.driver.stack.start(Task::Through { frame: Frame::Odom, poses: vec![goal] });
            let trail = run.until(90.0);
            assert_eq!(run.driver.stack.verdict, Some(Ok(())), "{drive:?}");
            trail.iter().map(|(pose, _)| off_lane(position(pose))).fold(0.0, f64::max)
        });
        assert!(strayed[0] < 0.35 && strayed[1] > 2.0, "{drive:?} {strayed:?}");
    }
}

#[test]
fn a_longer_path_that_ends_like_the_last_one_is_driven_whole() {
    let mut run = Run::new(&example_config(), Scenario::default());
    let follow = |run: &mut Run, corners: &[[f64; 2]]| {
        let poses = corners.iter().map(|&[x, y]| Pose::translation(x, y)).collect();
        run.driver.stack.stages().start(Task::Follow { frame: Frame::Odom, poses }).unwrap();
    };
    follow(&mut run, &[[0.0, 0.0], [2.0, 0.0], [4.0, 0.0]]);
    run.until(4.0);
    follow(&mut run, &[[2.6, 0.0], [2.6, 3.0], [1.0, 3.0], [1.0, 0.0], [2.0, 0.0], [4.0, 0.0]]);
    let trail = run.until(32.0);
    assert_eq!(run.driver.stack.verdict, Some(Ok(())));
    assert!(trail.iter().any(|(pose, _)| pose.translation.y > 2.5));
}
