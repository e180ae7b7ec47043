//! D'Arcy, Fazli and Simon's probabilistic local planner: short chains of directions, drawn towards the target
//! and into free space, and scored by progress and safety.
//!
//! The paper's robot is a point that jumps from waypoint to waypoint. Here each direction is an aim that the
//! vehicle's controller drives at, so that footprint, acceleration and drive count.

use crate::model::state::{Aim, VehicleState, VehicleStep};
use crate::model::vehicle::Vehicle;
use crate::risk::contact::discount;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Drive, Point, ProblpConfig, Vector, direction, heading, wrap};
use std::f64::consts::PI;

/// A ray ends where the probability of an obstacle exceeds this: the paper's γ.
const RAY_CUTOFF: f64 = 0.3;
/// A ray is followed in steps of this share of the sensor's range, or less near still obstacles.
const RAY_STEP: f64 = 0.08;
/// The most directions that are drawn for one waypoint. If all are rejected, the last is used.
const MAX_DRAWS: usize = 12;
/// A leg that ends within this many seconds counts as done.
const MIN_LEG_TIME: f64 = 0.03;
/// With tracks, the weight of progress among trajectories that are not safe enough, where it only breaks ties, s.
const UNSAFE_PROGRESS_WEIGHT: f64 = 0.01;

/// The least safety that goes with [`papers_probability`]. The paper's threshold of 0.1 bounds the risk in its authors'
/// program, although section VI says that it bounds the safety.
pub const PAPERS_LEAST_SAFETY: f64 = 0.9;

/// Eq. 6 as the authors' program has it, for a place `gap` metres from where a moving obstacle was `time` seconds earlier.
pub fn papers_probability(gap: f64, time: f64) -> f64 {
    const PIXELS_PER_METRE: f64 = 10.0;
    const GAIN: f64 = 4.0;
    /// An obstacle stays within so many metres, and so many more each second.
    const REACH: [f64; 2] = [0.5, 1.0];
    let probability = GAIN * (1.0 + time) / (1.0 + PIXELS_PER_METRE * gap.max(0.0));
    if gap <= REACH[0] + REACH[1] * time { probability.min(1.0) } else { 0.0 }
}

/// What the planner knows of its surroundings.
pub trait Environment {
    /// How far the robot's origin may move from `place` before it could touch a still obstacle.
    fn room(&self, place: Point) -> f64;

    /// Whether a state is clear of still obstacles.
    fn is_clear(&self, state: &VehicleState) -> bool;

    /// The probability that something moving is at the robot's place at that time.
    fn danger(&self, state: &VehicleState) -> f64;

    /// Metres from the robot to where the nearest moving obstacle is expected at that time.
    fn gap(&self, state: &VehicleState) -> f64;
}

/// What the planner is asked.
#[derive(Clone, Copy)]
pub struct ProblpQuery<'a> {
    /// The vehicle to plan for.
    pub vehicle: &'a Vehicle,
    /// The state to plan from.
    pub start: VehicleState,
    /// The global planner's next waypoint.
    pub target: Point,
    /// Whether to stop at the target.
    pub stops_there: bool,
    /// The range of the obstacle distribution: the paper's maxRange, m.
    pub range: f64,
    /// Seconds between checks.
    pub step: f64,
    /// A trajectory with a lower probability of no collision is not chosen, or is abandoned.
    pub least_safety: f64,
}

/// Each leg's steps.
type Legs = Vec<Vec<VehicleStep>>;

/// The planner. It follows a trajectory to its end, unless its safety drops.
#[derive(Debug)]
pub struct Problp {
    config: ProblpConfig,
    random: Xoshiro256PlusPlus,
    /// Each leg's aim, and when it ends.
    legs: Vec<(Aim, f64)>,
}

impl Problp {
    /// The same seed and queries give the same trajectories.
    pub fn new(config: ProblpConfig, seed: u64) -> Self {
        Self { config, random: Xoshiro256PlusPlus::seed_from_u64(seed), legs: Vec::new() }
    }

    /// Moves the trajectory that it follows into another frame.
    pub fn shift(&mut self, transform: &sidestep_core::Pose) {
        self.legs.iter_mut().for_each(|(aim, _)| aim.point = transform * aim.point);
    }

