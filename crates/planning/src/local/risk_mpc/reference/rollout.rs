//! Drives one manoeuvre.

use super::guidance::Guidance;
use super::{look_up, wide, widen};
use crate::local::risk_mpc::car::{MIN_CREEP_SHARE, STEERING_LAG_SLOWDOWN};
use crate::local::risk_mpc::controller::{
    ALIGNMENT_GAIN, ALIGNMENT_OFFSET, APPROACH_GAIN, BRAKING_SHARE, CORNERING_GAIN,
};
use crate::local::risk_mpc::dynamics::TURN_RATE_GAIN_FACTOR;
use crate::local::risk_mpc::manoeuvre::{Leg, Manoeuvre};
use crate::local::risk_mpc::recourse::TRUNK_STEPS;
use crate::local::risk_mpc::response::Response;
use crate::local::risk_mpc::rollout::{Batch, RolloutContext, RolloutEnd, RolloutStep};
use crate::risk::horizon::{step_end, step_length};
use sidestep_core::{Drive, Point, Pose, Robot, Vector, Velocity, direction, heading};

#[derive(Clone, Copy)]
pub struct State {
    pub pose: Pose,
    pub velocity: Velocity,
    acceleration: Vector,
    turn_acceleration: f64,
}

/// One manoeuvre's controller.
pub struct Driver<'a> {
    pub context: &'a RolloutContext<'a>,
    pub manoeuvre: &'a Manoeuvre,
    linear: Response,
    pub turning: Response,
}

impl<'a> Driver<'a> {
    fn new(context: &'a RolloutContext<'a>, manoeuvre: &'a Manoeuvre) -> Self {
        let [linear, turning] = Response::of(manoeuvre.urgency, context.gentle, context.robot);
        Self { context, manoeuvre, linear, turning }
    }
}

/// `answer` takes over after the trunk.
pub fn roll_out(context: &RolloutContext, manoeuvre: &Manoeuvre, answer: &Manoeuvre) -> Batch<f64> {
    let (mut driver, start) = (Driver::new(context, manoeuvre), context.start);
    let mut now = State {
        pose: context.problem.pose,
        velocity: start.velocity,
        acceleration: start.acceleration.xy(),
        turn_acceleration: start.acceleration.z,
    };
    let (mut guidance, mut crashed, mut underway, mut pose_error) =
        (driver.guide(&now, 0.0), false, true, 0.0);
    let mut rollout = Batch {
        first_seconds_to_go: guidance.seconds_to_go,
        urgency: manoeuvre.urgency.map(wide),
        ..Batch::default()
    };
    for (index, step) in rollout.steps.iter_mut().enumerate() {
        if index == TRUNK_STEPS {
            driver = Driver::new(context, answer);
        }
        let middle = step_end(index) - step_length(index) / 2.0;
        let leg = &driver.manoeuvre.legs
            [driver.manoeuvre.switches.iter().filter(|&&switch| middle > switch).count()];
        let next = driver.advance(&now, driver.control(&now, leg, &guidance), wide(step_length(index)));
        let clearance = clearance(context, &next.pose);
        let crashes = !crashed && clearance < wide(context.margin);
        crashed |= crashes;
        now = State { pose: if crashed { now.pose } else { next.pose }, ..next };
        guidance = driver.guide(&now, guidance.along);
        *step = RolloutStep {
            at: now.pose.translation.vector.into(),
            facing: (now.pose * Vector::x()).into(),
            velocity: now.velocity.linear.into(),
            turn_rate: now.velocity.angular,
            acceleration: now.acceleration.into(),
            turn_acceleration: now.turn_acceleration,
            speed: if crashed { 0.0 } else { now.velocity.linear.norm() },
            clearance,
            crashes: crashes.into(),
            unseen: guidance.unseen,
            toll: guidance.toll,
            path_offset: guidance.path_offset,
            seconds_to_go: guidance.seconds_to_go,
            underway: underway.into(),
        };
        pose_error = if underway { guidance.pose_error } else { pose_error };
        underway &= !guidance.arrived;
    }
    rollout.end = RolloutEnd {
        underway: underway.into(),
        course: guidance.course.into(),
        alignment: (now.pose * Vector::x()).dot(&guidance.course) * wide(context.gear()),
        speed: if crashed { 0.0 } else { (now.pose * now.velocity.linear).dot(&guidance.course) },
        stopping_distance: guidance.stopping_distance,
        pose_error,
    };
    rollout
}

fn clearance(context: &RolloutContext, pose: &Pose) -> f64 {
    let probes = context.body.probes.iter().map(|&probe| widen(probe)).chain([Point::origin()]);
    let obstacles = probes.map(|probe| widen(look_up(context.problem.obstacles.nearest(), pose * probe).0));
    obstacles
        .map(|obstacle| context.robot.footprint.distance(pose.inverse_transform_point(&obstacle)))
        .fold(f64::INFINITY, f64::min)
}

