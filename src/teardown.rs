//! Fast DDS 2.14 can spin for ever when a node is destroyed just as it discovers a peer. Such a node is
//! left behind, and the process ends without it.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(2);

static IS_STUCK: AtomicBool = AtomicBool::new(false);

/// A node whose destruction takes bounded time.
pub struct TimedDrop(Option<r2r::Node>);

impl TimedDrop {
    pub fn new(node: r2r::Node) -> Self {
        Self(Some(node))
    }
}

impl Deref for TimedDrop {
    type Target = r2r::Node;

    fn deref(&self) -> &r2r::Node {
        self.0.as_ref().expect("only drop takes the node")
    }
}

impl DerefMut for TimedDrop {
    fn deref_mut(&mut self) -> &mut r2r::Node {
        self.0.as_mut().expect("only drop takes the node")
    }
}

impl Drop for TimedDrop {
    fn drop(&mut self) {
        let (node, (working, done)) = (self.0.take(), mpsc::channel::<()>());
        std::thread::spawn(move || drop((node, working)));
        if done.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
            IS_STUCK.store(true, Ordering::Relaxed);
        }
    }
}

/// An ordinary exit would wait for the stuck node.
pub fn exit_if_stuck(status: u8) {
    if IS_STUCK.load(Ordering::Relaxed) {
        signal_hook::low_level::exit(status.into());
    }
}