    /// The trajectory to follow from now on; empty if every one meets a still obstacle.
    pub fn plan(&mut self, query: &ProblpQuery, environment: &impl Environment) -> Vec<VehicleStep> {
        let (now, horizon) = (query.start.time, self.config.legs as f64 * self.config.leg_time);
        self.legs.retain(|(_, end)| (MIN_LEG_TIME..horizon + MIN_LEG_TIME).contains(&(end - now)));
        let (mut kept, mut state) = (Legs::new(), query.start);
        for &(aim, end) in &self.legs {
            kept.push(drive(query, &state, aim, end - state.time));
            state = end_of(&kept, query);
        }
        // Tracks show early that there is a better way, so with them a trajectory lasts half a leg.
        let is_current = match self.legs.first() {
            Some((_, end)) if self.config.uses_tracks => {
                self.legs.len() == self.config.legs && end - now > self.config.leg_time / 2.0
            }
            first => first.is_some(),
        };
        let holds = is_current
            && safety(query, environment, &kept).is_some_and(|safety| safety >= query.least_safety);
        let legs = if holds { kept } else { self.best_of_samples(query, environment, kept) };
        self.legs =
            legs.iter().filter_map(|steps| Some((steps.first()?.aim, steps.last()?.state.time))).collect();
        legs.concat()
    }

    /// The best-scoring sample that is safe enough. The paper leaves open what to do if there is none: then it is the
    /// one that keeps farthest from moving obstacles, or with tracks the least exposed one.
    fn best_of_samples(&mut self, query: &ProblpQuery, environment: &impl Environment, kept: Legs) -> Legs {
        let (ProblpConfig { uses_tracks, caution, samples, .. }, mut best) = (self.config, None);
        let mut kept = (uses_tracks && !kept.is_empty()).then(|| self.completed(query, kept));
        for sample in 0..samples {
            let legs =
                kept.take_if(|_| sample == 1).unwrap_or_else(|| self.sample(query, environment, sample));
            let Some(safety) = safety(query, environment, &legs) else { continue };
            let progress = || self.distance_score(query, environment, &end_of(&legs, query));
            let states = legs.iter().flatten().map(|step| &step.state);
            let score = if safety >= query.least_safety {
                (true, caution * safety + (1.0 - caution) * progress())
            } else if uses_tracks {
                let rates =
                    states.map(|state| environment.danger(state) * discount(state.time - query.start.time));
                (false, UNSAFE_PROGRESS_WEIGHT * progress() - rates.sum::<f64>() * query.step)
            } else {
                (false, states.map(|state| environment.gap(state)).fold(f64::INFINITY, f64::min))
            };
            if best.as_ref().is_none_or(|(best, _)| score > *best) {
                best = Some((score, legs));
            }
        }
        best.map_or_else(Legs::new, |(_, legs)| legs)
    }

    /// What is left of the last trajectory, driven on for as long as a new one lasts.
    fn completed(&self, query: &ProblpQuery, mut legs: Legs) -> Legs {
        let from = end_of(&legs, query);
        let left = self.config.legs as f64 * self.config.leg_time - (from.time - query.start.time);
        let aim =
            legs.last().and_then(|steps| steps.last()).map(|step| step.aim).filter(|_| left > MIN_LEG_TIME);
        if let Some((aim, last)) = aim.zip(legs.last_mut()) {
            last.extend(drive(query, &from, aim, left));
        }
        legs
    }

    /// Draws one trajectory. The first heads straight for the target. With tracks, which tell when waiting
    /// helps, every third is slower, and every second backs towards what lies behind.
    fn sample(&mut self, query: &ProblpQuery, environment: &impl Environment, sample: usize) -> Legs {
        let (robot, mut legs) = (&query.vehicle.robot, Legs::new());
        let speed = robot.max_speed
            * if sample % 3 == 2 && self.config.uses_tracks {
                self.random.random_range(0.0..1.0)
            } else {
                1.0
            };
        for _ in 0..self.config.legs {
            let from = end_of(&legs, query);
            let point = match sample {
                0 if query.stops_there => query.target,
                0 => from.place() + (query.target - query.start.place()).normalize() * query.range,
                _ => from.place() + direction(self.draw_direction(query, environment, &from)) * query.range,
            };
            let is_behind = from.pose.inverse_transform_point(&point).x < 0.0;
            let speed =
                if is_behind && sample % 2 == 1 && self.config.uses_tracks && robot.max_reverse_speed > 0.0 {
                    -robot.max_reverse_speed
                } else {
                    speed
                };
            legs.push(drive(query, &from, Aim { point, speed }, self.config.leg_time));
        }
        legs
    }

    /// Draws from Eq. 5 by rejection, which takes one ray a draw and no normalising.
    fn draw_direction(
        &mut self,
        query: &ProblpQuery,
        environment: &impl Environment,
        from: &VehicleState,
    ) -> f64 {
        let (bearing, mut angle) = (heading(query.target - from.place()), 0.0);
        for _ in 0..MAX_DRAWS {
            angle =
                bearing + wrap(self.config.spread * self.random.sample::<f64, _>(rand_distr::StandardNormal));
            let needed = self.random.random::<f64>() * self.target_density(angle - bearing);
            if self.obstacle_density(query, environment, from, direction(angle), needed) >= needed {
                break;
            }
        }
        angle
    }

