//! The simulated robot's topics.

use super::localiser::Localiser;
use crate::convert;
use crate::markers::Markers;
use crate::node::{Node, Qos, is_watched};
use anyhow::Result;
use r2r::Publisher;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::{JointState, LaserScan};
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;
use sidestep_core::{Config, Footprint, Frames, Pose, position};
use sidestep_sim::{Scenario, World};

const LIDAR_FRAME: &str = "laser";
const ODOMETRY_RATE: f64 = 50.0;

pub struct Hardware {
    frames: Frames,
    scan_time: f32,
    next_command: Box<dyn FnMut() -> Option<Twist>>,
    localiser: Option<Localiser>,
    tf: Publisher<TFMessage>,
    odometry: Publisher<Odometry>,
    scan: Publisher<LaserScan>,
    joints: Option<Publisher<JointState>>,
    markers: Publisher<MarkerArray>,
}

impl Hardware {
    /// `prefix` comes before each topic. With one, tf has its own topics too, as Nav2's robots have.
    pub fn new(
        node: &mut Node,
        prefix: &str,
        scenario: &Scenario,
        localises: bool,
        measures_hitches: bool,
    ) -> Result<Self> {
        let Config { frames, topics, .. } = node.config.clone();
        let (own, tf) =
            (|topic: &str| format!("{prefix}{topic}"), if prefix.is_empty() { "/" } else { prefix });
        let mut fixed = link(convert::header(0.0, &frames.base), LIDAR_FRAME, &scenario.lidar.mount);
        if localises {
            fixed
                .transforms
                .extend(link(convert::header(0.0, &frames.map), &frames.odom, &Pose::identity()).transforms);
        }
        node.advertise(&format!("{tf}tf_static"), Qos::LatchedQueue)?.publish(&fixed)?;
        let next_command: Box<dyn FnMut() -> Option<Twist>> = if node.config.stamped_commands {
            let mut commands = node.subscribe::<TwistStamped>(&own(&topics.cmd_vel), Qos::Newest)?;
            Box::new(move || commands.take().map(|command| command.twist))
        } else {
            let mut commands = node.subscribe(&own(&topics.cmd_vel), Qos::Newest)?;
            Box::new(move || commands.take())
        };
        Ok(Self {
            frames,
            scan_time: (1.0 / scenario.lidar.rate) as f32,
            next_command,
            localiser: localises.then(|| Localiser::new(node, prefix)).transpose()?,
            tf: node.advertise(&format!("{tf}tf"), Qos::Queue)?,
            odometry: node.advertise(&own(&topics.odom), Qos::Newest)?,
            scan: node.advertise(&own(&topics.scans[0]), Qos::Sensor)?,
            joints: (measures_hitches && node.config.trailers.count > 0)
                .then(|| node.advertise(&own("joint_states"), Qos::Newest))
                .transpose()?,
            markers: node.advertise(&own("world_markers"), Qos::Newest)?,
        })
    }

    pub fn listen(&mut self, world: &mut World) -> Result<()> {
        if let Some(twist) = (self.next_command)() {
            world.command(convert::velocity_from(&twist));
        }
        self.localiser.as_mut().map_or(Ok(()), Localiser::listen)
    }

    /// Sends what is due in the world's current step.
    pub fn publish(&self, now: f64, world: &mut World) -> Result<()> {
        if let Some(localiser) = self.localiser.as_ref().filter(|_| world.is_due(2.0)) {
            localiser.publish(now, &self.frames.map, &world.odometry().0)?;
        }
        let (scan, header) = (world.scan(), convert::header(now, &self.frames.odom));
        if let Some((pose, velocity)) =
            world.reported_odometry().filter(|_| scan.is_some() || world.is_due(ODOMETRY_RATE))
        {
            let mut odometry = Odometry {
                header: header.clone(),
                child_frame_id: self.frames.base.clone(),
                ..Odometry::default()
            };
            (odometry.pose.pose, odometry.twist.twist) =
                (convert::pose_to(&pose), convert::twist_to(velocity));
            self.odometry.publish(&odometry)?;
            self.tf.publish(&link(header.clone(), &self.frames.base, &pose))?;
        }
        if let Some(joints) = self.joints.as_ref().filter(|_| world.is_due(ODOMETRY_RATE)) {
            let (name, position) = world.joints().map(|(name, angle)| (name.to_owned(), angle)).unzip();
            joints.publish(&JointState {
                header: header.clone(),
                name,
                position,
                ..JointState::default()
            })?;
        }
        if let Some((scan, _)) = scan {
            self.scan.publish(&LaserScan {
                header: convert::header(now + scan.stamp - world.time(), LIDAR_FRAME),
                angle_min: scan.angle_min as f32,
                angle_max: (scan.angle_min + scan.angle_increment * (scan.ranges.len() - 1) as f64) as f32,
                angle_increment: scan.angle_increment as f32,
                scan_time: self.scan_time,
                range_min: scan.range_min as f32,
                range_max: scan.range_max as f32,
                ranges: scan.ranges,
                ..LaserScan::default()
            })?;
        }
        if world.is_due(10.0) && is_watched(&self.markers) {
            self.markers.publish(&truth(header, world))?;
        }
        Ok(())
    }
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
