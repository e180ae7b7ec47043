//! The choice of planners.

use crate::params::Reader;
use crate::{Drive, Trailers};

pub const MEANING: &str = "The planner of this node; `auto` is the best for the drive.";

/// Defines a `non_exhaustive` enum of planners, and a hidden twin that is exhaustive. The crate that builds
/// the planners matches on the twin, so a variant that it does not build is a compile error there.
macro_rules! planner_choice {
    ($(#[$doc:meta])* $name:ident, $twin:ident { $($(#[$variant_doc:meta])* $variant:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)+
        }

        #[doc(hidden)]
        pub enum $twin {
            $($variant,)+
        }

        impl $name {
            #[doc(hidden)]
            pub fn exhaustive(self) -> $twin {
                match self {
                    $(Self::$variant => $twin::$variant,)+
                }
            }
        }
    };
}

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

planner_choice! {
    /// A global planner of the replanning family. It takes the place of [`GlobalMethod::Grid`].
    Replanner, ExhaustiveReplanner {
        /// A lasting tree from the goal, trimmed and regrown.
        Drrt,
        /// New trees, drawn to earlier paths.
        Errt,
        /// Trees whose cut parts wait in a forest.
        MpRrt,
        /// One path from an RRT, mended by local search.
        MultiStage,
        /// A population of paths, seeded by an RRT.
        RrtEpn,
    }
}

planner_choice! {
    /// A local planner.
    LocalMethod, ExhaustiveLocalMethod {
        /// Sampled manoeuvres, priced by time and risk.
        RiskMpc,
        /// A tree in space and time whose nodes carry their probability of success.
        RiskRrt,
        /// A tree of motions that follows roomy paths over a subdivision of the grid.
        GuidedTree,
        /// Short chains of sampled directions, scored by progress and safety.
        Problp,
        /// Straight at the route's next corner.
        StraightLine,
    }
}

impl LocalMethod {
    pub(super) fn best_for(trailers: &Trailers) -> Self {
        if trailers.count > 0 { Self::GuidedTree } else { Self::RiskMpc }
    }
}

pub fn read_global_method(reader: &mut Reader, drive: Drive) -> (GlobalMethod, Option<Replanner>) {
    let replanning = |replanner| (GlobalMethod::Grid, Some(replanner));
    let methods = [
        ("auto", (GlobalMethod::best_for(drive), None)),
        ("grid", (GlobalMethod::Grid, None)),
        ("hybrid_astar", (GlobalMethod::HybridAStar, None)),
        ("drrt", replanning(Replanner::Drrt)),
        ("errt", replanning(Replanner::Errt)),
        ("mp_rrt", replanning(Replanner::MpRrt)),
        ("multi_stage", replanning(Replanner::MultiStage)),
        ("rrt_epn", replanning(Replanner::RrtEpn)),
    ];
    let method = reader.choice("planner", &methods, MEANING);
    if matches!(drive, Drive::Ackermann(_)) && method.0 == GlobalMethod::Grid {
        refuse(reader, &methods, method, "a car's turning radius; use auto or hybrid_astar");
    }
    method
}

pub fn read_local_method(reader: &mut Reader, drive: Drive, trailers: &Trailers) -> LocalMethod {
    use LocalMethod::*;
    let methods = [
        ("auto", LocalMethod::best_for(trailers)),
        ("risk_mpc", RiskMpc),
        ("risk_rrt", RiskRrt),
        ("guided_tree", GuidedTree),
        ("problp", Problp),
        ("straight_line", StraightLine),
    ];
    let method = reader.choice("planner", &methods, MEANING);
    if trailers.count > 0 && method != GuidedTree {
        refuse(reader, &methods, method, "trailers; use auto or guided_tree");
    } else if matches!(drive, Drive::Ackermann(_)) && matches!(method, Problp | StraightLine) {
        refuse(
            reader,
            &methods,
            method,
            "a car's turning radius; use auto, risk_mpc, risk_rrt or guided_tree",
        );
    }
    method
}

fn refuse<T: PartialEq>(reader: &mut Reader, methods: &[(&str, T)], method: T, ignored: &str) {
    let name = methods.iter().rfind(|(_, own)| *own == method).map_or("auto", |(name, _)| name);
    reader.complain(format!("planner is \"{name}\", which ignores {ignored}"));
}
