//! `risk_mpc`: samples manoeuvres, prices each by its time to the goal and its risk, and starts the best one that
//! leaves room to stop. It never averages manoeuvres.

mod appraisal;
mod body;
mod car;
mod controller;
mod costs;
mod dynamics;
mod guidance;
mod lanes;
mod manoeuvre;
mod motion;
mod path_guidance;
mod politeness;
mod pricing;
mod recourse;
mod reference;
mod response;
mod rollout;
#[cfg(test)]
mod tests;

pub use pricing::Arithmetic;

use crate::collision::stopping::MARGIN;
use crate::local::planner::{Decision, LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::model::vehicle::Vehicle;
use crate::risk::company::Neighbour;
use crate::risk::horizon::step_end;
use appraisal::{Appraisal, Handover};
use costs::plan_change::COMPARISON_STEP;
use lanes::{LANES, lane_of};
use manoeuvre::{Manoeuvre, STANDARD_MANOEUVRES, Sampler};
use motion::{Motion, PlannedMotion};
use pricing::{Candidate, Pricer};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Config, Point, Pose, Robot, heading, position};

/// Manoeuvres in each round. The first explores; the others vary the best so far.
const ROUND_SIZES: [usize; 3] = [30 * LANES, 10 * LANES, 8 * LANES];
/// The same with more than [`LARGE_CROWD`] people and doors within reach, where each manoeuvre takes longer to price.
const CROWDED_ROUND_SIZES: [usize; 3] = [18 * LANES, 8 * LANES, 6 * LANES];
/// The same with the least effort. The first round holds the options and the standard manoeuvres.
const MIN_ROUND_SIZES: [usize; 3] = [4 * LANES, 2 * LANES, 2 * LANES];
const LARGE_CROWD: usize = 14;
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

#[derive(Debug)]
pub struct RiskMpc {
    appraisal: Appraisal,
    sampler: Sampler,
    /// After a cycle, its first lane holds the choice and the next ones the options.
    pricer: Pricer,
    planned: Option<PlannedMotion>,
    queue: Vec<Manoeuvre>,
    candidates: Vec<Candidate>,
    threats: Vec<Neighbour>,
    /// The cost of the choice's recourse, s.
    recourse: f32,
    /// The best manoeuvre of each kind, the cheapest first.
    options: Vec<Manoeuvre>,
    /// The time at which the options start.
    options_time: f64,
    /// The field frame of the pricer's poses.
    odom_from_field: Pose,
}

impl RiskMpc {
    pub fn new(config: &Config, seed: u64) -> Self {
        let appraisal = Appraisal::new(config);
        Self {
            sampler: Sampler::new(&config.robot, &appraisal.gentle, Xoshiro256PlusPlus::seed_from_u64(seed)),
            appraisal,
            pricer: Pricer::default(),
            planned: None,
            queue: Vec::new(),
            candidates: Vec::new(),
            threats: Vec::new(),
            recourse: 0.0,
            options: Vec::with_capacity(OPTIONS + 1),
            options_time: f64::NEG_INFINITY,
            odom_from_field: Pose::identity(),
        }
    }

    pub fn with_arithmetic(mut self, arithmetic: Arithmetic) -> Self {
        self.pricer.arithmetic = arithmetic;
        self
    }

    /// The factor on comfort and manners, from 1 down.
    pub fn politeness(&self) -> f32 {
        self.appraisal.politeness.factor()
    }
}

impl Planner for RiskMpc {
    fn set_limits(&mut self, robot: &Robot) {
        if *robot != self.appraisal.robot {
            self.sampler = Sampler::new(robot, &self.appraisal.gentle, self.sampler.random.clone());
            self.appraisal.robot.clone_from(robot);
        }
    }

    fn options(&self) -> Vec<(Vec<Point>, f64)> {
        let option = |lane: usize| {
            let steps = self.pricer.batch.steps.iter();
            let places = steps.map(|step| self.odom_from_field * Point::from(lane_of(step.at, lane)));
            (places.collect(), f64::from(self.pricer.risks[lane] / self.appraisal.accepted_risk))
        };
        (1..=self.options.len()).map(option).collect()
    }

    fn costs(&self) -> Vec<(&'static str, f64)> {
        let costs = costs::NAMES.into_iter().zip(self.pricer.costs.map(|lanes| lanes[0].into()));
        costs.chain([("recourse", self.recourse.into())]).collect()
    }

