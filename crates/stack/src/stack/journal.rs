//! The stack's side of flight recordings: it notes events, and plays them again.

use super::Stack;
use crate::stages::flight::{Event, Fate};
use sidestep_core::{Frame, Pose, Velocity};
use sidestep_planning::{Failure, Goal, Manner, Route};

#[derive(Debug, Default)]
pub struct Journal {
    /// `None` until someone asks for them.
    events: Option<Vec<Event>>,
    /// The last pose of the newest task.
    pub goal: Option<(Frame, Pose)>,
    /// The newest order that was played.
    order: Option<Goal>,
}

impl Journal {
    pub fn note(&mut self, event: impl FnOnce() -> Event) {
        if let Some(events) = &mut self.events {
            events.push(event());
        }
    }

    /// Notes the goal's failure, or else `fate`.
    pub fn note_fate(&mut self, result: &Result<(), Failure>, fate: Fate) {
        let fate = result.as_ref().map_or_else(|cause| Fate::Failed(cause.to_string()), |()| fate);
        let (frame, pose) = self.goal.unwrap_or((Frame::Odom, Pose::identity()));
        self.note(|| Event::Goal(frame, pose, fate));
    }
}

impl Stack {
    /// All that has happened since the last call. Nothing is noted before the first.
    #[doc(hidden)]
    pub fn take_events(&mut self) -> Vec<Event> {
        self.journal.events.replace(Vec::new()).unwrap_or_default()
    }

    /// Takes a recorded input or order. The other decisions are left to the stages.
    #[doc(hidden)]
    pub fn play(&mut self, event: Event) {
        match event {
            Event::Transforms(links) => links.into_iter().for_each(|link| _ = self.deliver_link(link)),
            Event::Odometry(stamp, pose, velocity) => self.deliver_odometry(stamp, pose, velocity),
            Event::Scan(raw) => self.deliver_scan(raw),
            Event::Map(map) => self.set_map(map),
            Event::Mask(name, mask) => self.deliver_mask(&name, mask),
            Event::SpeedLimit(limit) => self.set_speed_limit(limit),
            Event::Order(order) => {
                self.journal.order = order;
                self.deliver_order(order);
            }
            Event::Route(frame, poses) => {
                if let Some(order) = self.journal.order.filter(|order| order.manner == Manner::Follow) {
                    self.deliver_route(Route { goal_id: order.id, frame, poses, obstruction: None });
                }
            }
            _ => {}
        }
    }

    /// [`Self::step`] with the orders that were [played](Self::play) in place of the navigator's.
    #[doc(hidden)]
    pub fn step_as_ordered(&mut self, now: f64) -> Option<Velocity> {
        let steady = self.advance_clock(now);
        self.step_below_navigator(now, steady)
    }
}
