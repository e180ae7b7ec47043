//! Each node tells the guard that it is alive, what troubles it, and what it knows of the robot's status.

use anyhow::Result;
use r2r::Publisher;
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};
use sidestep_core::Point;
use sidestep_stack::stages::trouble::{Severity, Trouble};
use sidestep_stack::{State, Status};
use std::str::FromStr;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

pub const TOPIC: &str = "pulse";
const PERIOD: Duration = Duration::from_millis(130);
/// A node that has not looked at its messages for this long is taken to hang.
const LONGEST_WORK: Duration = Duration::from_secs(1);
/// The same for the nodes that work on whole maps.
const LONGEST_MAP_WORK: Duration = Duration::from_secs(10);

#[derive(Default)]
struct News {
    /// When the node last spun, if it is ready.
    spun: Option<Instant>,
    /// The longest that it has worked between two waits, since the last beat.
    longest_cycle: Duration,
    trouble: Option<Trouble>,
    status: Option<Status>,
}

/// Beats on a thread of its own, so that a long search is not taken for death.
pub struct Pulse {
    news: Arc<Mutex<News>>,
    thread: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Pulse {
    pub fn start(name: &str, out: Publisher<DiagnosticStatus>) -> Result<Self> {
        let (news, (alive, ended)) = (Arc::new(Mutex::new(News::default())), mpsc::channel());
        let longest =
            if ["mapper", "global_planner"].contains(&name) { LONGEST_MAP_WORK } else { LONGEST_WORK };
        let (shared, name) = (Arc::clone(&news), name.to_owned());
        let thread = std::thread::Builder::new().spawn(move || {
            while ended.recv_timeout(until_next_beat()) == Err(RecvTimeoutError::Timeout) {
                let Ok(beat) = shared.lock().map(|mut news| news.take_beat(&name, longest)) else { return };
                if beat.is_some_and(|beat| out.publish(&beat).is_err()) {
                    return;
                }
            }
        })?;
        Ok(Self { news, thread: Some((alive, thread)) })
    }

    /// Call before each wait for messages.
    pub fn waits(&self) {
        if let Ok(mut news) = self.news.lock() {
            news.longest_cycle =
                news.longest_cycle.max(news.spun.map(|then| then.elapsed()).unwrap_or_default());
        }
    }

    pub fn spun(&self) {
        if let Ok(mut news) = self.news.lock() {
            news.spun = Some(Instant::now());
        }
    }

    pub fn tell(&self, trouble: Option<Trouble>, status: Option<Status>) {
        if let Ok(mut news) = self.news.lock() {
            (news.trouble, news.status) = (trouble, status);
        }
    }
}

impl News {
    /// `None` if the node hangs.
    fn take_beat(&mut self, name: &str, longest_work: Duration) -> Option<DiagnosticStatus> {
        self.spun.filter(|spun| spun.elapsed() < longest_work)?;
        let (level, message) =
            self.trouble.clone().map_or_else(Default::default, |it| (level_of(it.severity), it.words));
        let mut values = vec![pair("cycle", std::mem::take(&mut self.longest_cycle).as_micros())];
        if let Some(status) = &self.status {
            values.extend([pair("state", status.state.code()), pair("reason", &status.reason)]);
            values.extend(
                status
                    .person
                    .iter()
                    .flat_map(|(id, at)| [pair("track", id), pair("x", at.x), pair("y", at.y)]),
            );
        }
        Some(DiagnosticStatus { name: name.to_owned(), level, message, values, ..Default::default() })
    }
}

pub fn pair(key: impl ToString, value: impl ToString) -> KeyValue {
    KeyValue { key: key.to_string(), value: value.to_string() }
}

fn value_of<T: FromStr>(pulse: &DiagnosticStatus, key: &str) -> Option<T> {
    pulse.values.iter().find(|pair| pair.key == key)?.value.parse().ok()
}

pub fn cycle_from(pulse: &DiagnosticStatus) -> Duration {
    Duration::from_micros(value_of(pulse, "cycle").unwrap_or(0))
}

pub fn status_from(pulse: &DiagnosticStatus) -> Option<Status> {
    let mut status = State::of_code(value_of(pulse, "state")?)?.because(value_of::<String>(pulse, "reason")?);
    let place = value_of(pulse, "x").zip(value_of(pulse, "y")).map(|(x, y)| Point::new(x, y));
    status.person = value_of(pulse, "track").zip(place);
    Some(status)
}

pub fn level_of(severity: Severity) -> u8 {
    match severity {
        Severity::Error => DiagnosticStatus::ERROR as u8,
        Severity::Warning => DiagnosticStatus::WARN as u8,
        Severity::Wait => DiagnosticStatus::OK as u8,
    }
}

pub fn trouble_from(pulse: DiagnosticStatus) -> Option<Trouble> {
    let mut severities = [Severity::Error, Severity::Warning, Severity::Wait].into_iter();
    let severity = severities.find(|&severity| level_of(severity) == pulse.level)?;
    (!pulse.message.is_empty()).then(|| severity.because(pulse.message))
}

/// All nodes beat at the same moments, so that the guard's process is woken once for all.
fn until_next_beat() -> Duration {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    PERIOD - Duration::from_nanos((now.as_nanos() % PERIOD.as_nanos()) as u64)
}

impl Drop for Pulse {
    /// The thread must be gone before its node is.
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.thread.take() {
            drop(alive);
            thread.join().ok();
        }
    }
}
