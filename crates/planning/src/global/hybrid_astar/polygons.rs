//! Planning among polygons, as the paper does.

use super::belief::Belief;
use super::disc_cover::Shape;
use super::model::Model;
use super::query::{Found, Query};
use crate::collision::costmap::{OCCUPIED, OPEN};
use crate::collision::terrain::Terrain;
use crate::model::arc::Arc;
use crate::model::no_path::NoPath;
use crate::search::grid_search::Search;
use sidestep_core::{Footprint, Grid, Lattice, Pose, RiskTreatment, heading, position};

impl Query<'_> {
    /// The robot's origin stays within `floor`, whose cells carry the heuristic.
    pub fn solve_within(&self, floor: Lattice) -> Result<Found, NoPath> {
        if self.start.gap < 0.0 {
            return Err(NoPath::BlockedStart);
        } else if self.target.poses().all(|pose| self.model.gap(&pose) < 0.0) {
            return Err(NoPath::BlockedGoal);
        }
        let costs = self.price(floor);
        self.solve(
            Terrain::new(&costs, position(&self.start.belief.pose), 0.0),
            &mut [Search::default(), Search::default()],
        )
    }

    /// The paper's heuristic knows nothing of risk, and its search floods whatever risk makes dear.
    /// Here each cell is priced for a disc inside the robot that has driven straight to it.
    fn price(&self, floor: Lattice) -> Grid<u8> {
        let (rules, from) = (&self.model.rules, position(&self.start.belief.pose));
        let inner = self.model.shape.footprint.inner_radius() - floor.resolution / 2.0;
        let core = Shape::new(&Footprint::Disc(inner));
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
                RiskTreatment::Chance => 4.0 * f64::from(risk() > 0.0),
                RiskTreatment::ExactChance => 4.0 * f64::from(risk() > rules.bound),
                RiskTreatment::Soft => -rules.gain * (1.0 - risk().min(0.95)).ln(),
            };
            *cost =
                if extra.is_finite() { (f64::from(OPEN) * (1.0 + extra)).min(250.0) as u8 } else { OCCUPIED };
        }
        costs
    }
}
