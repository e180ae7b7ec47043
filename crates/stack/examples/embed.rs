//! The stack in a program of one's own: `cargo run --release --example embed [ROBOT.yaml]`.
//! `Robot` stands in for the drivers of a base and a lidar.

use sidestep_stack::{Config, Frame, Pose, Scan, Stack, Task, Velocity, pose};
use std::error::Error;
use std::f64::consts::TAU;

/// Seconds between odometry readings, and readings between scans.
const TICK: f64 = 0.02;
const SCAN_TICKS: u32 = 5;
const BEAMS: u32 = 720;
const WALKER_RADIUS: f64 = 0.25;

fn main() -> Result<(), Box<dyn Error>> {
    let file = std::env::args_os().nth(1);
    let config = file.map_or_else(|| Ok(Config::default()), |path| Config::from_file(path.as_ref()))?;
    let robot = drive(&config, pose(6.0, 0.0, 0.0))?;
    println!("arrived after {:.1} s; the walker's middle came within {:.2} m", robot.time, robot.nearest);
    Ok(())
}

fn drive(config: &Config, goal: Pose) -> Result<Robot, Box<dyn Error>> {
    let (mut stack, mut robot) = (Stack::new(config, Pose::identity(), 0), Robot::new());
    stack.start(Task::Through { frame: Frame::Odom, poses: vec![goal] })?;
    for tick in 0.. {
        let scan = (tick % SCAN_TICKS == 0).then(|| robot.scan());
        if let Some(command) = stack.update(robot.time, Some((robot.pose, robot.velocity)), scan.as_ref()) {
            robot.velocity = command;
        }
        if let Some(verdict) = stack.take_verdict() {
            verdict?;
            break;
        }
        robot.advance();
    }
    Ok(robot)
}

/// On an open floor, where someone walks towards it along the x axis.
struct Robot {
    time: f64,
    pose: Pose,
    velocity: Velocity,
    nearest: f64,
}

impl Robot {
    fn new() -> Self {
        Self { time: 0.0, pose: Pose::identity(), velocity: Velocity::ZERO, nearest: f64::INFINITY }
    }

    /// In the robot's frame.
    fn walker(&self) -> (f64, f64) {
        let place = self.pose.inv_mul(&pose(8.0 - self.time, 0.0, 0.0)).translation;
        (place.x, place.y)
    }

    fn advance(&mut self) {
        (self.time, self.pose) = (self.time + TICK, self.pose * self.velocity.over(TICK));
        let (x, y) = self.walker();
        self.nearest = self.nearest.min(x.hypot(y));
    }

    fn scan(&self) -> Scan {
        let ((x, y), angle_increment) = (self.walker(), TAU / f64::from(BEAMS));
        let range = |beam| {
            let (sin, cos) = (f64::from(beam) * angle_increment).sin_cos();
            let range = x * cos + y * sin - (WALKER_RADIUS.powi(2) - (y * cos - x * sin).powi(2)).sqrt();
            if range > 0.0 { range as f32 } else { f32::INFINITY }
        };
        let ranges = (0..BEAMS).map(range).collect();
        Scan {
            stamp: self.time,
            angle_increment,
            range_min: 0.05,
            range_max: 12.0,
            ranges,
            ..Scan::default()
        }
    }
}

#[test]
fn the_robot_steps_aside_and_arrives() {
    let config = Config::default();
    let robot = drive(&config, pose(6.0, 0.0, 0.0)).unwrap();
    assert!((robot.pose.translation.x - 6.0).abs() <= config.goal.position);
    assert!(robot.nearest > WALKER_RADIUS + config.robot.footprint.outer_radius(), "{}", robot.nearest);
}
