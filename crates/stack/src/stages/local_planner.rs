//! Chooses the command.

use super::mapper::MaskEvent;
use super::speed_zones::SpeedZones;
use super::status::{State, Status};
use super::trouble::{Severity, Trouble};
use super::{Joint, borrowed};
use sidestep_core::{
    Config, Frame, Localisation, MoverProbabilities, OccupancyGrid, StaticScan, Tracks, Velocity,
};
use sidestep_perception::FrameTree;
use sidestep_planning::parts::Standstill;
use sidestep_planning::{Goal, Hindrance, LocalPlanner, Route, SpeedLimit};

const OVERLOADED: &str = "the processor is overloaded, so it plans with fewer samples and drives more slowly";

#[derive(Debug, Default)]
pub struct Inputs {
    /// As odometry measures it.
    pub velocity: Option<Velocity>,
    pub joints: Vec<Joint>,
    pub static_scan: Option<StaticScan>,
    pub tracks: Option<Tracks>,
    pub probabilities: Option<MoverProbabilities>,
    /// With its stamp.
    pub local_grid: Option<(f64, OccupancyGrid)>,
    /// Needed only if [`Stage::wants_global_grid`].
    pub global_grid: Option<(Frame, OccupancyGrid)>,
    pub route: Option<Route>,
    /// The navigator's new goal, or that it now has none.
    pub order: Option<Option<Goal>>,
    /// What someone asks for by hand, by way of the navigator.
    pub teleop: Option<Velocity>,
    /// The user's.
    pub speed_limit: Option<SpeedLimit>,
    /// The speed mask's under the robot.
    pub zone_limit: Option<SpeedLimit>,
    /// Each with its name.
    pub masks: Vec<(String, MaskEvent)>,
    /// Parameters that were changed while it runs.
    pub config: Option<Config>,
    /// The share of the time since the last cycle for which the stage's thread ran or waited for the processor.
    pub load: Option<f64>,
}

#[derive(Debug, Default)]
pub struct Outputs {
    /// With the stamp of the pose that it was planned from.
    pub command: Option<(f64, Velocity)>,
    /// A goal's id and what is in the way of that goal, when either has changed.
    pub hindrance: Option<(u64, Hindrance)>,
    /// Why the task must end, once odometry has been found wrong.
    pub odometry_fault: Option<String>,
    pub warning: Option<&'static str>,
}

#[derive(Debug)]
pub struct Stage {
    planner: LocalPlanner,
    zones: SpeedZones,
    wants_global_grid: bool,
    has_goal: bool,
    hindrance: Option<(u64, Hindrance)>,
    has_warned_of_twist: bool,
    trouble: Option<Trouble>,
    status: Option<Status>,
}

