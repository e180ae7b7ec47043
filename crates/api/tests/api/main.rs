//! Uses every released public item of the libraries as strictly as a user's code may. Nothing here runs: a
//! change that would break a user fails to compile.
//!
//! - A function is coerced to a pointer of its signature. One that is generic or `const` is called from a
//!   function of the same signature instead.
//! - An exhaustive struct is destructured without `..`, and an exhaustive enum is matched without `_`.
//! - Fields, constants, aliases and re-exports are held to their types, and types to their traits.
//!
//! If this crate stops compiling, change the library and not the list. Add new items when they are released.
//! Items that rustdoc hides, such as `planning::parts` and all of `sidestep-output`, are not promised.
#![allow(dead_code, reason = "the items only need to compile")]
#![allow(clippy::type_complexity, clippy::single_match, reason = "signatures and variants are spelled out")]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Compiles only if the type has all the traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

mod core_crate;
mod perception_crate;
mod planning_crate;
mod sim_crate;
mod stack_crate;

/// All of the auto traits, which a type can lose through a private field.
trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}
