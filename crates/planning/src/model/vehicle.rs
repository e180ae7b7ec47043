//! The second-order vehicle model that the sampling planners simulate, and the controller that steers it at a
//! point.

use super::shape::Shape;
use super::state::{Aim, VehicleState, VehicleStep};
use sidestep_core::{Drive, Footprint, Hitches, Pose, Robot, Trailers, Velocity, heading};

/// Turn rate for each radian of heading error, 1/s.
const TURN_GAIN: f64 = 3.0;
/// The share of its acceleration with which a robot means to brake, which leaves some for corrections.
const BRAKING_SHARE: f64 = 0.6;
/// Seconds at top speed that pursuit looks ahead at most, on top of the room needed to turn.
const PURSUIT_TIME: f64 = 0.5;
/// The least turning radius when towing, in trailer lengths.
const TOWING_RADIUS: f64 = 0.6;
/// Braking is simulated for at most this many seconds, beyond which forecasts mean nothing.
const MAX_BRAKING_TIME: f64 = 6.0;
/// The top speed for each metre that remains to a stop, 1/s.
const APPROACH_GAIN: f64 = 3.0;

/// The bodies of a robot and its trailers.
#[derive(Clone, Debug)]
pub struct Links {
    pub tug: Shape,
    trailer: Shape,
    trailers: Trailers,
}

impl Links {
    pub fn new(tug: &Footprint, trailers: &Trailers) -> Self {
        Self { tug: Shape::new(tug), trailer: Shape::new(&trailers.body()), trailers: trailers.clone() }
    }

    /// Each body and where it stands, the tug first.
    #[inline]
    pub fn at<'a>(&'a self, state: &'a VehicleState) -> impl Iterator<Item = (&'a Shape, Pose)> {
        let towed = self.trailers.poses(&state.pose, &state.hitches).map(|pose| (&self.trailer, pose));
        [(&self.tug, state.pose)].into_iter().chain(towed)
    }
}

/// A robot and what it pulls.
#[derive(Clone, Debug)]
pub struct Vehicle {
    /// The robot's shape and limits.
    pub robot: Robot,
    /// Its trailers, of which there may be none.
    pub trailers: Trailers,
    links: Links,
    turning_radius: f64,
    /// The cosine of the largest hitch angle allowed.
    least_straightness: f64,
}

impl Vehicle {
    /// A base that could turn on the spot drives arcs when it pulls trailers.
    pub fn new(robot: &Robot, trailers: &Trailers) -> Self {
        let own =
            if let Drive::Ackermann(steering) = robot.drive { steering.min_turning_radius } else { 0.0 };
        let towing = if trailers.count > 0 { TOWING_RADIUS * trailers.length } else { 0.0 };
        Self {
            robot: robot.clone(),
            trailers: trailers.clone(),
            links: Links::new(&robot.footprint, trailers),
            turning_radius: own.max(towing),
            least_straightness: trailers.max_hitch_angle.cos(),
        }
    }

    pub(crate) fn links(&self) -> &Links {
        &self.links
    }

    /// The smallest radius that the controller steers, m; 0 if the robot turns on the spot.
    pub(crate) fn turning_radius(&self) -> f64 {
        self.turning_radius
    }

    /// Roughly the width of floor that a U-turn takes, without the body's own width, m.
    pub(crate) fn turning_room(&self) -> f64 {
        2.0 * self.turning_radius + self.trailers.reach() / 2.0
    }

    /// Seconds from top speed to rest, up to [`MAX_BRAKING_TIME`].
    pub(crate) fn braking_time(&self) -> f64 {
        (self.robot.max_speed / self.robot.max_acceleration).min(MAX_BRAKING_TIME)
    }

    /// The same aim, slow enough to stop gently within a distance.
    #[inline]
    pub(crate) fn slowed(&self, aim: Aim, distance: f64) -> Aim {
        let fastest = (2.0 * BRAKING_SHARE * self.robot.max_acceleration * distance)
            .sqrt()
            .min(APPROACH_GAIN * distance);
        Aim { speed: aim.speed.abs().min(fastest).copysign(aim.speed), ..aim }
    }

    /// False if a hitch is bent too far or the train touches itself. A train that is already so at `start`
    /// may still do whatever bends it no further.
    #[inline]
    pub(crate) fn may_bend(&self, start: &Hitches, hitches: &Hitches) -> bool {
        let straightens = || self.trailers.straightness(hitches) >= self.trailers.straightness(start) - 1e-9;
        self.is_unfolded(hitches) || !self.is_unfolded(start) && straightens()
    }

    #[inline]
    fn is_unfolded(&self, hitches: &Hitches) -> bool {
        self.trailers.straightness(hitches) >= self.least_straightness
            && !self.trailers.collide(&self.robot.footprint, hitches)
    }

