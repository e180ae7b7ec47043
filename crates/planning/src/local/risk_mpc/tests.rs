use super::*;
use crate::collision::obstacle_field::ObstacleField;
use crate::model::arc::{Arc, poses_along};
use crate::model::reference_path::ReferencePath;
use crate::risk::company::{self, Neighbour};
use crate::risk::prediction::Predictor;
use crate::risk::surroundings::Surroundings;
use crate::search::cost_to_go::CostToGo;
use rand::RngExt;
use rand_distr::StandardNormal;
use sidestep_core::{
    Door, Drive, Footprint, Grid, Lattice, MoverProbabilities, Occupancy, StaticScan, Steering, Track,
    Tracks, pose,
};

/// A 10 m square with the robot near one side, driving at a goal near the middle.
struct Setting {
    config: Config,
    obstacles: ObstacleField,
    cost_to_go: CostToGo,
    reference_path: Option<ReferencePath>,
    tracks: Tracks,
    probabilities: MoverProbabilities,
    predictor: Predictor,
    company: Vec<Neighbour>,
}

impl Setting {
    fn new(config: Config, posts: usize, people: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut place = || Point::new(random.random_range(3.0..9.0), random.random_range(1.0..9.0));
        let mut grid = Grid::filled(
            Lattice { origin: Pose::identity(), resolution: 0.05, width: 200, height: 200 },
            Occupancy::Free,
        );
        grid.cells_mut()[..200 * 90].fill(Occupancy::Unknown);
        for _ in 0..posts {
            let cell = grid.lattice().cell_at(place());
            *grid.get_mut(cell).unwrap() = Occupancy::Occupied;
        }
        let tracks = (0..people)
            .map(|id| Track::walker(id, place(), (place() - Point::new(7.0, 5.0)) * 0.3, 0.25))
            .collect();
        let doors = (0..people / 3).map(|_| Door { position: place(), arrival_rate: 0.05 }).collect();
        let (mut obstacles, mut cost_to_go) =
            (ObstacleField::default(), CostToGo::new(&config.robot.footprint, 1.2));
        obstacles.rebuild(&grid, &StaticScan::default(), &[]);
        cost_to_go.rebuild(&obstacles, &grid, &[Point::new(4.2, 5.0)], &[]);
        let (tracks, predictor) = (Tracks { stamp: 0.0, tracks, doors }, Predictor::default());
        let (probabilities, mut company) = (MoverProbabilities::default(), Vec::new());
        company::gather(
            &mut company,
            (&tracks, &probabilities),
            &Pose::identity(),
            0.05,
            Point::origin(),
            99.0,
        );
        Self {
            config,
            obstacles,
            cost_to_go,
            reference_path: None,
            tracks,
            probabilities,
            predictor,
            company,
        }
    }

    /// An S-curve that ends near the goal. Unless the path is given, it then reverses from a cusp.
    fn set_reference_path(&mut self, is_binding: bool) {
        let arcs = [(-1.0, 0.6), (0.0, 1.0), (1.0, 0.7), (0.0, -1.0)]
            .map(|(curvature, length)| Arc { curvature, length });
        let poses = poses_along(pose(2.0, 5.1, 0.3), &arcs[..4 - usize::from(is_binding)], 0.1);
        self.reference_path
            .insert(ReferencePath { is_binding, ..ReferencePath::default() })
            .rebuild(&poses, 5.0, 0.8);
    }

    fn problem(&self) -> Problem<'_> {
        Problem {
            field_from_odom: Pose::identity(),
            time: 0.05,
            pose: pose(2.0, 5.0, 0.3),
            velocity: Velocity::steered(0.6, 0.3),
            tolerance: self.config.goal,
            reference_path: self.reference_path.as_ref(),
            goal: pose(4.2, 5.0, 0.5),
            ends_there: true,
            obstacles: &self.obstacles,
            cost_to_go: &self.cost_to_go,
            tracks: &self.tracks,
            probabilities: &self.probabilities,
            predictor: &self.predictor,
            hitches: Default::default(),
            route: &[],
            composure: 0.7,
            company: &self.company,
            surroundings: Surroundings::new(&StaticScan::default(), &[], Point::origin()),
        }
    }

    fn vehicle(&self) -> Vehicle {
        Vehicle::new(&self.config.robot, &self.config.trailers)
    }

    /// The prices of 480 manoeuvres, which are the same each time.
    fn candidates(&self, arithmetic: Arithmetic, level: Level) -> Vec<Candidate> {
        let mut planner = RiskMpc { level, ..RiskMpc::new(&self.config, 0) };
        planner.look_around(&self.problem());
        planner.fill_queue(ROUND_SIZES[0], true, 0.3);
        let start = Motion { velocity: self.problem().velocity, acceleration: [0.3, 0.0, -0.4].into() };
        let handover = Handover { start, last_choice: Some(Point::new(3.0, 5.0)) };
        planner.price_queue(&self.problem(), MARGIN, handover, arithmetic);
        planner.candidates
    }
}

