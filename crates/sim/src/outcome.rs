use std::fmt;

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The robot reached its goal.
    Success,
    /// It drove into something.
    Hit,
    /// Someone walked into it.
    WasHit,
    /// The time ran out.
    Timeout,
    /// The navigator gave up, for this reason.
    GaveUp(String),
}

impl Outcome {
    /// Of a run of several robots: the first failure, or success once all have succeeded.
    pub fn of_all(outcomes: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        let (mut failure, mut all_ended) = (None, true);
        for outcome in outcomes {
            all_ended &= outcome.is_some();
            failure = failure.or(outcome.filter(|outcome| *outcome != Self::Success));
        }
        failure.or(all_ended.then_some(Self::Success))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Success => "success",
            Self::Hit => "hit",
            Self::WasHit => "was_hit",
            Self::Timeout => "timeout",
            Self::GaveUp(cause) => cause,
        })
    }
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// How it ended.
    pub outcome: Outcome,
    /// Seconds from the goal being given.
    pub time: f64,
    /// The smallest gap to anything; infinite if nothing came near.
    pub clearance: f64,
    /// Metres driven by the first robot.
    pub distance: f64,
}
