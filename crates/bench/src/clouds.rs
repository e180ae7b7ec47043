//! How long a cloud takes, from its message to the marks, while the robot drives among furniture.

use super::{Arguments, mean, quantile};
use anyhow::Result;
use serde_json::{Value, json};
use sidestep_core::Velocity;
use sidestep_output::rounded;
use sidestep_perception::parts::Heights;
use sidestep_perception::{FrameTree, lift};
use sidestep_sim::parts::Episode;
use sidestep_sim::{Fleet, example_config};
use std::path::Path;
use std::time::Instant;

const CAMERA_COLUMNS: usize = 640;
/// A slow circle before the table, so that the marks grow to those of a room.
const DRIVE: Velocity = Velocity::new(0.3, 0.0, 0.4);

/// A row for each kind of sensor. No planar lidar takes the walls over, so all of them are marked.
pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (sensor, is_camera) in arguments.rows(&[("depth_camera", true), ("ring_lidar", false)])? {
        let mut config = example_config();
        (config.heights.clouds, config.heights.robot_height) = (vec!["points".to_owned()], 1.0);
        config.topics.scans.retain(|_| is_camera);
        let mut episode = Episode::load(Path::new("furniture"), &config, arguments.seed)?;
        if is_camera {
            episode.set_camera_columns(&config, CAMERA_COLUMNS);
        }
        let (mut fleet, mut tree) =
            (Fleet::of(&episode, &config, arguments.seed), FrameTree::new(config.frames.clone()));
        let (world, mut heights) = (&mut fleet.worlds[0], Heights::new(&config));
        tree.insert(&config.frames.base, sensor, None, &world.height_sensor_mounts()[0])?;
        let (mut times, mut marks) = (Vec::new(), 0);
        while (times.len() as u64) < arguments.trials.unwrap_or(300) {
            world.command(DRIVE);
            world.step();
            tree.insert(
                &config.frames.odom,
                &config.frames.base,
                Some(world.time()),
                &lift(&world.odometry().0),
            )?;
            for (index, reading) in world.readings().heights {
                let began = Instant::now();
                heights.push(index, sensor.to_owned(), &reading, &tree);
                while let Some(cloud) = heights.pop(&tree) {
                    heights.add_cloud(cloud);
                }
                marks = heights.take_marks().map_or(marks, |marks| marks.still.len());
                times.push(began.elapsed().as_secs_f64() * 1e3);
            }
        }
        rows.push(json!({
            "sensor": sensor,
            "clouds": times.len(),
            "marks": marks,
            "mean_ms": rounded(mean(times.iter().copied())),
            "p99_ms": rounded(quantile(times, 0.99)),
        }));
    }
    Ok(rows)
}
