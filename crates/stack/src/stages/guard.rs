//! Has the last word on each command.

use super::pace::Pace;
use super::status::{State, Status};
use super::tracker::LidarCalibration;
use super::trouble::{PULSING, Pulse, Severity, Trouble};
use super::{Joint, RawScan, borrowed};
use sidestep_core::{Config, LidarTiming, Pose, Velocity};
use sidestep_perception::FrameTree;
use sidestep_perception::parts::Marks;
use sidestep_planning::parts::Standstill;
use sidestep_planning::{Guard, Input};
use std::collections::{BTreeMap, BTreeSet};

/// A frame that has come in so many scans is a lidar, and must keep coming. A stray message is none.
const ESTABLISHED_SCANS: u32 = 10;
/// A command bears the stamp of the pose that it was planned from. If that is no older than odometry may be, and so
/// many seconds for planning, the command ages from its arrival.
const PLANNING_TIME: f64 = 0.15;
/// The planner allows for a pose that is this many seconds old. It needs time to learn that odometry is later.
const USUAL_LAG: f64 = 0.1;
/// Indices in [`PULSING`].
const TRACKER: usize = 0;
const LOCAL_PLANNER: usize = 4;
/// The local planner does not know when the guard overrules it, and blames the base for up to so many seconds after.
const MISPLACED_BLAME_TIME: f64 = 1.2;
/// A base that begins to listen gets zero for this many seconds. DDS loses the first messages if the two ends do not
/// meet at once, and the base may still be following the last command of a guard that died.
const GREETING_TIME: f64 = 1.0;

#[derive(Debug)]
pub struct Inputs {
    pub scans: Vec<RawScan>,
    pub marks: Option<Marks>,
    /// The tracker's. Until they come, scans are timed as they state.
    pub calibrations: Option<Vec<LidarCalibration>>,
    /// The stamp and the velocity of the newest odometry.
    pub odometry: Option<(f64, Velocity)>,
    /// Its pose, which the trailers follow.
    pub tug: Option<Pose>,
    pub joints: Vec<Joint>,
    /// The local planner's, with its stamp.
    pub command: Option<(f64, Velocity)>,
    pub pulses: Vec<Pulse>,
    /// Whether anyone listens to the commands.
    pub is_heard_by_base: bool,
}

#[derive(Debug)]
pub struct Outputs {
    /// For the base.
    pub command: Option<Velocity>,
    /// Whether the robot is held for want of an input, when that has changed.
    pub is_held: Option<bool>,
    /// Each stamped input of this update, for telling the user what is missing.
    pub arrivals: Vec<Arrival>,
}

#[derive(Debug)]
pub struct Arrival {
    pub input: Input,
    pub stamp: f64,
    /// Why the message was of no use.
    pub flaw: Option<String>,
}

/// Something to tell the user. The gravest come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Finding {
    Stale(Input),
    /// The trouble of the stage with this index in [`PULSING`].
    Told(Severity, usize),
    /// No base listens.
    Unheard,
    /// The command leaves no room to stop.
    Blocked,
}

impl Finding {
    pub fn severity(self) -> Severity {
        match self {
            Self::Stale(_) => Severity::Error,
            Self::Told(severity, _) => severity,
            Self::Unheard | Self::Blocked => Severity::Warning,
        }
    }

    /// Its cause, and what the guard does about it.
    pub fn words(self, cause: String) -> String {
        if self.holds() { format!("holding the robot: {cause}") } else { cause }
    }

    fn holds(self) -> bool {
        self.severity() == Severity::Error || self == Self::Blocked
    }
}

/// One lidar. Several may share a topic.
#[derive(Debug)]
struct Source {
    topic: usize,
    frame: String,
    stamp: f64,
    scans: u32,
}

