//! What the robot is doing and why, from the word of each stage.

use sidestep_core::{Point, Track};
use std::fmt;

/// Seconds for which driving, slowing and waiting must differ from the status before they replace it.
const SETTLING_TIME: f64 = 0.5;
/// What hindered the robot within this many seconds before a failure is told with that.
const CAUSE_TIME: f64 = 3.0;
/// The reason for being idle begins like this after a failure.
pub const FAILED: &str = "the goal failed";

/// What the robot is doing.
// Where the stages differ, the one that is listed first holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum State {
    /// The guard sends zero, for want of an input or of room to stop; or no base listens.
    Held,
    /// It keeps its task, and stands.
    Paused,
    /// It has no task.
    #[default]
    Idle,
    /// Its footprint lies on a keep-out mask.
    InKeepOutZone,
    /// It tries a remedy, since it did not get on.
    Recovering,
    /// It has just chosen a longer way.
    Rerouting,
    /// It stands for someone.
    WaitingForPerson,
    /// It drives slowly for someone.
    SlowingForPerson,
    /// It gets on.
    Driving,
    /// It stands for anything but a person.
    Waiting,
}

impl State {
    /// Each with its words. The index is its number in NavigationStatus.msg.
    const ALL: [(Self, &str); 10] = [
        (Self::Idle, "idle"),
        (Self::Driving, "driving"),
        (Self::SlowingForPerson, "slowing for a person"),
        (Self::WaitingForPerson, "waiting for a person"),
        (Self::Waiting, "waiting"),
        (Self::Rerouting, "rerouting"),
        (Self::Recovering, "recovering"),
        (Self::Held, "held by the guard"),
        (Self::InKeepOutZone, "in a keep-out zone"),
        (Self::Paused, "paused"),
    ];

    /// As in NavigationStatus.msg.
    #[doc(hidden)]
    pub fn code(self) -> u8 {
        Self::ALL.iter().position(|(state, _)| *state == self).unwrap_or(0) as u8
    }

    #[doc(hidden)]
    pub fn of_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code)).map(|(state, _)| *state)
    }

    #[doc(hidden)]
    pub fn because(self, reason: impl ToString) -> Status {
        Status { state: self, reason: reason.to_string(), ..Status::default() }
    }

    /// Whether the robot passes in and out of it from one cycle to the next.
    fn flickers(self) -> bool {
        matches!(self, Self::Driving | Self::SlowingForPerson | Self::WaitingForPerson | Self::Waiting)
    }
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(Self::ALL[usize::from(self.code())].1)
    }
}

/// What the robot is doing, and why. It displays as one line.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// For programs.
    pub state: State,
    /// For people; it may be empty.
    pub reason: String,
    /// The id of the track that the robot slows or waits for, and its place in the odometry frame.
    pub person: Option<(u64, Point)>,
    /// Seconds since the state began.
    pub duration: f64,
}

impl Status {
    #[doc(hidden)]
    pub fn of_track(self, track: Option<&Track>) -> Self {
        Self { person: track.map(|track| (track.id, track.position())), ..self }
    }

    /// Whether the two say the same but for their figures, which change all the time.
    #[doc(hidden)]
    pub fn is_like(&self, other: &Self) -> bool {
        let words = |status: &Self| status.reason.replace(|letter: char| letter.is_ascii_digit(), "");
        let track = |status: &Self| status.person.map(|(id, _)| id);
        (self.state, track(self), words(self)) == (other.state, track(other), words(other))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.state)?;
        if let Some((id, place)) = self.person {
            // Adding zero turns -0.0 into 0.0.
            let place = place.map(|metres| (metres * 10.0).round() / 10.0 + 0.0);
            write!(out, " (track {id} at {:.1}, {:.1})", place.x, place.y)?;
        }
        if self.reason.is_empty() { Ok(()) } else { write!(out, ": {}", self.reason) }
    }
}

/// Steadies the status, so that each change is worth a line in the log.
#[derive(Debug, Default)]
pub struct StatusKeeper {
    status: Status,
    /// When its state began, and when it last was what the stages said.
    began: Option<f64>,
    confirmed: f64,
    /// The last status that kept the robot from getting on, and when it last held.
    hindrance: Option<(f64, Status)>,
}

impl StatusKeeper {
    /// Takes what the stages now say. True if the status has changed.
    pub fn update(&mut self, mut seen: Status, now: f64) -> bool {
        self.add_cause(&mut seen, now);
        let is_same = self.began.is_some() && seen.is_like(&self.status);
        let is_settled = (now - self.confirmed).abs() >= SETTLING_TIME;
        let changes = !is_same && (is_settled || !seen.state.flickers() || !self.status.state.flickers());
        if changes && seen.state != self.status.state {
            self.began = None;
        }
        if is_same || changes {
            (self.status, self.confirmed) = (seen, now);
        }
        self.status.duration = (now - *self.began.get_or_insert(now)).max(0.0);
        changes
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    /// A failure such as "no progress" is only the end of what went wrong.
    fn add_cause(&mut self, seen: &mut Status, now: f64) {
        if matches!(self.status.state, State::Waiting | State::WaitingForPerson | State::InKeepOutZone) {
            self.hindrance = Some((now, self.status.clone()));
        } else if seen.state != State::Idle {
            self.hindrance.take_if(|(then, _)| (now - *then).abs() > CAUSE_TIME);
        }
        if let Some((_, cause)) = &self.hindrance
            && seen.reason.starts_with(FAILED)
            && (cause.person.is_some() || !seen.reason.contains(&cause.reason))
        {
            seen.reason += &format!("; before that it was {cause}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_are_those_of_the_message() {
        let message = include_str!("../../../../msg/NavigationStatus.msg");
        for (state, _) in State::ALL {
            let constant = format!("uint8{state:?}={}\n", state.code()).to_lowercase();
            assert!(message.replace(['_', ' '], "").to_lowercase().contains(&constant), "{constant}");
        }
    }

    #[test]
    fn a_flicker_is_no_change_but_a_hold_counts_at_once() {
        use State::*;
        let mut keeper = StatusKeeper::default();
        let seen = [Driving, Waiting, Driving, Waiting, SlowingForPerson, Waiting, Waiting, Held];
        let kept = (0..).zip(seen).map(|(index, state)| {
            keeper.update(state.because(format_args!("for {index} s")), 0.2 * f64::from(index));
            keeper.status().state
        });
        assert_eq!(
            kept.collect::<Vec<_>>(),
            [Driving, Driving, Driving, Driving, Driving, Waiting, Waiting, Held]
        );
    }
}
