//! Trips through real buildings among people who mind the robot, on each kind of hardware.

use super::player::Usage;
use super::{Arguments, mean, quantile, timed};
use anyhow::{Context, Result, anyhow};
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::{Config, Footprint, path_length};
use sidestep_output::{progress_bar, rounded};
use sidestep_perception::Map;
use sidestep_sim::parts::{
    Draw, Episode, FloorPlan, Judge, Manners, PRESETS, Played, Recording, Trace, play,
};
use sidestep_sim::{Outcome, example_config};
use std::path::Path;
use std::sync::Arc;

/// Under `maps/` in the folder of public data. Episodes take them in turn.
const MAPS: [&str; 5] = [
    "pal_hospital/map.yaml",
    "aws_house/map.yaml",
    "isaac_hospital/carter_hospital_navigation.yaml",
    "nav2_warehouse/warehouse.yaml",
    "pal_hospital/map.yaml",
];
/// A delivery robot that fits through a ward's doors, m.
const ROBOT_RADIUS: f64 = 0.27;
/// Its top, on which a 3D lidar sits, m.
const RING_LIDAR_HEIGHT: f64 = 0.5;
const CHAIRS: usize = 3;
/// Seconds: about four times what the longest trip takes with nobody about.
const TIME_LIMIT: f64 = 75.0;
/// The clock stops this many metres from the goal.
const FINISH_RADIUS: f64 = 0.3;

#[derive(clap::Args)]
#[group(id = "building")]
pub struct Options {
    /// For `building` and `soak`: people in each episode. With none, there are no chairs either.
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u8))]
    pub people: u8,
    /// For `building`: a 3D lidar of 16 rings instead of the planar one. The hardware then names only the base.
    #[arg(long)]
    pub ring_lidar: bool,
}

/// A row for each hardware preset and local planner. All rows play the same trips.
pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let mut config = config();
    if arguments.building.ring_lidar {
        (config.topics.scans, config.heights.clouds) = (Vec::new(), vec!["points".to_owned()]);
        config.heights.robot_height = RING_LIDAR_HEIGHT;
    }
    let (presets, mut rows) = (arguments.rows(&PRESETS.map(|name| (name, ())))?, Vec::new());
    let planners = arguments.local_planners();
    let floors = read_floors(&arguments.data)?;
    let seeds = arguments.seeds(200);
    let progress = progress_bar((presets.len() * planners.len() * seeds.len()) as u64);

    for planner in planners {
        let config = config.clone().with_local_planner(planner)?;
        for &(hardware, ()) in &presets {
            let drive = |&seed: &u64| {
                let episode = draw(&floors, &config, arguments.building.people.into(), hardware, seed)?;
                let (played, work) = match &arguments.player {
                    Some(player) => player(&episode, &config, seed, Judge::new(true))?,
                    None => {
                        let (played, work) =
                            timed(|| play(&episode, &(&config).into(), seed, &mut Recording::default()));
                        (played, Usage::in_lock_step(work))
                    }
                };
                if let Some(folder) =
                    arguments.failures.as_ref().filter(|_| played.report.outcome != Outcome::Success)
                {
                    let name =
                        format!("{planner}-{hardware}-{seed}-{}", played.report.outcome).replace(' ', "_");
                    record(&episode, &config, seed, folder, &name)?;
                }
                progress.inc(1);
                let length = episode.building.map_or(f64::NAN, |building| path_length(&building.way));
                Ok(((played, length / config.robot.max_speed), work))
            };
            let drives = seeds.par_iter().with_max_len(1).map(drive).collect::<Result<Vec<_>>>()?;
            let (drives, work): (Vec<_>, Vec<_>) = drives.into_iter().unzip();
            let mut row = row(arguments.label(planner), hardware, &drives);
            Usage::add_to(&mut row, work.into_iter().zip(drives.iter().map(|(played, _)| &played.report)));
            rows.push(row);
        }
    }
    Ok(rows)
}

pub fn config() -> Config {
    let mut config = example_config();
    (config.robot.footprint, config.goal.heading) = (Footprint::Disc(ROBOT_RADIUS), 3.15);
    config
}

pub fn read_floors(data: &Path) -> Result<Vec<Arc<FloorPlan>>> {
    let read = |name| Ok(Arc::new(FloorPlan::new(Map::read(&data.join("maps").join(name))?.occupancy())));
    MAPS.into_iter().map(read).collect::<Result<_>>().context("is --data right?")
}

/// The `ideal` robot also has a localiser without error.
pub fn draw(
    floors: &[Arc<FloorPlan>],
    config: &Config,
    people: usize,
    hardware: &str,
    seed: u64,
) -> Result<Episode> {
    let draw = Draw { pedestrians: people, chairs: if people > 0 { CHAIRS } else { 0 }, ..Draw::default() };
    let map = (seed % floors.len() as u64) as usize;
    let mut episode =
        Episode::draw(&floors[map], config, draw, seed).map_err(|cause| anyhow!("{}: {cause}", MAPS[map]))?;
    episode.set_hardware(hardware).map_err(anyhow::Error::msg)?;
    if hardware == "ideal" {
        episode.set_localiser_error(0.0);
    }
    (episode.scenario.time_limit, episode.scenario.finish_radius) = (TIME_LIMIT, Some(FINISH_RADIUS));
    Ok(episode)
}

/// Plays an episode again, into an animation and a trace.
fn record(episode: &Episode, config: &Config, seed: u64, folder: &Path, name: &str) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    let mut recording = Recording {
        animation: Some(episode.animation(&folder.join(format!("{name}.gif")))?),
        trace: Some(Trace::create(&folder.join(format!("{name}.csv")))?),
    };
    play(episode, &config.into(), seed, &mut recording);
    Ok(recording.finish()?)
}

/// Each drive comes with the seconds that its shortest way takes at top speed.
fn row(planner: &str, hardware: &str, drives: &[(Played, f64)]) -> Value {
    let with = |outcome: Outcome| drives.iter().filter(move |(played, _)| played.report.outcome == outcome);
    let [success, hit, was_hit] =
        [Outcome::Success, Outcome::Hit, Outcome::WasHit].map(|kind| with(kind).count());
    let ratios = with(Outcome::Success).map(|(played, best_time)| played.report.time / best_time).collect();
    let mut row = json!({
        "planner": planner,
        "hardware": hardware,
        "episodes": drives.len(),
        "success_rate": rounded(success as f64 / drives.len() as f64),
        "hit": hit,
        "was_hit": was_hit,
        "stuck": drives.len() - success - hit - was_hit,
        "time_over_best": rounded(quantile(ratios, 0.5)),
    });
    for (index, (name, _)) in Manners::default().named().into_iter().enumerate() {
        row[name] =
            rounded(mean(with(Outcome::Success).map(|(played, _)| played.manners.named()[index].1))).into();
    }
    let rests = with(Outcome::Success).filter_map(|(played, _)| played.rest);
    row["rest_distance_m"] = rounded(mean(rests.map(|offset| offset.translation.vector.norm()))).into();
    row
}
