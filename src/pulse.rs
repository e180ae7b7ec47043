//! Each node tells the guard that it is alive, what troubles it, and what it knows of the robot's status.

use anyhow::Result;
use r2r::Publisher;
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};
use sidestep_core::Point;
use sidestep_stack::stages::trouble::{Severity, Trouble};
use sidestep_stack::{State, Status};
use std::str::FromStr;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};

pub const TOPIC: &str = "pulse";
const PERIOD: Duration = Duration::from_millis(130);
/// A node that has not looked at its messages for this long is taken to hang.
const LONGEST_WORK: Duration = Duration::from_secs(1);
/// The same for the nodes that work on whole maps.
const LONGEST_MAP_WORK: Duration = Duration::from_secs(10);

/// The thread that beats for all nodes of this process, while there is one.
static HEART: Mutex<Weak<Heart>> = Mutex::new(Weak::new());

struct News {
    name: String,
    out: Publisher<DiagnosticStatus>,
    /// When the node last spun, if it is ready.
    spun: Option<Instant>,
    /// The longest that it has worked between two waits, since the last beat.
    longest_cycle: Duration,
    trouble: Option<Trouble>,
    status: Option<Status>,
}

type Beating = Arc<Mutex<Vec<Arc<Mutex<News>>>>>;

struct Heart {
    beating: Beating,
    /// The thread ends when this is dropped.
    _alive: mpsc::Sender<()>,
}

impl Heart {
    fn start() -> Result<Self> {
        let (beating, (alive, ended)) = (Beating::default(), mpsc::channel());
        let shared = Arc::clone(&beating);
        std::thread::Builder::new().name("pulse".to_owned()).spawn(move || {
            while ended.recv_timeout(until_next_beat()) == Err(RecvTimeoutError::Timeout) {
                let Ok(all) = shared.lock() else { return };
                all.iter().for_each(|news| News::beat(news));
            }
        })?;
        Ok(Self { beating, _alive: alive })
    }
}

/// Beats on another thread than its node's, so that a long search is not taken for death.
pub struct Pulse {
    news: Arc<Mutex<News>>,
    heart: Arc<Heart>,
}

impl Pulse {
    pub fn start(name: &str, out: Publisher<DiagnosticStatus>) -> Result<Self> {
        let mut shared = HEART.lock().unwrap_or_else(PoisonError::into_inner);
        let heart = shared.upgrade().map_or_else(|| Heart::start().map(Arc::new), Ok)?;
        *shared = Arc::downgrade(&heart);
        let (name, longest_cycle) = (name.to_owned(), Duration::ZERO);
        let news =
            Arc::new(Mutex::new(News { name, out, spun: None, longest_cycle, trouble: None, status: None }));
        heart.beating.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(&news));
        Ok(Self { news, heart })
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
    /// The node is not kept waiting while DDS sends. A beat that fails is missed by the guard.
    fn beat(news: &Mutex<Self>) {
        if let Ok((out, Some(beat))) = news.lock().map(|mut news| (news.out.clone(), news.take_beat())) {
            out.publish(&beat).ok();
        }
    }

    /// `None` if the node hangs.
    fn take_beat(&mut self) -> Option<DiagnosticStatus> {
        let works_on_maps = ["mapper", "global_planner"].contains(&self.name.as_str());
        let longest_work = if works_on_maps { LONGEST_MAP_WORK } else { LONGEST_WORK };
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
        Some(DiagnosticStatus { name: self.name.clone(), level, message, values, ..Default::default() })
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
    /// The thread must have let go of the publisher before its node is gone.
    fn drop(&mut self) {
        let mut beating = self.heart.beating.lock().unwrap_or_else(PoisonError::into_inner);
        beating.retain(|news| !Arc::ptr_eq(news, &self.news));
    }
}
