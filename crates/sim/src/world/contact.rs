//! Gaps and contacts between the robot and all else.

use super::World;
use crate::Outcome;
use crate::train::Train;
use sidestep_core::{Footprint, Pose};

/// A robot that meets someone at no more than this many m/s towards them was hit, rather than hit them.
const STANDING_SPEED: f64 = 0.1;

/// Gaps are in metres, and infinite while nothing has been near.
#[derive(Debug)]
pub struct Contacts {
    pub first: Option<Outcome>,
    pub least_gap: f64,
    pub least_still_gap: f64,
    /// In this step.
    pub gap_to_people: f64,
}

impl Default for Contacts {
    fn default() -> Self {
        Self {
            first: None,
            least_gap: f64::INFINITY,
            least_still_gap: f64::INFINITY,
            gap_to_people: f64::INFINITY,
        }
    }
}

impl World {
    pub(super) fn judge_contacts(&mut self) {
        let (footprint, pose, contacts) = (&self.base.robot.footprint, &self.base.pose, &mut self.contacts);
        let links = || self.train.iter().flat_map(Train::bodies).chain([(footprint, *pose)]);
        let least = |gap: &dyn Fn(&Footprint, &Pose) -> f64| {
            links().map(|(outline, pose)| gap(outline, &pose)).fold(f64::INFINITY, f64::min)
        };
        let mut still = least(&|outline, pose| self.episode.scenario.scenery.gap(outline, pose));
        still = still.min(least(&|outline, pose| self.solid_outlines.gap(outline, pose)));
        if let Some(building) = &self.episode.building {
            still = still.min(least(&|outline, pose| building.floor.gap(outline, pose)));
        }
        contacts.least_still_gap = contacts.least_still_gap.min(still);
        contacts.least_gap = contacts.least_gap.min(still);
        if still <= 0.0 || self.train.as_ref().is_some_and(|train| train.is_folded(footprint)) {
            contacts.first.get_or_insert(Outcome::Hit);
        }

        contacts.gap_to_people = f64::INFINITY;
        let people = self.people.iter().map(|person| (&person.body, true));
        for (body, is_person) in people.chain(self.others.iter().map(|body| (body, false))) {
            let gap = least(&|outline, pose| body.gap(outline, pose));
            contacts.least_gap = contacts.least_gap.min(gap);
            if is_person {
                contacts.gap_to_people = contacts.gap_to_people.min(gap);
            }
            if gap <= 0.0 {
                let towards = pose.inverse_transform_point(&body.centre).coords.normalize();
                let was_standing = self.base.velocity.linear.dot(&towards) <= STANDING_SPEED;
                contacts.first.get_or_insert(if was_standing { Outcome::WasHit } else { Outcome::Hit });
            }
        }
    }
}