    /// The velocity that the controller asks for.
    #[inline]
    pub(crate) fn command(&self, state: &VehicleState, aim: Aim) -> Velocity {
        let to_aim = state.pose.inverse_transform_point(&aim.point).coords;
        let distance = to_aim.norm();
        if aim.speed == 0.0 || distance < 1e-6 {
            return Velocity::ZERO;
        }
        let (way, robot) = (to_aim / distance, &self.robot);
        let ahead = way * aim.speed.signum();
        if self.turning_radius > 0.0 {
            // Pure pursuit, which holds its hardest turn while the point is behind.
            let look_ahead = distance.min(self.turning_room() + PURSUIT_TIME * robot.max_speed);
            let side = if ahead.x < 0.0 { way.y.signum() } else { way.y };
            let curvature =
                (2.0 * side / look_ahead).clamp(-1.0 / self.turning_radius, 1.0 / self.turning_radius);
            let fastest = robot.max_turn_rate / curvature.abs();
            return Velocity::steered(aim.speed.clamp(-fastest, fastest), curvature);
        }
        let error = heading(ahead);
        let stoppable = (2.0 * BRAKING_SHARE * robot.max_turn_acceleration * error.abs()).sqrt();
        let turn_rate = (TURN_GAIN * error).clamp(-stoppable, stoppable);
        if robot.drive == Drive::Holonomic {
            Velocity::new(way.x * aim.speed.abs(), way.y * aim.speed.abs(), turn_rate)
        } else {
            Velocity::new(aim.speed * ahead.x.max(0.0).powi(3), 0.0, turn_rate)
        }
    }

    /// The state `duration` seconds on.
    #[inline]
    pub(crate) fn step(&self, state: &VehicleState, aim: Aim, duration: f64) -> VehicleStep {
        let (old, command) = (state.velocity, self.within_steering_rate(state, aim, duration));
        let velocity = self.robot.accelerate(old, command, duration);
        let mean = (old.linear + velocity.linear) / 2.0;
        let motion = Velocity::new(mean.x, mean.y, (old.angular + velocity.angular) / 2.0).over(duration);
        let hitches = self.trailers.towed(&state.hitches, &motion);
        VehicleStep {
            aim,
            state: VehicleState { time: state.time + duration, pose: state.pose * motion, velocity, hitches },
        }
    }

    /// [`Robot::accelerate`] bounds the steering rate to first order, which is too loose for long steps.
    #[inline]
    fn within_steering_rate(&self, state: &VehicleState, aim: Aim, duration: f64) -> Velocity {
        let command = self.command(state, aim);
        let Drive::Ackermann(steering) = self.robot.drive else { return command };
        let [held, wanted] =
            [state.velocity, command].map(|velocity| velocity.curvature * steering.wheelbase);
        let most = steering.max_rate * duration;
        if (wanted - held).abs() <= most {
            return command;
        }
        let angle = wanted.atan().clamp(held.atan() - most, held.atan() + most);
        Velocity::steered(command.linear.x, angle.tan() / steering.wheelbase)
    }

    /// The steps of `duration` seconds that bring it to rest.
    pub(crate) fn braking(
        &self,
        state: &VehicleState,
        duration: f64,
    ) -> impl Iterator<Item = VehicleStep> + use<'_> {
        let aim = Aim { point: state.place(), speed: 0.0 };
        let next =
            move |state: &VehicleState| (!state.velocity.is_zero()).then(|| self.step(state, aim, duration));
        std::iter::successors(next(state), move |step| next(&step.state))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Config, Point, Steering};

    #[test]
    fn each_drive_reaches_a_point_behind_it_within_its_limits_and_then_stops() {
        let steering = Steering { min_turning_radius: 0.5, wheelbase: 1.0, max_rate: 1.0 };
        for drive in [Drive::Differential, Drive::Holonomic, Drive::Ackermann(steering)] {
            let Config { robot, trailers, .. } = Config::default();
            let vehicle = Vehicle::new(&Robot { drive, ..robot }, &trailers);
            let (aim, mut state) =
                (Aim { point: Point::new(-4.0, 1.0), speed: 0.5 }, VehicleState::default());
            while (state.place() - aim.point).norm() > 0.1 {
                let next = vehicle.step(&state, aim, 0.2).state;
                let steered =
                    steering.angle(next.velocity.curvature) - steering.angle(state.velocity.curvature);
                assert!(steered.abs() < 0.2 + 1e-9 && next.time < 20.0, "{drive:?}");
                assert!((next.velocity.linear - state.velocity.linear).norm() < 0.2 + 1e-9);
                state = next;
            }
            let rest = vehicle.braking(&state, 0.05).last().unwrap().state;
            assert!(((rest.place() - state.place()).norm() - 0.125).abs() < 0.005, "{drive:?}");
        }
    }
}