#[derive(Debug)]
pub struct Stage {
    sources: Vec<Source>,
    calibrations: Vec<LidarCalibration>,
    base_frame: String,
    /// The number of planar lidars, and the topics of the height sensors, which count on from it.
    lidars: usize,
    height_topics: Vec<String>,
    /// Of their last readings.
    height_stamps: BTreeMap<Input, f64>,
    guard: Guard,
    was_held: Option<bool>,
    /// When the greeting began, on the steady clock.
    greeted: f64,
    /// When it last overruled the planner, on the clock of the stamps.
    overruled: f64,
    pace: Pace,
    /// The last update's time on the clock of the stamps, and by the pace.
    times: (f64, f64),
    /// The last word of each of [`PULSING`].
    told: [Option<Trouble>; PULSING.len()],
    statuses: [Option<Status>; PULSING.len()],
}

impl Stage {
    pub fn new(config: &Config) -> Self {
        Self {
            sources: Vec::new(),
            calibrations: Vec::new(),
            base_frame: config.frames.base.clone(),
            lidars: config.topics.scans.len(),
            height_topics: config.heights.topics().cloned().collect(),
            height_stamps: BTreeMap::new(),
            guard: Guard::new(config, PULSING.len()),
            was_held: None,
            greeted: f64::NEG_INFINITY,
            overruled: f64::NEG_INFINITY,
            pace: Pace::new(config.use_sim_time),
            times: (0.0, 0.0),
            told: Default::default(),
            statuses: Default::default(),
        }
    }

    /// Sends only zero for a while from this time on the steady clock, as it does for a base that begins to listen.
    pub fn greet(&mut self, steady: f64) {
        self.greeted = steady;
    }

    /// `now` is on the clock of the stamps, and `steady` on one that never jumps or stands.
    pub fn update(&mut self, inputs: Inputs, tree: &FrameTree, now: f64, steady: f64) -> Outputs {
        let Inputs { scans, marks, calibrations, odometry, tug, joints, command, pulses, is_heard_by_base } =
            inputs;
        tug.into_iter().for_each(|tug| self.guard.towing_mut().follow(tug));
        self.guard.towing_mut().measure(borrowed(&joints));
        if let Some(calibrations) = calibrations {
            self.calibrations = calibrations;
        }
        self.guard.reckon(now);
        let arrival = |raw: &RawScan| {
            let flaw = self.take_scan(raw, tree).err();
            Arrival { input: Input::Scan(raw.lidar), stamp: raw.scan.stamp, flaw }
        };
        let mut arrivals: Vec<_> = scans.iter().map(arrival).collect();
        if let Some(Marks { stamp, robot, still, passing, heard }) =
            marks.filter(|_| !self.height_topics.is_empty())
        {
            let places = still.iter().map(|mark| mark.xy()).chain(passing);
            self.guard.set_marks(stamp, places.map(|place| robot.inverse_transform_point(&place)));
            for (input, stamp) in (self.lidars..).map(Input::Scan).zip(heard) {
                self.guard.heard(input, stamp);
                if self.height_stamps.insert(input, stamp) != Some(stamp) && stamp.is_finite() {
                    arrivals.push(Arrival { input, stamp, flaw: None });
                }
            }
        }
        if let Some((stamp, velocity)) = odometry {
            self.guard.set_velocity(stamp, velocity);
            self.guard.heard(Input::Odometry, stamp);
            arrivals.push(Arrival { input: Input::Odometry, stamp, flaw: None });
        }
        if !is_heard_by_base || !self.guard.is_heard_by_base() {
            self.greet(steady);
        }
        if let Some((stamp, velocity)) = command {
            let velocity = if steady - self.greeted < GREETING_TIME { Velocity::ZERO } else { velocity };
            let is_prompt = (now - stamp).abs() <= Input::Odometry.timeout() + PLANNING_TIME;
            self.guard.set_command(if is_prompt { now } else { stamp }, velocity);
            self.guard.set_planner_lag(now - stamp - USUAL_LAG);
            arrivals.push(Arrival { input: Input::Command, stamp, flaw: None });
        }
        let paced = self.pace.advance(now, steady);
        let (_, paced_before) = std::mem::replace(&mut self.times, (now, paced));
        for Pulse { stage, time, trouble, status } in pulses {
            // A stage that reports an error holds the robot as a silent one does.
            let has_error = trouble.as_ref().is_some_and(|trouble| trouble.severity == Severity::Error);
            let time =
                if has_error { f64::NEG_INFINITY } else { (paced - (steady - time)).max(paced_before) };
            self.guard.heard(Input::Node(stage), time);
            (self.told[stage], self.statuses[stage]) = (trouble, status);
        }
        self.guard.set_heard_by_base(is_heard_by_base);

        let command = self.guard.update(now, paced);
        let is_held = self.guard.stale_inputs(now, paced).next().is_some();
        if is_held || self.guard.is_blocked() || steady - self.greeted < GREETING_TIME {
            self.overruled = now;
        }
        let has_changed = self.was_held.replace(is_held) != Some(is_held);
        Outputs { command, is_held: has_changed.then_some(is_held), arrivals }
    }

