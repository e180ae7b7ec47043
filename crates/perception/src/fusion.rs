//! Several lidars. Each has a tracker of its own, since each has its own timing, height and blind spots.

use crate::tracking::observation::Observation;
use crate::{FrameError, FrameTree, Placement, ScanQueue, Tracker};
use sidestep_core::{
    BadScan, Config, MoverProbabilities, OccupancyGrid, Pose, Scan, StaticScan, Track, Tracks,
};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Tracks of two lidars that are within this many metres are one.
const SAME: f64 = 0.5;
/// A lidar's tracks count for this many seconds after its last scan.
const MAX_AGE: f64 = 0.7;
/// A track's id carries the index of the lidar that found it from this bit up.
const LIDAR_BITS: u32 = 48;
/// Scans of further frames are ignored, which bounds the work.
const MAX_LIDARS: usize = 16;

/// One list of tracks from all of a robot's lidars.
#[derive(Debug)]
pub struct Lidars {
    config: Config,
    /// The first of each topic in their order, and then any that share a topic.
    lidars: Vec<Entry>,
    map: Option<Arc<OccupancyGrid>>,
    /// The id under which each lidar's track is published.
    ids: BTreeMap<u64, u64>,
}

#[derive(Debug)]
struct Entry {
    /// Its index in `topics.scans`.
    topic: usize,
    /// Empty until its first scan.
    frame: String,
    queue: ScanQueue,
    tracker: Tracker,
    newest: (Tracks, MoverProbabilities),
}

/// A scan that has left its queue, and what came of it.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Processed {
    /// Its index in `topics.scans`.
    pub topic: usize,
    pub frame: String,
    pub scan: Scan,
    /// The tracks are those of all lidars.
    pub result: Result<Observation, BadScan>,
}

/// One person as one lidar or several track them.
struct Sighting {
    best: Track,
    probability: f64,
    /// The ids that the lidars give them.
    members: Vec<u64>,
}

impl Lidars {
    /// One for each of the scan topics. Without any there is one, for a slice of a 3D lidar's cloud.
    pub fn new(config: &Config) -> Self {
        let mut lidars = Self { config: config.clone(), lidars: Vec::new(), map: None, ids: BTreeMap::new() };
        (0..config.topics.scans.len().max(1)).for_each(|topic| lidars.add_lidar(topic));
        lidars
    }

    /// As [`Tracker::set_external_tracks`].
    pub fn set_external_tracks(&mut self, tracks: &Tracks) {
        self.trackers().for_each(|tracker| tracker.set_external_tracks(tracks.clone()));
    }

    /// As [`Tracker::set_joints`].
    pub fn set_joints<'a>(&mut self, joints: impl IntoIterator<Item = (&'a str, f64)> + Clone) {
        self.trackers().for_each(|tracker| tracker.set_joints(joints.clone()));
    }

    /// As [`Tracker::update`], for a scan of the lidar with this index. The tracks are those of all.
    pub fn update(
        &mut self,
        lidar: usize,
        scan: &Scan,
        placement: &Placement,
    ) -> Result<(Tracks, StaticScan), BadScan> {
        self.observe_placed(lidar, scan, placement, None).map(|seen| (seen.tracks, seen.static_scan))
    }
}

/// What the tracker's stage and the command line use. It may change in any release.
#[doc(hidden)]
impl Lidars {
    pub fn trackers(&mut self) -> impl Iterator<Item = &mut Tracker> {
        self.lidars.iter_mut().map(|lidar| &mut lidar.tracker)
    }

    /// In the map frame. Returns on its walls are probably no mover's.
    pub fn set_map(&mut self, map: OccupancyGrid) {
        let map = Some(Arc::new(map));
        self.trackers().for_each(|tracker| tracker.set_map(map.clone()));
        self.map = map;
    }

    pub fn observe_placed(
        &mut self,
        lidar: usize,
        scan: &Scan,
        placement: &Placement,
        map_from_odom: Option<Pose>,
    ) -> Result<Observation, BadScan> {
        let observation = self.lidars[lidar].tracker.observe_placed(scan, placement, map_from_odom)?;
        Ok(self.merge(lidar, observation))
    }

    /// Queues a scan of the topic with this index. The error says why an older one was dropped.
    pub fn push(
        &mut self,
        topic: usize,
        frame: &str,
        scan: Scan,
        tree: &FrameTree,
    ) -> Result<(), FrameError> {
        let frame = frame.trim_start_matches('/');
        let is_its_own =
            |lidar: &Entry| lidar.topic == topic && (lidar.frame == frame || lidar.frame.is_empty());
        let has_room = topic < self.config.topics.scans.len() && self.lidars.len() < MAX_LIDARS;
        if has_room && !self.lidars.iter().any(is_its_own) {
            self.add_lidar(topic);
        }
        let Some(lidar) = self.lidars.iter_mut().find(|lidar| is_its_own(lidar)) else { return Ok(()) };
        frame.clone_into(&mut lidar.frame);
        lidar.queue.push(frame.to_owned(), scan, tree)
    }

