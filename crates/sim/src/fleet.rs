use crate::episode::Episode;
use crate::{Scenario, World};
use sidestep_core::{Config, Robot};

/// All robots of a scenario. Each has a view of the same world, in which the others are discs.
#[derive(Debug)]
pub struct Fleet {
    /// The scenario's own robot first; never empty.
    pub worlds: Vec<World>,
}

impl Fleet {
    /// The robots are all alike.
    pub fn new(scenario: &Scenario, robot: &Robot, seed: u64) -> Self {
        Self::with_lidars(&scenario.into(), robot, 1, seed)
    }

    /// The robots are all as `config` describes them, with its sensors and its trailers.
    #[doc(hidden)]
    pub fn of(episode: &Episode, config: &Config, seed: u64) -> Self {
        let mut fleet = Self::with_lidars(episode, &config.robot, config.topics.scans.len(), seed);
        for world in &mut fleet.worlds {
            world.tow(&config.trailers);
            world.fit_height_sensors(config, seed);
        }
        fleet
    }

    fn with_lidars(episode: &Episode, robot: &Robot, lidars: usize, seed: u64) -> Self {
        let world = |(index, scenario): (u64, Scenario)| {
            World::of(Episode { scenario, ..episode.clone() }, robot, lidars, seed.wrapping_add(index))
        };
        Self { worlds: (0..).zip(episode.scenario.for_each_robot()).map(world).collect() }
    }

    /// Lets one [`World::STEP`] pass.
    pub fn step(&mut self) {
        let bodies: Vec<_> = self.worlds.iter().map(World::body).collect();
        for (index, world) in self.worlds.iter_mut().enumerate() {
            world.set_others(bodies[..index].iter().chain(&bodies[index + 1..]).copied());
            world.step();
        }
    }
}
