//! Says why the robot stands and what is amiss: in the status, on `/diagnostics` every second and at each change,
//! and in the log.

use super::status::StatusOutlet;
use super::vitals::Vitals;
use crate::height_sensors::topic_of;
use crate::node::{Node, Qos};
use crate::{causes, convert, pulse};
use anyhow::Result;
use r2r::Publisher;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};
use sidestep_planning::Input;
use sidestep_stack::State;
use sidestep_stack::stages::guard::{Finding, Stage};
use sidestep_stack::stages::trouble::Severity;
use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

/// Seconds between diagnostics, and between looks at what has changed.
const PERIOD: f64 = 1.0;
const LOOK_PERIOD: f64 = 0.1;
/// Seconds at the start in which peers are still being discovered.
const GRACE: f64 = 3.0;
/// The same finding is logged no sooner again, however often it comes and goes.
const QUIET: Duration = Duration::from_secs(10);

struct Arrival {
    at: Instant,
    stamp: f64,
    /// Why the message was of no use.
    flaw: Option<String>,
}

pub struct Report {
    pub vitals: Vitals,
    out: Publisher<DiagnosticArray>,
    status: StatusOutlet,
    arrivals: HashMap<Input, Arrival>,
    /// Those that are in the log and not yet over, and when each kind last went there.
    open: BTreeSet<Finding>,
    logged: HashMap<Finding, Instant>,
    looked: f64,
    /// When the last diagnostics were sent, and what they held.
    published: (f64, BTreeSet<Finding>),
}

impl Report {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            out: node.advertise("/diagnostics", Qos::Newest)?,
            status: StatusOutlet::new(node)?,
            vitals: Vitals::default(),
            arrivals: HashMap::new(),
            open: BTreeSet::new(),
            logged: HashMap::new(),
            looked: 0.0,
            published: Default::default(),
        })
    }

    pub fn arrived(&mut self, input: Input, stamp: f64, flaw: Option<String>) {
        self.vitals.note_stamp(input, stamp);
        self.arrivals.insert(input, Arrival { at: Instant::now(), stamp, flaw });
    }

    pub fn update(&mut self, node: &Node, stage: &Stage, now: f64, steady: f64) -> Result<()> {
        if steady < self.looked + LOOK_PERIOD {
            return Ok(());
        }
        self.looked = steady;
        let (findings, has_settled) = (stage.findings(), steady > GRACE);
        let has_warned = has_settled && self.log(node, stage, &findings, now);
        let seen = stage.status(|finding| self.cause(node, stage, finding, now));
        if let Some(status) = self.status.update(node, seen, now, steady)?
            && (status.state != State::Held || has_settled && !has_warned)
        {
            node.info(status);
        }
        if steady < self.published.0 + PERIOD && (!has_settled || findings == self.published.1) {
            return Ok(());
        }
        let words: Vec<_> = findings.iter().map(|&it| it.words(self.cause(node, stage, it, now))).collect();
        let message = if words.is_empty() { "all inputs are fresh".to_owned() } else { words.join(". ") };
        let level = pulse::level_of(findings.iter().map(|it| it.severity()).min().unwrap_or(Severity::Wait));
        self.published = (steady, findings);
        let values = self.vitals.take_values(&node.config, now);
        let status =
            vec![DiagnosticStatus { level, name: node.full_name()?, message, values, ..Default::default() }];
        Ok(self.out.publish(&DiagnosticArray { header: convert::header(now, ""), status })?)
    }

    /// True if it gave a warning.
    fn log(&mut self, node: &Node, stage: &Stage, findings: &BTreeSet<Finding>, now: f64) -> bool {
        let is_holding =
            |findings: &BTreeSet<Finding>| findings.iter().any(|it| it.severity() == Severity::Error);
        if is_holding(&self.open) && !is_holding(findings) {
            node.info("all inputs are fresh again");
        }
        self.open.retain(|finding| findings.contains(finding));
        let known = self.open.len();
        for &finding in findings.iter().filter(|finding| finding.severity() != Severity::Wait) {
            if !self.open.contains(&finding)
                && self.logged.get(&finding).is_none_or(|then| then.elapsed() > QUIET)
            {
                node.warn_now(finding.words(self.cause(node, stage, finding, now)));
                self.open.insert(finding);
                self.logged.insert(finding, Instant::now());
            }
        }
        self.open.len() > known
    }

    fn cause(&self, node: &Node, stage: &Stage, finding: Finding, now: f64) -> String {
        let (input, (topic, kind)) = match finding {
            Finding::Stale(input @ Input::Scan(index)) => {
                (input, topic_of(&node.config, index).unwrap_or_default())
            }
            Finding::Stale(input @ Input::Odometry) => {
                (input, (node.config.topics.odom.as_str(), "nav_msgs/msg/Odometry"))
            }
            Finding::Unheard => return causes::of_deafness(&node.config),
            other => return stage.cause(other),
        };
        let is_recent = |arrival: &&Arrival| arrival.at.elapsed().as_secs_f64() < input.timeout() / 2.0;
        match self.arrivals.get(&input).filter(is_recent) {
            None => causes::of_silence(node, topic, kind),
            Some(Arrival { flaw: Some(flaw), .. }) => format!("`{topic}` cannot be used: {flaw}"),
            Some(Arrival { stamp, .. }) => causes::of_stamp(&node.config, topic, *stamp, now),
        }
    }
}