impl Driver<'_> {
    fn control(&self, now: &State, leg: &Leg, guidance: &Guidance) -> Velocity {
        let (robot, cornering) = (self.context.robot, wide(self.manoeuvre.cornering));
        let stoppable =
            |left: f64, response: Response| (2.0 * wide(BRAKING_SHARE * response.acceleration) * left).sqrt();
        let left = (guidance.stopping_distance
            - now.velocity.linear.norm() * wide(self.linear.ramp_time) / 2.0)
            .max(0.0);
        let approach = stoppable(left, self.linear).min(wide(APPROACH_GAIN) * left);
        let (speed, course, yaw) =
            (wide(self.context.limited(leg)), heading(guidance.course), now.pose.rotation.angle());
        let (speed, reference, gear, path_curvature) = match leg.guided {
            true => {
                (speed.clamp(-approach, approach), course, wide(self.context.gear()), guidance.path_curvature)
            }
            false => (speed, 0.0, 1.0, 0.0),
        };
        let (travel, sign) =
            (direction(reference + wide(leg.angle) - yaw), if speed * gear < 0.0 { -1.0 } else { 1.0 });
        let angle_of =
            |unit: Vector| if unit.x < 0.0 { 2.0 - unit.y.abs() } else { unit.y.abs() }.copysign(unit.y);
        let (linear, error) = match robot.drive {
            Drive::Holonomic => {
                (travel * speed, angle_of(direction(course - yaw) * wide(self.context.gear())))
            }
            Drive::Differential => {
                let share = wide(ALIGNMENT_GAIN) * travel.x * sign - wide(ALIGNMENT_OFFSET)
                    + wide(CORNERING_GAIN) * cornering.powi(2);
                (Vector::x() * speed * gear * share.clamp(0.0, 1.0), angle_of(travel * sign))
            }
            Drive::Ackermann(steering) => {
                let (radius, speed) =
                    (steering.min_turning_radius, (speed * gear).max(-robot.max_reverse_speed));
                let curvature =
                    sign * (angle_of(travel * sign) / self.steering_distance(radius, now) + path_curvature);
                let curvature = curvature.clamp(-1.0 / radius, 1.0 / radius);
                let lag = (curvature - now.velocity.curvature).abs() * radius;
                let share = 1.0 - wide(STEERING_LAG_SLOWDOWN) * lag * (1.0 - cornering).powi(2);
                return robot.limit(Velocity::steered(speed * share.max(wide(MIN_CREEP_SHARE)), curvature));
            }
        };
        let turn_rate =
            (error.abs() * wide(self.turning.turn_gain())).min(stoppable(error.abs(), self.turning));
        robot.limit(Velocity::new(
            linear.x,
            linear.y,
            turn_rate.copysign(error) + path_curvature * now.velocity.linear.x.abs(),
        ))
    }

    fn advance(&self, now: &State, wanted: Velocity, dt: f64) -> State {
        let (error, most) = (wanted.linear - now.velocity.linear, wide(self.linear.acceleration));
        let jerk = most.max(now.acceleration.norm()) / wide(self.linear.ramp_time);
        let aim = (error / dt).cap_magnitude(most.min((jerk * error.norm()).sqrt()));
        let ramped = now.acceleration + (aim - now.acceleration).cap_magnitude(jerk * dt);
        let acceleration = if ramped.dot(&error) * dt >= error.norm_squared() { error / dt } else { ramped };
        let linear = now.velocity.linear + acceleration * dt;

        let (error, most) = (wanted.angular - now.velocity.angular, wide(self.turning.acceleration));
        let velocity = if self.context.is_car() {
            // A base that reaches the new speed exactly, and steers as the manoeuvre allows.
            let car = Robot {
                max_acceleration: f64::MAX,
                max_turn_acceleration: most,
                ..self.context.robot.clone()
            };
            let steers = if wanted.linear.x == 0.0 { now.velocity.curvature } else { wanted.curvature };
            let unlimited =
                Robot { max_turn_rate: f64::MAX, max_speed: f64::MAX, max_reverse_speed: f64::MAX, ..car };
            unlimited.accelerate(now.velocity, Velocity::steered(linear.x, steers), dt)
        } else {
            let change = most.max(now.turn_acceleration.abs()) / wide(self.turning.ramp_time) * dt;
            let gain = wide(self.turning.turn_gain() * TURN_RATE_GAIN_FACTOR).min(1.0 / dt);
            let ramped = (error * gain)
                .clamp(-most, most)
                .clamp(now.turn_acceleration - change, now.turn_acceleration + change);
            let step = if ramped * error * dt >= error * error { error } else { ramped * dt };
            Velocity::new(linear.x, linear.y, now.velocity.angular + step)
        };
        let half_turn = Pose::rotation((now.velocity.angular + velocity.angular) * dt / 4.0);
        State {
            pose: now.pose
                * half_turn
                * Pose::new((now.velocity.linear + linear) * dt / 2.0, 0.0)
                * half_turn,
            velocity,
            acceleration,
            turn_acceleration: (velocity.angular - now.velocity.angular) / dt,
        }
    }
}
