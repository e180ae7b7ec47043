//! `risk_mpc`: samples manoeuvres, prices each by its time to the goal and its probability of
//! collision, and starts the best one that leaves room to stop. It never averages manoeuvres.

mod body;
mod car;
mod controller;
mod costs;
mod crowd;
mod dynamics;
mod guidance;
mod horizon;
mod lanes;
mod manoeuvre;
mod motion;
mod path_guidance;
mod reference;
mod response;
mod rollout;
#[cfg(test)]
mod tests;

use crate::collision::stopping::MARGIN;
use crate::local::planner::{LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::vehicle::Vehicle;
use body::Body;
use costs::plan_change::COMPARISON_STEP;
use costs::{CostContext, clearance, contact};
use crowd::Crowd;
use fearless_simd::{Level, Simd, dispatch};
use horizon::step_end;
use lanes::LANES;
use manoeuvre::{Manoeuvre, Sampler};
use motion::{Motion, PlannedMotion};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rollout::{Batch, RolloutContext};
use sidestep_core::{Comfort, Config, Point, Pose, Robot, Vector, Velocity, heading, position};

/// Manoeuvres in each round. The first explores; the others vary the best so far.
const ROUND_SIZES: [usize; 3] = [30 * LANES, 10 * LANES, 8 * LANES];
/// The kinds of manoeuvre: three bands along the course by three across it. The best of each kind is an
/// option.
const OPTIONS: usize = 9;
/// The borders between waiting, slow and fast manoeuvres, as shares of the distance covered at top speed.
const ALONG_BANDS: [f64; 2] = [0.15, 0.55];
/// The borders between left, middle and right manoeuvres, as shares of the distance covered at top speed.
const ACROSS_BANDS: [f64; 2] = [-0.15, 0.15];
/// Only this many of the best options are varied.
const VARIED_OPTIONS: usize = 5;
/// Options older than this many seconds are dropped.
const MAX_OPTION_AGE: f32 = 0.5;
/// If none of this many cheapest manoeuvres leaves room to stop, the robot brakes.
const MAX_STOPPING_CHECKS: usize = 64;

/// How manoeuvres are priced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Sixteen at once, with the best instructions that the processor has.
    Simd,
    /// One by one in plain `f64`, as a reference for tests and benchmarks.
    Reference,
}

/// What a cycle takes over from the one before.
#[derive(Clone, Copy)]
struct Handover {
    start: Motion,
    /// Where the last choice will be at [`COMPARISON_STEP`].
    last_choice: Option<Point>,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    manoeuvre: Manoeuvre,
    cost: f32,
    command: Velocity,
    /// Where it is at [`COMPARISON_STEP`].
    place: Point,
}

#[derive(Debug)]
pub struct RiskMpc {
    robot: Robot,
    /// Holds the comfortable accelerations.
    gentle: Robot,
    comfort: Comfort,
    accepted_risk: f32,
    body: Body,
    arithmetic: Arithmetic,
    level: Level,
    sampler: Sampler,
    crowd: Crowd,
    doors: Vec<([f32; 2], f32)>,
    batch: Box<Batch>,
    /// Of each lane of `batch`.
    risks: [f32; LANES],
    planned: Option<PlannedMotion>,
    queue: Vec<Manoeuvre>,
    candidates: Vec<Candidate>,
    /// The best manoeuvre of each kind, the cheapest first.
    options: Vec<Manoeuvre>,
    /// The time at which the options start.
    options_time: f64,
    /// The field frame of the poses in `batch`.
    odom_from_field: Pose,
}

impl RiskMpc {
    pub fn new(config: &Config, seed: u64) -> Self {
        let gentle = config.comfort.gentle(&config.robot);
        Self {
            robot: config.robot.clone(),
            comfort: config.comfort,
            accepted_risk: config.accepted_risk as f32,
            body: Body::new(&config.robot.footprint),
            sampler: Sampler::new(&config.robot, &gentle, Xoshiro256PlusPlus::seed_from_u64(seed)),
            gentle,
            doors: Vec::new(),
            risks: [0.0; LANES],
            planned: None,
            arithmetic: Arithmetic::Simd,
            level: Level::new(),
            crowd: Crowd::default(),
            batch: Box::default(),
            queue: Vec::new(),
            candidates: Vec::new(),
            options: Vec::new(),
            options_time: f64::NEG_INFINITY,
            odom_from_field: Pose::identity(),
        }
    }

