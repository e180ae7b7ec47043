//! Gives each scan a time later than the one before, although some logs' times repeat, step back or are all 0.

/// Seconds by which a time must advance to count. No scanner is faster.
const LEAST_PERIOD: f64 = 1e-3;
/// Seconds between scans if the log's times never tell, and the most that is ever assumed. Such logs are thinned
/// to about this rate.
pub const ASSUMED_PERIOD: f64 = 1.0;
/// The most scans that wait for the time to advance. It covers a clock of whole seconds at the SICK's 75 Hz.
const MAX_HELD: usize = 100;
/// So many scans in a row whose times lie behind but advance mean that the clock was set back.
const SET_BACK_SCANS: usize = 3;

/// Holds back items whose time does not advance, until the next time that does shows where they belong.
pub struct Clock<T> {
    /// The time given to the last item that was released.
    last: Option<f64>,
    /// Seconds from item to item, when the time last advanced.
    period: f64,
    /// Seconds added to the log's times, since its clock was set back.
    offset: f64,
    /// With their times in the log.
    held: Vec<(f64, T)>,
}

impl<T> Clock<T> {
    pub fn new() -> Self {
        Self { last: None, period: ASSUMED_PERIOD, offset: 0.0, held: Vec::new() }
    }

    /// Takes an item and its time in the log, which may be NaN. Returns the items whose times are now settled.
    pub fn push(&mut self, logged: f64, item: T) -> Vec<(f64, T)> {
        let Some(last) = self.last else {
            self.last = Some(logged).filter(|logged| logged.is_finite());
            return vec![(logged, item)];
        };
        let time = logged + self.offset;
        let spacing = (time - last) / (self.held.len() + 1) as f64;
        if spacing > LEAST_PERIOD {
            self.period = spacing.min(ASSUMED_PERIOD);
            let mut released = self.flush();
            released.push((time, item));
            self.last = Some(time);
            return released;
        }
        self.held.push((logged, item));
        let advances = |run: &[(f64, T); SET_BACK_SCANS]| {
            run.windows(2).all(|pair| pair[1].0 - pair[0].0 > LEAST_PERIOD)
        };
        if self.held.last_chunk().is_some_and(advances) {
            let released = self.flush();
            self.offset = self.last.unwrap_or(last) - logged;
            return released;
        }
        if self.held.len() < MAX_HELD { Vec::new() } else { self.flush() }
    }

    /// Releases the held items, a period apart.
    pub fn flush(&mut self) -> Vec<(f64, T)> {
        let Some(last) = &mut self.last else { return Vec::new() };
        let timed = |(_, item)| {
            *last += self.period;
            (*last, item)
        };
        self.held.drain(..).map(timed).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_time_does_not_change_the_pace_of_later_scans() {
        let cases: [(&[f64], &[f64]); 7] = [
            (&[0.0, 0.1, 0.1, 0.3, 0.4], &[0.0, 0.1, 0.2, 0.3, 0.4]),
            (&[5.0, 5.1, 0.0, 5.3, f64::NAN, 5.5], &[5.0, 5.1, 5.2, 5.3, 5.4, 5.5]),
            (&[5.0, 5.1, 1.0, 1.1, 1.2, 1.4], &[5.0, 5.1, 5.2, 5.3, 5.4, 5.6]),
            (&[5.0, 5.0, 5.0, 5.0, 6.0, 6.0], &[5.0, 5.25, 5.5, 5.75, 6.0, 6.25]),
            (&[5.0, 5.1, 5.1, 5.2], &[5.0, 5.1, 5.15, 5.2]),
            (&[5.0, 5.0, 90.0], &[5.0, 6.0, 90.0]),
            (&[0.0, 0.0, 0.0], &[0.0, 1.0, 2.0]),
        ];
        for (logged, expected) in cases {
            let mut clock = Clock::new();
            let mut given: Vec<_> = logged.iter().flat_map(|&time| clock.push(time, ())).collect();
            given.extend(clock.flush());
            let times: Vec<_> = given.iter().map(|(time, ())| (time * 1e6).round() / 1e6).collect();
            assert_eq!(times, expected, "{logged:?}");
        }
    }
}
