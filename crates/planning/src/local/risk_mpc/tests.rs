use super::*;
use crate::collision::cost_masks::CostMasks;
use crate::collision::obstacle_field::ObstacleField;
use crate::model::arc::{Arc, poses_along};
use crate::model::reference_path::ReferencePath;
use crate::risk::company;
use crate::risk::crowd::{Crowd, Reach};
use crate::risk::forecast::Forecaster;
use crate::risk::prediction::Predictor;
use crate::risk::surroundings::Surroundings;
use crate::search::cost_to_go::CostToGo;
use costs::contact;
use fearless_simd::{Level, dispatch};
use rand::RngExt;
use rand_distr::StandardNormal;
use rollout::Batch;
use sidestep_core::{
    Door, Drive, Footprint, Frame, Grid, Lattice, MoverProbabilities, Occupancy, StaticScan, Steering, Track,
    Tracks, Vector, Velocity, pose,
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
    crowd: Crowd,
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
        // The first comes straight at the robot.
        let mut walker = |id| match id {
            0 => Track::walker(id, Point::new(3.7, 5.5), [-1.3, -0.4].into(), 0.25),
            _ => Track::walker(id, place(), (place() - Point::new(7.0, 5.0)) * 0.3, 0.25),
        };
        let tracks = (0..people).map(&mut walker).collect();
        let doors = (0..people / 3).map(|_| Door { position: place(), arrival_rate: 0.05 }).collect();
        let (mut obstacles, mut cost_to_go) =
            (ObstacleField::default(), CostToGo::new(&config.robot.footprint, 1.2));
        obstacles.rebuild(&grid, &StaticScan::default(), &[]);
        let mut masks = CostMasks::default();
        masks.set("grey", Frame::Odom, &Grid::filled(Lattice::around(Point::new(3.0, 6.5), 1.0, 0.1), 10));
        cost_to_go.masks = masks.placed_in(Frame::Odom, None);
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
        let mut setting = Self {
            config,
            obstacles,
            cost_to_go,
            reference_path: None,
            tracks,
            probabilities,
            predictor,
            company,
            crowd: Crowd::default(),
        };
        setting.forecast();
        setting
    }

    /// Brings the crowd up to date with the tracks.
    fn forecast(&mut self) {
        let (problem, mut crowd) = (self.problem(), Crowd::default());
        crowd.rebuild(&problem.forecaster, Reach::of(&self.config.robot, &problem.start()));
        self.crowd = crowd;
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
            forecaster: Forecaster {
                field_from_odom: Pose::identity(),
                time: 0.05,
                tracks: &self.tracks,
                probabilities: &self.probabilities,
                predictor: &self.predictor,
                spread_scale: 1.0,
                turn_rate: crate::risk::sudden_turn::CAUTIOUS_RATE,
                obstacles: &self.obstacles,
            },
            crowd: &self.crowd,
            hitches: Default::default(),
            route: &[],
            composure: 0.7,
            effort: 1.0,
            company: &self.company,
            surroundings: Surroundings { enclosure: 0.4, crowd: 5.0 },
        }
    }

    fn vehicle(&self) -> Vehicle {
        Vehicle::new(&self.config.robot, &self.config.trailers)
    }

    /// The prices of 480 manoeuvres, which are the same each time. Every tenth has its recourse.
    fn candidates(&self, arithmetic: Arithmetic, level: Level) -> Vec<Candidate> {
        let (mut planner, problem) = (RiskMpc::new(&self.config, 0), self.problem());
        planner.appraisal.look_around(&problem);
        planner.appraisal.politeness.set_threat(0.0, 0.002);
        planner.fill_queue(30 * LANES, true, 0.3);
        recourse::find_threats(&problem, &mut planner.threats);
        let start = Motion { velocity: problem.velocity, acceleration: [0.3, 0.0, -0.4].into() };
        let context = planner.appraisal.context(
            &problem,
            MARGIN,
            Handover { start, last_choice: Some(Point::new(3.0, 5.0)) },
        );
        let mut pricer = Pricer { arithmetic, level, ..Pricer::default() };
        pricer.price(&context, &planner.queue, &mut planner.candidates);
        for candidate in planner.candidates.iter_mut().step_by(10) {
            candidate.recourse = pricer.recourse(&context, &planner.threats, candidate.manoeuvre);
        }
        planner.candidates
    }

    fn plan(&self, planner: &mut RiskMpc, vehicle: &Vehicle, plan: &mut LocalPlan, times: &mut Vec<f64>) {
        planner.plan(&self.problem(), vehicle, self.config.accepted_risk, Decision { plan, times });
    }
}

fn config(drive: Drive, footprint: Footprint) -> Config {
    let mut config = Config::default();
    config.comfort.people_give_way = drive != Drive::Holonomic;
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
        let recourses = || fast.iter().zip(&plain).step_by(10).map(|(a, b)| (a.recourse, b.recourse));
        let agreeing = recourses().filter(|(a, b)| (a - b).abs() < 0.1 + 0.02 * b).count();
        assert!(
            agreeing >= 46 && recourses().any(|(_, plain)| plain > 0.5),
            "{drive:?}: {:?}",
            recourses().collect::<Vec<_>>()
        );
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
        setting.forecast();
        let problem = Problem { surroundings: Surroundings::default(), ..setting.problem() };
        let (mut appraisal, mut batch) = (Appraisal::new(&setting.config), Batch::default());
        appraisal.look_around(&problem);
        // The robot stands for the first span, which has two steps.
        for step in &mut batch.steps[..2] {
            (step.at, step.underway) = ([[2.0; LANES], [5.0; LANES]], [1.0; LANES]);
        }
        let context = appraisal.context(&problem, MARGIN, Handover::default());
        let stated = dispatch!(Level::new(), simd => contact::risk(simd, &context, &batch).chance[0])
            / contact::discount(1);

        let mut offset = || {
            Vector::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal)) + Vector::x() * distance
        };
        let contact = 0.3 + f64::from(setting.crowd.people[0].radius + contact::PADDING);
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
    let (mut planner, vehicle) = (RiskMpc::new(&setting.config, 0), setting.vehicle());
    let (mut plan, mut times) = Default::default();
    setting.plan(&mut planner, &vehicle, &mut plan, &mut times);
    let allocations =
        allocation_counter::measure(|| setting.plan(&mut planner, &vehicle, &mut plan, &mut times));
    assert_eq!(allocations.count_total, 0);
    assert!(plan.trajectory.len() > 1 && !planner.threats.is_empty());
}

#[test]
fn the_stated_costs_add_up_to_that_of_the_choice() {
    let setting = Setting::new(config(Drive::Differential, Footprint::Disc(0.3)), 0, 12);
    let mut planner = RiskMpc::new(&setting.config, 0);
    setting.plan(&mut planner, &setting.vehicle(), &mut LocalPlan::default(), &mut Vec::new());
    let total: f64 = planner.costs().iter().map(|(_, cost)| cost).sum();
    assert!((total - f64::from(planner.candidates[0].cost)).abs() < 1e-3, "{:?}", planner.costs());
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
