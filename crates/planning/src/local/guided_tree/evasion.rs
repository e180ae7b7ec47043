//! What the guided tree does among people. Its search knows only free and blocked, so that it would stand wherever
//! every step is blocked. Here its solution competes with a fan of short branches, by time and by risk.

use super::growth::{Growth, Query};
use crate::local::problem::Problem;
use crate::model::route::SPACING;
use crate::model::state::{Aim, VehicleState, VehicleStep};
use crate::risk::contact::ContactRisk;
use crate::search::tree::NodeId;
use sidestep_core::{Point, direction, position};

/// Seconds of each branch. Progress is compared at that time.
pub const HORIZON: f64 = 2.4;
/// After each of these seconds a branch forks, to turn back to the route.
const FORK_TIMES: [f64; 2] = [0.6, 1.4];
/// The branches' angles to either side of the robot's heading, rad.
const ANGLES: [f64; 6] = [0.0, 0.3, 0.6, 1.0, 1.6, 2.6];
/// The same for branches that back away, from straight behind.
const REVERSE_ANGLES: [f64; 2] = [0.0, 1.0];
/// The shares of the top speed at which the forward ones are driven.
const SPEED_SHARES: [f64; 2] = [1.0, 0.5];
/// The cost in seconds of an exposure of `accepted_risk` for a second.
const RISK_COST: f64 = 10.0;
/// Seconds that a branch must save over a solution that arrives, which also knows what comes after the horizon.
const MIN_SAVING: f64 = 0.2;

pub struct Evasion<'a> {
    pub problem: &'a Problem<'a>,
    /// Its checks must mind still obstacles alone, and it must have no goal.
    pub query: &'a Query<'a>,
    pub contact_risk: &'a ContactRisk,
    pub accepted_risk: f64,
}

impl Evasion<'_> {
    /// A branch that is better than `solution`, if there is one. Standing is priced like any other.
    pub fn improve(&self, solution: &[VehicleStep], arrives: bool) -> Option<Vec<VehicleStep>> {
        let risk_cost = self.risk_cost(solution);
        if self.contact_risk.is_empty() || arrives && risk_cost < MIN_SAVING {
            return None;
        }
        let to_beat = risk_cost + self.time_to_go(solution) - if arrives { MIN_SAVING } else { 0.0 };
        let priced = self
            .branches()
            .into_iter()
            .map(|steps| (self.risk_cost(&steps) + self.time_to_go(&steps), steps));
        priced.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(cost, _)| *cost < to_beat).map(|(_, steps)| steps)
    }

    fn states<'s>(&self, steps: &'s [VehicleStep]) -> impl Iterator<Item = VehicleState> + use<'s> {
        [self.query.start].into_iter().chain(steps.iter().map(|step| step.state))
    }

    fn risk_cost(&self, steps: &[VehicleStep]) -> f64 {
        RISK_COST * self.contact_risk.exposure(self.query.vehicle, self.states(steps)) / self.accepted_risk
    }

    fn time_to_go(&self, steps: &[VehicleStep]) -> f64 {
        let (robot, start) = (&self.query.vehicle.robot, self.query.start);
        let end = self.states(steps).take_while(|state| state.time <= start.time + HORIZON).last();
        self.problem.metres_to_go(robot, &end.unwrap_or(start)) / robot.max_speed
    }

    /// Each ends at rest, clear of still obstacles.
    fn branches(&self) -> Vec<Vec<VehicleStep>> {
        let (mut growth, mut ends) = (Growth::new(self.query), Vec::new());
        let top_speed = self.query.vehicle.robot.max_speed;
        let ahead = self.problem.route.get((2.0 * HORIZON * top_speed / SPACING) as usize);
        let rejoin = Aim { point: position(ahead.unwrap_or(&self.problem.goal)), speed: top_speed };
        for aim in self.aims().chain([rejoin, Aim { speed: 0.0, ..rejoin }]) {
            let mut trunk = 0;
            for time in FORK_TIMES {
                trunk = self.drive(&mut growth, trunk, aim, time);
                ends.push(self.drive(&mut growth, trunk, rejoin, HORIZON));
            }
            ends.push(self.drive(&mut growth, trunk, aim, HORIZON));
        }
        ends.into_iter().filter_map(|end| growth.stopping_by(end)).collect()
    }

    fn aims(&self) -> impl Iterator<Item = Aim> {
        let (vehicle, pose) = (self.query.vehicle, self.query.start.pose);
        let reach = 2.0 * HORIZON * vehicle.robot.max_speed + vehicle.turning_room();
        let fan = move |angles: &'static [f64], speed: f64| {
            let sides =
                angles.iter().flat_map(|&angle| [angle].into_iter().chain((angle > 0.0).then_some(-angle)));
            sides.map(move |angle| Aim {
                point: pose * Point::from(direction(angle) * reach.copysign(speed)),
                speed,
            })
        };
        let forwards =
            SPEED_SHARES.into_iter().flat_map(move |share| fan(&ANGLES, share * vehicle.robot.max_speed));
        forwards.chain(fan(&REVERSE_ANGLES, -vehicle.robot.max_reverse_speed)).filter(|aim| aim.speed != 0.0)
    }

    /// Holds an aim until so many seconds after the start, or until something still is in the way.
    fn drive(&self, growth: &mut Growth, mut node: NodeId, aim: Aim, until: f64) -> NodeId {
        while growth.tree[node].state.time < self.query.start.time + until - self.query.step / 2.0 {
            let distance = (aim.point - growth.tree[node].state.place()).norm();
            let Some(next) = growth.extend(node, self.query.vehicle.slowed(aim, distance)) else { break };
            node = next;
        }
        node
    }
}