impl Stage {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            planner: LocalPlanner::new(config, seed),
            zones: SpeedZones::new(config),
            wants_global_grid: config.prediction.is_goal_directed,
            has_goal: false,
            hindrance: None,
            has_warned_of_twist: false,
            trouble: None,
            status: None,
        }
    }

    pub fn update(&mut self, inputs: Inputs, tree: &FrameTree) -> Outputs {
        self.take(inputs);
        let Ok(localisation) = tree.localisation() else { return Outputs::default() };
        self.planner.set_zone_limit(self.zones.limit(&localisation, self.planner.way_ahead()));
        let decision = self.planner.update(&localisation).map(|plan| (plan.command, plan.hindrance));
        let standstill = self.planner.standstill(&localisation);
        self.trouble = standstill
            .map(|cause| if cause.is_fault() { Severity::Warning } else { Severity::Wait }.because(cause))
            .or_else(|| self.overload().map(|words| Severity::Warning.because(words)));
        self.status = self.has_goal.then(|| self.status_of(standstill, &localisation));
        let Some((command, hindrance)) = decision else { return Outputs::default() };
        let warns =
            self.planner.distrusts_velocity() && !std::mem::replace(&mut self.has_warned_of_twist, true);
        Outputs {
            command: Some((localisation.stamp, command)),
            hindrance: (self.hindrance.replace(hindrance) != Some(hindrance)).then_some(hindrance),
            odometry_fault: self.planner.take_odometry_fault().map(|fault| fault.to_string()),
            warning: warns.then_some(
                "odometry's twist is zero or disagrees with its poses, so the speed is taken from the poses",
            ),
        }
    }

    /// Why it lets the robot stand although it has a goal, or else why it drives slowly.
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.clone()
    }

    /// `None` without a goal.
    pub fn status(&self) -> Option<Status> {
        self.status.clone()
    }

    /// For drawing its plans.
    pub fn planner(&self) -> &LocalPlanner {
        &self.planner
    }

    /// Whether the configured forecast looks at walls.
    pub fn wants_global_grid(&self) -> bool {
        self.wants_global_grid
    }

    pub fn has_goal(&self) -> bool {
        self.has_goal
    }

    /// Whether it has a goal, is driven by hand, or is still braking after either.
    pub fn is_driving(&self) -> bool {
        self.planner.is_driving()
    }

    fn overload(&self) -> Option<&'static str> {
        (self.has_goal && self.planner.is_overloaded()).then_some(OVERLOADED)
    }

    fn status_of(&self, standstill: Option<Standstill>, localisation: &Localisation) -> Status {
        match standstill {
            None => match self.planner.slows_for(localisation) {
                None => State::Driving.because(self.overload().unwrap_or_default()),
                person => State::SlowingForPerson.because("").of_track(person),
            },
            Some(Standstill::People | Standstill::GivingWay) => {
                let person = self.planner.person_in_the_way(localisation);
                let doubt = "it has not been seen to move, so it may be a thing";
                let reason = if person.is_some_and(|track| track.stationary) { doubt } else { "" };
                State::WaitingForPerson.because(reason).of_track(person)
            }
            Some(Standstill::Arriving) => State::Driving.because(""),
            Some(Standstill::Blocked) => State::Waiting.because("something blocks the way"),
            Some(Standstill::NoRoute) => State::Waiting.because("it has no route yet"),
            Some(cause) => State::Waiting.because(cause),
        }
    }

    fn take(&mut self, inputs: Inputs) {
        let Inputs {
            velocity,
            joints,
            static_scan,
            tracks,
            probabilities,
            local_grid,
            global_grid,
            route,
            order,
            teleop,
            speed_limit,
            zone_limit,
            masks,
            config,
            load,
        } = inputs;
        let planner = &mut self.planner;
        planner.set_joints(borrowed(&joints));
        if let Some(velocity) = velocity {
            planner.set_velocity(velocity);
        }
        if let Some(scan) = static_scan {
            planner.set_scan(scan);
        }
        if let Some(tracks) = tracks {
            planner.set_tracks(tracks);
        }
        if let Some(probabilities) = probabilities {
            planner.set_probabilities(probabilities);
        }
        if let Some((stamp, grid)) = local_grid {
            planner.set_grid(stamp, grid);
        }
        if let Some((frame, grid)) = global_grid {
            planner.set_global_grid(frame, &grid);
        }
        if let Some(route) = route {
            planner.set_route(route);
        }
        if let Some(goal) = order {
            planner.set_goal(goal);
            self.has_goal = goal.is_some();
        }
        if let Some(wanted) = teleop {
            planner.set_teleop(wanted);
        }
        if let Some(limit) = speed_limit {
            planner.set_speed_limit(limit);
        }
        if let Some(limit) = zone_limit {
            self.zones.limit_here = limit;
        }
        for (name, mask) in masks {
            mask.add_costs(&name, planner.cost_masks_mut());
            if let MaskEvent::Speed(mask) = mask {
                self.zones.masks.insert(name, mask);
            }
        }
        if let Some(load) = load {
            planner.set_load(load);
        }
        if let Some(config) = config {
            planner.reconfigure(&config);
        }
    }
}
