//! The last decimetres. A base that turns on the spot stops on the goal, and then turns to its heading.

use super::ramp::stopping_speed;
use sidestep_core::{Drive, Pose, Robot, Tolerance, Vector, Velocity, heading, position};

/// Parking begins this many metres from the goal, or at its tolerance if that is more.
const RANGE: f64 = 0.35;
/// It is given up this many metres farther out, as after a jump of the localiser.
const RANGE_HYSTERESIS: f64 = 0.2;
/// The robot aims to come within this share of each tolerance. The rest is for the localiser's error.
const AIM_SHARE: f64 = 0.4;
/// Of a wide tolerance it leaves no more than this to spare, in metres and in radians.
const MAX_SPARE: f64 = 0.15;
/// A robot that is within this share of a tolerance does not move for the sake of it.
const CONTENT_SHARE: f64 = 0.85;
/// The goal is abeam if the cosine of its bearing is smaller than this. The robot then turns before it drives.
const ABEAM_COSINE: f64 = 0.7;
/// The belief that the base turns about its own frame weighs as much as a step of this many radians.
const PIVOT_PRIOR: f64 = 0.04;
/// The point that it turns about lies within this many metres of the base frame.
const MAX_PIVOT: f64 = 0.3;

/// A planner need bring the robot no nearer to the goal than this, m.
pub const MIN_HANDOVER_RADIUS: f64 = 0.08;

/// The part of a tolerance that the robot aims to come within.
pub fn aim_within(tolerance: f64) -> f64 {
    (AIM_SHARE * tolerance).max(tolerance - MAX_SPARE)
}

/// For a base that cannot turn on the spot, which a planner parks: whether it should now just brake. The arguments
/// are as for [`Parking::steer`].
pub fn may_come_to_rest(gentle: &Robot, robot: &Pose, moving: Velocity, tolerance: Tolerance) -> bool {
    let rest = robot * moving.over(moving.linear.norm() / gentle.max_acceleration / 2.0);
    let heading = if tolerance.heading < std::f64::consts::PI {
        CONTENT_SHARE * tolerance.heading
    } else {
        tolerance.heading
    };
    let still_to_go = rest.inverse().translation.x * moving.linear.x.signum();
    Tolerance { position: CONTENT_SHARE * tolerance.position, heading }.admits(&Pose::identity(), &rest)
        && (moving.is_zero() || still_to_go < aim_within(tolerance.position) / 2.0)
}

#[derive(Clone, Copy, Debug, Default)]
enum Phase {
    #[default]
    Away,
    Approach,
    Turn,
    Rest,
}

#[derive(Debug, Default)]
pub struct Parking {
    phase: Phase,
    /// How far ahead of the base frame the base has been seen to turn, as a skid-steered one does, m.
    pivot: f64,
    /// The sums of least squares for it: of each step's turn times its slip to the right, and of the turn squared.
    sums: [f64; 2],
    last_pose: Option<Pose>,
}

impl Parking {
    /// The velocity to head for; `None` while the robot is too far from the goal. `robot` is its pose in the goal's
    /// frame, `gentle` has the comfortable accelerations, and `moving` is the last command.
    pub fn steer(
        &mut self,
        gentle: &Robot,
        robot: &Pose,
        moving: Velocity,
        tolerance: Tolerance,
    ) -> Option<Velocity> {
        self.learn_pivot(robot, moving);
        self.phase = self.next_phase(robot, moving, tolerance);
        let (aim, askew) = (self.aim(robot), -robot.rotation.angle());
        let turn = |angle: f64| stopping_speed(angle, gentle.max_turn_acceleration);
        let wanted = match self.phase {
            Phase::Away => return None,
            Phase::Rest => Velocity::ZERO,
            Phase::Turn => Velocity::new(0.0, 0.0, turn(askew)),
            Phase::Approach if gentle.drive == Drive::Holonomic && gentle.max_reverse_speed > 0.0 => {
                let linear = aim.normalize() * stopping_speed(aim.norm(), gentle.max_acceleration);
                Velocity { linear, ..Velocity::ZERO }
            }
            Phase::Approach => {
                let gear = if aim.x < 0.0 && gentle.max_reverse_speed > 0.0 { -1.0 } else { 1.0 };
                // It steers only for as much of the miss as it cannot accept.
                let accepted = aim_within(tolerance.position) / 2.0;
                let bearing = heading(Vector::new(aim.x, aim.y - aim.y.clamp(-accepted, accepted)) * gear);
                let share = ((bearing.cos() - ABEAM_COSINE) / (1.0 - ABEAM_COSINE)).max(0.0);
                Velocity::new(
                    gear * share * stopping_speed(aim.norm(), gentle.max_acceleration),
                    0.0,
                    turn(bearing),
                )
            }
        };
        Some(gentle.limit(wanted))
    }

    /// From the point that the base turns about to where that point belongs, in the robot's frame.
    fn aim(&self, robot: &Pose) -> Vector {
        robot.inverse_transform_point(&[self.pivot, 0.0].into()).coords - Vector::x() * self.pivot
    }

