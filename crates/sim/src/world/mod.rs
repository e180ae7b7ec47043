//! The ground truth of one robot's run.

mod contact;
mod sensing;

use crate::building::Crowd;
use crate::episode::{Episode, Purpose, stream};
use crate::hardware::base::Base;
use crate::hardware::height_sensors::{Fitting, HeightSensor};
use crate::hardware::localiser::Localiser;
use crate::hardware::spinning_lidar::{Motion, SpinningLidar};
use crate::manners::Manners;
use crate::people::People;
use crate::solids::Block;
use crate::train::Train;
use crate::{Disc, Lidar, Outcome, Person, Scenario, Scene, Scenery};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
pub use sensing::Readings;
use sidestep_core::{Config, Pose, Robot, Trailers, Vector, Velocity, position};
use sidestep_perception::parts::HeightReading;

/// The ground truth of one run. Time starts [`Self::WARM_UP`] before zero, when the goal is given.
#[derive(Debug)]
pub struct World {
    episode: Episode,
    steps: u64,
    base: Base,
    train: Option<Train>,
    last_command: Velocity,
    /// Each lidar, with its head if it spins.
    lidars: Vec<(Lidar, Option<SpinningLidar>)>,
    height_sensors: Vec<HeightSensor>,
    /// What they have sent in this step, each with its sensor's index.
    height_readings: Vec<(usize, HeightReading)>,
    /// The outlines of the boxes that the robot cannot pass under, and of the drops.
    solid_outlines: Scenery,
    /// Only in a building.
    localiser: Option<Localiser>,
    /// For the lidars that do not spin, and for faults.
    random: Xoshiro256PlusPlus,
    /// Those who walk a fixed path.
    walkers: People,
    /// Those who find their own way.
    crowd: Option<Crowd>,
    /// Both kinds together, and the unit vector that each faces.
    people: Vec<Person>,
    facings: Vec<Vector>,
    /// The other robots, and their velocities.
    others: Vec<Disc>,
    other_velocities: Vec<Vector>,
    contacts: contact::Contacts,
    manners: Manners,
}

impl World {
    /// Seconds in a step.
    pub const STEP: f64 = 0.01;
    /// Seconds for which people walk before time zero.
    pub const WARM_UP: f64 = 2.0;

    /// The seed decides the lidar's noise.
    pub fn new(scenario: &Scenario, robot: &Robot, seed: u64) -> Self {
        Self::of(scenario.into(), robot, 1, seed)
    }

    /// For a robot with so many lidars. The seed decides its hardware's errors.
    pub(crate) fn of(episode: Episode, robot: &Robot, lidars: usize, seed: u64) -> Self {
        let (Episode { scenario, hardware, .. }, mut seeds) = (&episode, stream(seed, Purpose::Hardware));
        let robot = Robot { latency: robot.latency + scenario.command_delay, ..robot.clone() };
        let mut base =
            Base::new(robot, scenario.start, hardware.base, scenario.odometry_drift, seeds.random());
        let localiser = episode.building.as_ref().map(|_| {
            // As on a robot that was switched on here, so that nothing can mistake one frame for the other.
            base.odometry = Pose::identity();
            Localiser::new(hardware.localiser_error, &base.pose, &base.odometry, seeds.random())
        });
        let with_head = |lidar: Lidar| {
            let head = |spin| {
                SpinningLidar::new(lidar.clone(), spin, hardware.time_offset, -Self::WARM_UP, seeds.random())
            };
            let head = hardware.spin.map(head);
            (lidar, head)
        };
        Self {
            steps: 0,
            base,
            train: None,
            last_command: Velocity::ZERO,
            lidars: episode.lidars(lidars).map(with_head).collect(),
            height_sensors: Vec::new(),
            height_readings: Vec::new(),
            solid_outlines: Scenery::default(),
            localiser,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            walkers: People::new(&scenario.walks),
            crowd: (episode.pedestrians.as_ref())
                .map(|own| Crowd::new(own.walkways.clone(), &own.people, scenario.walks.len(), own.seed)),
            people: Vec::new(),
            facings: Vec::new(),
            others: Vec::new(),
            other_velocities: Vec::new(),
            contacts: contact::Contacts::default(),
            manners: Manners::default(),
            episode,
        }
    }

    /// Hitches trailers to the robot, in a straight line behind it.
    pub fn tow(&mut self, trailers: &Trailers) {
        self.train = (trailers.count > 0).then(|| Train::new(trailers, &self.base));
    }

    /// Gives the robot the height and the height sensors of `config`.
    pub(crate) fn fit_height_sensors(&mut self, config: &Config, seed: u64) {
        let (Episode { hardware, solids, .. }, mut seeds) =
            (&self.episode, stream(seed, Purpose::HeightSensors));
        let fitting =
            |index| hardware.fittings.get(index).copied().flatten().unwrap_or(Fitting::usual(config, index));
        let indices = 0..config.heights.topics().count();
        self.height_sensors =
            indices.map(|index| HeightSensor::new(fitting(index), seeds.random())).collect();
        let boxes = solids.walls_between(0.0, config.heights.robot_height);
        self.solid_outlines.walls = boxes.chain(solids.drops.iter().flat_map(Block::outline)).collect();
    }

