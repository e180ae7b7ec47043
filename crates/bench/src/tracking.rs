use super::Arguments;
use super::followed::follow;
use super::recordings::Recording;
use anyhow::Result;
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_output::{progress_bar, rounded};
use sidestep_perception::Tracker;

/// m/s
const STANDING_SPEED: f64 = 0.2;

/// Both kinds include scenes that were fitted to.
const STREETS: [&str; 5] = ["biwi_eth", "biwi_hotel", "crowds_zara01", "crowds_zara02", "crowds_zara03"];
const PLAZAS: [&str; 2] = ["students001", "students003"];

/// Sums over scans.
#[derive(Clone, Copy, Default)]
struct Tally {
    visible: usize,
    missed: usize,
    missed_standing: usize,
    false_tracks: usize,
    switches: usize,
    velocity_error: f64,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let (seeds, mut rows) = (arguments.seeds(10), Vec::new());
    let progress = progress_bar((4 * (STREETS.len() + PLAZAS.len()) * seeds.len()) as u64);
    for (name, scenes) in [("street", &STREETS[..]), ("plaza", &PLAZAS[..])] {
        let recordings =
            scenes.iter().map(|scene| Recording::load(&arguments.data, scene)).collect::<Result<Vec<_>>>()?;
        let trials: Vec<_> = recordings
            .iter()
            .flat_map(|recording| seeds.iter().map(move |&seed| (recording, seed)))
            .collect();
        for (sees, sees_legs) in [("bodies", false), ("legs", true)] {
            for (tracker, hypotheses) in [("multi_hypothesis", Tracker::HYPOTHESES), ("one_hypothesis", 1)] {
                let tallies =
                    trials.par_iter().map(|&(recording, seed)| tally(recording, sees_legs, hypotheses, seed));
                let tallies: Vec<_> = tallies.inspect(|_| progress.inc(1)).collect::<Result<_>>()?;
                let sum = |count: fn(&Tally) -> usize| tallies.iter().map(count).sum::<usize>();
                let (visible, missed) = (sum(|tally| tally.visible) as f64, sum(|tally| tally.missed) as f64);
                let (false_tracks, switches) =
                    (sum(|tally| tally.false_tracks) as f64, sum(|tally| tally.switches));
                rows.push(json!({
                    "planner": tracker,
                    "scene": name,
                    "sees": sees,
                    "mota": rounded(1.0 - (missed + false_tracks + switches as f64) / visible),
                    "miss_rate": rounded(missed / visible),
                    "of_which_standing": rounded(sum(|tally| tally.missed_standing) as f64 / visible),
                    "false_rate": rounded(false_tracks / visible),
                    "id_switches": switches,
                    "velocity_error": rounded(tallies.iter().map(|tally| tally.velocity_error).sum::<f64>() / (visible - missed)),
                }));
            }
        }
    }
    Ok(rows)
}

fn tally(recording: &Recording, sees_legs: bool, hypotheses: usize, seed: u64) -> Result<Tally> {
    let mut tally = Tally::default();
    follow(recording, sees_legs, hypotheses, seed, |comparison| {
        tally.visible += comparison.visible.len();
        tally.false_tracks += comparison.false_tracks;
        tally.switches += comparison.switches;
        for (person, track) in &comparison.visible {
            match track {
                Some(track) => tally.velocity_error += (track.velocity() - person.velocity).norm(),
                None => {
                    tally.missed += 1;
                    tally.missed_standing += usize::from(person.velocity.norm() < STANDING_SPEED);
                }
            }
        }
    })?;
    Ok(tally)
}
