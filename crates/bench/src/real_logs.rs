//! The tracker on public logs of real lidars, in which it is known what moves.

use super::table::read_columns;
use super::{Arguments, mean};
use anyhow::{Context, Result};
use rayon::prelude::*;
use serde_json::{Value, json};
use sidestep_core::{Config, Point, Scan, Track};
use sidestep_logs::{Log, Tracked, Wanted, find_sources, play};
use sidestep_output::{progress_bar, rounded};
use sidestep_perception::Lidars;
use sidestep_perception::parts::MoverModel;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

/// A faster track in a still log is a ghost, m/s.
const WALKING_SPEED: f64 = 0.3;
/// A mark is found if a confirmed track is within this many metres.
const MATCH_DISTANCE: f64 = 0.75;

/// What is known of a log.
#[derive(Clone, Copy)]
pub enum Truth {
    /// Nothing moves.
    Still,
    /// A table marks movers in the lidar's frame: its file, and the column of x, which y follows.
    Marks(&'static str, usize),
    /// As `Marks`, and nobody is about in scans that are far from every mark.
    AllMarks(&'static str, usize),
    /// So many people come by.
    Count(u32),
}

/// Whether the mover model may learn from a log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Fitted,
    HeldOut,
}

/// Under `lasers/` in the folder of public data.
#[rustfmt::skip]
pub const LOGS: [(&str, Role, Truth); 24] = {
    use {Role::*, Truth::*};
    [
        ("ros2/neato_wall", Fitted, Still),
        ("ros2/wean_4", Fitted, Still),
        ("ros2/empty_lab_left", Fitted, Still),
        ("ros2/empty_lab_right", Fitted, Still),
        ("ros2/mines_1", Fitted, Still),
        ("ros2/tb4_mac", HeldOut, Still),
        ("ros2/neato_teleop", HeldOut, Still),
        ("ros2/empty_lab_rear", HeldOut, Still),
        ("ros2/mines_2", HeldOut, Still),
        ("ros2/leg_tracker_moving", Fitted, AllMarks("ros1/general_tracking_moving_1.people.csv", 3)),
        ("ros1/positive_1.bag", Fitted, Marks("ros1/positive_1.legs.csv", 2)),
        ("ros1/positive_3.bag", Fitted, Marks("ros1/positive_3.legs.csv", 2)),
        ("ros1/positive_4.bag", Fitted, Marks("ros1/positive_4.legs.csv", 2)),
        ("ros2/delft_overtakes", Fitted, Marks("ros2/delft_overtakes.people.csv", 3)),
        ("ros1/positive_2.bag", HeldOut, Marks("ros1/positive_2.legs.csv", 2)),
        ("ros1/positive_6.bag", HeldOut, Marks("ros1/positive_6.legs.csv", 2)),
        ("ros1/positive_7.bag", HeldOut, Marks("ros1/positive_7.legs.csv", 2)),
        ("ros2/delft_overtake_ego", HeldOut, Marks("ros2/delft_overtake_ego.people.csv", 3)),
        ("ros2/delft_overtake_red", HeldOut, Marks("ros2/delft_overtake_red.people.csv", 3)),
        ("ros2/delft_parallel", HeldOut, Marks("ros2/delft_parallel.people.csv", 3)),
        ("ros2/tamu_example2", HeldOut, Count(3)),
        ("ros2/tamu_example3", HeldOut, Count(2)),
        ("ros2/tamu_example5", HeldOut, Count(2)),
        ("ros2/tamu_example7", HeldOut, Count(5)),
    ]
};

/// A row for each log.
pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let logs = arguments.rows(&LOGS.map(|(name, role, truth)| (name, (role, truth))))?;
    logs.par_iter().map(|&(name, (role, truth))| score(&arguments.data, name, role, truth)).collect()
}

/// Returns the number of scans that `show` was given.
pub fn replay(
    data: &Path,
    name: &str,
    model: &Arc<MoverModel>,
    mut edit: impl FnMut(&mut Scan),
    mut show: impl FnMut(Tracked),
) -> Result<usize> {
    let path = data.join("lasers").join(name);
    let log =
        Log::open(&path).with_context(|| format!("cannot read {}; is --data right?", path.display()))?;
    let mut lidars = Lidars::new(&Config::default());
    lidars.trackers().for_each(|tracker| tracker.set_model(Arc::clone(model)));
    let mut show = |tracked: Tracked| {
        show(tracked);
        Ok(())
    };
    Ok(play(
        &log,
        &find_sources(&log, Wanted::default())?,
        lidars,
        None,
        &progress_bar(0),
        &mut edit,
        &mut show,
    )?
    .used)
}

/// Each mark's scan index, and its place in the lidar's frame.
pub fn marks(data: &Path, truth: Truth) -> Result<Vec<(usize, Point)>> {
    let (Truth::Marks(name, x) | Truth::AllMarks(name, x)) = truth else { return Ok(Vec::new()) };
    let rows = read_columns(&data.join("lasers").join(name), [0, x, x + 1])?;
    Ok(rows.into_iter().map(|[index, x, y]| (index as usize, Point::new(x, y))).collect())
}

/// The marks of one scan, in the odometry frame.
pub fn marks_in(marks: &[(usize, Point)], tracked: &Tracked) -> Vec<Point> {
    let own = marks.iter().filter(|(index, _)| *index == tracked.index);
    own.map(|(_, mark)| {
        (tracked.observation.odom_from_lidar * nalgebra::Point3::from(mark.coords.push(0.0))).xy()
    })
    .collect()
}

fn score(data: &Path, name: &str, role: Role, truth: Truth) -> Result<Value> {
    let (marks, mut ids, mut timing) = (marks(data, truth)?, BTreeSet::new(), None);
    let (mut ghosts, mut found, mut standing, mut probabilities) = (0, 0, 0, Vec::new());
    let scans = replay(
        data,
        name,
        &MoverModel::fitted(),
        |_| {},
        |tracked| {
            let (tracks, observation) = (&tracked.observation.tracks.tracks, tracked.observation);
            let confirmed = || tracks.iter().filter(|track| track.confirmed);
            let walks = |track: &&Track| track.velocity().norm() > WALKING_SPEED;
            let is_found =
                |mark: &&Point| confirmed().any(|track| (track.position() - **mark).norm() <= MATCH_DISTANCE);
            ghosts += confirmed().filter(walks).count();
            standing += confirmed().filter(|track| !walks(track)).count();
            probabilities
                .push(tracks.iter().filter(walks).map(|track| observation.probabilities.of(track)).sum());
            found += marks_in(&marks, &tracked).iter().filter(is_found).count();
            ids.extend(confirmed().map(|track| track.id));
            timing = Some(observation.calibration.timing);
        },
    )?;
    let if_still = |value: f64| matches!(truth, Truth::Still).then(|| rounded(value));
    Ok(json!({
        "log": name,
        "role": if role == Role::Fitted { "fitted" } else { "held_out" },
        "ghosts": if_still(ghosts as f64 / scans as f64),
        "walking_probability": if_still(mean(probabilities.into_iter())),
        "standing_ghosts": if_still(standing as f64 / scans as f64),
        "recall": (!marks.is_empty()).then(|| rounded(found as f64 / marks.len() as f64)),
        "ids_a_person": if let Truth::Count(people) = truth { Some(rounded(ids.len() as f64 / f64::from(people))) } else { None },
        "time_offset_s": timing.map(|timing| rounded(timing.offset)),
        "beam_order": timing.map(|timing| timing.order.name()),
    }))
}