    /// As of the last update. What holds the robot hides what follows from it.
    pub fn findings(&self) -> BTreeSet<Finding> {
        let severity_of = |stage: usize| self.told[stage].as_ref().map(|trouble| trouble.severity);
        let stale = self.guard.stale_inputs(self.times.0, self.times.1).filter(
            |input| !matches!(*input, Input::Node(stage) if severity_of(stage) == Some(Severity::Error)),
        );
        let mut findings: BTreeSet<_> = stale.map(Finding::Stale).collect();
        if findings.iter().any(|it| *it != Finding::Stale(Input::Command)) {
            findings.remove(&Finding::Stale(Input::Command));
        }
        // The height sensors are heard by way of the tracker, which needs odometry for that.
        let is_relayed =
            |it: &Finding| matches!(*it, Finding::Stale(Input::Scan(index)) if index >= self.lidars);
        let is_cut_off =
            [Input::Node(TRACKER), Input::Odometry].iter().any(|&it| findings.contains(&Finding::Stale(it)));
        if is_cut_off || severity_of(TRACKER) == Some(Severity::Error) {
            findings.retain(|finding| !is_relayed(finding));
        }
        if !findings
            .iter()
            .any(|it| matches!(it, Finding::Stale(Input::Scan(_) | Input::Odometry)) && !is_relayed(it))
        {
            let is_alive = |stage: &usize| !findings.contains(&Finding::Stale(Input::Node(*stage)));
            let told = (0..PULSING.len())
                .filter(is_alive)
                .filter_map(|stage| Some(Finding::Told(severity_of(stage)?, stage)));
            findings.extend(told.collect::<Vec<_>>());
        }
        findings.extend((!self.guard.is_heard_by_base()).then_some(Finding::Unheard));
        findings.extend(self.guard.is_blocked().then_some(Finding::Blocked));
        if findings.iter().any(|finding| finding.severity() == Severity::Error) {
            let follows = |stage: usize| ["navigator", "local_planner"].contains(&PULSING[stage]);
            findings.retain(|finding| !matches!(*finding, Finding::Told(_, stage) if follows(stage)));
        }
        if self.is_blame_misplaced() {
            findings.remove(&Finding::Told(Severity::Warning, LOCAL_PLANNER));
        }
        findings
    }

    /// What the robot is doing as of the last update. `cause_of` is [`Self::cause`], or knows more.
    pub fn status(&self, cause_of: impl Fn(Finding) -> String) -> Status {
        let findings = self.findings();
        let causes = |counts: &dyn Fn(Finding) -> bool| {
            let causes: Vec<_> = findings.iter().filter(|it| counts(**it)).map(|it| cause_of(*it)).collect();
            Some(causes.join(". ")).filter(|words| !words.is_empty())
        };
        if let Some(cause) = causes(&|it| it.holds() || it == Finding::Unheard) {
            return State::Held.because(cause);
        }
        let counts = |stage: &usize| *stage != LOCAL_PLANNER || !self.is_blame_misplaced();
        let told = (0..PULSING.len()).filter(counts).filter_map(|stage| self.statuses[stage].clone());
        let told = told.min_by_key(|status| status.state);
        match (told.unwrap_or(State::Waiting.because("")), causes(&|it| it.severity() == Severity::Warning)) {
            (Status { state: State::Waiting, .. }, Some(warnings)) => State::Waiting.because(warnings),
            (told, _) => told,
        }
    }

