//! A lidar drives circles in a recorded crowd, and its tracks are matched to the truth.

use super::recordings::Recording;
use anyhow::Result;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::{Pose, Track, Tracks, Velocity, position};
use sidestep_perception::{Placement, Tracker, lift};
use sidestep_sim::{Lidar, Person, Scenario, World, example_config};
use std::collections::HashMap;

const DURATION: f64 = 30.0;
/// A circle of 2 m radius around the middle of the scene.
const PATROL: Velocity = Velocity::new(0.5, 0.0, 0.25);
/// Someone is visible if this many beams meet them, and they are not walking through the robot.
const VISIBLE_BEAMS: usize = 3;
const CONTACT: f64 = 0.55;
/// A track within this distance of someone may be theirs.
const MATCH_DISTANCE: f64 = 0.5;

/// One scan's confirmed tracks against the truth.
pub struct Comparison<'a> {
    pub time: f64,
    pub scenario: &'a Scenario,
    /// All that the tracker gave, and where the robot was.
    pub tracks: &'a Tracks,
    pub robot: Pose,
    pub tracker: &'a Tracker,
    /// Everyone visible, with their track if they have one.
    pub visible: Vec<(Person, Option<&'a Track>)>,
    /// Tracks that belong to nobody, visible or hidden.
    pub false_tracks: usize,
    /// Visible people whose track is not the one that they had when last visible and tracked.
    pub switches: usize,
}

/// Plays an excerpt that the seed picks.
pub fn follow(
    recording: &Recording,
    sees_legs: bool,
    hypotheses: usize,
    seed: u64,
    mut compare: impl FnMut(&Comparison),
) -> Result<()> {
    let start = recording
        .sightings()
        .choose(&mut Xoshiro256PlusPlus::seed_from_u64(seed))
        .map_or(0.0, |(time, _)| time - DURATION / 2.0);
    let (config, centre) = (example_config(), recording.centre());
    let scenario = Scenario {
        start: Pose::translation(centre.x, centre.y - PATROL.linear.x / PATROL.angular),
        walks: recording.excerpt(start, DURATION),
        lidar: Lidar { sees_legs, ..Lidar::default() },
        ..Scenario::default()
    };
    let (mut world, mut tracker) =
        (World::new(&scenario, &config.robot, seed), Tracker::with_hypotheses(&config, hypotheses));
    let mut last_track = HashMap::new();
    world.command(PATROL);
    while world.time() < DURATION {
        world.step();
        let Some((scan, owners)) = world.scan() else { continue };
        let robot = world.odometry().0;
        let (all, _) = tracker.update(
            &scan,
            &Placement { base_from_lidar: lift(&scenario.lidar.mount), odom_from_base: [robot; 2] },
        )?;
        if world.time() < 0.0 {
            continue;
        }
        let tracks: Vec<_> = all.tracks.iter().filter(|track| track.confirmed).collect();
        let is_visible = |person: &Person| {
            owners.iter().filter(|&&owner| owner == Some(person.id)).count() >= VISIBLE_BEAMS
                && (person.body.centre - position(&robot)).norm() > CONTACT
        };
        let pairs = match_up(world.people(), &tracks, &last_track, is_visible);
        let false_tracks = tracks.len() - pairs.iter().flatten().count();
        let visible: Vec<_> =
            world.people().iter().copied().zip(pairs).filter(|(person, _)| is_visible(person)).collect();
        let tracked = visible.iter().filter_map(|(person, track)| Some((person.id, (*track)?.id)));
        let switches = tracked
            .filter(|&(person, track)| last_track.insert(person, track).is_some_and(|last| last != track))
            .count();
        compare(&Comparison {
            time: world.time(),
            scenario: &scenario,
            tracks: &all,
            robot,
            tracker: &tracker,
            visible,
            false_tracks,
            switches,
        });
    }
    Ok(())
}

/// As in CLEAR MOT, pairs that held before are kept. Then come the visible, and the nearest first.
fn match_up<'a>(
    people: &[Person],
    tracks: &[&'a Track],
    last_track: &HashMap<usize, u64>,
    is_visible: impl Fn(&Person) -> bool,
) -> Vec<Option<&'a Track>> {
    let mut offers = Vec::new();
    for (index, person) in people.iter().enumerate() {
        for &track in tracks {
            let distance = (track.position() - person.body.centre).norm();
            if distance < MATCH_DISTANCE {
                offers.push((
                    (last_track.get(&person.id) != Some(&track.id), !is_visible(person), distance.to_bits()),
                    index,
                    track,
                ));
            }
        }
    }
    offers.sort_by_key(|offer| offer.0);
    let mut pairs: Vec<Option<&Track>> = vec![None; people.len()];
    for (_, index, track) in offers {
        if pairs[index].is_none() && pairs.iter().flatten().all(|taken| taken.id != track.id) {
            pairs[index] = Some(track);
        }
    }
    pairs
}
