//! What a stage tells the user, by way of the guard, for as long as it lasts.

use super::status::Status;

/// The stages that send the guard a pulse. Those whose trouble explains that of others come first.
pub const PULSING: [&str; 5] = ["tracker", "mapper", "global_planner", "navigator", "local_planner"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// The guard holds the robot for it.
    Error,
    /// Someone should look into it.
    Warning,
    /// An ordinary reason to stand, such as a person in the way.
    Wait,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trouble {
    pub severity: Severity,
    pub words: String,
}

impl Severity {
    pub fn because(self, cause: impl ToString) -> Trouble {
        Trouble { severity: self, words: cause.to_string() }
    }
}

/// A stage's sign of life.
#[derive(Clone, Debug)]
pub struct Pulse {
    /// Its index in [`PULSING`].
    pub stage: usize,
    /// When it came, on the steady clock.
    pub time: f64,
    pub trouble: Option<Trouble>,
    /// What the robot is doing, if the stage has a word on that.
    pub status: Option<Status>,
}
