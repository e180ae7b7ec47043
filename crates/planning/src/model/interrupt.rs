//! A way to end a search whose answer is no longer wanted.

use std::fmt;

/// Long searches ask it every millisecond or so. Once it has fired it must stay so, and what they return means nothing.
#[derive(Clone, Copy, Default)]
pub struct Interrupt<'a>(Option<&'a dyn Fn() -> bool>);

impl<'a> Interrupt<'a> {
    /// One that fires when `condition` holds.
    pub fn when(condition: &'a dyn Fn() -> bool) -> Self {
        Self(Some(condition))
    }

    /// Whether the search is to end.
    pub fn has_fired(self) -> bool {
        self.0.is_some_and(|condition| condition())
    }
}

impl fmt::Debug for Interrupt<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Interrupt")
    }
}
