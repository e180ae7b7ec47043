use crate::height_sensors::{HeightSensors, MARKS};
use crate::joints::Joints;
use crate::localisation::Relay;
use crate::map_inbox::MapInbox;
use crate::node::{LONGEST_WAIT, Node, Qos, is_watched};
use crate::tf::Tf;
use crate::{convert, markers};
use anyhow::Result;
use r2r::sidestep::msg::TrackArray;
use sidestep_perception::parts::Observation;
use sidestep_stack::stages::tracker::{Inputs, Outputs, Perception, Stage};
use std::time::{Duration, Instant};

/// While a scan waits for tf, that is looked at this often.
const TF_POLL: Duration = Duration::from_millis(4);
/// Polling ends this long after the newest scan, since tf has then stopped or runs on another clock.
const LONGEST_POLLING: Duration = Duration::from_millis(250);

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    let mut scans = node.subscribe_to_scans()?;
    let mut heights = HeightSensors::listen(&mut node)?;
    let mut clearings = node.subscribe_quietly("clearing", Qos::Queue)?;
    let mut external = node.subscribe::<TrackArray>("external_tracks", Qos::Sensor)?;
    let mut joints = Joints::listen(&mut node)?;
    let mut maps = MapInbox::listen(&mut node)?;
    let relay = Relay::new(&mut node)?;
    let static_scan_out = node.advertise("static_scan", Qos::Queue)?;
    let tracks_out = node.advertise("tracks", Qos::Stream)?;
    let probabilities_out = node.advertise("track_probabilities", Qos::Stream)?;
    let timing_out = node.advertise("lidar_timing", Qos::Latched)?;
    // Reliable, which suits a subscriber of either kind.
    let topics = node.config.topics.scans.clone();
    let still_scans_out = topics.iter().map(|topic| node.advertise(&format!("{topic}_still"), Qos::Few));
    let still_scans_out = still_scans_out.collect::<Result<Vec<_>>>()?;
    let (marks_out, mark_cloud_out) =
        (node.advertise(MARKS, Qos::Newest)?, node.advertise("mark_cloud", Qos::Newest)?);
    let markers_out = node.advertise("track_markers", Qos::Newest)?;
    let (mut stage, frames) = (Stage::new(&node.config), node.config.frames.clone());
    let mut last_scan = Instant::now();

    while node.spin_for(if stage.is_waiting() && last_scan.elapsed() < LONGEST_POLLING {
        TF_POLL
    } else {
        LONGEST_WAIT
    }) {
        tf.update(&mut node);
        let inputs = Inputs {
            scans: convert::drain_scans(&mut scans),
            heights: heights.take(),
            clearings: clearings.drain().filter_map(convert::clearing_from).collect(),
            external_tracks: external
                .newest()
                .map(|message| (message.header.frame_id.clone(), convert::tracks_from(&message))),
            joints: joints.take(),
            map: maps.take(&mut node),
        };
        if !inputs.scans.is_empty() || !inputs.heights.is_empty() {
            last_scan = Instant::now();
        }

        let Outputs { perceptions, marks, calibrations, warnings } = stage.update(inputs, &tf.tree);
        if let Some(marks) = marks {
            marks_out.publish(&convert::marks_to(&frames.odom, &marks))?;
            if is_watched(&mark_cloud_out) {
                mark_cloud_out.publish(&convert::marks_to_cloud(&frames.odom, &marks))?;
            }
        }
        if let Some(calibrations) = calibrations {
            timing_out.publish(&convert::calibrations_to(calibrations))?;
        }
        for Perception { raw, observation, localisation } in perceptions {
            let Observation { tracks, probabilities, static_scan, .. } = &observation;
            if let Some(localisation) = localisation {
                relay.publish(&frames, &localisation)?;
            }
            static_scan_out.publish(&convert::static_scan_to(&frames.odom, static_scan))?;
            probabilities_out.publish(&convert::probabilities_to(&frames.odom, tracks, probabilities))?;
            tracks_out.publish(&convert::tracks_to(&frames.odom, tracks))?;
            if let Some(raw) = raw
                && let Some(out) = still_scans_out.get(raw.lidar).filter(|out| is_watched(out))
            {
                out.publish(&convert::scan_to(&raw.frame, observation.still_scan(&raw.scan), 0.0))?;
            }
            if is_watched(&markers_out) {
                markers_out
                    .publish(&markers::of_tracks(convert::header(tracks.stamp, &frames.odom), tracks))?;
            }
        }
        heights.match_publishers(&mut node)?;
        node.warn_of_all(warnings);
        node.tell(stage.trouble(&tf.tree), None);
    }
    Ok(())
}
