//! One subscription to `/tf` for all nodes of a process. With one each, DDS would deliver and decode every message
//! several times. Like a [mailbox](crate::mailbox), it wakes nobody.

use crate::mailbox::{MOST_WAITING, hidden_name};
use crate::teardown::TimedDrop;
use anyhow::Result;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use r2r::QosProfile;
use r2r::tf2_msgs::msg::TFMessage;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

static SHARED: Mutex<Weak<Mutex<Listener>>> = Mutex::new(Weak::new());

struct Listener {
    messages: BoxStream<'static, TFMessage>,
    ros: TimedDrop,
    taps: Vec<Sender<Arc<TFMessage>>>,
}

/// One node's share.
pub struct TfTap {
    listener: Arc<Mutex<Listener>>,
    messages: Receiver<Arc<TFMessage>>,
}

impl TfTap {
    /// An `owner` with remappings of its own shares with nobody.
    pub fn open(context: r2r::Context, owner: &str, qos: QosProfile) -> Result<Self> {
        let (name, mut shared) =
            (hidden_name(owner, "tf"), SHARED.lock().unwrap_or_else(PoisonError::into_inner));
        let shares = name != owner;
        let listener = match shared.upgrade().filter(|_| shares) {
            Some(listener) => listener,
            None => {
                let mut ros = TimedDrop::new(r2r::Node::create(context, &name, "")?);
                let messages = ros.subscribe("/tf", qos)?.boxed();
                Arc::new(Mutex::new(Listener { messages, ros, taps: Vec::new() }))
            }
        };
        if shares {
            *shared = Arc::downgrade(&listener);
        }
        let (tap, messages) = mpsc::channel();
        listener.lock().unwrap_or_else(PoisonError::into_inner).taps.push(tap);
        Ok(Self { listener, messages })
    }

    /// All that has come since the last call, oldest first.
    pub fn drain(&mut self) -> impl Iterator<Item = Arc<TFMessage>> {
        let mut listener = self.listener.lock().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..MOST_WAITING {
            listener.ros.spin_once(Duration::ZERO);
            let Some(message) = listener.messages.next().now_or_never().flatten().map(Arc::new) else {
                break;
            };
            listener.taps.retain(|tap| tap.send(Arc::clone(&message)).is_ok());
        }
        self.messages.try_iter()
    }
}
