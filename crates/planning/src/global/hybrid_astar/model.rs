//! What a step costs, and whether it may be taken.

use super::belief::{Belief, MotionNoise, MotionPrimitive};
use super::disc_cover::{DiscCover, MAX_DISCS};
use super::train::{HitchAngles, Train, angles_of};
use super::walls::Walls;
use crate::model::arc::Arc;
use crate::model::curves::Gears;
use crate::risk::normal::upper_tail;
use crate::risk::obstacle::Obstacle;
use sidestep_core::{Gaussian, Point, Pose, RiskTreatment, position};

/// Obstacles more standard deviations away than this are ignored: each is met once in 30,000.
const NEGLIGIBLE_SIGMAS: f64 = 4.0;
/// Where it is tight, no point of the robot moves farther than this many metres between two checks.
const FINEST_SWEEP: f64 = 0.02;
/// Keeps the soft constraint's logarithm finite, where Boole's sum reaches one.
const MAX_RISK: f64 = 0.999;

/// What makes a path allowed, and cheap.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// The cost of driving.
    pub gears: Gears,
    /// How the robot drives.
    pub noise: MotionNoise,
    /// The longest step, in metres. Risk is judged at the end of each.
    pub step_length: f64,
    /// How the probability of collision limits or prices a path.
    pub treatment: RiskTreatment,
    /// The paper's Γ: the highest probability of collision allowed in each step, not over the path.
    pub bound: f64,
    /// The soft constraint's -k, for each metre instead of each step.
    pub gain: f64,
}

/// The end of a path so far.
#[derive(Clone, Copy, Debug)]
pub struct PathState {
    /// Where the robot may be.
    pub belief: Belief,
    /// Positive if the last motion was forwards, negative if backwards, and 0 at rest.
    pub gear: f64,
    /// The cost from the start, in metres.
    pub cost: f64,
    /// Metres from the outline at the mean pose to still obstacles.
    pub(crate) gap: f64,
    /// The value of [`Model::risk`] here.
    risk: f64,
    pub(super) hitches: HitchAngles,
}

/// The gap that the mean must keep to still obstacles.
#[derive(Clone, Copy, Debug, Default)]
pub struct Margin {
    /// The gap away from the ends of the path, m.
    pub usual: f64,
    /// Within this many metres of the start and the goal, their own gaps are enough.
    pub end_radius: f64,
    /// The start and the goal, each with its own gap.
    pub ends: [(Point, f64); 2],
}

impl Margin {
    #[inline]
    fn at(&self, pose: &Pose) -> f64 {
        let near = self
            .ends
            .iter()
            .filter(|(end, _)| (end - position(pose)).norm_squared() < self.end_radius.powi(2));
        near.fold(self.usual, |least, (_, gap)| least.min(*gap))
    }
}

/// A robot among obstacles, under rules.
#[derive(Clone, Copy, Debug)]
pub struct Model<'a> {
    pub(crate) rules: Rules,
    pub(super) shape: &'a DiscCover,
    pub(super) obstacles: &'a [Obstacle],
    pub(super) walls: Option<Walls<'a>>,
    pub(crate) margin: Margin,
    /// Trailers are held against the walls alone.
    pub(super) train: Option<&'a Train>,
    /// The standard deviations that a chance constraint demands from each obstacle (Eqs. 25 and 30).
    min_sigma_margin: f64,
}

impl<'a> Model<'a> {
    /// A model whose only obstacles are polygons.
    pub fn new(rules: Rules, shape: &'a DiscCover, obstacles: &'a [Obstacle]) -> Self {
        Self::with_walls(rules, shape, obstacles, None)
    }

    pub(crate) fn with_walls(
        rules: Rules,
        shape: &'a DiscCover,
        obstacles: &'a [Obstacle],
        walls: Option<Walls<'a>>,
    ) -> Self {
        let count = obstacles.len() + if walls.is_some() { 2 } else { 0 };
        let min_sigma_margin = sigma_margin_for(rules.bound / count.max(1) as f64);
        Self { rules, shape, obstacles, walls, margin: Margin::default(), train: None, min_sigma_margin }
    }

