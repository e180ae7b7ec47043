//! D'Arcy, Fazli and Simon's probabilistic local planner: short chains of directions, drawn towards the target
//! and into free space, and scored by progress and safety.
//!
//! The paper's robot is a point that jumps from waypoint to waypoint. Here each direction is an aim that the
//! vehicle's controller drives at, so that footprint, acceleration and drive count.

use crate::model::state::{Aim, State, Step};
use crate::model::vehicle::Vehicle;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Drive, Point, ProblpConfig, Vector, direction, heading, wrap};
use std::f64::consts::PI;

/// A ray ends where an obstacle is likelier than this: the paper's γ.
const CUTOFF: f64 = 0.3;
/// A ray is followed in steps of this share of the sensor's range, or less near still obstacles.
const RAY_STEP: f64 = 0.08;
/// The most directions that are drawn for one waypoint. After them the last one stands.
const DRAWS: usize = 12;
/// A leg that ends within this many seconds is over.
const OVER: f64 = 0.03;

/// The paper's Eq. 6, for a place `gap` metres from where a moving obstacle was `time` seconds earlier.
pub fn papers_probability(gap: f64, time: f64) -> f64 {
    ((1.0 + time) / (1.0 + gap.max(0.0))).min(1.0)
}

/// What the planner knows of its surroundings.
pub trait Outlook {
    /// How far the robot's origin may move from `place` before it could touch a still obstacle.
    fn room(&self, place: Point) -> f64;

    /// Whether a state is clear of still obstacles.
    fn is_clear(&self, state: &State) -> bool;

    /// The probability that something moving is at the robot's place at that time.
    fn danger(&self, state: &State) -> f64;
}

/// What it is asked.
#[derive(Clone, Copy)]
pub struct Errand<'a> {
    /// Who drives.
    pub vehicle: &'a Vehicle,
    /// From where.
    pub start: State,
    /// The global planner's next waypoint.
    pub target: Point,
    /// Whether to stop there.
    pub stops_there: bool,
    /// Of the obstacle distribution: the paper's maxRange, m.
    pub range: f64,
    /// Seconds between checks.
    pub step: f64,
    /// Less safe trajectories are dropped, or given up.
    pub least_safety: f64,
}

/// Each leg's steps.
type Legs = Vec<Vec<Step>>;

/// It follows a trajectory to its end, unless its safety drops.
#[derive(Debug)]
pub struct Problp {
    config: ProblpConfig,
    random: Xoshiro256PlusPlus,
    /// Each leg's aim, and when it ends.
    legs: Vec<(Aim, f64)>,
}

impl Problp {
    /// The same seed and errands give the same trajectories.
    pub fn new(config: ProblpConfig, seed: u64) -> Self {
        Self { config, random: Xoshiro256PlusPlus::seed_from_u64(seed), legs: Vec::new() }
    }

    /// Moves the trajectory that it follows into another frame.
    pub fn shift(&mut self, transform: &sidestep_core::Pose) {
        self.legs.iter_mut().for_each(|(aim, _)| aim.point = transform * aim.point);
    }

    /// The trajectory to follow from now on; empty if every one meets a still obstacle.
    pub fn plan(&mut self, errand: &Errand, outlook: &impl Outlook) -> Vec<Step> {
        let (now, horizon) = (errand.start.time, self.config.legs as f64 * self.config.leg_time);
        self.legs.retain(|(_, end)| (OVER..horizon + OVER).contains(&(end - now)));
        let (mut kept, mut state) = (Legs::new(), errand.start);
        for &(aim, end) in &self.legs {
            kept.push(drive(errand, &state, aim, end - state.time));
            state = end_of(&kept, errand);
        }
        // Tracks show early that there is a better way, so with them a trajectory lasts half a leg.
        let is_current = match self.legs.first() {
            Some((_, end)) if self.config.uses_tracks => {
                self.legs.len() == self.config.legs && end - now > self.config.leg_time / 2.0
            }
            first => first.is_some(),
        };
        let holds =
            is_current && safety(errand, outlook, &kept).is_some_and(|safety| safety >= errand.least_safety);
        let legs = if holds { kept } else { self.best_of_samples(errand, outlook) };
        self.legs =
            legs.iter().filter_map(|steps| Some((steps.first()?.aim, steps.last()?.state.time))).collect();
        legs.concat()
    }

    /// Safe enough trajectories first. If there are none the paper is silent; the safest is then the best.
    fn best_of_samples(&mut self, errand: &Errand, outlook: &impl Outlook) -> Legs {
        let mut best = (f64::NEG_INFINITY, Legs::new());
        for sample in 0..self.config.samples {
            let legs = self.sample(errand, outlook, sample);
            let Some(safety) = safety(errand, outlook, &legs) else { continue };
            let progress = self.distance_score(errand, outlook, &end_of(&legs, errand));
            let weighted = self.config.caution * safety + (1.0 - self.config.caution) * progress;
            let score = if safety >= errand.least_safety { weighted } else { safety + 0.01 * progress - 2.0 };
            if score > best.0 {
                best = (score, legs);
            }
        }
        best.1
    }