fn config(drive: Drive, footprint: Footprint) -> Config {
    let mut config = Config::default();
    config.robot = Robot {
        drive,
        footprint,
        max_speed: 1.0,
        max_reverse_speed: 0.5,
        max_acceleration: 2.0,
        ..config.robot
    };
    config
}

#[test]
fn the_simd_path_matches_the_reference_and_every_processor() {
    let notched = Footprint::Polygon(
        [[0.4, 0.25], [-0.2, 0.25], [-0.2, -0.2], [0.4, -0.2], [0.25, 0.0]].map(Point::from).into(),
    );
    for (index, (drive, footprint)) in [
        (Drive::Differential, Footprint::Disc(0.3)),
        (Drive::Holonomic, Footprint::Disc(0.3)),
        (Drive::Differential, notched.clone()),
        (Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.4, max_rate: 2.0 }), notched),
        (Drive::Differential, Footprint::Disc(0.3)),
    ]
    .into_iter()
    .enumerate()
    {
        let mut setting = Setting::new(config(drive, footprint), 25, 12);
        if index >= 3 {
            setting.set_reference_path(drive == Drive::Differential);
        }
        let [fast, plain] = [Arithmetic::Simd, Arithmetic::Reference]
            .map(|arithmetic| setting.candidates(arithmetic, Level::new()));
        // Rounding now and then takes a rollout into another cell, and so another way.
        let agrees = |(a, b): &(&Candidate, &Candidate)| {
            (a.cost - b.cost).abs() < 0.02 + 0.01 * b.cost && (a.place - b.place).norm() < 1e-3
        };
        let agreeing = fast.iter().zip(&plain).filter(agrees).count();
        assert!(agreeing >= 470, "{drive:?}: {agreeing}");
        let portable = setting.candidates(Arithmetic::Simd, Level::baseline());
        assert!(fast.iter().zip(portable).all(|(a, b)| a.cost == b.cost));
    }
}

#[test]
fn the_probability_of_meeting_someone_matches_sampling() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for (distance, sigma) in [(0.3, 0.1), (0.7, 0.1), (0.6, 0.3), (1.1, 0.3), (0.0, 0.8), (1.2, 0.8)] {
        let mut setting = Setting::new(config(Drive::Differential, Footprint::Disc(0.3)), 0, 1);
        let mode = &mut setting.tracks.tracks[0].modes[0];
        (mode.state, mode.acceleration_noise) = ([2.0 + distance, 5.0, 0.0, 0.0].into(), 0.0);
        mode.covariance = nalgebra::Matrix4::from_diagonal(&[sigma * sigma, sigma * sigma, 0.0, 0.0].into());
        let (problem, mut planner) = (setting.problem(), RiskMpc::new(&setting.config, 0));
        planner.look_around(&problem);
        let mut batch = Batch::default();
        (batch.steps[0].at, batch.steps[0].underway) = ([[2.0; LANES], [5.0; LANES]], [1.0; LANES]);
        let context =
            planner.cost_context(&problem, MARGIN, Handover { start: Motion::default(), last_choice: None });
        let stated = dispatch!(Level::new(), simd => contact::risk(simd, &context, &batch).probability[0])
            / contact::discount(0);

        let mut offset = || {
            Vector::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal)) + Vector::x() * distance
        };
        let contact = 0.3 + f64::from(planner.crowd.people[0].radius);
        let sampled = (0..100_000).filter(|_| offset().norm() < contact).count() as f32 / 1e5;
        assert!(
            (sampled - 0.01..sampled + 0.09).contains(&stated),
            "{distance}, {sigma}: {stated} for {sampled}"
        );
    }
}

#[test]
fn a_cycle_allocates_nothing_once_warm() {
    let setting = Setting::new(config(Drive::Differential, Footprint::Disc(0.3)), 25, 30);
    let (mut planner, mut plan) = (RiskMpc::new(&setting.config, 0), LocalPlan::default());
    let vehicle = setting.vehicle();
    planner.plan(&setting.problem(), &vehicle, setting.config.accepted_risk, &mut plan);
    assert_eq!(
        allocation_counter::measure(|| planner.plan(
            &setting.problem(),
            &vehicle,
            setting.config.accepted_risk,
            &mut plan
        ))
        .count_total,
        0
    );
    assert!(plan.trajectory.len() > 1);
}

#[test]
fn a_command_that_leaves_no_room_to_stop_is_refused() {
    let mut setting = Setting::new(config(Drive::Differential, Footprint::Disc(0.3)), 0, 0);
    let mut grid = setting.obstacles.nearest().map(|_| Occupancy::Free);
    let post = grid.lattice().cell_at(pose(2.0, 5.0, 0.3) * Point::new(0.55, 0.0));
    *grid.get_mut(post).unwrap() = Occupancy::Occupied;
    setting.obstacles.rebuild(&grid, &StaticScan::default(), &[]);
    let can_stop =
        |speed| setting.problem().stopping(&setting.vehicle(), MARGIN).allows(Velocity::new(speed, 0.0, 0.0));
    assert_eq!([can_stop(0.4), can_stop(0.8)], [true, false]);
}
