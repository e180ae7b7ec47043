//! The simulated robot's topics.

use super::localiser::{Localiser, serve_maps};
use crate::convert;
use crate::markers::Markers;
use crate::node::{Inbox, Node, Qos, is_watched};
use anyhow::Result;
use r2r::geometry_msgs::msg::Twist;
use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::{JointState, LaserScan, PointCloud2, Range};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Publisher, WrappedTypesupport};
use sidestep_core::{Cloud, Config, Echo, Footprint, Frames, Pose, Scan, position};
use sidestep_perception::parts::HeightReading;
use sidestep_sim::World;
use sidestep_sim::parts::{Block, Readings, Solids};

/// Messages a second on `amcl_pose`, and on `world_markers`.
const POSE_RATE: f64 = 2.0;
const MARKER_RATE: f64 = 10.0;

pub struct Hardware {
    frames: Frames,
    commands: Inbox<Twist>,
    localiser: Option<Localiser>,
    tf: Publisher<TFMessage>,
    odometry: Publisher<Odometry>,
    /// By lidar.
    scans: Vec<Publisher<LaserScan>>,
    clouds: Vec<Publisher<PointCloud2>>,
    ranges: Vec<Publisher<Range>>,
    joints: Option<Publisher<JointState>>,
    markers: Publisher<MarkerArray>,
}

impl Hardware {
    /// `prefix` comes before each topic. With one, tf has its own topics too, as Nav2's robots have.
    pub fn new(
        node: &mut Node,
        prefix: &str,
        world: &World,
        localises: bool,
        measures_hitches: bool,
    ) -> Result<Self> {
        let Config { frames, topics, heights, .. } = node.config.clone();
        let (own, tf) =
            (|topic: &str| format!("{prefix}{topic}"), if prefix.is_empty() { "/" } else { prefix });
        let mounts = world.lidar_mounts().enumerate().map(|(index, mount)| (frame_of("laser", index), mount));
        let height_frames = (0..heights.clouds.len()).map(|index| frame_of("cloud", index));
        let height_frames =
            height_frames.chain((0..heights.ranges.len()).map(|index| frame_of("range", index)));
        let mounts = mounts.chain(height_frames.zip(world.height_sensor_mounts()));
        let links = mounts
            .map(|(frame, mount)| convert::mount_to(convert::header(0.0, &frames.base), &frame, &mount));
        let mut fixed = TFMessage { transforms: links.collect() };
        match &world.episode().building {
            Some(building) => serve_maps(node, prefix, building)?,
            // Without a building the map frame is the odometry's, which tells the stack nothing.
            None if localises => fixed.transforms.push(convert::link_to(
                convert::header(0.0, &frames.map),
                &frames.odom,
                &Pose::identity(),
            )),
            None => {}
        }
        node.advertise(&format!("{tf}tf_static"), Qos::LatchedQueue)?.publish(&fixed)?;
        let commands = node.subscribe_to_twists(&own(&topics.cmd_vel), Qos::Newest)?;
        Ok(Self {
            frames,
            commands,
            localiser: localises.then(|| Localiser::new(node, prefix)).transpose()?,
            tf: node.advertise(&format!("{tf}tf"), Qos::Queue)?,
            odometry: node.advertise(&own(&topics.odom), Qos::Newest)?,
            scans: advertise_sensors(node, prefix, &topics.scans, Qos::Sensor)?,
            clouds: advertise_sensors(node, prefix, &heights.clouds, Qos::Newest)?,
            ranges: advertise_sensors(node, prefix, &heights.ranges, Qos::Sensor)?,
            joints: (measures_hitches && node.config.trailers.count > 0)
                .then(|| node.advertise(&own("joint_states"), Qos::Newest))
                .transpose()?,
            markers: node.advertise(&own("world_markers"), Qos::Newest)?,
        })
    }

    pub fn listen(&mut self, world: &mut World) -> Result<()> {
        if let Some(twist) = self.commands.take() {
            world.command(convert::velocity_from(&twist));
        }
        self.localiser.as_mut().map_or(Ok(()), Localiser::listen)
    }

    /// Whether anyone listens to each lidar.
    pub fn is_heard(&self) -> bool {
        self.scans.iter().all(is_watched)
    }