    fn next_phase(&self, robot: &Pose, moving: Velocity, tolerance: Tolerance) -> Phase {
        let (off, askew, aim) =
            (position(robot).coords.norm(), robot.rotation.angle().abs(), self.aim(robot));
        let is_askew = tolerance.heading < std::f64::consts::PI && askew > CONTENT_SHARE * tolerance.heading;
        let range = RANGE.max(tolerance.position);
        let is_beside =
            aim.norm() < CONTENT_SHARE * tolerance.position && aim.x.abs() < ABEAM_COSINE * aim.norm();
        match self.phase {
            Phase::Away if off > range => Phase::Away,
            _ if off
                > range
                    + RANGE_HYSTERESIS
                    + 2.0 * MAX_PIVOT * f64::from(matches!(self.phase, Phase::Turn)) =>
            {
                Phase::Away
            }
            Phase::Away | Phase::Approach if aim.norm() > aim_within(tolerance.position) && !is_beside => {
                Phase::Approach
            }
            Phase::Turn if askew > aim_within(tolerance.heading) => self.phase,
            Phase::Turn => Phase::Rest,
            _ if is_askew && moving.linear == Vector::zeros() => Phase::Turn,
            Phase::Rest if moving.is_zero() && off > CONTENT_SHARE * tolerance.position => Phase::Approach,
            _ => Phase::Rest,
        }
    }

    /// Sideways motion shows the pivot only while none is commanded. A holonomic base's own would pass for skidding.
    fn learn_pivot(&mut self, robot: &Pose, moving: Velocity) {
        let shows_pivot = !matches!(self.phase, Phase::Away) && moving.linear.y == 0.0;
        let Some(last) = self.last_pose.replace(*robot).filter(|_| shows_pivot) else {
            return;
        };
        let step = last.inv_mul(robot);
        let turn = step.rotation.angle();
        let slip = -(Pose::rotation(-turn / 2.0) * step.translation.vector).y;
        self.sums = [self.sums[0] + turn * slip, self.sums[1] + turn * turn];
        self.pivot = (self.sums[0] / (self.sums[1] + PIVOT_PRIOR.powi(2))).clamp(-MAX_PIVOT, MAX_PIVOT);
    }
}

#[cfg(test)]
mod tests {
    use super::super::{ramp, steady_goal::SteadyGoal};
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use sidestep_core::{Config, pose};

    /// Parks at the origin for 30 s. Returns the last pose, and the last time at which the robot moved.
    fn park(mut robot: Pose, pivot: f64, jitter: f64) -> (Pose, f64) {
        let (config, tolerance) = (Config::default(), Tolerance { position: 0.05, heading: 0.05 });
        let (gentle, mut random) =
            (config.comfort.gentle(&config.robot), Xoshiro256PlusPlus::seed_from_u64(0));
        let (mut parking, mut steady, mut command) =
            (Parking::default(), SteadyGoal::default(), Velocity::ZERO);
        let mut moved = 0.0;
        for now in (0..300).map(|tenth| f64::from(tenth) / 10.0) {
            let [x, y, yaw] = [(); 3].map(|()| jitter * random.random_range(-1.0..1.0));
            let goal = steady.update(now, robot, pose(x, y, yaw));
            let wanted = parking.steer(&gentle, &goal.inv_mul(&robot), command, tolerance).unwrap();
            command = ramp::towards(wanted, command, 0.1, &gentle);
            robot *= Velocity::new(command.linear.x, -pivot * command.angular, command.angular).over(0.1);
            moved = if command.is_zero() { moved } else { now };
        }
        (robot, moved)
    }

    #[test]
    fn it_comes_to_rest_without_hunting_despite_skidding_and_jitter() {
        for yaw in [0.0, 0.8, -1.6, 3.0] {
            for (pivot, jitter) in [(0.0, 0.0), (0.08, 0.0), (-0.12, 0.0), (0.0, 0.05)] {
                let (end, moved) = park(Pose::rotation(yaw) * Pose::translation(-0.25, 0.03), pivot, jitter);
                let is_there = Tolerance { position: 0.05, heading: 0.05 }.admits(&Pose::identity(), &end);
                assert!(is_there && moved < 20.0, "{yaw} {pivot} {jitter}: {end:?} at {moved}");
            }
        }
    }

    #[test]
    fn a_holonomic_base_that_arrives_sideways_and_turning_stays_near_the_goal() {
        let (mut config, tolerance) = (Config::default(), Tolerance { position: 0.25, heading: 0.25 });
        config.robot.drive = Drive::Holonomic;
        let gentle = config.comfort.gentle(&config.robot);
        for yaw in [0.0, 1.6, -1.6, 3.0, -3.0] {
            for turn_rate in [0.6, -0.6] {
                let (mut parking, mut command) = (Parking::default(), Velocity::new(0.0, 0.4, turn_rate));
                let mut robot = Pose::rotation(yaw) * Pose::translation(0.0, -0.34);
                for _ in 0..150 {
                    let wanted = parking.steer(&gentle, &robot, command, tolerance).unwrap();
                    command = ramp::towards(wanted, command, 0.1, &gentle);
                    robot *= command.over(0.1);
                    assert!(position(&robot).coords.norm() < RANGE, "{yaw} {turn_rate}: {robot:?}");
                }
                assert!(command.is_zero() && tolerance.admits(&Pose::identity(), &robot));
            }
        }
    }
}