    /// For the diagnostics.
    pub fn words(&self, finding: Finding) -> String {
        finding.words(self.cause(finding))
    }

    /// A node knows more of why a topic is stale.
    pub fn cause(&self, finding: Finding) -> String {
        match finding {
            Finding::Stale(Input::Scan(index)) if index >= self.lidars => {
                format!("nothing of use comes on `{}`", self.height_topics[index - self.lidars])
            }
            Finding::Stale(Input::Scan(lidar)) => format!("the scans of lidar {lidar} are stale"),
            Finding::Stale(Input::Odometry) => "odometry is stale".to_owned(),
            Finding::Stale(Input::Command) => {
                "`local_planner` sends no commands; does tf keep coming?".to_owned()
            }
            Finding::Stale(Input::Node(stage)) => format!("`{}` is not running, or hangs", PULSING[stage]),
            Finding::Told(_, stage) => {
                format!(
                    "{}: {}",
                    PULSING[stage],
                    self.told[stage].as_ref().map_or("", |trouble| &trouble.words)
                )
            }
            Finding::Unheard => "no base listens".to_owned(),
            Finding::Blocked => "the command would take it into something that its sensors show".to_owned(),
        }
    }

    fn is_blame_misplaced(&self) -> bool {
        let blames_base = |trouble: &Trouble| trouble.words == Standstill::Unheeded.to_string();
        (self.times.0 - self.overruled).abs() < MISPLACED_BLAME_TIME
            && self.told[LOCAL_PLANNER].as_ref().is_some_and(blames_base)
    }

    fn take_scan(
        &mut self,
        RawScan { lidar, frame, scan }: &RawScan,
        tree: &FrameTree,
    ) -> Result<(), String> {
        let mount = tree.lookup(&self.base_frame, frame, None).map_err(|cause| cause.to_string())?;
        scan.check().map_err(|cause| cause.to_string())?;
        let frame = frame.trim_start_matches('/');
        let calibration = self.calibrations.iter().find(|known| known.frame == frame);
        let timing =
            calibration.map_or_else(|| LidarTiming::stated_by(scan), |known| known.calibration.timing);
        let source = self.note_source(*lidar, frame, scan.stamp);
        self.guard.set_timed_scan(source, scan, &mount, timing);

        // A topic is as fresh as the stalest of its lidars.
        let others =
            self.sources.iter().filter(|other| other.topic == *lidar && other.scans >= ESTABLISHED_SCANS);
        let stalest = others.min_by(|a, b| a.stamp.total_cmp(&b.stamp));
        self.guard.heard(Input::Scan(*lidar), stalest.map_or(scan.stamp, |source| source.stamp));
        match stalest.filter(|source| scan.stamp - source.stamp > Input::Scan(*lidar).timeout() / 2.0) {
            Some(source) => Err(format!("its lidar `{}` has fallen silent", source.frame)),
            None => Ok(()),
        }
    }

    /// Returns the lidar's index. There are no more of them than frames in tf.
    fn note_source(&mut self, topic: usize, frame: &str, stamp: f64) -> usize {
        let known = self.sources.iter().position(|source| source.topic == topic && source.frame == frame);
        let index = known.unwrap_or_else(|| {
            self.sources.push(Source { topic, frame: frame.to_owned(), stamp, scans: 0 });
            self.sources.len() - 1
        });
        let source = &mut self.sources[index];
        (source.stamp, source.scans) = (stamp, source.scans.saturating_add(1));
        index
    }
}
