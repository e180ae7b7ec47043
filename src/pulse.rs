//! Each node tells the guard that it is alive, and what troubles it.

use anyhow::Result;
use r2r::Publisher;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use sidestep_stack::stages::trouble::{Severity, Trouble};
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

/// Beats on a thread of its own, so that a long search is not taken for death.
pub struct Pulse {
    /// When the node last spun, if it is ready, and its trouble.
    state: Arc<Mutex<(Option<Instant>, Option<Trouble>)>>,
    thread: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Pulse {
    pub fn start(name: &str, out: Publisher<DiagnosticStatus>) -> Result<Self> {
        let (state, (alive, ended)) =
            (Arc::new(Mutex::new((None::<Instant>, None::<Trouble>))), mpsc::channel());
        let longest =
            if ["mapper", "global_planner"].contains(&name) { LONGEST_MAP_WORK } else { LONGEST_WORK };
        let (shared, name) = (Arc::clone(&state), name.to_owned());
        let thread = std::thread::Builder::new().spawn(move || {
            while ended.recv_timeout(until_next_beat()) == Err(RecvTimeoutError::Timeout) {
                let Ok((spun, trouble)) = shared.lock().map(|state| state.clone()) else { return };
                let (level, message) =
                    trouble.map_or_else(Default::default, |it| (level_of(it.severity), it.words));
                if spun.is_some_and(|spun| spun.elapsed() < longest)
                    && out
                        .publish(&DiagnosticStatus {
                            name: name.clone(),
                            level,
                            message,
                            ..Default::default()
                        })
                        .is_err()
                {
                    return;
                }
            }
        })?;
        Ok(Self { state, thread: Some((alive, thread)) })
    }

    pub fn spun(&self) {
        self.state.lock().into_iter().for_each(|mut state| state.0 = Some(Instant::now()));
    }

    pub fn set_trouble(&self, trouble: Option<Trouble>) {
        if let Ok(mut state) = self.state.lock() {
            state.1 = trouble;
        }
    }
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
