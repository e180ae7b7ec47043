use anyhow::{Result, bail, ensure};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use r2r::builtin_interfaces::msg::{Duration, Time};
use r2r::geometry_msgs::msg as ros;
use r2r::std_msgs::msg::Header;
use sidestep_core::{Frame, Frames, Point, Pose, Velocity};
pub use sidestep_stack::stages::goal_frame::frame_name;

pub fn seconds(time: &Time) -> f64 {
    f64::from(time.sec) + f64::from(time.nanosec) * 1e-9
}

pub fn time(seconds: f64) -> Time {
    let microseconds = (seconds.max(0.0) * 1e6).round() as u64;
    Time { sec: (microseconds / 1_000_000) as i32, nanosec: (microseconds % 1_000_000) as u32 * 1000 }
}

pub fn duration_seconds(duration: &Duration) -> f64 {
    seconds(&Time { sec: duration.sec, nanosec: duration.nanosec })
}

pub fn duration(seconds: f64) -> Duration {
    let Time { sec, nanosec } = time(seconds);
    Duration { sec, nanosec }
}

pub fn header(stamp: f64, frame: &str) -> Header {
    Header { stamp: time(stamp), frame_id: frame.to_owned() }
}

pub fn frame_of(frames: &Frames, header: &Header) -> Result<Frame> {
    match header.frame_id.trim_start_matches('/') {
        name if name == frames.odom => Ok(Frame::Odom),
        name if name == frames.map => Ok(Frame::Map),
        name => bail!("its frame is `{name}`, not `{}` or `{}`", frames.map, frames.odom),
    }
}

fn isometry(translation: Vector3<f64>, q: &ros::Quaternion) -> Result<Isometry3<f64>> {
    let rotation = Quaternion::new(q.w, q.x, q.y, q.z);
    ensure!(translation.norm().is_finite() && rotation.norm().is_finite(), "it is not finite");
    ensure!(rotation.norm() > 1e-3, "its quaternion is zero; set w to 1 for no rotation");
    Ok(Isometry3::from_parts(translation.into(), UnitQuaternion::from_quaternion(rotation)))
}

pub fn isometry_from_transform(
    ros::Transform { translation: t, rotation }: &ros::Transform,
) -> Result<Isometry3<f64>> {
    isometry(Vector3::new(t.x, t.y, t.z), rotation)
}

pub fn isometry_from_pose(ros::Pose { position: p, orientation }: &ros::Pose) -> Result<Isometry3<f64>> {
    isometry(Vector3::new(p.x, p.y, p.z), orientation)
}

/// As seen from above.
pub fn pose_from(pose: &ros::Pose) -> Result<Pose> {
    Ok(sidestep_perception::flatten(&isometry_from_pose(pose)?))
}

pub fn point_from(point: &ros::Point) -> Point {
    Point::new(point.x, point.y)
}

pub fn point_to(point: Point) -> ros::Point {
    ros::Point { x: point.x, y: point.y, z: 0.0 }
}

pub fn link_to(header: Header, child: &str, pose: &Pose) -> ros::TransformStamped {
    mount_to(header, child, &sidestep_perception::lift(pose))
}

/// As [`link_to`], for a mount that need not be level.
pub fn mount_to(header: Header, child: &str, mount: &Isometry3<f64>) -> ros::TransformStamped {
    let (at, turn) = (mount.translation, mount.rotation);
    let transform = ros::Transform {
        translation: ros::Vector3 { x: at.x, y: at.y, z: at.z },
        rotation: ros::Quaternion { x: turn.i, y: turn.j, z: turn.k, w: turn.w },
    };
    ros::TransformStamped { header, child_frame_id: child.to_owned(), transform }
}

pub fn pose_to(pose: &Pose) -> ros::Pose {
    let (z, w) = (pose.rotation.angle() / 2.0).sin_cos();
    ros::Pose {
        position: point_to(sidestep_core::position(pose)),
        orientation: ros::Quaternion { x: 0.0, y: 0.0, z, w },
    }
}

pub fn velocity_from(twist: &ros::Twist) -> Velocity {
    Velocity::new(twist.linear.x, twist.linear.y, twist.angular.z)
}

pub fn twist_to(velocity: Velocity) -> ros::Twist {
    ros::Twist {
        linear: ros::Vector3 { x: velocity.linear.x, y: velocity.linear.y, z: 0.0 },
        angular: ros::Vector3 { x: 0.0, y: 0.0, z: velocity.angular },
    }
}