    /// Eq. 1, divided by its peak.
    fn target_density(&self, off_target: f64) -> f64 {
        (-0.5 * (wrap(off_target) / self.config.spread).powi(2)).exp()
    }

    /// Eqs. 2 and 7 on the scale of the target's density, up to `enough`. The paper divides by the sensor's range,
    /// which would keep the robot from any target before a wall; here nothing beyond the target counts.
    fn obstacle_density(
        &self,
        query: &ProblpQuery,
        environment: &impl Environment,
        from: &VehicleState,
        way: Vector,
        enough: f64,
    ) -> f64 {
        let (full, mut probe) = (query.range.min((query.target - from.place()).norm()).max(1e-3), *from);
        let (mut range, mut room) = (0.0, environment.room(from.place()));
        // Tracks say where things will be when the robot gets there.
        let pace = if self.config.uses_tracks { 1.0 / query.vehicle.robot.max_speed } else { 0.0 };
        // Inside the cutoff, a ray goes on for as long as the danger falls.
        let limit = RAY_CUTOFF.max(environment.danger(from));
        while range < enough * full {
            range += room.clamp(RAY_STEP / 4.0 * query.range, RAY_STEP * query.range);
            probe.pose.translation.vector = from.place().coords + way * range;
            probe.time = from.time + range * pace;
            room = environment.room(probe.place());
            if range < full && (room <= 0.0 || environment.danger(&probe) > limit) {
                break;
            }
        }
        range / full
    }

    /// Eq. 8, with Eq. 5 divided by its greatest possible value. A base that must turn first scores a little
    /// for turning.
    fn distance_score(&self, query: &ProblpQuery, environment: &impl Environment, end: &VehicleState) -> f64 {
        let (start, robot) = (&query.start, &query.vehicle.robot);
        let to_target = query.target - start.place();
        let full = robot.max_speed * (end.time - start.time);
        if query.stops_there && to_target.norm() < full {
            return 1.0
                - (query.target - end.place()).norm() / full
                - facing_cost(end, query.target, robot.drive);
        }
        let moved = end.place() - start.place();
        let way = moved.try_normalize(1e-9).unwrap_or_else(Vector::x);
        let target = self.target_density(heading(way) - heading(to_target));
        let density = target.min(self.obstacle_density(query, environment, start, way, target));
        density * moved.norm() / full - facing_cost(end, start.place() + to_target * 1e3, robot.drive)
    }
}

fn facing_cost(state: &VehicleState, target: Point, drive: Drive) -> f64 {
    /// The score lost by facing straight away from the target.
    const WEIGHT: f64 = 0.3;
    let off = state.pose.inverse_transform_point(&target).coords;
    if drive == Drive::Holonomic { 0.0 } else { WEIGHT * heading(off).abs() / PI * off.norm().min(1.0) }
}

fn end_of(legs: &Legs, query: &ProblpQuery) -> VehicleState {
    legs.last().and_then(|steps| steps.last()).map_or(query.start, |step| step.state)
}

fn drive(query: &ProblpQuery, from: &VehicleState, aim: Aim, duration: f64) -> Vec<VehicleStep> {
    let (steps, vehicle) = ((duration / query.step - 0.01).ceil().max(1.0), query.vehicle);
    let step = |state: &mut VehicleState, _| {
        let to_stop = if query.stops_there { (query.target - state.place()).norm() } else { f64::INFINITY };
        *state = vehicle.step(state, vehicle.slowed(aim, to_stop), duration / steps).state;
        Some(VehicleStep { aim, state: *state })
    };
    (0..steps as u32).scan(*from, step).collect()
}

/// Eq. 9, with each leg as dangerous as its worst step. Braking belongs to the last leg. `None` if they meet a
/// still obstacle.
fn safety(query: &ProblpQuery, environment: &impl Environment, legs: &Legs) -> Option<f64> {
    let braking: Vec<_> = query.vehicle.braking(&end_of(legs, query), query.step).collect();
    let is_clear = legs.iter().flatten().chain(&braking).all(|step| environment.is_clear(&step.state));
    let danger = |(number, steps): (usize, &Vec<VehicleStep>)| {
        let steps = steps.iter().chain(braking.iter().filter(|_| number == legs.len()));
        steps.map(|step| environment.danger(&step.state)).fold(0.0, f64::max)
    };
    is_clear.then(|| (1..).zip(legs).map(|leg| 1.0 - danger(leg)).product())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_predictor_counts_in_pixels_and_ends_at_its_cone() {
        let probabilities =
            [(0.3, 0.0), (1.5, 1.0), (1.6, 1.0), (2.3, 2.0)].map(|(gap, time)| papers_probability(gap, time));
        assert_eq!(probabilities, [1.0, 0.5, 0.0, 0.5]);
    }
}
