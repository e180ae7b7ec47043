//! Subscriptions that do not wake their node. Waking a thread for each `/tf` message costs more than all the
//! navigation does, so busy topics wait in DDS's queues until the node wakes for something else.
//!
//! r2r waits on all of a node's subscriptions, so these belong to a second, hidden node, as tf2's listener's do.

use crate::remappings;
use crate::teardown::TimedDrop;
use anyhow::Result;
use futures::channel::mpsc;
use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use futures::{Stream, StreamExt};
use r2r::{QosProfile, WrappedTypesupport};
use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

/// Of one topic at a time, so that a flood cannot hold the node up.
pub const MOST_WAITING: usize = 400;

pub struct Mailbox {
    ros: TimedDrop,
    /// Moves each message out of r2r's queue, which holds only ten.
    forwarding: LocalPool,
    /// Whether the last spin took a message from a queue that may hold more.
    has_news: Rc<Cell<bool>>,
}

impl Mailbox {
    pub fn new(context: r2r::Context, owner: &str) -> Result<Self> {
        let ros = TimedDrop::new(r2r::Node::create(context, &hidden_name(owner, "mailbox"), "")?);
        Ok(Self { ros, forwarding: LocalPool::new(), has_news: Rc::default() })
    }

    pub fn subscribe<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<impl Stream<Item = T> + Unpin + use<T>> {
        let ((sender, receiver), has_news) = (mpsc::unbounded(), Rc::clone(&self.has_news));
        let may_hold_more = qos.depth > 1;
        let messages =
            self.ros.subscribe(topic, qos)?.inspect(move |_| has_news.set(has_news.get() || may_hold_more));
        // It ends, and with it the subscription, once the receiver is dropped.
        self.forwarding.spawner().spawn_local(async { drop(messages.map(Ok).forward(sender).await) })?;
        Ok(receiver)
    }

    /// Passes on all that has come.
    pub fn collect(&mut self) {
        for _ in 0..MOST_WAITING {
            self.ros.spin_once(Duration::ZERO);
            self.forwarding.run_until_stalled();
            if !self.has_news.take() {
                break;
            }
        }
    }
}

/// The name of a node that works for `owner`. A remapping such as `guard:odom:=wheels` reaches only nodes of that
/// name, so with one it is the owner's.
pub fn hidden_name(owner: &str, job: &str) -> String {
    if remappings::name_node(owner) { owner.to_owned() } else { format!("_{owner}_{job}") }
}
