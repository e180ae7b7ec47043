//! Targets whose truth is known, from simulated drives and from the real logs that are set aside for fitting.

use super::wear::Wear;
use crate::real_logs::{self, LOGS, Role, Truth};
use crate::recordings::Recording;
use crate::{building, crossings, prediction};
use anyhow::{Context, Result};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use rayon::prelude::*;
use sidestep_core::{
    Occupancy, Point, Pose, Scan, Vector, Velocity, direction, heading, nearest_on_segment, position,
};
use sidestep_output::progress_bar;
use sidestep_perception::parts::{Evidence, Inspection, MoverModel};
use sidestep_perception::{FrameTree, Lidars, lift};
use sidestep_sim::parts::{Draw, Episode, FloorPlan, PRESETS, Readings};
use sidestep_sim::{Disc, Fleet, Walk, World, example_config};
use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// The weights of the groups of samples.
const BUILDING_SHARE: f64 = 0.42;
const CROWD_SHARE: f64 = 0.12;
const LOGGED_GHOST_SHARE: f64 = 0.36;
const LOGGED_MOVER_SHARE: f64 = 0.1;
/// Each log is played so many times: once as it is, and then with wear.
const LOG_PLAYS: u64 = 4;
/// The share of the simulated drives without a map that lead through a [`thicket`].
const THICKET_SHARE: f64 = 0.15;
/// Up to so many people stand beside the way throughout, so that only their shape tells them from furniture.
const MAX_STANDERS: u32 = 4;
/// Seconds of a simulated drive.
const DRIVE_TIME: f64 = 14.0;
/// A target within this many metres of someone is theirs, and one beyond the next is nobody's.
const OWN_DISTANCE: f64 = 0.4;
const STRANGER_DISTANCE: f64 = 0.6;
/// A mark labels its target for so many scans before and after it, since marks are sparse.
const MARK_SPAN: usize = 10;
/// In a log in which everyone is marked, nobody is about this many scans from every mark.
const QUIET_SPAN: usize = 25;

pub type Inputs = [f32; Evidence::NAMES.len()];

pub struct Sample {
    pub inputs: Inputs,
    pub is_mover: bool,
}

/// Groups of samples, each with its weight.
pub fn gather(data: &Path, model: &Arc<MoverModel>, seeds: Range<u64>) -> Result<Vec<(f64, Vec<Sample>)>> {
    let floors = building::read_floors(data)?;
    let crowds = prediction::FITTED_SCENES.iter().map(|scene| Recording::load(data, scene));
    let (crowds, progress) = (crowds.collect::<Result<Vec<_>>>()?, progress_bar(seeds.end - seeds.start));
    let drives = |in_crowd: bool| {
        let drive = |seed: u64| {
            // Far from the seeds that the benchmarks play.
            let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
            let episode =
                if in_crowd { in_a_crowd(&crowds, &mut random) } else { indoors(&floors, &mut random) };
            progress.inc(1);
            let has_map = !in_crowd && random.random();
            Ok(patrol(&furnished(episode?, has_map, &mut random)?, has_map, model, &mut random))
        };
        let seeds = seeds.clone().into_par_iter().filter(|seed| (seed % 3 == 0) == in_crowd);
        seeds.map(drive).collect::<Result<Vec<_>>>().map(|drives| drives.into_iter().flatten().collect())
    };
    let mut groups = vec![(BUILDING_SHARE, drives(false)?), (CROWD_SHARE, drives(true)?)];
    let mut of_logs = Vec::new();
    for &(name, _, truth) in LOGS.iter().filter(|(_, role, _)| *role == Role::Fitted) {
        let plays = (0..LOG_PLAYS).into_par_iter().map(|play| of_log(data, name, truth, model, play));
        let samples = plays.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let (movers, others): (Vec<_>, Vec<_>) = samples.partition(|sample| sample.is_mover);
        of_logs.extend([movers, others].into_iter().filter(|samples| !samples.is_empty()));
    }
    let (movers, others): (Vec<_>, Vec<_>) = of_logs.into_iter().partition(|samples| samples[0].is_mover);
    for (share, logs) in [(LOGGED_MOVER_SHARE, movers), (LOGGED_GHOST_SHARE, others)] {
        let share = share / logs.len() as f64;
        groups.extend(logs.into_iter().map(|samples| (share, samples)));
    }
    Ok(groups)
}

fn inspect(lidars: &mut Lidars) -> Vec<Inspection> {
    lidars.trackers().flat_map(|tracker| tracker.inspect()).collect()
}

