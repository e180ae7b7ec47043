//! A scenario together with its building, its pedestrians and the robot's hardware.

use crate::building::{self, FloorPlan, Pedestrian, Walkways};
use crate::hardware::height_sensors::{Fitting, Model};
use crate::hardware::{Hardware, preset};
use crate::solids::Solids;
use crate::{Animation, Bounds, Lidar, Scenario};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::files::FileError;
use sidestep_core::{Config, Frame, Grid, Occupancy, Point, Pose, path_length, position};
use sidestep_perception::SpeedMask;
use sidestep_planning::Task;
use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;

/// The standard deviation of a well-tuned AMCL's position, m.
pub(crate) const USUAL_LOCALISER_ERROR: f64 = 0.03;
/// Metres of a building that a picture shows round the robot's way.
const PICTURE_MARGIN: f64 = 4.0;
/// A drawn trip of fewer metres shows little.
const SHORT_TRIP: f64 = 5.0;
/// A drawn trip may take this many times as long as at top speed, and at least so many seconds.
const TIME_ALLOWANCE: f64 = 4.0;
pub(crate) const USUAL_TIME_LIMIT: f64 = 60.0;

/// All that one run is played in.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Episode {
    /// With a building, its poses are in the map frame.
    pub scenario: Scenario,
    pub building: Option<Building>,
    pub solids: Solids,
    /// What the owner of a file may not have meant.
    pub warnings: Vec<String>,
    pub(crate) pedestrians: Option<Pedestrians>,
    pub(crate) hardware: Hardware,
}

/// A map whose walls are the world's, and the masks on it. The stack is given all three.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Building {
    pub floor: Arc<FloorPlan>,
    pub keep_out: Option<Grid<i8>>,
    pub speed_mask: Option<SpeedMask>,
    /// The shortest way from the start to the goal with nobody about. The stack is not given this.
    pub way: Vec<Point>,
}

/// People who find their own way.
#[derive(Clone, Debug)]
pub(crate) struct Pedestrians {
    pub walkways: Arc<Walkways>,
    pub people: Vec<Pedestrian>,
    /// Shared by all robots' views of the world.
    pub seed: u64,
}

/// What to draw by the seed.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct Draw {
    /// Drawn unless given.
    pub start: Option<Pose>,
    pub goal: Option<Pose>,
    pub chairs: usize,
    pub pedestrians: usize,
}

impl From<&Scenario> for Episode {
    fn from(scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.clone(),
            building: None,
            solids: Solids::default(),
            warnings: Vec::new(),
            pedestrians: None,
            hardware: Hardware::default(),
        }
    }
}

impl Episode {
    /// Draws a trip through a building, with chairs and people along it. The hardware is `ideal`.
    pub fn draw(floor: &Arc<FloorPlan>, config: &Config, draw: Draw, seed: u64) -> Result<Self, String> {
        let mut episode = Self::from(&Scenario::default());
        episode.enter(floor, config, draw, seed)?;
        episode.populate(config, draw.pedestrians, seed)?;
        Ok(episode)
    }

    /// Fits the robot with one of [`crate::parts::PRESETS`].
    pub fn set_hardware(&mut self, name: &str) -> Result<(), String> {
        (self.scenario.lidar, self.hardware.spin, self.hardware.base) = preset(name)?;
        Ok(())
    }

    /// Makes the robot's only height sensor the usual depth camera, but with so many columns.
    pub fn set_camera_columns(&mut self, config: &Config, columns: usize) {
        self.hardware.fittings =
            vec![Some(Fitting { model: Model::DepthCamera { columns }, ..Fitting::usual(config, 0) })];
    }

    /// Sets the standard deviation of the localiser's position, m.
    pub fn set_localiser_error(&mut self, metres: f64) {
        self.hardware.localiser_error = metres;
    }

    /// Moves the scenario into a building, with a start, a goal and a time limit that suit it.
    pub(crate) fn enter(
        &mut self,
        floor: &Arc<FloorPlan>,
        config: &Config,
        draw: Draw,
        seed: u64,
    ) -> Result<(), String> {
        let mut random = stream(seed, Purpose::Trip);
        // A given pose need only suit the robot's width, but a drawn one has any heading.
        let footprint = &config.robot.footprint;
        let is_given = draw.start.is_some() && draw.goal.is_some();
        let radius = if is_given { footprint.clearance_radius() } else { footprint.outer_radius() };
        let trip = building::draw_trip(floor, radius, draw.start, draw.goal, &mut random)?;
        let chairs = building::draw_chairs(floor, &trip, footprint.outer_radius(), draw.chairs, &mut random);
        self.scenario.scenery.posts.extend(chairs);
        (self.scenario.start, self.scenario.goal) = (trip.start, trip.goal);
        self.scenario.time_limit =
            (TIME_ALLOWANCE * path_length(&trip.way) / config.robot.max_speed).max(USUAL_TIME_LIMIT);
        self.hardware.localiser_error = USUAL_LOCALISER_ERROR;
        self.building =
            Some(Building { floor: Arc::clone(floor), keep_out: None, speed_mask: None, way: trip.way });
        Ok(())
    }

