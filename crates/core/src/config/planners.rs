//! The choice of planner, and the parameters that only one planner has.

use crate::params::Reader;
use crate::{Drive, Trailers};

pub const MEANING: &str = "The planner of this node; `auto` is the best for the drive.";

/// A global planner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GlobalMethod {
    /// A* over cells, for bases that turn on the spot.
    Grid,
    /// Arcs and lines, with the true footprint and a probability of collision.
    HybridAStar,
}

impl GlobalMethod {
    pub(super) fn best_for(drive: Drive) -> Self {
        if matches!(drive, Drive::Ackermann(_)) { Self::HybridAStar } else { Self::Grid }
    }
}

/// A local planner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LocalMethod {
    /// Sampled manoeuvres, priced by time and risk.
    RiskMpc,
    /// A tree in space and time whose nodes carry their probability of success.
    RiskRrt,
    /// A tree of motions that follows roomy paths over a subdivision of the grid.
    GuidedTree,
}

impl LocalMethod {
    pub(super) fn best_for(trailers: &Trailers) -> Self {
        if trailers.count > 0 { Self::GuidedTree } else { Self::RiskMpc }
    }
}

/// The parameters of the probabilistic RRT.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RiskRrtConfig {
    /// The edges that a cycle may simulate.
    pub edges: usize,
    /// The robot stands before anyone at this speed could reach it, m/s; 0 trusts the forecast alone.
    pub walker_speed: f64,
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

pub fn read_global_method(reader: &mut Reader, drive: Drive) -> GlobalMethod {
    let best = GlobalMethod::best_for(drive);
    let methods = [("auto", best), ("grid", GlobalMethod::Grid), ("hybrid_astar", GlobalMethod::HybridAStar)];
    let method = reader.choice("planner", &methods, MEANING);
    if matches!(drive, Drive::Ackermann(_)) && method == GlobalMethod::Grid {
        let cause = "planner is \"grid\", which ignores a car's turning radius; use auto or hybrid_astar";
        reader.complain(cause.to_owned());
    }
    method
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

pub fn read_local_method(reader: &mut Reader, trailers: &Trailers) -> LocalMethod {
    use LocalMethod::*;
    let best = LocalMethod::best_for(trailers);
    let methods = [("auto", best), ("risk_mpc", RiskMpc), ("risk_rrt", RiskRrt), ("guided_tree", GuidedTree)];
    let method = reader.choice("planner", &methods, MEANING);
    if trailers.count > 0 && method != GuidedTree {
        reader.complain("this local planner ignores trailers; use auto or guided_tree".to_owned());
    }
    method
}

#[rustfmt::skip]
pub fn read_risk_rrt(reader: &mut Reader) -> RiskRrtConfig {
    RiskRrtConfig {
        edges: reader.count("risk_rrt.edges", 600, 100..=10_000, "The work of a cycle: edges of 0.4 s simulated."),
        walker_speed: reader.number("risk_rrt.walker_speed", 0.0, 0.0..=5.0, "m/s",
            "The robot stays able to stop before anyone whom it tracks could reach it at this speed, \
             whichever way they turn. 0 trusts the forecast alone."),
    }
}

#[rustfmt::skip]
pub fn read_guided_tree(reader: &mut Reader) -> GuidedTreeConfig {
    GuidedTreeConfig {
        steps: reader.count("guided_tree.steps", 8000, 500..=100_000,
            "The most work of a cycle: steps of 0.1 s simulated."),
        clearance_exponent: reader.number("guided_tree.clearance_exponent", 2.0, 0.0..=10.0, "",
            "A metre costs the clearance to the minus this power. Higher takes longer and roomier ways."),
    }
}