/// Marked targets are movers, and all targets are false while nobody is about. The rest are not known.
fn of_log(data: &Path, name: &str, truth: Truth, model: &Arc<MoverModel>, play: u64) -> Result<Vec<Sample>> {
    let mut wear = (play > 0).then(|| Wear::new(play));
    let spoil = |scan: &mut Scan| wear.iter_mut().for_each(|wear| wear.spoil(scan));
    let (marks, mut seen, mut marked) =
        (real_logs::marks(data, truth)?, Vec::new(), BTreeMap::<_, Vec<_>>::new());
    real_logs::replay(data, name, model, spoil, |tracked| {
        let (targets, marks) = (inspect(tracked.lidars), real_logs::marks_in(&marks, &tracked));
        for mark in marks {
            let distance = |target: &&Inspection| (target.track.position() - mark).norm();
            let nearest = targets.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if let Some(target) = nearest.filter(|target| distance(target) < OWN_DISTANCE) {
                marked.entry(target.track.id).or_default().push(tracked.index);
            }
        }
        seen.extend(targets.iter().map(|target| (tracked.index, target.track.id, target.evidence.values())));
    })?;
    let sample = |(index, id, inputs): (usize, u64, Inputs)| {
        let is_mover =
            marked.get(&id).is_some_and(|scans| scans.iter().any(|it| it.abs_diff(index) <= MARK_SPAN));
        let is_quiet = matches!(truth, Truth::Still | Truth::AllMarks(..))
            && marks.iter().all(|(scan, _)| scan.abs_diff(index) > QUIET_SPAN);
        (is_mover || is_quiet).then_some(Sample { inputs, is_mover })
    };
    Ok(seen.into_iter().filter_map(sample).collect())
}

fn indoors(floors: &[Arc<FloorPlan>], random: &mut Xoshiro256PlusPlus) -> Result<Episode> {
    let draw = Draw {
        pedestrians: random.random_range(3..12),
        chairs: random.random_range(0..4),
        ..Draw::default()
    };
    let floor = floors.choose(random).context("there is no map")?;
    Episode::draw(floor, &example_config(), draw, random.random()).map_err(anyhow::Error::msg)
}

fn in_a_crowd(crowds: &[Recording], random: &mut Xoshiro256PlusPlus) -> Result<Episode> {
    let crossing = crowds.choose(random).and_then(|recording| crossings::draw(recording, random.random()));
    crossing.context("a recording has no crowd to cross")
}

/// Adds hardware, people who stand, and furniture that no map shows: pillars, bins, and the legs of chairs and tables.
fn furnished(mut episode: Episode, has_map: bool, random: &mut Xoshiro256PlusPlus) -> Result<Episode> {
    let is_ideal = random.random_bool(if episode.building.is_some() { 0.2 } else { 0.5 });
    let hardware = if is_ideal { PRESETS[0] } else { PRESETS[random.random_range(1..PRESETS.len())] };
    episode.set_hardware(hardware).map_err(anyhow::Error::msg)?;
    episode.scenario.lidar.sees_legs = random.random_bool(if is_ideal { 0.4 } else { 0.85 });
    let (way, mut posts) = (way_of(&episode), Vec::new());
    for _ in 0..random.random_range(0..8) {
        let Some(&near) = way.choose(random) else { break };
        let frame = Pose::new(
            near.coords + direction(random.random_range(0.0..TAU)) * random.random_range(1.0..6.0),
            random.random(),
        );
        let (half, is_pillar) =
            (Vector::from_fn(|_, _| random.random_range(0.17..0.45)), random.random_bool(0.4));
        let radius =
            if is_pillar { random.random_range(0.05..0.45) } else { random.random_range(0.01..0.04) };
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(Vector::from);
        let centres = corners
            .iter()
            .take(if is_pillar { 1 } else { 4 })
            .map(|it| frame * Point::from(half.component_mul(it)));
        posts.extend(centres.map(|centre| Disc { centre, radius }));
    }
    for _ in 0..random.random_range(0..=MAX_STANDERS) {
        let Some(&near) = way[way.len() / 4..way.len() * 2 / 3].choose(random) else { break };
        let place = near + direction(random.random_range(0.0..TAU)) * random.random_range(0.7..2.0);
        // A shift of a millimetre sets the way that they face.
        let waypoints =
            vec![(-World::WARM_UP, place), (99.0, place + direction(random.random_range(0.0..TAU)) * 1e-3)];
        let is_free =
            episode.building.as_ref().is_none_or(|it| it.floor.grid().at(place) == Some(Occupancy::Free));
        episode.scenario.walks.extend(is_free.then_some(Walk { waypoints, radius: 0.25, reacts: false }));
    }
    // A map would show a thicket.
    if !has_map && random.random_bool(THICKET_SHARE) {
        posts.extend(thicket(&way, random));
    }
    let is_aside = |post: &Disc| {
        let gap = |ends: &[Point]| (nearest_on_segment(post.centre, ends[0], ends[1]) - post.centre).norm();
        way.windows(2).all(|ends| gap(ends) > post.radius + 0.6)
    };
    episode.scenario.scenery.posts.extend(posts.into_iter().filter(is_aside));
    Ok(episode)
}

