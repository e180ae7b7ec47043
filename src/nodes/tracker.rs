use crate::joints::Joints;
use crate::localisation::Relay;
use crate::node::{LONGEST_WAIT, Node, Qos, is_watched};
use crate::tf::Tf;
use crate::{convert, markers};
use anyhow::{Context, Result, bail, ensure};
use r2r::sidestep::msg::TrackArray;
use sidestep_core::Tracks;
use sidestep_perception::{FrameTree, Lidars, ScanQueue, flatten};
use std::time::{Duration, Instant};

const MAX_EXTERNAL_TRACKS: usize = 500;
/// While a scan waits for tf, that is looked at this often, and for at most this long.
const TF_POLL: (Duration, Duration) = (Duration::from_millis(4), Duration::from_millis(250));

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    let mut scans = node.subscribe_to_scans()?;
    let mut external = node.subscribe("external_tracks", Qos::Sensor)?;
    let mut joints = Joints::listen(&mut node)?;
    let relay = Relay::new(&mut node)?;
    let static_scan_out = node.advertise("static_scan", Qos::Queue)?;
    let tracks_out = node.advertise("tracks", Qos::Newest)?;
    let markers_out = node.advertise("track_markers", Qos::Newest)?;
    let mut tracker = Lidars::new(&node.config);
    let mut queues: Vec<_> = scans.iter().map(|_| ScanQueue::default()).collect();
    let odom = node.config.frames.odom.clone();
    let mut polls_until = Instant::now();

    while node.spin_for(if Instant::now() < polls_until { TF_POLL.0 } else { LONGEST_WAIT }) {
        tf.update(&mut node);
        while let Some(joints) = joints.take() {
            tracker.set_joints(joints);
        }
        if let Some(message) = external.take() {
            let tracks = read_external(&message, &odom, &tf.tree).context("ignoring `external_tracks`");
            node.or_warn(tracks.map(|tracks| tracker.set_external_tracks(&tracks)));
        }
        for (scans, queue) in scans.iter_mut().zip(&mut queues) {
            let pushed =
                scans.take().map(convert::scan_from).map(|(frame, scan)| queue.push(frame, scan, &tf.tree));
            if pushed.is_some() {
                polls_until = Instant::now() + TF_POLL.1;
            }
            if let Some(Err(cause)) = pushed {
                node.set_trouble(Some(format!("scans are dropped: {cause}")));
            }
        }
        while let Some((lidar, (scan, placement))) =
            queues.iter_mut().enumerate().find_map(|(lidar, queue)| Some((lidar, queue.pop(&tf.tree)?)))
        {
            let Some((tracks, rest)) = node.or_warn(tracker.update(lidar, &scan, &placement)) else {
                continue;
            };
            node.set_trouble(None);
            tf.tree.localisation().iter().try_for_each(|found| relay.publish(&node.config.frames, found))?;
            static_scan_out.publish(&convert::static_scan_to(&odom, &rest))?;
            tracks_out.publish(&convert::tracks_to(&odom, &tracks))?;
            if is_watched(&markers_out) {
                markers_out.publish(&markers::of_tracks(convert::header(tracks.stamp, &odom), &tracks))?;
            }
        }
        if queues.iter().all(ScanQueue::is_empty) {
            polls_until = Instant::now();
        }
    }
    Ok(())
}

fn read_external(message: &TrackArray, odom: &str, tree: &FrameTree) -> Result<Tracks> {
    ensure!(message.tracks.len() <= MAX_EXTERNAL_TRACKS, "it has more than {MAX_EXTERNAL_TRACKS} tracks");
    let given = convert::tracks_from(message);
    if let Some((id, flaw)) = given.tracks.iter().find_map(|track| Some((track.id, track.flaw()?))) {
        bail!("track {id}: {flaw}");
    }
    let odom_from_source = tree.lookup_near(odom, &message.header.frame_id, given.stamp)?;
    let up = (odom_from_source.rotation * nalgebra::Vector3::z()).z;
    ensure!(up > 0.9, "its frame `{}` must have z pointing up", message.header.frame_id);
    let tracks = given.tracks.iter().map(|track| track.transformed(&flatten(&odom_from_source))).collect();
    Ok(Tracks { stamp: given.stamp, tracks, doors: Vec::new() })
}