    /// Seconds since the goal was given.
    pub fn time(&self) -> f64 {
        self.steps as f64 * Self::STEP - Self::WARM_UP
    }

    /// Whether something that happens `rate` times a second happens in this step.
    pub fn is_due(&self, rate: f64) -> bool {
        self.steps.is_multiple_of((1.0 / (rate * Self::STEP)).round().max(1.0) as u64)
    }

    /// Sends the base a command.
    pub fn command(&mut self, velocity: Velocity) {
        self.last_command = velocity;
        self.base.command(self.time(), velocity);
    }

    /// Lets one [`Self::STEP`] pass.
    pub fn step(&mut self) {
        let (began, pose_before, body_before) = (self.time(), self.base.pose, self.body());
        self.base.advance(began, Self::STEP);
        self.steps += 1;
        self.move_people(body_before);
        self.train.iter_mut().for_each(|train| train.follow(&self.base));
        self.sense(&Motion { times: [began, self.time()], poses: [pose_before, self.base.pose] });
        self.judge_contacts();
        if self.time() >= 0.0 {
            self.manners.add(self.base.velocity, self.gap_to_people());
        }
    }

    /// `own` is this robot as it was before the step, as the other robots' worlds have it too.
    fn move_people(&mut self, own: (Disc, Vector)) {
        let others = self.others.iter().copied().zip(self.other_velocities.iter().copied());
        let robots: Vec<_> = others.chain([own]).collect();
        let centres: Vec<_> = robots.iter().map(|(body, _)| body.centre).collect();
        self.walkers.advance(self.time(), Self::STEP, &centres);
        if let Some(crowd) = &mut self.crowd {
            crowd.advance(Self::STEP, &robots, &self.walkers.present);
        }
        let ahead =
            |person: &Person| (*person, person.velocity.try_normalize(1e-9).unwrap_or_else(Vector::x));
        let all = self.walkers.present.iter().map(ahead).chain(self.crowd.iter().flat_map(Crowd::people));
        (self.people, self.facings) = all.unzip();
    }

    /// The robot as others meet it, and its velocity in the world.
    pub(crate) fn body(&self) -> (Disc, Vector) {
        let Base { pose, velocity, robot, .. } = &self.base;
        (Disc { centre: position(pose), radius: robot.footprint.outer_radius() }, pose * velocity.linear)
    }

    pub(crate) fn set_others(&mut self, bodies: impl Iterator<Item = (Disc, Vector)>) {
        (self.others, self.other_velocities) = bodies.unzip();
    }

    /// With this robot's start and goal.
    pub fn scenario(&self) -> &Scenario {
        &self.episode.scenario
    }

    /// Likewise.
    #[doc(hidden)]
    pub fn episode(&self) -> &Episode {
        &self.episode
    }

    /// Who is there now.
    pub fn people(&self) -> &[Person] {
        &self.people
    }

    /// The robot's true pose and velocity.
    #[doc(hidden)]
    pub fn truth(&self) -> (Pose, Velocity) {
        (self.base.pose, self.base.velocity)
    }

    pub(crate) fn last_command(&self) -> Velocity {
        self.last_command
    }

    /// Whether the base stands, and has been told to.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.base.velocity.is_zero() && self.last_command.is_zero()
    }

    /// The robot's pose in the goal's own frame. A goal on a map is judged by the truth, one in the odometry
    /// frame by odometry.
    pub(crate) fn offset_from_goal(&self) -> Pose {
        let robot = if self.episode.building.is_some() { &self.base.pose } else { &self.base.odometry };
        self.scenario().goal.inv_mul(robot)
    }

    /// Since time zero.
    #[doc(hidden)]
    pub fn manners(&self) -> Manners {
        let mut manners = self.manners;
        manners.hindered = self.crowd.as_ref().map_or(0.0, Crowd::hindered_time);
        manners
    }

    /// The first contact, if there has been one.
    pub fn contact(&self) -> Option<&Outcome> {
        self.contacts.first.as_ref()
    }

    /// That contact, or success while the robot is within the scenario's finish radius.
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        let is_at_finish = |radius: &f64| self.offset_from_goal().translation.vector.norm() <= *radius;
        self.contact().cloned().or(self
            .scenario()
            .finish_radius
            .filter(is_at_finish)
            .map(|_| Outcome::Success))
    }

    /// The smallest gap so far between the robot and anything else.
    pub fn least_clearance(&self) -> f64 {
        self.contacts.least_gap
    }

    /// The same for walls and posts alone.
    pub fn least_still_clearance(&self) -> f64 {
        self.contacts.least_still_gap
    }

    /// To the nearest person's body now; infinite if nobody is about.
    pub(crate) fn gap_to_people(&self) -> f64 {
        self.contacts.gap_to_people
    }

    /// The truth, to draw.
    pub fn scene(&self) -> Scene<'_> {
        let picture_from_odom = self.base.pose * self.base.odometry.inverse();
        let goal = self.scenario().goal;
        Scene {
            scenery: Some(&self.scenario().scenery),
            people: self.people(),
            others: &self.others,
            robot: Some((
                self.train.as_ref().map_or(&self.base.robot.footprint, Train::outline),
                self.base.pose,
            )),
            goal: Some(if self.episode.building.is_some() { picture_from_odom.inv_mul(&goal) } else { goal }),
            picture_from_odom,
            ..Scene::default()
        }
    }
}