    /// Tracks a scan whose beams' times tf covers by now.
    pub fn pop(&mut self, tree: &FrameTree) -> Option<Processed> {
        (0..self.lidars.len()).find_map(|index| {
            let Entry { topic, frame, queue, tracker, .. } = &mut self.lidars[index];
            let (scan, placement) = queue.pop_timed(tree, |scan| tracker.timing(scan))?;
            let (topic, frame) = (*topic, frame.clone());
            let result = tracker.observe(&scan, &placement.base_from_lidar, tree);
            Some(Processed { topic, frame, scan, result: result.map(|seen| self.merge(index, seen)) })
        })
    }

    /// Whether a scan waits for tf.
    pub fn is_waiting(&self) -> bool {
        self.lidars.iter().any(|lidar| !lidar.queue.is_empty())
    }
}

impl Lidars {
    fn add_lidar(&mut self, topic: usize) {
        let pinned = self.config.pinned_timings.get(topic).copied().unwrap_or_default();
        let mut tracker = Tracker::of_lidar(&self.config, pinned, Tracker::HYPOTHESES);
        tracker.set_map(self.map.clone());
        let (frame, queue, newest) = Default::default();
        self.lidars.push(Entry { topic, frame, queue, tracker, newest });
    }

    /// Replaces the tracks of one lidar's observation by those of all.
    fn merge(&mut self, lidar: usize, own: Observation) -> Observation {
        if self.lidars.len() == 1 {
            return own;
        }
        let mut merged = Tracks { stamp: own.tracks.stamp, ..Tracks::default() };
        self.lidars[lidar].newest = (own.tracks, own.probabilities);
        let mut sightings: Vec<Sighting> = Vec::new();
        let newest = (0..).zip(self.lidars.iter().map(|lidar| &lidar.newest));
        for (index, (own, probabilities)) in
            newest.filter(|(_, (it, _))| (merged.stamp - it.stamp).abs() < MAX_AGE)
        {
            let (known, doors) = (sightings.len(), merged.doors.len());
            for track in &own.tracks {
                let probability = probabilities.of(track);
                let track =
                    Track { id: track.id | index << LIDAR_BITS, ..track.advanced(merged.stamp - own.stamp) };
                match sightings[..known]
                    .iter_mut()
                    .find(|it| (it.best.position() - track.position()).norm() < SAME)
                {
                    Some(sighting) => sighting.add(track, probability),
                    None => sightings.push(Sighting { members: vec![track.id], best: track, probability }),
                }
            }
            for door in &own.doors {
                if merged.doors[..doors].iter().all(|known| (known.position - door.position).norm() >= SAME) {
                    merged.doors.push(*door);
                }
            }
        }
        self.name(&mut sightings);
        let probabilities =
            sightings.iter().map(|sighting| (sighting.best.id, sighting.probability)).collect();
        merged.tracks = sightings.into_iter().map(|sighting| sighting.best).collect();
        Observation { tracks: merged, probabilities, ..own }
    }

    /// Someone keeps their id when another lidar takes them over. If the two tracks part again, the better keeps it.
    fn name(&mut self, sightings: &mut [Sighting]) {
        sightings.sort_by_key(|sighting| !sighting.best.confirmed);
        let before = std::mem::take(&mut self.ids);
        for Sighting { best, members, .. } in sightings {
            let earlier = members.iter().filter_map(|member| before.get(member)).copied();
            let spares = (0..).map(|generation: u64| best.id ^ generation << (LIDAR_BITS + 8));
            let mut candidates = earlier.chain(spares);
            best.id = candidates.find(|id| self.ids.values().all(|taken| taken != id)).unwrap_or(best.id);
            self.ids.extend(members.iter().map(|&member| (member, best.id)));
        }
    }
}

impl Sighting {
    /// Near ties go to the earlier lidar, so that the estimate does not flicker.
    fn add(&mut self, track: Track, probability: f64) {
        let rank = |track: &Track| (!track.stationary, track.confirmed);
        let spread =
            |it: &Track| it.modes.iter().map(|mode| mode.weight * mode.covariance.trace()).sum::<f64>();
        self.members.push(track.id);
        self.probability = self.probability.max(probability);
        if rank(&track) > rank(&self.best)
            || rank(&track) == rank(&self.best) && 2.0 * spread(&track) < spread(&self.best)
        {
            self.best = track;
        }
    }
}
