//! A thread's share of the processor.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

/// Measures the thread that made it.
pub struct LoadMeter {
    /// Linux's count of the nanoseconds for which the thread has run, and waited to run. Not every kernel keeps it.
    counts: Option<File>,
    /// When the load was last taken, and the sum of those counts then.
    last: (Instant, Duration),
}

impl LoadMeter {
    pub fn new() -> Self {
        let mut meter = Self {
            counts: File::open("/proc/thread-self/schedstat").ok(),
            last: (Instant::now(), Duration::ZERO),
        };
        meter.take(Duration::ZERO);
        meter
    }

    /// The share of the time since the last call for which the thread ran or waited for the processor. It has `worked`
    /// for at least so long.
    pub fn take(&mut self, worked: Duration) -> f64 {
        let (now, total) = (Instant::now(), self.total().unwrap_or(self.last.1));
        let (then, before) = std::mem::replace(&mut self.last, (now, total));
        total.saturating_sub(before).max(worked).div_duration_f64(now - then)
    }

    fn total(&self) -> Option<Duration> {
        let mut line = [0; 64];
        let length = self.counts.as_ref()?.read_at(&mut line, 0).ok()?;
        let counts = str::from_utf8(&line[..length]).ok()?.split(' ').take(2);
        counts.map(|count| count.parse().ok().map(Duration::from_nanos)).sum()
    }
}

/// Lets the threads between a scan and its command go before the calling one. On Linux, niceness is a thread's own.
pub fn give_way() {
    /// Such a thread still gets a third of the share of another, so a busy computer does not starve it.
    const NICENESS: i32 = 5;
    // It only tunes, so a refusal does no harm.
    rustix::process::nice(NICENESS).ok();
}
