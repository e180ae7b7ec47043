//! The parameters that only one planner, or one family, has.

use crate::params::Reader;

/// The parameters of the probabilistic RRT.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RiskRrtConfig {
    /// The edges that a cycle may simulate.
    pub edges: usize,
    /// The robot stands before anyone at this speed could reach it, m/s; 0 trusts the forecast alone.
    pub walker_speed: f64,
    /// The paper's rule: without a path that is safe enough until the robot rests, it brakes.
    pub only_safe_paths: bool,
}

/// The parameters of the guided tree.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GuidedTreeConfig {
    /// The steps that a cycle may simulate.
    pub steps: usize,
    /// The paper's α.
    pub clearance_exponent: f64,
}

/// What Hybrid A* does about the probability of a collision at a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RiskTreatment {
    /// Nothing: only the means must not touch.
    None,
    /// CC: each obstacle may take an equal share of the accepted risk.
    Chance,
    /// CCx: the obstacles' probabilities may sum to the accepted risk.
    ExactChance,
    /// SC: their sum is a cost.
    Soft,
}

/// The parameters of Hybrid A*.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HybridConfig {
    /// What to do about risk.
    pub risk: RiskTreatment,
    /// False takes the robot for the largest disc around its origin that fits in it.
    pub shaped: bool,
    /// The standard deviation of a still obstacle's place, m.
    pub map_noise: f64,
    /// Extra metres for each metre backwards.
    pub reverse_cost: f64,
    /// Metres for each change of direction.
    pub switch_cost: f64,
}

/// The parameters of ProbLP.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProblpConfig {
    /// False takes the paper's predictor, which knows only where moving things are.
    pub uses_tracks: bool,
    /// Trajectories drawn for a plan.
    pub samples: usize,
    /// Waypoints in a trajectory, after the robot's own place.
    pub legs: usize,
    /// Seconds between them: the paper's Δt.
    pub leg_time: f64,
    /// The paper's σ, rad.
    pub spread: f64,
    /// The paper's w.
    pub caution: f64,
}

/// The parameters of the replanning family.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReplanningConfig {
    /// Whether to drive on while no path reaches the goal.
    pub advance: bool,
    /// Whether a branch that meets an obstacle slides along it.
    pub retraction: bool,
    /// Whether samples come from an evolving population.
    pub evolution: bool,
    /// Whether ERRT adapts its cost penalty.
    pub cost_penalty: bool,
    /// The longest step towards a sample, m.
    pub step: f64,
    /// Collision checks and nearest-neighbour look-ups in an update.
    pub work: usize,
}

#[rustfmt::skip]
pub fn read_hybrid(reader: &mut Reader) -> HybridConfig {
    use RiskTreatment::*;
    let treatments = [("soft", Soft), ("chance", Chance), ("exact_chance", ExactChance), ("none", None)];
    HybridConfig {
        risk: reader.choice("hybrid_astar.risk", &treatments,
            "Whether the probability of a collision is a cost, or bounded at each step by `accepted_risk`."),
        shaped: reader.choice("hybrid_astar.shape", &[("footprint", true), ("point", false)],
            "Check the whole footprint, or only the largest disc around the origin that fits in it."),
        map_noise: reader.number("hybrid_astar.map_noise", 0.02, 0.0..=1.0, "m",
            "Standard deviation of a still obstacle's place."),
        reverse_cost: reader.number("hybrid_astar.reverse_cost", 1.0, 0.0..=100.0, "",
            "Extra metres that each metre backwards counts for."),
        switch_cost: reader.number("hybrid_astar.switch_cost", 1.0, 0.0..=100.0, "m",
            "What a change of direction counts for."),
    }
}

#[rustfmt::skip]
pub fn read_risk_rrt(reader: &mut Reader) -> RiskRrtConfig {
    RiskRrtConfig {
        edges: reader.count("risk_rrt.edges", 600, 100..=10_000, "The work of a cycle: edges of 0.4 s simulated."),
        walker_speed: reader.number("risk_rrt.walker_speed", 0.0, 0.0..=5.0, "m/s",
            "The robot stays able to stop before anyone whom it tracks could reach it at this speed, \
             whichever way they turn. 0 trusts the forecast alone."),
        only_safe_paths: reader.flag("risk_rrt.only_safe_paths", false,
            "The paper's rule: brake unless a path is within `accepted_risk` until the robot rests. \
             Being walked into at rest then counts for nothing."),
    }
}

#[rustfmt::skip]
pub fn read_guided_tree(reader: &mut Reader) -> GuidedTreeConfig {
    GuidedTreeConfig {
        steps: reader.count("guided_tree.steps", 8000, 500..=100_000,
            "The most work of a cycle: steps of 0.1 s simulated."),
        clearance_exponent: reader.number("guided_tree.clearance_exponent", 2.0, 0.0..=10.0, "",
            "A metre's cost goes with 1 / clearance to this power. A higher value gives longer and roomier ways."),
    }
}

#[rustfmt::skip]
pub fn read_problp(reader: &mut Reader) -> ProblpConfig {
    ProblpConfig {
        uses_tracks: reader.choice("problp.predictor", &[("tracks", true), ("paper", false)],
            "The tracks' forecasts, or the paper's rule that danger falls with distance and grows with time."),
        samples: reader.count("problp.samples", 60, 5..=2000, "Trajectories drawn for a plan."),
        legs: reader.count("problp.legs", 4, 1..=8, "Straight legs in a trajectory."),
        leg_time: reader.number("problp.leg_time", 0.7, 0.2..=3.0, "s", "The duration of each leg."),
        spread: reader.number("problp.spread", 1.0, 0.1..=3.2, "rad",
            "Standard deviation of directions around the target's. Higher accepts wider detours."),
        caution: reader.number("problp.caution", 0.5, 0.0..=1.0, "", "The weight of safety against progress."),
    }
}

#[rustfmt::skip]
pub fn read_replanning(reader: &mut Reader) -> ReplanningConfig {
    ReplanningConfig {
        advance: reader.flag("replanning.advance", false,
            "While no path reaches the goal, drive as far as one leads instead of waiting."),
        retraction: reader.flag("replanning.retraction", false,
            "Branches slide along the obstacles that they meet, which finds narrow passages."),
        evolution: reader.flag("replanning.evolution", false,
            "Sample around an evolving population of targets (RET) instead of uniformly."),
        cost_penalty: reader.flag("replanning.cost_penalty", true,
            "While its searches succeed, `errt` grows branches from nearer the root, for shorter paths."),
        step: reader.number("replanning.step", 3.0, 0.2..=1000.0, "m",
            "The longest step towards a sample. Shorter finds more direct ways, and takes more work."),
        work: reader.count("replanning.work", 30_000, 100..=1_000_000,
            "Collision checks and nearest-neighbour look-ups in each of two updates a second."),
    }
}