    /// The model for a search backwards from the target. Neither the time nor the covariance is known there,
    /// so only contact of the mean with still obstacles counts.
    pub(super) fn retraced(self) -> Self {
        let Gears { forward, reverse, switch } = self.rules.gears;
        let gears = Gears { forward: reverse, reverse: forward, switch };
        Self {
            rules: Rules { gears, treatment: RiskTreatment::None, ..self.rules },
            obstacles: &[],
            train: None,
            ..self
        }
    }

    /// The beginning of a path; `gear` has the sign of the robot's motion.
    pub fn start(&self, belief: Belief, gear: f64) -> PathState {
        PathState {
            belief,
            gear,
            cost: 0.0,
            gap: self.gap(&belief.pose),
            risk: self.risk(&belief),
            hitches: HitchAngles::default(),
        }
    }

    /// The state after a step, unless that is forbidden. A robot that starts with too much risk may
    /// take steps that do not add to it.
    #[inline]
    pub fn advance(&self, from: &PathState, step: &MotionPrimitive) -> Option<PathState> {
        let (rules, pose, length) = (&self.rules, from.belief.pose * step.motion, step.arc.length);
        let gap = self.gap(&pose);
        if !self.sweep_is_clear(&from.belief.pose, step.arc, [from.gap, gap], self.margin.at(&pose)) {
            return None;
        }
        let mut hitches = from.hitches;
        if let Some((train, walls)) = self.train.zip(self.walls) {
            let towed = train.towed(&hitches, &step.motion);
            hitches =
                train.fits(&walls, &pose, &towed, self.margin.usual.min(0.0)).then(|| angles_of(&towed))?;
        }
        let belief = match rules.treatment {
            RiskTreatment::None => Belief { pose, time: from.belief.time + step.duration, ..from.belief },
            _ => from.belief.after(step),
        };
        let risk = self.risk(&belief);
        let (allowed, charge) = match rules.treatment {
            RiskTreatment::None | RiskTreatment::Chance => (0.0, 0.0),
            RiskTreatment::ExactChance => (rules.bound, 0.0),
            RiskTreatment::Soft => (f64::INFINITY, -rules.gain * (1.0 - risk.min(MAX_RISK)).ln()),
        };
        let clearance_cost = self.walls.map_or(0.0, |walls| walls.clearance_cost(position(&pose)));
        let cost = from.cost + rules.gears.cost(from.gear, length) + (charge + clearance_cost) * length.abs();
        (risk <= allowed.max(from.risk) && cost.is_finite()).then_some(PathState {
            belief,
            gear: length,
            cost,
            gap,
            risk,
            hitches,
        })
    }

    /// Drives arcs in steps, and gives up once the cost exceeds `limit`.
    pub(crate) fn follow(&self, from: &PathState, arcs: &[Arc], limit: f64) -> Option<PathState> {
        arcs.iter().try_fold(*from, |state, arc| {
            let (part, count) = arc.divided(self.rules.step_length);
            let step = self.rules.noise.step(part);
            (0..count)
                .try_fold(state, |state, _| self.advance(&state, &step).filter(|next| next.cost <= limit))
        })
    }

    /// A lower bound on the distance from the outline at `pose` to still obstacles, m.
    #[inline]
    pub(crate) fn gap(&self, pose: &Pose) -> f64 {
        let DiscCover { centres, radius, lever, .. } = self.shape;
        let mut gap = self.walls.map_or(f64::INFINITY, |walls| walls.gap(self.shape, pose));
        for obstacle in self.obstacles.iter().filter(|obstacle| !obstacle.moves()) {
            let Some(Gaussian { mean, .. }) = obstacle.centre(0.0) else { continue };
            let at_least = (mean - position(pose)).norm() - obstacle.radius - lever;
            let to_centres =
                || centres.iter().map(|disc| obstacle.gap(mean, pose * disc)).fold(f64::INFINITY, f64::min);
            gap = gap.min(
                if at_least > radius + self.rules.step_length { at_least } else { to_centres() } - radius,
            );
        }
        gap
    }

