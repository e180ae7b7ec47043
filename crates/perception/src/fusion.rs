//! Several lidars. Each has a tracker of its own, since each has its own timing, height and blind spots.

use crate::{Placement, Tracker};
use sidestep_core::{BadScan, Config, Scan, StaticScan, Track, Tracks};

/// Tracks of two lidars that are within this many metres are one.
const SAME: f64 = 0.5;
/// A lidar's tracks count for this many seconds after its last scan.
const MAX_AGE: f64 = 0.7;
/// A track's id carries its lidar's index from this bit up.
const LIDAR_BITS: u32 = 48;

/// One list of tracks from all of a robot's lidars.
#[derive(Debug)]
pub struct Lidars {
    /// Each with its newest tracks.
    trackers: Vec<(Tracker, Tracks)>,
}

impl Lidars {
    /// One for each of the scan topics.
    pub fn new(config: &Config) -> Self {
        Self {
            trackers: config.topics.scans.iter().map(|_| (Tracker::new(config), Tracks::default())).collect(),
        }
    }

    /// As [`Tracker::set_external_tracks`].
    pub fn set_external_tracks(&mut self, tracks: &Tracks) {
        self.trackers.iter_mut().for_each(|(tracker, _)| tracker.set_external_tracks(tracks.clone()));
    }

    /// As [`Tracker::set_joints`].
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)> + Clone) {
        self.trackers.iter_mut().for_each(|(tracker, _)| tracker.set_joints(joints.clone()));
    }

    /// As [`Tracker::update`], for a scan of the lidar with this index. The tracks are those of all.
    pub fn update(
        &mut self,
        lidar: usize,
        scan: &Scan,
        placement: &Placement,
    ) -> Result<(Tracks, StaticScan), BadScan> {
        let (tracks, rest) = self.trackers[lidar].0.update(scan, placement)?;
        let mut merged = Tracks { stamp: tracks.stamp, ..Tracks::default() };
        self.trackers[lidar].1 = tracks;
        for (index, (_, own)) in
            (0..).zip(&self.trackers).filter(|(_, (_, own))| (rest.stamp - own.stamp).abs() < MAX_AGE)
        {
            let (tracks, doors) = (merged.tracks.len(), merged.doors.len());
            for track in &own.tracks {
                let track =
                    Track { id: track.id | index << LIDAR_BITS, ..track.advanced(merged.stamp - own.stamp) };
                match merged.tracks[..tracks]
                    .iter_mut()
                    .find(|known| (known.position() - track.position()).norm() < SAME)
                {
                    Some(known) if is_clearly_better(&track, known) => *known = track,
                    Some(_) => {}
                    None => merged.tracks.push(track),
                }
            }
            for door in &own.doors {
                if merged.doors[..doors].iter().all(|known| (known.position - door.position).norm() >= SAME) {
                    merged.doors.push(*door);
                }
            }
        }
        Ok((merged, rest))
    }
}

/// Near ties go to the earlier lidar, so that ids do not flicker.
fn is_clearly_better(track: &Track, known: &Track) -> bool {
    let rank = |track: &Track| (!track.stationary, track.confirmed);
    let spread =
        |track: &Track| track.modes.iter().map(|mode| mode.weight * mode.covariance.trace()).sum::<f64>();
    rank(track) > rank(known) || rank(track) == rank(known) && 2.0 * spread(track) < spread(known)
}
