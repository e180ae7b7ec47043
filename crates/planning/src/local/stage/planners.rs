//! Builds the local planner that the parameters name, and chooses which planner runs in a cycle.

use crate::collision::stopping::MARGIN;
use crate::local::guided_tree::GuidedPlanner;
use crate::local::planner::{Decision, LocalPlan, Planner};
use crate::local::problem::Problem;
use crate::local::problp::ProblpPlanner;
use crate::local::problp::straight_line::StraightLine;
use crate::local::risk_mpc::{Arithmetic, RiskMpc};
use crate::local::risk_rrt::RiskRrt;
use crate::model::goal::Manner;
use crate::model::vehicle::Vehicle;
use sidestep_core::{Config, ExhaustiveLocalMethod, Robot, Velocity};

/// The configured planner, and `risk_mpc` for given paths and for parking, which only it can do.
#[derive(Debug)]
pub struct Planners {
    risk_mpc: RiskMpc,
    /// `None` if the parameters name `risk_mpc`, which then runs in every cycle.
    configured: Option<Box<dyn Planner>>,
    /// Whether `configured` made the newest plan.
    uses_configured: bool,
    /// Seconds from its start to each of its poses.
    pub times: Vec<f64>,
}

impl Planners {
    pub fn new(config: &Config, seed: u64, arithmetic: Arithmetic) -> Self {
        let configured: Option<Box<dyn Planner>> = match config.local_method.exhaustive() {
            ExhaustiveLocalMethod::RiskMpc => None,
            ExhaustiveLocalMethod::RiskRrt => Some(Box::new(RiskRrt::new(config, seed))),
            ExhaustiveLocalMethod::GuidedTree => Some(Box::new(GuidedPlanner::new(config, seed))),
            ExhaustiveLocalMethod::Problp => Some(Box::new(ProblpPlanner::new(config, seed))),
            ExhaustiveLocalMethod::StraightLine => Some(Box::<StraightLine>::default()),
        };
        Self {
            risk_mpc: RiskMpc::new(config, seed).with_arithmetic(arithmetic),
            configured,
            uses_configured: false,
            times: Vec::new(),
        }
    }

    /// The weight that `risk_mpc` gave comfort and manners in its last cycle, from 1 down.
    pub fn politeness(&self) -> f32 {
        self.risk_mpc.politeness()
    }

    pub fn set_limits(&mut self, robot: &Robot) {
        self.risk_mpc.set_limits(robot);
        if let Some(planner) = &mut self.configured {
            planner.set_limits(robot);
        }
    }

    /// Runs the planner whose turn it is, and stops the robot instead if its command is not safe.
    pub fn plan(
        &mut self,
        manner: Manner,
        problem: &Problem,
        vehicle: &Vehicle,
        accepted_risk: f64,
        plan: &mut LocalPlan,
    ) {
        self.uses_configured =
            self.configured.is_some() && manner == Manner::Plan && !problem.is_parking(vehicle);
        let planner: &mut dyn Planner = match &mut self.configured {
            Some(planner) if self.uses_configured => planner.as_mut(),
            _ => &mut self.risk_mpc,
        };
        planner.plan(problem, vehicle, accepted_risk, Decision { plan, times: &mut self.times });
        if !plan.command.is_finite() || !problem.stopping(vehicle, MARGIN).allows(plan.command) {
            plan.command = Velocity::ZERO;
            plan.trajectory.truncate(1);
        }
        // `risk_mpc` keeps only the tug clear of people, so its trailers are checked here.
        if !self.uses_configured
            && vehicle.trailers.count > 0
            && problem.closes_on_someone(vehicle, plan.command)
        {
            plan.command = Velocity::ZERO;
        }
    }

    /// The one that made the newest plan.
    pub fn newest(&self) -> &dyn Planner {
        match &self.configured {
            Some(planner) if self.uses_configured => planner.as_ref(),
            _ => &self.risk_mpc,
        }
    }
}