/// Many posts of one kind and of a leg's size, in clumps: bollards, cones, or a store's pipes and rolls.
fn thicket(way: &[Point], random: &mut Xoshiro256PlusPlus) -> Vec<Disc> {
    let (radius, mut posts) = (random.random_range(0.04..0.11), Vec::new());
    for _ in 0..random.random_range(25..70) {
        let Some(&near) = way[..way.len() * 2 / 3].choose(random) else { break };
        let mut centre = near + direction(random.random_range(0.0..TAU)) * random.random_range(0.7..3.0);
        for _ in 0..random.random_range(1..=5) {
            posts.push(Disc { centre, radius });
            centre += direction(random.random_range(0.0..TAU)) * radius * random.random_range(2.0..3.0);
        }
    }
    posts
}

fn way_of(episode: &Episode) -> Vec<Point> {
    let (start, goal) = (position(&episode.scenario.start), position(&episode.scenario.goal));
    let line = || (0..=60).map(|step| start.lerp(&goal, f64::from(step) / 60.0)).collect();
    episode.building.as_ref().map_or_else(line, |building| building.way.clone())
}

/// Follows the episode's way by the truth, with stops and swerves, and notes the targets.
fn patrol(
    episode: &Episode,
    has_map: bool,
    model: &Arc<MoverModel>,
    random: &mut Xoshiro256PlusPlus,
) -> Vec<Sample> {
    let (config, way) = (example_config(), way_of(episode));
    let (mut fleet, mut samples) = (Fleet::of(episode, &config, random.random()), Vec::new());
    let (mut tree, mut lidars) = (FrameTree::new(config.frames.clone()), Lidars::new(&config));
    let (frames, world) = (&config.frames, &mut fleet.worlds[0]);
    lidars.trackers().for_each(|tracker| tracker.set_model(Arc::clone(model)));
    tree.insert(&frames.base, "laser", None, &lift(&episode.scenario.lidar.mount)).ok();
    if let Some(building) = episode.building.as_ref().filter(|_| has_map) {
        lidars.set_map(building.floor.grid().clone());
    }
    let mut wear = random.random_bool(0.5).then(|| Wear::new(random.random()));
    let (mut speed, mut swerve, mut sampled) = (0.0, 0.0, f64::NEG_INFINITY);
    while world.time() < DRIVE_TIME {
        world.step();
        if world.is_due(0.7) {
            (speed, swerve) =
                (random.random_range(-0.3..1.4_f64).clamp(0.0, 1.0), random.random_range(-0.5..0.5));
        }
        if world.is_due(10.0) && world.time() >= 0.0 {
            world.command(pursue(&way, &world.truth().0, speed, swerve));
        }
        let Readings { odometry, map_from_odom, scans, .. } = world.readings();
        let links = [
            odometry.map(|(pose, _)| (&frames.odom, &frames.base, world.time(), pose)),
            map_from_odom.map(|(stamp, pose)| (&frames.map, &frames.odom, stamp, pose)),
        ];
        for (parent, child, stamp, pose) in links.into_iter().flatten() {
            tree.insert(parent, child, Some(stamp), &lift(&pose)).ok();
        }
        for (_, mut scan) in scans {
            wear.iter_mut().for_each(|wear| wear.spoil(&mut scan));
            lidars.push(0, "laser", scan, &tree).ok();
        }
        // A fast lidar is sampled no more often than a slow one.
        while let Some(Ok(seen)) = lidars.pop(&tree).map(|processed| processed.result) {
            if seen.tracks.stamp - sampled > 0.09 {
                sampled = seen.tracks.stamp;
                samples.extend(label(&inspect(&mut lidars), sampled, world));
            }
        }
    }
    samples
}

/// Steers at the way a metre on. `swerve` is added to that bearing, rad.
fn pursue(way: &[Point], robot: &Pose, speed: f64, swerve: f64) -> Velocity {
    let distance = |place: &&Point| (**place - position(robot)).norm();
    let Some(aim) = way.iter().rfind(|place| distance(place) < 1.0) else { return Velocity::ZERO };
    let bearing = heading(robot.inverse_transform_point(aim).coords) + swerve * speed;
    Velocity::new(speed * bearing.cos().max(0.0) * distance(&aim), 0.0, (2.0 * bearing).clamp(-1.5, 1.5))
}

/// Each person has one target at most, so a second one on their other leg is false. `stamp` is the scan's.
fn label(targets: &[Inspection], stamp: f64, world: &World) -> Vec<Sample> {
    let world_from_odom = world.truth().0 * world.odometry().0.inverse();
    let then =
        world.people().iter().map(|person| person.body.centre + person.velocity * (stamp - world.time()));
    let (mut unclaimed, mut targets): (Vec<_>, Vec<_>) = (then.collect(), targets.iter().collect());
    targets.sort_by_key(|target| target.track.id);
    let sample = |target: &Inspection| {
        let place = world_from_odom * target.track.position();
        let distances = unclaimed.iter().map(|centre| (centre - place).norm()).enumerate();
        let (person, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
        let is_mover = distance < OWN_DISTANCE;
        if is_mover {
            unclaimed.swap_remove(person);
        }
        (is_mover || distance > STRANGER_DISTANCE)
            .then(|| Sample { inputs: target.evidence.values(), is_mover })
    };
    targets.into_iter().filter_map(sample).collect()
}