    /// Sends what is due in the world's current step. `epoch` is the ROS time of the world's time zero.
    pub fn publish(&self, world: &mut World, epoch: f64) -> Result<()> {
        let Readings { odometry, map_from_odom, joints, scans, heights } = world.readings();
        let (now, Frames { map, odom, base }) = (world.time() + epoch, &self.frames);
        let header = convert::header(now, odom);
        if let Some(localiser) = &self.localiser {
            if let Some((stamp, correction)) = map_from_odom {
                self.tf.publish(&link(convert::header(stamp + epoch, map), odom, &correction))?;
            }
            if world.is_due(POSE_RATE) {
                localiser.publish(now, map, &(world.map_from_odom() * world.odometry().0))?;
            }
        }
        if let Some((pose, velocity)) = odometry {
            let mut message =
                Odometry { header: header.clone(), child_frame_id: base.clone(), ..Odometry::default() };
            (message.pose.pose, message.twist.twist) = (convert::pose_to(&pose), convert::twist_to(velocity));
            self.odometry.publish(&message)?;
            self.tf.publish(&link(header.clone(), base, &pose))?;
        }
        if let Some(out) = self.joints.as_ref().filter(|_| !joints.is_empty()) {
            let (name, position) = joints.into_iter().unzip();
            out.publish(&JointState { header: header.clone(), name, position, ..JointState::default() })?;
        }
        for (lidar, scan) in scans {
            let (scan, period) =
                (Scan { stamp: scan.stamp + epoch, ..scan }, 1.0 / world.scenario().lidar.rate);
            self.scans[lidar].publish(&convert::scan_to(&frame_of("laser", lidar), scan, period))?;
        }
        for (sensor, reading) in heights {
            let stamp = reading.stamp() + epoch;
            match reading {
                HeightReading::Cloud(cloud) => self.clouds[sensor]
                    .publish(&convert::cloud_to(&frame_of("cloud", sensor), Cloud { stamp, ..cloud }))?,
                HeightReading::Echo(echo) => {
                    let index = sensor - self.clouds.len();
                    self.ranges[index]
                        .publish(&convert::echo_to(&frame_of("range", index), Echo { stamp, ..echo }))?
                }
            }
        }
        if world.is_due(MARKER_RATE) && is_watched(&self.markers) {
            self.markers.publish(&truth(header, world))?;
        }
        Ok(())
    }
}

fn advertise_sensors<T: WrappedTypesupport>(
    node: &mut Node,
    prefix: &str,
    topics: &[String],
    qos: Qos,
) -> Result<Vec<Publisher<T>>> {
    topics.iter().map(|topic| node.advertise(&format!("{prefix}{topic}"), qos)).collect()
}

/// Such as `laser`, then `laser_2` and so on.
fn frame_of(kind: &str, index: usize) -> String {
    if index == 0 { kind.to_owned() } else { format!("{kind}_{}", index + 1) }
}

fn link(header: Header, child: &str, pose: &Pose) -> TFMessage {
    TFMessage { transforms: vec![convert::link_to(header, child, pose)] }
}

fn truth(header: Header, world: &World) -> MarkerArray {
    const WALL: [f32; 4] = [0.6, 0.62, 0.66, 1.0];
    const ROBOT: [f32; 4] = [0.12, 0.4, 0.85, 1.0];
    let (scene, mut markers) = (world.scene(), Markers::new(header));
    let odom_from_world = scene.picture_from_odom.inverse();
    if let Some(scenery) = scene.scenery {
        markers.lines("walls", scenery.walls.iter().map(|wall| wall.map(|end| odom_from_world * end)), WALL);
        scenery.posts.iter().for_each(|post| {
            markers.cylinder("walls", odom_from_world * post.centre, post.radius, 1.0, WALL)
        });
    }
    let Solids { boxes, drops } = &world.episode().solids;
    let outlines = boxes.iter().chain(drops).flat_map(Block::outline);
    markers.lines("solids", outlines.map(|side| side.map(|end| odom_from_world * end)), WALL);
    for person in scene.people {
        markers.cylinder(
            "people",
            odom_from_world * person.body.centre,
            person.body.radius,
            1.7,
            [1.0, 0.7, 0.35, 0.6],
        );
    }
    for other in scene.others {
        markers.cylinder("robots", odom_from_world * other.centre, other.radius, 0.2, WALL);
    }
    match scene.robot.map(|(footprint, pose)| (footprint, odom_from_world * pose)) {
        Some((Footprint::Disc(radius), pose)) => {
            markers.cylinder("robot", position(&pose), *radius, 0.2, ROBOT)
        }
        Some((polygon, pose)) => {
            markers.lines("robot", polygon.edges().map(|(a, b)| [pose * a, pose * b]), ROBOT)
        }
        None => {}
    }
    markers.finish()
}
