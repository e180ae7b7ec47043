//! Pedestrians as they move.

use super::party::Party;
use super::pedestrian::BODY_RADIUS;
use super::steering::{self, Mover};
use super::{Pedestrian, Walkways};
use crate::{Disc, Person};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use sidestep_core::{Point, Vector};
use std::ops::Range;
use std::sync::Arc;

/// Seconds between one person's decisions.
const DECISION_PERIOD: f64 = 0.1;
/// Metres within which people mind each other.
const SIGHT_RANGE: f64 = 4.0;
/// Metres that people like to leave to each other.
const PERSON_ROOM: f64 = 0.05;
/// Metres that people like to leave to a robot.
const ROBOT_ROOM: f64 = 0.1;
/// Metres from a robot at which people stop whether they had noticed it or not, so that every contact is
/// of its making.
const ROBOT_STOP_GAP: f64 = 0.04;
/// Metres between centres within which a slow walker counts as hindered by a robot.
const HINDRANCE_RANGE: f64 = 1.2;
/// The share of their own speed below which a walker is slow.
const SLOW_SHARE: f64 = 0.5;
/// Speed in m/s above which people face where they go. Slower steps are a shuffle.
const FACING_SPEED: f64 = 0.2;
/// The rate in rad/s at which people who rest turn to each other.
const TURN_RATE: f64 = 3.0;
/// Stops a second that a walker makes for no outward reason: about one a minute.
const STOP_RATE: f64 = 1.0 / 60.0;
/// Seconds that such a stop lasts.
const STOP_TIME: Range<f64> = 2.0..5.0;
/// Metres between centres within which two walkers may stop to talk.
const TALK_RANGE: f64 = 1.3;
/// Talks a second that start between two who are that near: in about one meeting of ten.
const TALK_RATE: f64 = 0.1;
/// Seconds that a talk lasts.
const TALK_TIME: Range<f64> = 3.0..7.0;
/// Metres of clearance that people want before they stop, which keeps doors free.
const STOP_CLEARANCE: f64 = 0.7;

/// One pedestrian's state, in the world frame.
#[derive(Debug)]
struct Agent {
    place: Point,
    velocity: Vector,
    /// The velocity of their last decision.
    chosen: Vector,
    facing: Vector,
    /// The index of whom they turn to while they rest.
    listener: Option<usize>,
    /// With nothing in the way, in m/s.
    speed: f64,
    notice_range: f64,
}

impl Agent {
    fn body(&self) -> Disc {
        Disc { centre: self.place, radius: BODY_RADIUS }
    }
}

/// The pedestrians as they move. The same seed and the same robots, in any order, give the same motion.
#[derive(Debug)]
pub(crate) struct Crowd {
    walkways: Arc<Walkways>,
    agents: Vec<Agent>,
    /// Of those who walk.
    parties: Vec<Party>,
    first_id: usize,
    random: Xoshiro256PlusPlus,
    time: f64,
    hindered_time: f64,
}

impl Crowd {
    /// Ids of [`Person`]s count from `first_id`.
    pub fn new(walkways: Arc<Walkways>, pedestrians: &[Pedestrian], first_id: usize, seed: u64) -> Self {
        let mut parties: Vec<Party> = Vec::new();
        for (index, walker) in pedestrians.iter().enumerate().filter(|(_, one)| !one.routes.is_empty()) {
            if !parties.last_mut().is_some_and(|party| party.admit(index, walker)) {
                parties.push(Party::new(index, walker));
            }
        }
        let agent = |pedestrian: &Pedestrian| Agent {
            place: pedestrian.start(),
            velocity: Vector::zeros(),
            chosen: Vector::zeros(),
            facing: pedestrian.facing,
            listener: None,
            speed: pedestrian.speed,
            notice_range: pedestrian.notice_range(),
        };
        let (agents, random) =
            (pedestrians.iter().map(agent).collect(), Xoshiro256PlusPlus::seed_from_u64(seed));
        Self { walkways, agents, parties, first_id, random, time: 0.0, hindered_time: 0.0 }
    }

