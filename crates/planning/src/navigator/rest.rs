//! Whether the robot is at rest, by odometry's poses and the planner's commands.

use sidestep_core::{Pose, Tolerance, Velocity};

/// The robot is at rest once it has stayed within `stray` of one pose for `time` seconds.
struct Stillness {
    stray: Tolerance,
    time: f64,
}

/// The second is for odometry that jitters even at rest, and for a base that does not obey.
const STILLNESS: [Stillness; 2] = [
    Stillness { stray: Tolerance { position: 0.004, heading: 0.008 }, time: 0.25 },
    Stillness { stray: Tolerance { position: 0.04, heading: 0.06 }, time: 3.0 },
];

/// A slower command leaves the robot at rest, in m/s and rad/s.
const REST_SPEED: f64 = 0.01;
const REST_TURN_RATE: f64 = 0.02;
/// Seconds after its last brisk command for which a late base may still roll. Odometry that has stopped counting hides that.
const COASTING_TIME: f64 = 0.4;
/// A base may be too stiff to obey a slower command, in m/s and rad/s. If odometry shows nothing of a faster one, it
/// may have stopped counting.
const STICKING_SPEED: f64 = 0.1;
const STICKING_TURN_RATE: f64 = 0.3;
/// If odometry has shown nothing of so much commanded motion, nobody knows where the robot is.
const MAX_UNSHOWN: Tolerance = Tolerance { position: 0.15, heading: 0.3 };

#[derive(Debug, Default)]
pub struct RestDetector {
    /// For each of [`STILLNESS`]: the pose that the robot has stayed at, and since when. A robot that has not been
    /// seen to move is at rest.
    anchors: Option<[(Pose, f64); 2]>,
    now: f64,
    /// Odometry may then be late, or have stopped counting.
    is_told_to_move: bool,
    last_told: Option<f64>,
    /// The same for commands that any base obeys.
    urged: Option<Velocity>,
    last_urged: Option<f64>,
    /// The metres and radians of such commands since odometry last showed motion.
    unshown: (f64, f64),
}

impl RestDetector {
    pub fn set_command(&mut self, command: Velocity) {
        self.is_told_to_move = command.linear.norm() > REST_SPEED || command.angular.abs() > REST_TURN_RATE;
        let is_brisk = command.linear.norm() > STICKING_SPEED || command.angular.abs() > STICKING_TURN_RATE;
        self.urged = is_brisk.then_some(command);
    }

    pub fn observe(&mut self, now: f64, pose: Pose) {
        let anchors = self.anchors.get_or_insert([(pose, f64::NEG_INFINITY); 2]);
        for ((anchor, since), stillness) in anchors.iter_mut().zip(&STILLNESS) {
            if !stillness.stray.admits(anchor, &pose) || now < *since {
                (*anchor, *since) = (pose, now);
            }
        }
        if anchors[1].1 == now {
            self.unshown = (0.0, 0.0);
        } else if let Some(command) = self.urged.filter(|_| self.last_urged == Some(self.now)) {
            // Across a gap in odometry the guard holds the robot.
            let elapsed = (now - self.now).clamp(0.0, COASTING_TIME);
            self.unshown.0 += command.linear.norm() * elapsed;
            self.unshown.1 += command.angular.abs() * elapsed;
        }
        self.last_told = self.is_told_to_move.then_some(now).or(self.last_told);
        self.last_urged = self.urged.map(|_| now).or(self.last_urged);
        self.now = now;
    }

    /// Whether the robot may have moved without odometry showing it. That lasts until odometry moves again.
    pub fn doubts_odometry(&self) -> bool {
        self.unshown.0 > MAX_UNSHOWN.position || self.unshown.1 > MAX_UNSHOWN.heading
    }

    /// `waited` is for how many seconds the caller has been waiting for it. A robot that has only just set off is
    /// still within the looser bounds.
    pub fn is_at_rest(&self, waited: f64) -> bool {
        let Some([(_, strict), (_, loose)]) = self.anchors else { return true };
        let is_still = self.now - strict >= STILLNESS[0].time;
        let is_over = |last: Option<f64>, time| last.is_none_or(|then| (self.now - then).abs() >= time);
        let is_left_alone =
            is_over(self.last_told, STILLNESS[0].time) && is_over(self.last_urged, COASTING_TIME);
        let has_lingered = (self.now - loose).min(waited) >= STILLNESS[1].time;
        let sticks = is_still && is_over(self.last_urged, STILLNESS[1].time);
        is_still && is_left_alone || has_lingered && (sticks || is_left_alone)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odometry_that_shows_nothing_of_a_brisk_command_is_no_proof_of_rest() {
        let rests = |speed: f64| {
            let mut detector = RestDetector::default();
            detector.set_command(Velocity::new(speed, 0.0, 0.0));
            (0..50).for_each(|tenth| detector.observe(f64::from(tenth) / 10.0, Pose::identity()));
            detector.is_at_rest(5.0)
        };
        assert_eq!([0.05, 0.15].map(rests), [true, false]);
    }

    #[test]
    fn commands_that_odometry_never_showed_are_remembered_until_it_moves() {
        for command in [Velocity::new(0.5, 0.0, 0.0), Velocity::new(0.0, 0.0, 1.0)] {
            let mut detector = RestDetector::default();
            let mut doubts_after = |tenths: std::ops::Range<u32>, command, x| {
                detector.set_command(command);
                tenths.for_each(|tenth| detector.observe(f64::from(tenth) / 10.0, Pose::translation(x, 0.0)));
                detector.doubts_odometry()
            };
            assert!(!doubts_after(0..3, command, 0.0), "a base may be that late");
            assert!(doubts_after(3..10, command, 0.0));
            assert!(doubts_after(10..200, Velocity::ZERO, 0.01));
            assert!(!doubts_after(200..201, Velocity::ZERO, 0.1));
        }
    }

    #[test]
    fn a_base_is_given_time_to_roll_out() {
        let mut detector = RestDetector::default();
        let rests = [(0.0, 0.2), (0.3, 0.0), (0.5, 0.0)].map(|(now, speed)| {
            detector.set_command(Velocity::new(speed, 0.0, 0.0));
            detector.observe(now, Pose::identity());
            detector.is_at_rest(now)
        });
        assert_eq!(rests, [false, false, true]);
    }
}
