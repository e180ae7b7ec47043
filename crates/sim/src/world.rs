use crate::base::Base;
use crate::people::People;
use crate::train::Train;
use crate::{Disc, Fault, Outcome, Person, Scenario, Scene};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Pose, Robot, Scan, Trailers, Velocity, position};

/// A robot that meets someone at no more than this speed towards them was hit, rather than hit them.
const STANDING_SPEED: f64 = 0.1;

/// The ground truth of one run. Time starts [`Self::WARM_UP`] before zero, when the goal is given.
#[derive(Debug)]
pub struct World {
    scenario: Scenario,
    base: Base,
    train: Option<Train>,
    people: People,
    /// The other robots.
    pub(crate) others: Vec<Disc>,
    random: Xoshiro256PlusPlus,
    steps: u64,
    least_clearance: f64,
    least_still_clearance: f64,
    contact: Option<Outcome>,
}

impl World {
    /// Seconds in a step.
    pub const STEP: f64 = 0.01;
    /// Seconds for which people walk before time zero.
    pub const WARM_UP: f64 = 2.0;

    /// The seed decides the lidar's noise.
    pub fn new(scenario: &Scenario, robot: &Robot, seed: u64) -> Self {
        Self {
            scenario: scenario.clone(),
            base: Base::new(
                Robot { latency: robot.latency + scenario.command_delay, ..robot.clone() },
                scenario.start,
                scenario.odometry_drift,
            ),
            train: None,
            people: People::new(&scenario.walks),
            others: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            steps: 0,
            least_clearance: f64::INFINITY,
            least_still_clearance: f64::INFINITY,
            contact: None,
        }
    }

    /// Hitches trailers to the robot, in a straight line behind it.
    pub fn tow(&mut self, trailers: &Trailers) {
        self.train = (trailers.count > 0).then(|| Train::new(trailers, &self.base));
    }

    /// Each hitch's name and true angle.
    pub fn joints(&self) -> impl Iterator<Item = (&str, f64)> {
        self.train.iter().flat_map(Train::joints)
    }

    /// Seconds since the goal was given.
    pub fn time(&self) -> f64 {
        self.steps as f64 * Self::STEP - Self::WARM_UP
    }

    /// Sends the base a command.
    pub fn command(&mut self, velocity: Velocity) {
        self.base.command(self.time(), velocity);
    }

    /// Lets one [`Self::STEP`] pass.
    pub fn step(&mut self) {
        let robots: Vec<_> = self.others.iter().chain([&self.body()]).map(|body| body.centre).collect();
        self.base.advance(self.time(), Self::STEP);
        self.steps += 1;
        self.people.advance(self.time(), Self::STEP, &robots);

        self.train.iter_mut().for_each(|train| train.follow(&self.base));

        let (footprint, pose) = (&self.base.robot.footprint, &self.base.pose);
        let links = || self.train.iter().flat_map(Train::bodies).chain([(footprint, *pose)]);
        let least = |gap: &dyn Fn(&_, &Pose) -> f64| {
            links().map(|(outline, pose)| gap(outline, &pose)).fold(f64::INFINITY, f64::min)
        };
        let still = least(&|outline, pose| self.scenario.scenery.gap(outline, pose));
        let is_folded = self.train.as_ref().is_some_and(|train| train.is_folded(footprint));
        self.least_still_clearance = self.least_still_clearance.min(still);
        self.least_clearance = self.least_clearance.min(still);
        self.contact = self.contact.take().or((still <= 0.0 || is_folded).then_some(Outcome::Hit));
        for body in self.people.present.iter().map(|person| &person.body).chain(&self.others) {
            let gap = least(&|outline, pose| body.gap(outline, pose));
            self.least_clearance = self.least_clearance.min(gap);
            if gap <= 0.0 && self.contact.is_none() {
                let towards = pose.inverse_transform_point(&body.centre).coords.normalize();
                let was_standing = self.base.velocity.linear.dot(&towards) <= STANDING_SPEED;
                self.contact = Some(if was_standing { Outcome::WasHit } else { Outcome::Hit });
            }
        }
    }

    /// Whether something that happens `rate` times a second happens in this step.
    pub fn is_due(&self, rate: f64) -> bool {
        self.steps.is_multiple_of((1.0 / (rate * Self::STEP)).round().max(1.0) as u64)
    }

    /// The scan of this step, if there is one, and for each beam the id of the person it met.
    pub fn scan(&mut self) -> Option<(Scan, Vec<Option<usize>>)> {
        let (Scenario { lidar, scenery, .. }, time) = (&self.scenario, self.time());
        let fault = self.fault();
        (self.is_due(lidar.rate) && fault != Some(Fault::ScanOutage)).then(|| {
            let seen = |person: &Person| {
                if lidar.sees_legs { person.legs(time).to_vec() } else { vec![person.body] }
            };
            let people = self
                .people
                .present
                .iter()
                .flat_map(|person| seen(person).into_iter().map(|disc| (person.id, disc)));
            let robots = (self.scenario.walks.len()..).zip(self.others.iter().copied());
            let (mut scan, owners) = lidar.scan(
                time,
                &self.base.pose,
                self.train.as_ref().map(|train| train.added_to(scenery)).as_ref().unwrap_or(scenery),
                &people.chain(robots).collect::<Vec<_>>(),
                &mut self.random,
            );
            fault.into_iter().for_each(|fault| fault.spoil(&mut scan, &mut self.random));
            (scan, owners)
        })
    }

    /// The pose and velocity that the base believes in.
    pub fn odometry(&self) -> (Pose, Velocity) {
        (self.base.odometry, self.base.measured_velocity())
    }

    /// The same as the base reports it, unless it is silent.
    pub fn reported_odometry(&self) -> Option<(Pose, Velocity)> {
        match self.fault() {
            Some(Fault::OdometryOutage) => None,
            Some(Fault::ZeroTwist) => Some((self.base.odometry, Velocity::ZERO)),
            _ => Some(self.odometry()),
        }
    }

    fn fault(&self) -> Option<Fault> {
        let (faults, now) = (&self.scenario.faults, self.time());
        faults
            .get(faults.partition_point(|(times, _)| times.end <= now))
            .filter(|(times, _)| times.start <= now)
            .map(|(_, fault)| *fault)
    }

    /// The robot as others meet it.
    pub(crate) fn body(&self) -> Disc {
        Disc { centre: position(&self.base.pose), radius: self.base.robot.footprint.outer_radius() }
    }

    /// With this robot's start and goal.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// Who is there now.
    pub fn people(&self) -> &[Person] {
        &self.people.present
    }

    /// The first contact, if there has been one.
    pub fn contact(&self) -> Option<&Outcome> {
        self.contact.as_ref()
    }

    /// The smallest gap so far between the robot and anything else.
    pub fn least_clearance(&self) -> f64 {
        self.least_clearance
    }

    /// The same for walls and posts alone.
    pub fn least_still_clearance(&self) -> f64 {
        self.least_still_clearance
    }

    /// The truth, to draw.
    pub fn scene(&self) -> Scene<'_> {
        Scene {
            scenery: Some(&self.scenario.scenery),
            people: self.people(),
            others: &self.others,
            robot: Some((
                self.train.as_ref().map_or(&self.base.robot.footprint, Train::outline),
                self.base.pose,
            )),
            goal: Some(self.scenario.goal),
            picture_from_odom: self.base.pose * self.base.odometry.inverse(),
            ..Scene::default()
        }
    }
}