    /// Halves an arc until the gaps at the ends of each part are too wide for it to close.
    fn sweep_is_clear(&self, from: &Pose, arc: Arc, [before, after]: [f64; 2], margin: f64) -> bool {
        let lever = if self.shape.lever == 0.0 { 0.0 } else { self.shape.lever + self.shape.radius };
        let sweep = arc.length.abs() * (1.0 + arc.curvature.abs() * lever);
        if after < margin || sweep <= FINEST_SWEEP || before + after - sweep >= 2.0 * margin {
            return after >= margin;
        }
        let half = arc.scaled(0.5);
        let midway = from * half.motion();
        let gap = self.gap(&midway);
        self.sweep_is_clear(from, half, [before, gap], margin)
            && self.sweep_is_clear(&midway, half, [gap, after], margin)
    }

    /// Boole's sum of the obstacles' probabilities (Eq. 33) where the treatment needs it, else the
    /// standard deviations by which the worst obstacle is too near (Eq. 31).
    #[inline]
    pub fn risk(&self, belief: &Belief) -> f64 {
        let mut risk = 0.0;
        match self.rules.treatment {
            RiskTreatment::None => {
                for obstacle in self.obstacles.iter().filter(|obstacle| obstacle.moves()) {
                    let Some(centre) = obstacle.centre(belief.time) else { continue };
                    let gaps =
                        self.shape.centres.iter().map(|disc| obstacle.gap(centre.mean, belief.pose * disc));
                    risk = gaps.map(|gap| self.shape.radius - gap).fold(risk, f64::max);
                }
            }
            RiskTreatment::Chance => self.sigma_margins(belief, |sigma_margin| {
                risk = f64::max(risk, self.min_sigma_margin - sigma_margin)
            }),
            RiskTreatment::ExactChance | RiskTreatment::Soft => {
                self.sigma_margins(belief, |sigma_margin| risk += upper_tail(sigma_margin))
            }
        }
        risk
    }

    /// Visits, for each near obstacle, the margin in standard deviations of the disc that is most likely to
    /// meet it.
    #[inline]
    fn sigma_margins(&self, belief: &Belief, mut visit: impl FnMut(f64)) {
        let (DiscCover { centres, radius, lever, .. }, tail) =
            (self.shape, NEGLIGIBLE_SIGMAS.max(self.min_sigma_margin));
        let walls = self.walls.iter().flat_map(|walls| walls.sigma_margins(self.shape, belief));
        walls.filter(|&sigma_margin| sigma_margin < tail).for_each(&mut visit);
        if self.obstacles.is_empty() {
            return;
        }
        let mut discs = [belief.of_point(centres[0]); MAX_DISCS];
        centres.iter().zip(&mut discs).skip(1).for_each(|(&centre, disc)| *disc = belief.of_point(centre));
        let discs = &discs[..centres.len()];
        let widest = discs.iter().map(|disc| disc.covariance.trace()).fold(0.0, f64::max);
        for obstacle in self.obstacles {
            let Some(centre) = obstacle.centre(belief.time) else { continue };
            let apart = (centre.mean - position(&belief.pose)).norm() - obstacle.radius - lever - radius;
            if apart < tail * (widest + centre.covariance.trace()).sqrt() {
                visit(
                    discs
                        .iter()
                        .map(|disc| obstacle.sigma_margin(&centre, disc, *radius))
                        .fold(f64::INFINITY, f64::min),
                );
            }
        }
    }
}

/// The inverse of [`upper_tail`], by bisection.
fn sigma_margin_for(probability: f64) -> f64 {
    let narrow = |(low, high): (f64, f64), _| {
        let middle = (low + high) / 2.0;
        if upper_tail(middle) > probability { (middle, high) } else { (low, middle) }
    };
    (0..40).fold((-10.0, 10.0), narrow).1
}