    pub fn with_arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }
}

impl Planner for RiskMpc {
    fn set_limits(&mut self, robot: &Robot) {
        if *robot != self.robot {
            self.sampler = Sampler::new(robot, &self.gentle, self.sampler.random.clone());
            self.robot.clone_from(robot);
        }
    }

    fn options(&self) -> Vec<(Vec<Point>, f64)> {
        let option = |lane: usize| {
            let places = self
                .batch
                .steps
                .iter()
                .map(|step| self.odom_from_field * Point::from(lane_of(step.at, lane)));
            (places.collect(), f64::from(self.risks[lane] / self.accepted_risk))
        };
        (1..=self.options.len()).map(option).collect()
    }

    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, plan: &mut LocalPlan) {
        self.accepted_risk = accepted_risk as f32;
        let stopping = problem.stopping(vehicle, MARGIN);
        let margin = stopping.margin;
        let handover = self.resume(problem, plan);
        self.look_around(problem);
        self.candidates.clear();
        for (round, size) in ROUND_SIZES.into_iter().enumerate() {
            self.fill_queue(size, round == 0, problem.pose.rotation.angle() as f32);
            self.price_queue(problem, margin, handover, self.arithmetic);
            self.keep_options(problem);
        }

        self.candidates.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        let chosen = self
            .candidates
            .iter()
            .take(MAX_STOPPING_CHECKS)
            .find(|candidate| stopping.allows(candidate.command))
            .copied();
        plan.command = chosen.map_or(Velocity::ZERO, |chosen| chosen.command);
        plan.trajectory.clear();
        let odom_from_field = problem.field_from_odom.inverse();
        plan.trajectory.push(odom_from_field * problem.pose);
        if let Some(Candidate { manoeuvre, .. }) = chosen {
            self.queue.clear();
            self.queue.extend([&manoeuvre].into_iter().chain(&self.options));
            self.queue.resize(LANES, manoeuvre);
            self.odom_from_field = odom_from_field;
            // The choice and the options are rolled out once more, which leaves their poses in the batch.
            self.price_queue(problem, margin, handover, Arithmetic::Simd);
            self.planned = Some(PlannedMotion::new(problem.time, handover.start.velocity, &self.batch));
            plan.trajectory.extend(self.batch.steps.iter().map(|state| {
                odom_from_field * Pose::new(lane_of(state.at, 0), heading(lane_of(state.facing, 0)))
            }));
        }
    }
}

impl RiskMpc {
    fn look_around(&mut self, problem: &Problem) {
        self.crowd.rebuild(problem, &self.robot);
        self.doors.clear();
        self.doors.extend(problem.tracks.doors.iter().map(|door| {
            (
                (problem.field_from_odom * door.position).cast::<f32>().into(),
                door.arrival_probability(1.0) as f32,
            )
        }));
    }

    fn resume(&mut self, problem: &Problem, last: &LocalPlan) -> Handover {
        // The stage may have stopped the robot, or another planner may have driven it.
        let planned = self.planned.take().filter(|_| last.trajectory.len() > COMPARISON_STEP);
        let continued =
            planned.and_then(|planned| planned.continued(problem.time, problem.velocity, &self.robot));
        Handover {
            start: continued.unwrap_or(Motion { velocity: problem.velocity, ..Motion::default() }),
            last_choice: self.advance_options(problem, last),
        }
    }

    /// Brings the options up to date. Returns where the last choice will be at [`COMPARISON_STEP`].
    fn advance_options(&mut self, problem: &Problem, last: &LocalPlan) -> Option<Point> {
        let elapsed = (problem.time - std::mem::replace(&mut self.options_time, problem.time)) as f32;
        if !(0.0..MAX_OPTION_AGE).contains(&elapsed) {
            self.options.clear();
            return None;
        }
        self.options.iter_mut().for_each(|option| *option = option.advanced(elapsed));
        let (then, next) = (
            position(last.trajectory.get(COMPARISON_STEP + 1)?),
            position(last.trajectory.get(COMPARISON_STEP + 2)?),
        );
        let share = elapsed / (step_end(COMPARISON_STEP + 1) - step_end(COMPARISON_STEP));
        Some(problem.field_from_odom * then.lerp(&next, share.into()))
    }