    /// Adds so many pedestrians, whom the robot will meet.
    pub(crate) fn populate(&mut self, config: &Config, count: usize, seed: u64) -> Result<(), String> {
        if count > 0 {
            let (way, radius) = (self.way(), config.robot.footprint.outer_radius());
            let Pedestrians { walkways, people, .. } = self.pedestrians(&[], seed)?;
            people.extend(building::draw_pedestrians(
                walkways,
                &way,
                radius,
                count,
                &mut stream(seed, Purpose::People),
            )?);
        }
        Ok(())
    }

    /// At the first call, the floor that they can walk on is laid out to hold `places` too.
    pub(crate) fn pedestrians(&mut self, places: &[Point], seed: u64) -> Result<&mut Pedestrians, String> {
        let pedestrians = match self.pedestrians.take() {
            Some(pedestrians) => pedestrians,
            None => {
                let floor = self.building.as_ref().map(|building| &building.floor);
                let walkways = Walkways::new(floor, &self.scenario.scenery, &[places, &self.way()].concat())?;
                Pedestrians { walkways: Arc::new(walkways), people: Vec::new(), seed }
            }
        };
        Ok(self.pedestrians.insert(pedestrians))
    }

    /// Refuses other robots that do not fit the building, and warns of what a user will not have meant.
    pub(crate) fn check(&mut self, config: &Config, draw: Draw) -> Result<(), String> {
        let Some(Building { floor, keep_out, speed_mask, way }) = &self.building else { return Ok(()) };
        for end in self.scenario.other_robots.as_flattened() {
            building::check_end(
                floor,
                config.robot.footprint.clearance_radius(),
                "an end in other_robots",
                end,
            )?;
        }
        let length = path_length(way);
        if (draw.start.is_none() || draw.goal.is_none()) && length < SHORT_TRIP {
            self.warnings
                .push(format!("the trip is only {length:.1} m, as the map has little room for this robot"));
        }
        for (key, mask) in
            [("keep_out", keep_out.as_ref()), ("speed_mask", speed_mask.as_ref().map(|it| &it.values))]
        {
            let lies_on_map = |mask: &Grid<i8>| {
                let mut marked = (0..mask.cells().len()).filter(|&index| mask.cells()[index] > 0);
                marked
                    .any(|index| floor.grid().at(mask.lattice().centre(mask.lattice().cell(index))).is_some())
            };
            if mask.is_some_and(|mask| !lies_on_map(mask)) {
                self.warnings.push(format!("{key} marks nothing on the map; check its origin and its mode"));
            }
        }
        Ok(())
    }

    /// Without a building, the straight line from the start to the goal.
    fn way(&self) -> Vec<Point> {
        let line = || [&self.scenario.start, &self.scenario.goal].map(position).into();
        self.building.as_ref().map_or_else(line, |building| building.way.clone())
    }

    /// The same with nobody about.
    pub fn deserted(&self) -> Self {
        Self {
            scenario: Scenario { walks: Vec::new(), ..self.scenario.clone() },
            pedestrians: None,
            ..self.clone()
        }
    }

    /// The frame of the goal.
    pub fn frame(&self) -> Frame {
        if self.building.is_some() { Frame::Map } else { Frame::Odom }
    }

    /// What the navigator is given at time zero.
    pub(crate) fn task(&self) -> Task {
        let to_goal = || Task::Through { frame: self.frame(), poses: vec![self.scenario.goal] };
        self.scenario.task.clone().unwrap_or_else(to_goal)
    }

    /// So many lidars of the scenario's kind. Those without a mount of their own are spread evenly round the
    /// robot, facing outwards.
    pub(crate) fn lidars(&self, count: usize) -> impl Iterator<Item = Lidar> {
        (0..count).map(move |index| {
            let spread = Pose::rotation(TAU * index as f64 / count as f64) * self.scenario.lidar.mount;
            Lidar {
                mount: self.hardware.mounts.get(index).copied().unwrap_or(spread),
                ..self.scenario.lidar.clone()
            }
        })
    }

    /// Starts an animation of the part of the world that the run takes place in.
    pub fn animation(&self, path: &Path) -> Result<Animation, FileError> {
        let mut animation = self.bare_animation(path)?;
        animation.draw_solids(&self.solids);
        Ok(animation)
    }

    fn bare_animation(&self, path: &Path) -> Result<Animation, FileError> {
        let Some(Building { floor, keep_out, way, .. }) = &self.building else {
            return Animation::create(path, self.scenario.bounds());
        };
        let others = self.scenario.other_robots.as_flattened().iter().map(position);
        let mut animation =
            Animation::create(path, Bounds::around(way.iter().copied().chain(others), PICTURE_MARGIN))?;
        animation.draw_building(
            floor.grid(),
            keep_out.as_ref().map(|mask| mask.map(Occupancy::of_value)).as_ref(),
        );
        Ok(animation)
    }
}

/// Each has a stream of random numbers to itself, so that a change to one leaves the others' draws alone.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Trip = 1,
    People,
    Hardware,
    HeightSensors,
}

pub(crate) fn stream(seed: u64, purpose: Purpose) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed ^ (purpose as u64) << 56)
}
