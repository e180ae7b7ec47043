//! Draws what the stack knew at a moment of a recording, beside plots of all of it.

use super::rerun::Commands;
use anyhow::{Context, Result, ensure};
use nalgebra::Point3;
use sidestep_core::{Frame, Localisation, Occupancy, OccupancyGrid, Point, Pose, Tracks, position};
use sidestep_logs::flight::{Event, Fate, Recording, Watch};
use sidestep_sim::parts::{Dashboard, Plot};
use sidestep_sim::{Bounds, Scene};
use sidestep_stack::stages::RawScan;
use sidestep_stack::stages::mapper::MaskEvent;
use std::collections::BTreeMap;
use std::path::Path;

/// Metres that are shown around the robot's way.
const MARGIN: f64 = 4.0;
/// Seconds between the frames of an animation, and the most of those.
const FRAME_PERIOD: f64 = 0.1;
const MAX_FRAMES: u32 = 36_000;

/// What was known after the events so far. The picture is in the map frame while the robot is localised.
struct Moment<'a> {
    recording: &'a Recording,
    watch: Watch,
    /// The newest, with the localiser's last correction however old that is.
    localisation: Option<Localisation>,
    /// By the lidar's frame, in the odometry frame.
    returns: BTreeMap<&'a str, Vec<Point>>,
    grid: Option<&'a OccupancyGrid>,
    tracks: Option<&'a Tracks>,
    route: (Frame, &'a [Pose]),
    trajectory: &'a [Pose],
    goal: Option<(Frame, Pose)>,
    status: String,
    trail: Vec<Point>,
}

impl<'a> Moment<'a> {
    fn new(recording: &'a Recording) -> Self {
        Self {
            recording,
            watch: Watch::new(&recording.names.frames),
            localisation: None,
            returns: BTreeMap::new(),
            grid: None,
            tracks: None,
            route: (Frame::Odom, &[]),
            trajectory: &[],
            goal: None,
            status: String::new(),
            trail: Vec::new(),
        }
    }

    fn take(&mut self, time: f64, event: &'a Event) {
        self.watch.observe(time, event);
        match event {
            Event::Transforms(_) => self.localise(),
            Event::Scan(raw) => drop(self.returns.insert(&raw.frame, self.returns_of(raw))),
            Event::LocalGrid(grid) => self.grid = Some(grid),
            Event::Tracks(tracks) => self.tracks = Some(tracks),
            Event::Route(frame, poses) => self.route = (*frame, poses),
            Event::Trajectory(poses) => self.trajectory = poses,
            Event::Goal(frame, pose, fate) if *fate == Fate::Active || self.goal.is_none() => {
                self.goal = Some((*frame, *pose))
            }
            Event::Status(status) => self.status = status.to_string(),
            _ => {}
        }
    }

    fn localise(&mut self) {
        let Ok(mut found) = self.watch.tree.localisation() else { return };
        let last_correction = self.localisation.and_then(|last| last.map_from_odom);
        if last_correction.is_none() && found.map_from_odom.is_some() {
            self.trail.clear();
        }
        found.map_from_odom = found.map_from_odom.or(last_correction);
        self.trail.extend(found.robot_in(found.global_frame()).as_ref().map(position));
        self.localisation = Some(found);
    }

    /// As the driver sent them, without correcting for the sweep's time.
    fn returns_of(&self, RawScan { frame, scan, .. }: &RawScan) -> Vec<Point> {
        let Ok(lidar) = self.watch.tree.lookup_near(&self.recording.names.frames.odom, frame, scan.stamp)
        else {
            return Vec::new();
        };
        let place = |(beam, range): (usize, f64)| {
            let (sin, cos) = (scan.angle_min + scan.angle_increment * beam as f64).sin_cos();
            (lidar * Point3::new(range * cos, range * sin, 0.0)).xy()
        };
        let ranges = scan.ranges.iter().map(|&range| f64::from(range)).enumerate();
        ranges.filter(|(_, range)| *range > scan.range_min && *range < scan.range_max).map(place).collect()
    }