    /// The first sample heads straight for the target. With tracks, which tell when waiting helps, every third is slower.
    fn sample(&mut self, errand: &Errand, outlook: &impl Outlook, sample: usize) -> Legs {
        let (robot, mut legs) = (&errand.vehicle.robot, Legs::new());
        let speed = robot.max_speed
            * if sample % 3 == 2 && self.config.uses_tracks {
                self.random.random_range(0.0..1.0)
            } else {
                1.0
            };
        for _ in 0..self.config.legs {
            let from = end_of(&legs, errand);
            let point = match sample {
                0 if errand.stops_there => errand.target,
                0 => from.place() + (errand.target - errand.start.place()).normalize() * errand.range,
                _ => from.place() + direction(self.draw_direction(errand, outlook, &from)) * errand.range,
            };
            legs.push(drive(errand, &from, Aim { point, speed }, self.config.leg_time));
        }
        legs
    }

    /// From Eq. 5 by rejection, which takes one ray a draw and no normalising.
    fn draw_direction(&mut self, errand: &Errand, outlook: &impl Outlook, from: &State) -> f64 {
        let (bearing, mut angle) = (heading(errand.target - from.place()), 0.0);
        for _ in 0..DRAWS {
            angle =
                bearing + wrap(self.config.spread * self.random.sample::<f64, _>(rand_distr::StandardNormal));
            let needed = self.random.random::<f64>() * self.target_density(angle - bearing);
            if self.obstacle_density(errand, outlook, from, direction(angle), needed) >= needed {
                break;
            }
        }
        angle
    }

    /// Eq. 1, over its peak.
    fn target_density(&self, off_target: f64) -> f64 {
        (-0.5 * (wrap(off_target) / self.config.spread).powi(2)).exp()
    }

    /// Eqs. 2 and 7 on the scale of the target's density, up to `enough`. The paper divides by the sensor's range,
    /// which would keep the robot from any target before a wall; here nothing beyond the target counts.
    fn obstacle_density(
        &self,
        errand: &Errand,
        outlook: &impl Outlook,
        from: &State,
        way: Vector,
        enough: f64,
    ) -> f64 {
        let (full, mut probe) = (errand.range.min((errand.target - from.place()).norm()).max(1e-3), *from);
        let (mut range, mut room) = (0.0, outlook.room(from.place()));
        // Tracks say where things will be when the robot gets there.
        let pace = if self.config.uses_tracks { 1.0 / errand.vehicle.robot.max_speed } else { 0.0 };
        // Inside the cutoff, a ray goes on for as long as the danger falls.
        let limit = CUTOFF.max(outlook.danger(from));
        while range < enough * full {
            range += room.clamp(RAY_STEP / 4.0 * errand.range, RAY_STEP * errand.range);
            probe.pose.translation.vector = from.place().coords + way * range;
            probe.time = from.time + range * pace;
            room = outlook.room(probe.place());
            if range < full && (room <= 0.0 || outlook.danger(&probe) > limit) {
                break;
            }
        }
        range / full
    }

    /// Eq. 8, with Eq. 5 over its greatest possible value. A base that must turn first gets a little for turning.
    fn distance_score(&self, errand: &Errand, outlook: &impl Outlook, end: &State) -> f64 {
        let (start, robot) = (&errand.start, &errand.vehicle.robot);
        let to_target = errand.target - start.place();
        let full = robot.max_speed * (end.time - start.time);
        if errand.stops_there && to_target.norm() < full {
            return 1.0
                - (errand.target - end.place()).norm() / full
                - facing_cost(end, errand.target, robot.drive);
        }
        let moved = end.place() - start.place();
        let way = moved.try_normalize(1e-9).unwrap_or_else(Vector::x);
        let target = self.target_density(heading(way) - heading(to_target));
        let density = target.min(self.obstacle_density(errand, outlook, start, way, target));
        density * moved.norm() / full - facing_cost(end, start.place() + to_target * 1e3, robot.drive)
    }
}

fn facing_cost(state: &State, target: Point, drive: Drive) -> f64 {
    const WEIGHT: f64 = 0.3;
    let off = state.pose.inverse_transform_point(&target).coords;
    if drive == Drive::Holonomic { 0.0 } else { WEIGHT * heading(off).abs() / PI * off.norm().min(1.0) }
}

fn end_of(legs: &Legs, errand: &Errand) -> State {
    legs.last().and_then(|steps| steps.last()).map_or(errand.start, |step| step.state)
}

fn drive(errand: &Errand, from: &State, aim: Aim, duration: f64) -> Vec<Step> {
    let (steps, vehicle) = ((duration / errand.step - 0.01).ceil().max(1.0), errand.vehicle);
    let step = |state: &mut State, _| {
        let to_stop = if errand.stops_there { (errand.target - state.place()).norm() } else { f64::INFINITY };
        *state = vehicle.step(state, vehicle.slowed(aim, to_stop), duration / steps).state;
        Some(Step { aim, state: *state })
    };
    (0..steps as u32).scan(*from, step).collect()
}

/// Eq. 9, with each leg as dangerous as its worst step. Braking belongs to the last leg. `None` if they meet a
/// still obstacle.
fn safety(errand: &Errand, outlook: &impl Outlook, legs: &Legs) -> Option<f64> {
    let braking: Vec<_> = errand.vehicle.braking(&end_of(legs, errand), errand.step).collect();
    let is_clear = legs.iter().flatten().chain(&braking).all(|step| outlook.is_clear(&step.state));
    let danger = |(number, steps): (usize, &Vec<Step>)| {
        let steps = steps.iter().chain(braking.iter().filter(|_| number == legs.len()));
        steps.map(|step| outlook.danger(&step.state)).fold(0.0, f64::max)
    };
    is_clear.then(|| (1..).zip(legs).map(|leg| 1.0 - danger(leg)).product())
}
