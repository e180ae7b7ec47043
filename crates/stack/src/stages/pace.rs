//! The clock by which pulses age. In a simulation that runs slower than real time the computer is too busy to keep
//! time, so a node is late only if it is by both clocks.

/// The steady clock may run this many seconds ahead of a simulation's, which ticks as seldom as 10 times a second.
const MAX_LEAD: f64 = 0.15;
/// While a simulation stands, time passes at this share of its rate, so that a dead node is still named.
const MIN_RATE: f64 = 0.1;

#[derive(Debug)]
pub struct Pace {
    is_simulated: bool,
    /// Both clocks at the last call.
    last: Option<(f64, f64)>,
    /// Seconds that may still pass before the simulation's clock moves.
    lead_left: f64,
    /// Seconds by which this clock has fallen behind the steady one.
    lag: f64,
}

impl Pace {
    pub fn new(is_simulated: bool) -> Self {
        Self { is_simulated, last: None, lead_left: MAX_LEAD, lag: 0.0 }
    }

    /// Takes the time on the clock of the stamps and on the steady one, and returns its own.
    pub fn advance(&mut self, now: f64, steady: f64) -> f64 {
        if let Some((then, steady_then)) = self.last.replace((now, steady)).filter(|_| self.is_simulated) {
            let left = self.lead_left + (now - then).max(0.0) - (1.0 - MIN_RATE) * (steady - steady_then);
            (self.lead_left, self.lag) = (left.clamp(0.0, MAX_LEAD), self.lag - left.min(0.0));
        }
        steady - self.lag
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_to_the_slower_clock_however_coarse_its_ticks() {
        let after_ten_seconds = |rate: f64, is_simulated| {
            let mut pace = Pace::new(is_simulated);
            let times = (0..=250).map(|step| f64::from(step) / 25.0);
            times.fold(0.0, |_, steady| pace.advance((rate * steady * 10.0).floor() / 10.0, steady))
        };
        assert_eq!([after_ten_seconds(1.0, true), after_ten_seconds(3.0, true)], [10.0; 2]);
        assert!(
            (after_ten_seconds(0.2, true) - 3.0).abs() < 0.2
                && (after_ten_seconds(0.0, true) - 1.0).abs() < 0.2
        );
        assert_eq!(after_ten_seconds(0.0, false), 10.0);
    }
}