    fn draw(&self, time: f64, dashboard: &mut Dashboard) {
        let picture_from_odom = self.localisation.and_then(|found| found.map_from_odom).unwrap_or_default();
        let in_odom =
            |frame, pose: Pose| if frame == Frame::Map { picture_from_odom.inv_mul(&pose) } else { pose };
        let route: Vec<_> = self.route.1.iter().map(|&pose| in_odom(self.route.0, pose)).collect();
        let scene = Scene {
            robot: self
                .localisation
                .map(|found| (&self.watch.footprint, picture_from_odom * found.odom_from_base)),
            picture_from_odom,
            grid: self.grid,
            returns: &self.returns.values().flatten().copied().collect::<Vec<_>>(),
            tracks: self.tracks,
            route: &route,
            trajectory: self.trajectory,
            goal: self.goal.map(|(frame, pose)| in_odom(frame, pose)),
            ..Scene::default()
        };
        dashboard.draw(time - self.recording.zero, &self.status, &scene, &self.trail);
    }
}

/// `at` is on the timeline's clock.
pub fn draw(recording: &Recording, rerun: Option<&[Commands]>, path: &Path, at: Option<f64>) -> Result<()> {
    let (mut dashboard, [start, end]) = (dashboard(recording, rerun)?, recording.span());
    let times = if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gif")) {
        dashboard.animate(path)?;
        (0..MAX_FRAMES)
            .map(|frame| start + f64::from(frame) * FRAME_PERIOD)
            .take_while(|&time| time <= end)
            .collect()
    } else {
        // A simulation counts from its start, and a robot's recording up to its incident.
        let usual = if recording.zero - start < end - recording.zero {
            end
        } else {
            recording.zero.clamp(start, end.max(start))
        };
        let (time, [first, last]) =
            (at.map_or(usual, |at| recording.zero + at), [start, end].map(|it| it - recording.zero));
        ensure!(
            (start - FRAME_PERIOD..=end + FRAME_PERIOD).contains(&time),
            "--at must be from {first:.1} to {last:.1}"
        );
        vec![time]
    };
    let (mut moment, mut events) = (Moment::new(recording), recording.events.iter().peekable());
    for time in times {
        while let Some((came, event)) = events.next_if(|(came, _)| *came <= time) {
            moment.take(*came, event);
        }
        moment.draw(time, &mut dashboard);
    }
    Ok(dashboard.finish(path)?)
}

/// With the plots and the building, which stay the same throughout.
fn dashboard(recording: &Recording, rerun: Option<&[Commands]>) -> Result<Dashboard> {
    let (mut moment, mut map, mut masks) = (Moment::new(recording), None, BTreeMap::new());
    let [mut measured, mut sent, mut gaps, mut risks] = [const { Vec::new() }; 4];
    for (time, event) in &recording.events {
        moment.take(*time, event);
        let point = |value| Point::new(time - recording.zero, value);
        match event {
            Event::Odometry(_, _, velocity) => measured.push(point(velocity.linear.norm())),
            Event::Sent(velocity) => sent.push(point(velocity.linear.norm())),
            Event::Tracks(tracks) => gaps.extend(moment.watch.nearest(tracks).map(|(_, gap)| point(gap))),
            Event::Risk(risk) => risks.push(point(*risk)),
            Event::Map(grid) => map = Some(grid),
            Event::Mask(name, MaskEvent::KeepOut(frame, values)) => {
                masks.insert(name, (*frame, values));
            }
            _ => {}
        }
    }
    let rerun = rerun.map(|all| {
        all.iter().map(|it| Point::new(it.time - recording.zero, it.rerun.linear.norm())).collect()
    });
    let speeds = [("measured", measured), ("commanded", sent)]
        .into_iter()
        .chain(rerun.map(|it| ("with --params", it)));
    let plots = [
        Plot { title: "Speed, m/s", top: [0.5, 10.0], curves: speeds.collect() },
        Plot { title: "Gap to the nearest person, m", top: [2.0, 2.0], curves: vec![("", gaps)] },
        Plot { title: "Probability of collision", top: [0.1, 1.0], curves: vec![("", risks)] },
    ];
    let bounds = Bounds::around(
        moment.trail.first().map_or(&[Point::origin()][..], |_| &moment.trail).iter().copied(),
        MARGIN,
    );
    let span = recording.span().map(|time| time - recording.zero);
    let mut dashboard = Dashboard::new(bounds, span, &plots).context("there is nothing to draw")?;
    let frame = moment.localisation.map_or(Frame::Odom, |found| found.global_frame());
    let zones = masks
        .into_values()
        .filter(|(own, _)| *own == frame)
        .map(|(_, values)| values.map(Occupancy::of_value));
    dashboard.draw_building(map.filter(|_| frame == Frame::Map), &zones.collect::<Vec<_>>());
    Ok(dashboard)
}