    /// Lets `dt` seconds pass, a tenth at most. Each robot is its bounding disc and its velocity in the
    /// world. `walkers` are scripted people, who are minded too.
    pub fn advance(&mut self, dt: f64, robots: &[(Disc, Vector)], walkers: &[Person]) {
        let mut robots: Vec<_> = robots.iter().map(|&(body, velocity)| Mover { body, velocity }).collect();
        // Sliding along two robots depends on which comes first.
        robots.sort_by(|a, b| {
            let (a, b) = (a.body.centre, b.body.centre);
            a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))
        });
        for party in 0..self.parties.len() {
            // Parties decide at different moments, so that two do not mirror each other's dodges.
            let phase = party as f64 / self.parties.len() as f64;
            let decisions = |time: f64| (time / DECISION_PERIOD + phase).floor();
            if decisions(self.time + dt) > decisions(self.time) {
                self.decide(party, &robots, walkers);
            }
            for index in self.parties[party].members.clone() {
                self.walk(index, dt, &robots, walkers);
            }
        }
        self.time += dt;
    }

    /// Each person, with the unit vector that they face.
    pub fn people(&self) -> impl Iterator<Item = (Person, Vector)> + '_ {
        let person = |(id, agent): (usize, &Agent)| {
            (Person { id, body: agent.body(), velocity: agent.velocity }, agent.facing)
        };
        (self.first_id..).zip(&self.agents).map(person)
    }

    /// Seconds so far, summed over walkers, for which one who wanted to walk was within 1.2 m of a
    /// robot's centre and down to half their speed.
    pub fn hindered_time(&self) -> f64 {
        self.hindered_time
    }

    fn decide(&mut self, party: usize, robots: &[Mover], walkers: &[Person]) {
        let members = self.parties[party].members.clone();
        let places: Vec<_> = self.agents[members.clone()].iter().map(|agent| agent.place).collect();
        if self.parties[party].update(&self.walkways, &places, DECISION_PERIOD, &mut self.random) {
            let is_near =
                |other: &&mut Party| (self.agents[other.members.start].place - places[0]).norm() < TALK_RANGE;
            self.parties.iter_mut().filter(is_near).for_each(Party::renew_patience);
        }
        self.consider_stopping(party);
        for (member, index) in members.clone().enumerate() {
            if self.parties[party].rest > 0.0 {
                let agent = &mut self.agents[index];
                agent.chosen = Vector::zeros();
                agent.listener = agent.listener.or(members.clone().find(|&other| other != index));
                continue;
            }
            let (aim, pace) = self.parties[party].aim(&self.walkways, &places, member);
            let movers = self.minded_by(index, aim, robots, walkers);
            let agent = &mut self.agents[index];
            agent.chosen =
                steering::choose_velocity(&self.walkways, agent.place, aim, agent.speed * pace, &movers);
            agent.listener = None;
            let is_near = |robot: &Mover| (robot.body.centre - agent.place).norm() < HINDRANCE_RANGE;
            if agent.velocity.norm() < SLOW_SHARE * agent.speed && robots.iter().any(is_near) {
                self.hindered_time += DECISION_PERIOD;
            }
        }
    }

    /// Now and then a party stops by itself, or to talk with another that it meets.
    fn consider_stopping(&mut self, party: usize) {
        let may_stop = |party: &Party| {
            let has_room = |agent: &Agent| self.walkways.clearance(agent.place) >= STOP_CLEARANCE;
            party.rest <= 0.0 && self.agents[party.members.clone()].iter().all(has_room)
        };
        if !may_stop(&self.parties[party]) {
            return;
        }
        let speaker = self.parties[party].members.start;
        let meets = |other: &Party| {
            let (one, another) = (&self.agents[speaker], &self.agents[other.members.start]);
            (one.place - another.place).norm() < TALK_RANGE && one.velocity.dot(&another.velocity) < 0.0
        };
        let met = self.parties[..party].iter().position(|other| meets(other) && may_stop(other));
        if let Some(other) = met.filter(|_| self.random.random_bool(TALK_RATE * DECISION_PERIOD)) {
            let (listener, time) = (self.parties[other].members.start, self.random.random_range(TALK_TIME));
            (self.parties[party].rest, self.parties[other].rest) = (time, time);
            (self.agents[speaker].listener, self.agents[listener].listener) = (Some(listener), Some(speaker));
        } else if self.random.random_bool(STOP_RATE * DECISION_PERIOD) {
            self.parties[party].rest = self.random.random_range(STOP_TIME);
        }
    }

    /// The people ahead of someone who heads for `aim`, and the robots that they have noticed.
    fn minded_by(&self, index: usize, aim: Point, robots: &[Mover], walkers: &[Person]) -> Vec<Mover> {
        let Agent { place, notice_range, .. } = self.agents[index];
        let others = self.agents.iter().enumerate().filter(|&(other, _)| other != index);
        let people = others
            .map(|(_, agent)| Mover { body: agent.body(), velocity: agent.velocity })
            .chain(walkers.iter().map(|walker| Mover { body: walker.body, velocity: walker.velocity }))
            .filter(|person| {
                let offset = person.body.centre - place;
                offset.norm() < SIGHT_RANGE && offset.dot(&(aim - place)) > 0.0
            })
            .map(|person| Mover { body: grown(person.body, PERSON_ROOM), ..person });
        let noticed = robots.iter().filter(|robot| (robot.body.centre - place).norm() < notice_range);
        people.chain(noticed.map(|&robot| Mover { body: grown(robot.body, ROBOT_ROOM), ..robot })).collect()
    }

    fn walk(&mut self, index: usize, dt: f64, robots: &[Mover], walkers: &[Person]) {
        let Agent { place, velocity, chosen, listener, .. } = self.agents[index];
        let bodies = (self.agents[..index].iter().chain(&self.agents[index + 1..]).map(Agent::body))
            .chain(walkers.iter().map(|walker| walker.body))
            .chain(robots.iter().map(|robot| grown(robot.body, ROBOT_STOP_GAP)));
        let velocity = steering::step(&self.walkways, place, velocity, chosen, bodies, dt);
        let to_listener = listener.map(|listener| self.agents[listener].place - place);
        let agent = &mut self.agents[index];
        (agent.place, agent.velocity) = (place + velocity * dt, velocity);
        if velocity.norm() > FACING_SPEED {
            agent.facing = velocity.normalize();
        } else if let Some(towards) = to_listener {
            let angle = agent.facing.perp(&towards).atan2(agent.facing.dot(&towards));
            agent.facing =
                nalgebra::UnitComplex::new(angle.min(TURN_RATE * dt).max(-TURN_RATE * dt)) * agent.facing;
        }
    }
}

fn grown(disc: Disc, by: f64) -> Disc {
    Disc { radius: disc.radius + by, ..disc }
}

#[cfg(test)]
mod tests;
