//! Planning among polygons, as the paper does.

use super::belief::Belief;
use super::disc_cover::DiscCover;
use super::model::Model;
use super::query::{Found, Query};
use crate::collision::costmap::{MAX_COST, OCCUPIED, OPEN};
use crate::collision::terrain::Terrain;
use crate::model::arc::Arc;
use crate::model::no_path::NoPath;
use crate::search::grid_search::GridSearch;
use sidestep_core::{Footprint, Grid, Lattice, Pose, RiskTreatment, heading, position};

/// The heuristic's extra cost for a metre that breaks a chance constraint. It is finite, since the heuristic
/// only estimates the risk.
const VIOLATION_COST: f64 = 4.0;
/// The heuristic caps the probability of collision here, which keeps the soft constraint's cost finite.
const MAX_HEURISTIC_RISK: f64 = 0.95;

impl Query<'_> {
    /// Finds a path that keeps the robot's origin within `floor`, on whose cells the heuristic is computed.
    pub fn solve_within(&self, floor: Lattice) -> Result<Found, NoPath> {
        if self.start.gap < 0.0 {
            return Err(NoPath::BlockedStart);
        } else if self.target.poses().all(|pose| self.model.gap(&pose) < 0.0) {
            return Err(NoPath::BlockedGoal);
        }
        let costs = self.price(floor);
        self.solve(
            Terrain::new(&costs, position(&self.start.belief.pose), 0.0),
            &mut [GridSearch::default(), GridSearch::default()],
        )
    }

    /// The heuristic's cell costs. The paper's heuristic ignores risk, so its search expands all that risk
    /// makes costly. Here each cell is priced for a disc inside the robot that has driven straight to it.
    fn price(&self, floor: Lattice) -> Grid<u8> {
        let (rules, from) = (&self.model.rules, position(&self.start.belief.pose));
        let inner = self.model.shape.footprint.inner_radius() - floor.resolution / 2.0;
        let core = DiscCover::new(&Footprint::Disc(inner));
        let model = Model::new(*rules, &core, self.model.obstacles);
        let reach = (floor.width as f64).hypot(floor.height as f64) * floor.resolution;
        let step = rules.noise.step(Arc { curvature: 0.0, length: rules.step_length });
        let along_x =
            std::iter::successors(Some(Belief { pose: Pose::identity(), ..self.start.belief }), |belief| {
                Some(belief.after(&step))
            });
        let along_x: Vec<_> = along_x.take((reach / rules.step_length) as usize + 2).collect();

        let mut costs = Grid::filled(floor, OPEN);
        for (index, cost) in costs.cells_mut().iter_mut().enumerate() {
            let place = floor.centre(floor.cell(index));
            let pose = Pose::new(place.coords, heading(place - from));
            let driven =
                along_x[(((place - from).norm() / rules.step_length) as usize).min(along_x.len() - 1)];
            let turn = pose.rotation.to_homogeneous();
            let risk = || {
                model.risk(&Belief {
                    pose,
                    covariance: turn * driven.covariance * turn.transpose(),
                    ..driven
                })
            };
            let extra = match rules.treatment {
                _ if model.gap(&pose) < -floor.resolution / 4.0 => f64::INFINITY,
                RiskTreatment::None => 0.0,
                RiskTreatment::Chance => VIOLATION_COST * f64::from(risk() > 0.0),
                RiskTreatment::ExactChance => VIOLATION_COST * f64::from(risk() > rules.bound),
                RiskTreatment::Soft => -rules.gain * (1.0 - risk().min(MAX_HEURISTIC_RISK)).ln(),
            };
            *cost = if extra.is_finite() {
                (f64::from(OPEN) * (1.0 + extra)).min(MAX_COST.into()) as u8
            } else {
                OCCUPIED
            };
        }
        costs
    }
}
