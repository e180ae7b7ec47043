//! Gives someone who is found again the id that they had before they were lost.

use sidestep_core::{Point, Track, Vector, nearest_on_segment};

/// Seconds for which a lost person's id waits for them.
const MEMORY: f64 = 8.0;
/// They may turn up this many metres beside the line on which they were walking, and this many more for each second.
const REACH: f64 = 0.6;
const REACH_GROWTH: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
struct Person {
    id: u64,
    /// The id of the target that follows them.
    target: u64,
    /// When and how they were last confirmed.
    stamp: f64,
    place: Point,
    velocity: Vector,
}

impl Person {
    /// How far a track is from where this person may be by now; under 1 if it may be theirs.
    fn mismatch(&self, track: &Track, now: f64) -> f64 {
        let lost_for = now - self.stamp;
        let expected =
            nearest_on_segment(track.position(), self.place, self.place + self.velocity * lost_for);
        (track.position() - expected).norm() / (REACH + REACH_GROWTH * lost_for)
    }
}

#[derive(Debug, Default)]
pub struct Identities {
    people: Vec<Person>,
    /// Targets whose id has passed to another, and the ids that they go by instead.
    renamed: Vec<(u64, u64)>,
}

impl Identities {
    /// Takes tracks that bear their targets' ids, each with whether the newest sweep saw it, and renames them.
    pub fn assign(&mut self, now: f64, tracks: &mut [(Track, bool)]) {
        let follows = |target: u64| tracks.iter().find(|(track, _)| track.id == target);
        self.people.retain(|person| now - person.stamp < MEMORY || follows(person.target).is_some());
        self.renamed.retain(|&(target, _)| follows(target).is_some());
        let is_lost =
            |person: &Person| follows(person.target).is_none_or(|(it, is_seen)| !it.confirmed && !is_seen);

        for (track, _) in tracks.iter().filter(|(track, _)| track.confirmed) {
            let own = self.people.iter().position(|person| person.target == track.id);
            let lost = || {
                let candidates = self.people.iter().enumerate().filter(|(_, person)| is_lost(person));
                let mismatches = candidates.map(|(index, person)| (index, person.mismatch(track, now)));
                mismatches
                    .filter(|&(_, it)| it < 1.0)
                    .min_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|(index, _)| index)
            };
            let (place, velocity) = (track.position(), track.velocity());
            let person =
                Person { id: self.spare_id(track.id), target: track.id, stamp: now, place, velocity };
            match own.or_else(lost) {
                Some(index) => {
                    let old = self.people[index];
                    self.people[index] = Person { id: old.id, ..person };
                    if old.target != track.id {
                        // The two targets trade ids, so that none is used twice.
                        self.renamed.retain(|&(target, _)| target != old.target);
                        self.renamed.push((old.target, person.id));
                    }
                }
                None => self.people.push(person),
            }
        }
        for (track, _) in tracks {
            let person = self.people.iter().find(|person| person.target == track.id);
            track.id = person.map_or_else(|| self.spare_id(track.id), |person| person.id);
        }
    }

    /// The id of a target that follows no known person.
    fn spare_id(&self, target: u64) -> u64 {
        self.renamed.iter().find(|(renamed, _)| *renamed == target).map_or(target, |&(_, id)| id)
    }
}