    fn plan(&mut self, problem: &Problem, vehicle: &Vehicle, accepted_risk: f64, decision: Decision) {
        let (stopping, handover) = (problem.stopping(vehicle, MARGIN), self.resume(problem, decision.plan));
        self.appraisal.accepted_risk = accepted_risk as f32;
        self.appraisal.look_around(problem);
        let threat = self.search(problem, stopping.margin, handover);
        self.weigh_recourse(problem, stopping.margin, handover);

        let mut cheapest = self.candidates.iter().take(MAX_STOPPING_CHECKS);
        match cheapest.find(|candidate| stopping.allows(candidate.command)) {
            None => decision.stop(problem),
            Some(&Candidate { manoeuvre, command, recourse, .. }) => {
                self.queue.clear();
                self.queue.extend([&manoeuvre].into_iter().chain(&self.options));
                self.queue.resize(LANES, manoeuvre);
                self.pricer
                    .roll_out(&self.appraisal.context(problem, stopping.margin, handover), &self.queue);
                (self.odom_from_field, self.recourse) = (problem.field_from_odom.inverse(), recourse);
                self.planned =
                    Some(PlannedMotion::new(problem.time, handover.start.velocity, &self.pricer.batch));
                let poses = self.pricer.batch.steps.iter().enumerate().map(|(index, step)| {
                    let pose = Pose::new(lane_of(step.at, 0), heading(lane_of(step.facing, 0)));
                    (problem.time + f64::from(step_end(index)), pose)
                });
                decision.through(problem, command, poses);
            }
        }
        // Those who stand are no reason to hurry, though they may set off.
        let has_walkers = problem.company.iter().any(|it| it.is_walker());
        self.appraisal.politeness.set_threat(problem.time, if has_walkers { threat } else { 0.0 });
    }
}

impl RiskMpc {
    /// Fills the candidates, the cheapest first. Returns the least risk of the gentle standard manoeuvres.
    fn search(&mut self, problem: &Problem, margin: f64, handover: Handover) -> f32 {
        let first_standard = self.options.len();
        self.candidates.clear();
        let sizes = if problem.crowd.people.len() > LARGE_CROWD { CROWDED_ROUND_SIZES } else { ROUND_SIZES };
        for (round, size) in sizes.into_iter().enumerate() {
            let size =
                ((size as f64 * problem.effort) as usize).next_multiple_of(LANES).max(MIN_ROUND_SIZES[round]);
            self.fill_queue(size, round == 0, problem.pose.rotation.angle() as f32);
            self.pricer.price(
                &self.appraisal.context(problem, margin, handover),
                &self.queue,
                &mut self.candidates,
            );
            self.keep_options(problem);
        }
        let standard = &self.candidates[first_standard..][..STANDARD_MANOEUVRES];
        let gentle = standard.iter().filter(|candidate| self.sampler.is_gentle(&candidate.manoeuvre));
        let threat = gentle.map(|candidate| candidate.risk).fold(1.0, f32::min);
        self.candidates.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        threat
    }

    /// Moves the cheapest candidates that begin differently to the front, in the order of their cost with recourse.
    fn weigh_recourse(&mut self, problem: &Problem, margin: f64, handover: Handover) {
        recourse::find_threats(problem, &mut self.threats);
        if self.threats.is_empty() {
            return;
        }
        let (context, mut count) = (self.appraisal.context(problem, margin, handover), 0);
        for index in 0..self.candidates.len() {
            let candidate = self.candidates[index];
            let differs =
                |other: &Candidate| (other.trunk - candidate.trunk).norm() > recourse::TRUNK_DIFFERENCE;
            if count < recourse::FINALISTS && self.candidates[..count].iter().all(differs) {
                let recourse = self.pricer.recourse(&context, &self.threats, candidate.manoeuvre);
                self.candidates[count..=index].rotate_right(1);
                self.candidates[count] = Candidate { cost: candidate.cost + recourse, recourse, ..candidate };
                count += 1;
            }
        }
        self.candidates[..count].sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
        let best = self.candidates[0].manoeuvre;
        self.options.retain(|option| *option != best);
        self.options.insert(0, best);
    }

    fn resume(&mut self, problem: &Problem, last: &LocalPlan) -> Handover {
        // The stage may have stopped the robot, or another planner may have driven it.
        let planned = self.planned.take().filter(|_| last.trajectory.len() > COMPARISON_STEP);
        let continued = planned
            .and_then(|planned| planned.continued(problem.time, problem.velocity, &self.appraisal.robot));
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

    /// Keeps the cheapest candidate of each kind, so that the next round refines several ways past an
    /// obstacle.
    fn keep_options(&mut self, problem: &Problem) {
        let (start, course) = (position(&problem.pose), problem.course());
        let full_distance = self.appraisal.robot.max_speed * f64::from(step_end(COMPARISON_STEP));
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