    fn fill_queue(&mut self, size: usize, explore: bool, heading: f32) {
        self.queue.clear();
        if explore {
            self.queue.extend(self.options.iter().copied().chain(self.sampler.standard_manoeuvres(heading)));
        }
        for index in self.queue.len()..size {
            // Half the variations go to the best option, the rest to the runners-up in turn.
            let rank =
                if index % 2 == 0 { 0 } else { index / 2 % self.options.len().clamp(1, VARIED_OPTIONS) };
            let parent = self.options.get(rank).filter(|_| !explore || index < size / 5);
            self.queue.push(match parent {
                Some(&parent) => self.sampler.variation(parent, heading),
                None => self.sampler.fresh(heading),
            });
        }
    }

    fn cost_context<'a>(&'a self, problem: &'a Problem, margin: f64, handover: Handover) -> CostContext<'a> {
        let (robot, gentle, body, start) = (&self.robot, &self.gentle, &self.body, handover.start);
        let far = clearance::enough(problem.top_speed(robot) as f32);
        CostContext {
            rollout: RolloutContext { problem, robot, gentle, body, start, margin: margin as f32, far },
            crowd: &self.crowd,
            doors: &self.doors,
            comfort: self.comfort,
            accepted_risk: self.accepted_risk,
            discounts: std::array::from_fn(contact::discount),
            last_choice: handover.last_choice,
        }
    }

    fn price_queue(&mut self, problem: &Problem, margin: f64, handover: Handover, arithmetic: Arithmetic) {
        let (mut candidates, mut batch) = (std::mem::take(&mut self.candidates), Batch::default());
        let (context, mut risks) = (self.cost_context(problem, margin, handover), self.risks);
        for manoeuvres in self.queue.chunks_exact(LANES) {
            if arithmetic == Arithmetic::Reference {
                candidates.extend(manoeuvres.iter().map(|&manoeuvre| reference::price(&context, manoeuvre)));
                continue;
            }
            let costs;
            (costs, risks) = dispatch!(self.level, simd => price(simd, &context, manoeuvres, &mut batch));
            let (first, compared) = (&batch.steps[0], &batch.steps[COMPARISON_STEP]);
            candidates.extend(manoeuvres.iter().enumerate().map(|(lane, &manoeuvre)| Candidate {
                manoeuvre,
                cost: if costs[lane].is_nan() { f32::INFINITY } else { costs[lane] },
                command: Velocity {
                    linear: lane_of(first.velocity, lane),
                    angular: first.turn_rate[lane].into(),
                    curvature: 0.0,
                },
                place: lane_of(compared.at, lane).into(),
            }));
        }
        (self.candidates, *self.batch, self.risks) = (candidates, batch, risks);
    }

    /// Keeps the cheapest candidate of each kind, so that the next round refines several ways past an
    /// obstacle.
    fn keep_options(&mut self, problem: &Problem) {
        let (start, course) = (position(&problem.pose), problem.course());
        let full_distance = self.robot.max_speed * f64::from(step_end(COMPARISON_STEP));
        let mut best: [Option<&Candidate>; OPTIONS] = [None; OPTIONS];
        for candidate in &self.candidates {
            let moved = (candidate.place - start) / full_distance;
            let band =
                |value: f64, [low, high]: [f64; 2]| usize::from(value > low) + usize::from(value > high);
            let kind = 3 * band(moved.dot(&course), ALONG_BANDS) + band(moved.perp(&course), ACROSS_BANDS);
            best[kind] = best[kind].filter(|best| best.cost <= candidate.cost).or(Some(candidate));
        }
        let cost = |option: &Option<&Candidate>| option.map_or(f32::INFINITY, |candidate| candidate.cost);
        best.sort_unstable_by(|a, b| cost(a).total_cmp(&cost(b)));
        self.options.clear();
        self.options.extend(best.iter().flatten().map(|candidate| candidate.manoeuvre));
    }
}

fn lane_of([x, y]: lanes::Stored, lane: usize) -> Vector {
    Vector::new(x[lane].into(), y[lane].into())
}

/// The hot path, compiled once for each instruction set and chosen at run time. Returns each lane's cost and risk.
#[inline(always)]
fn price<S: Simd>(
    simd: S,
    context: &CostContext,
    manoeuvres: &[Manoeuvre],
    batch: &mut Batch,
) -> ([f32; LANES], [f32; LANES]) {
    context.rollout.roll_out(simd, manoeuvres, batch);
    let (cost, risk) = costs::total(simd, context, batch);
    (*cost, *risk)
}
