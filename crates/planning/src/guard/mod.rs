//! The guard: the last check on every command before it reaches the base.

mod bumper;

use bumper::Bumper;
use nalgebra::Isometry3;
use sidestep_core::latency::LatencyEstimator;
use sidestep_core::{Config, LidarTiming, Point, Robot, Scan, Towing, Velocity};

/// A command may ask for the velocity that the base can reach in this many seconds.
const ACCELERATION_LEAD: f64 = 0.125;
/// After a stop, zero is repeated for this many seconds. Then the guard is silent, so that others
/// may drive the base.
const ZERO_HOLD_TIME: f64 = 1.0;
/// The same after an ordinary stop, once odometry shows the base at rest. A docking server may be waiting to take over.
const MIN_ZERO_HOLD_TIME: f64 = 0.15;
/// A slower base is at rest, in m/s and rad/s.
const REST_SPEED: f64 = 0.02;
const REST_TURN_RATE: f64 = 0.04;
/// Seconds between checks of a command that is still in force.
const RECHECK_PERIOD: f64 = 0.045;
/// The base's latency is learned from odometry that is at least this many seconds apart.
const LEARNING_PERIOD: f64 = 0.09;
/// Seconds that are added to it. The estimate errs short until the base has changed its speed several times.
const LATENCY_MARGIN: f64 = 0.03;
/// A measured speed or turn rate above this many times the robot's limit is a glitch.
const MAX_EXCESS: f64 = 1.5;

/// The shares of a command's speed and of its turn rate that are sent.
struct Scaling {
    speed: f64,
    turn_rate: f64,
}

/// Tried in turn until one leaves room to stop: the command itself, slower along the same arc, and its turn alone.
const SCALINGS: [Scaling; 4] = [
    Scaling { speed: 1.0, turn_rate: 1.0 },
    Scaling { speed: 0.7, turn_rate: 0.7 },
    Scaling { speed: 0.4, turn_rate: 0.4 },
    Scaling { speed: 0.0, turn_rate: 1.0 },
];

/// A stream that must be fresh for the robot to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    /// The lidar with this index. After the planar lidars come the clouds, and then the ranges.
    Scan(usize),
    /// The base's odometry.
    Odometry,
    /// The local planner.
    Command,
    /// The heartbeat of the node with this index. Its age goes by a steady clock, that of all other inputs by
    /// their stamps.
    Node(usize),
}

impl Input {
    /// Seconds after which it is stale.
    pub fn timeout(self) -> f64 {
        match self {
            Self::Scan(_) => 0.7,
            Self::Odometry => 0.5,
            Self::Command | Self::Node(_) => 0.35,
        }
    }
}

/// The last word on commands: within limits, finite, with room to stop, and only while all inputs are fresh.
#[derive(Debug)]
pub struct Guard {
    robot: Robot,
    bumper: Bumper,
    latency: LatencyEstimator,
    /// The stamp of the odometry that it last learned from.
    learned: f64,
    stamps: Vec<(Input, f64)>,
    wanted: Velocity,
    is_new: bool,
    sent: Velocity,
    checked: f64,
    /// A time, and the base's velocity then if it has obeyed.
    expected: (f64, Velocity),
    /// Since when zero has been sent.
    stopped: Option<f64>,
    /// Whether the planner has asked for that stop, and whether odometry shows the base at rest.
    is_stop_ordinary: bool,
    is_at_rest: bool,
    is_blocked: bool,
    is_heard_by_base: bool,
}

impl Guard {
    /// A guard that expects heartbeats from this many `nodes`. Its first command is zero.
    pub fn new(config: &Config, nodes: usize) -> Self {
        let lidars = config.topics.scans.len() + config.heights.topics().count();
        let inputs = (0..lidars)
            .map(Input::Scan)
            .chain([Input::Odometry, Input::Command])
            .chain((0..nodes).map(Input::Node));
        Self {
            robot: config.robot.clone(),
            bumper: Bumper::new(&config.robot, &config.trailers, Input::Scan(0).timeout()),
            latency: LatencyEstimator::new(&config.robot),
            learned: f64::NEG_INFINITY,
            stamps: inputs.map(|input| (input, f64::NEG_INFINITY)).collect(),
            wanted: Velocity::ZERO,
            is_new: false,
            sent: Velocity::ZERO,
            checked: f64::NEG_INFINITY,
            expected: (0.0, Velocity::ZERO),
            stopped: None,
            is_stop_ordinary: false,
            is_at_rest: false,
            is_blocked: false,
            is_heard_by_base: true,
        }
    }

    /// Takes note of a message with this stamp.
    pub fn heard(&mut self, input: Input, stamp: f64) {
        self.stamps.iter_mut().filter(|(known, _)| *known == input).for_each(|(_, last)| *last = stamp);
    }

    /// Takes a raw scan. One that fails [`Scan::check`] counts for nothing.
    pub fn set_scan(&mut self, lidar: usize, scan: &Scan, base_from_lidar: &Isometry3<f64>) {
        if scan.check().is_ok() && self.stamps.iter().any(|(input, _)| *input == Input::Scan(lidar)) {
            self.heard(Input::Scan(lidar), scan.stamp);
            self.set_timed_scan(lidar, scan, base_from_lidar, LidarTiming::stated_by(scan));
        }
    }

    /// Takes a checked scan's returns, but not its freshness. `source` tells lidars apart, also on one topic.
    #[doc(hidden)]
    pub fn set_timed_scan(
        &mut self,
        source: usize,
        scan: &Scan,
        mount: &Isometry3<f64>,
        timing: LidarTiming,
    ) {
        self.bumper.set_scan(source, scan, mount, timing);
    }

    /// Replaces what the height sensors show or remember. The places are in the base frame as it was at `stamp`.
    #[doc(hidden)]
    pub fn set_marks(&mut self, stamp: f64, places: impl Iterator<Item = Point>) {
        self.bumper.set_marks(stamp, places);
    }

    /// Takes the planner's command. One that is not finite means stop.
    pub fn set_command(&mut self, stamp: f64, wanted: Velocity) {
        self.heard(Input::Command, stamp);
        self.wanted = if wanted.is_finite() { self.robot.limit(wanted) } else { Velocity::ZERO };
        self.is_new = true;
    }

    /// Takes by how many seconds the planner's idea of the robot lags, and keeps room for that much more driving.
    #[doc(hidden)]
    pub fn set_planner_lag(&mut self, seconds: f64) {
        self.bumper.extra_time = seconds.clamp(0.0, Input::Odometry.timeout());
    }

    /// Takes the velocity that odometry measured at `stamp`.
    #[doc(hidden)]
    pub fn set_velocity(&mut self, stamp: f64, velocity: Velocity) {
        let (speed, turn_rate) = (velocity.linear.norm(), velocity.angular.abs());
        self.is_at_rest = speed < REST_SPEED && turn_rate < REST_TURN_RATE;
        let is_plausible = velocity.is_finite()
            && (speed / self.robot.max_speed).max(turn_rate / self.robot.max_turn_rate) < MAX_EXCESS;
        // Rest is also what dead encoders and an emergency stop look like.
        if !self.is_at_rest && is_plausible && (stamp - self.learned).abs() >= LEARNING_PERIOD {
            self.latency.learn(stamp, velocity);
            (self.learned, self.bumper.latency) = (stamp, self.latency.likeliest() + LATENCY_MARGIN);
        }
    }

    /// Where it takes the trailers to be.
    #[doc(hidden)]
    pub fn towing_mut(&mut self) -> &mut Towing {
        &mut self.bumper.towing
    }

    /// Takes whether anyone listens to the commands. A new listener gets zero first.
    pub fn set_heard_by_base(&mut self, is_heard: bool) {
        if is_heard && !self.is_heard_by_base {
            (self.wanted, self.stopped, self.is_stop_ordinary) = (Velocity::ZERO, None, false);
        }
        self.is_heard_by_base = is_heard;
    }

    /// What [`Self::set_heard_by_base`] was last told.
    pub fn is_heard_by_base(&self) -> bool {
        self.is_heard_by_base
    }

    /// Whether the robot is held because its command leaves no room to stop.
    pub fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// The inputs that are too old for the robot to move. An idle planner need not send commands.
    pub fn stale_inputs(&self, now: f64, steady: f64) -> impl Iterator<Item = Input> {
        let needed =
            self.stamps.iter().filter(|(input, _)| *input != Input::Command || !self.wanted.is_zero());
        let is_stale = move |&&(input, stamp): &&(Input, f64)| {
            let age = if matches!(input, Input::Node(_)) { steady } else { now } - stamp;
            !(-input.timeout()..=input.timeout()).contains(&age)
        };
        needed.filter(is_stale).map(|(input, _)| *input)
    }

    /// Dead-reckons the robot's pose up to `now`. Scans are then placed exactly, however long ago the last
    /// update was.
    pub fn reckon(&mut self, now: f64) {
        let (elapsed, before) = ((now - self.expected.0).clamp(0.0, 10.0), self.expected.1);
        self.expected = (now, self.robot.accelerate(before, self.sent, elapsed));
        self.bumper.moved(now, before.over(elapsed / 2.0) * self.expected.1.over(elapsed / 2.0));
    }

    /// What to send to the base, if anything. Call after each command, and 20 times a second while the robot moves.
    /// `now` is on the clock of the stamps, and `steady` on one that never jumps or stands.
    pub fn update(&mut self, now: f64, steady: f64) -> Option<Velocity> {
        let command = self.decide(now, steady);
        command.into_iter().for_each(|command| self.latency.sent(now, command));
        command
    }

    fn decide(&mut self, now: f64, steady: f64) -> Option<Velocity> {
        self.reckon(now);
        let (is_new, is_first) = (std::mem::take(&mut self.is_new), self.checked == f64::NEG_INFINITY);
        let is_held = is_first || self.stale_inputs(now, steady).next().is_some();
        if is_held || self.wanted.is_zero() {
            (self.sent, self.checked, self.is_blocked) = (self.standstill(), now, false);
            let stopped_for = steady - *self.stopped.get_or_insert(steady);
            self.is_stop_ordinary &= !is_held;
            if self.is_stop_ordinary && self.is_at_rest && stopped_for >= MIN_ZERO_HOLD_TIME {
                // Whoever moves the base from now on is left alone.
                self.stopped = Some(f64::NEG_INFINITY);
                return is_new.then_some(self.sent);
            }
            return (is_new || stopped_for < ZERO_HOLD_TIME).then_some(self.sent);
        }
        (self.stopped, self.is_stop_ordinary) = (None, true);
        if !is_new && (self.checked..self.checked + RECHECK_PERIOD).contains(&now) {
            return None;
        }
        self.checked = now;
        if !is_new && self.bumper.allows(self.expected.1, self.sent) {
            return None;
        }
        let allowed = self.nearest_allowed();
        (self.sent, self.is_blocked) = (
            allowed.unwrap_or(self.standstill()),
            allowed.is_none_or(|allowed| allowed.is_zero()) && self.expected.1.is_zero(),
        );
        Some(self.sent)
    }

    fn nearest_allowed(&self) -> Option<Velocity> {
        let ramped = self.robot.accelerate(self.expected.1, self.wanted, ACCELERATION_LEAD);
        let scaled = |Scaling { speed, turn_rate }| Velocity {
            linear: ramped.linear * speed,
            angular: ramped.angular * turn_rate,
            ..ramped
        };
        let mut offers = SCALINGS.into_iter().map(|shares| self.robot.past_dead_band(scaled(shares)));
        offers.find(|&offer| self.bumper.allows(self.expected.1, offer))
    }

    /// A car brakes with its wheels where they are.
    fn standstill(&self) -> Velocity {
        Velocity { curvature: self.expected.1.curvature, ..Velocity::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Drive, Steering};

    const AHEAD: Velocity = Velocity::new(0.1, 0.0, 0.0);

    fn started(config: &Config) -> Guard {
        let mut guard = Guard::new(config, 1);
        assert_eq!(command(&mut guard, 0.0, AHEAD), Velocity::ZERO);
        guard
    }

    fn command(guard: &mut Guard, now: f64, wanted: Velocity) -> Velocity {
        guard.heard(Input::Scan(0), now);
        guard.heard(Input::Odometry, now);
        guard.heard(Input::Node(0), now);
        guard.set_command(now, wanted);
        guard.update(now, now).unwrap()
    }

    #[test]
    fn a_wild_command_is_ramped_and_capped() {
        let mut guard = started(&Config::default());
        let speeds =
            [0.0, 0.125, 0.25, 0.375, 0.5].map(|now| command(&mut guard, now, Velocity::new(9.0, 9.0, 0.0)));
        assert_eq!(speeds, [0.125, 0.25, 0.375, 0.5, 0.5].map(|speed| Velocity::new(speed, 0.0, 0.0)));
        assert_eq!(command(&mut guard, 0.6, Velocity::new(0.5, 0.0, f64::NAN)), Velocity::ZERO);
    }

    #[test]
    fn a_car_is_never_asked_to_turn_on_the_spot_or_tighter_than_it_can() {
        let mut config = Config::default();
        let steering = Steering { min_turning_radius: 2.0, wheelbase: 1.0, max_rate: 0.4 };
        config.robot.drive = Drive::Ackermann(steering);
        let mut guard = started(&config);
        assert!(command(&mut guard, 0.0, Velocity::new(0.0, 0.0, 1.0)).is_zero());
        let sent: Vec<_> = (1..30)
            .map(|tenth| command(&mut guard, f64::from(tenth) / 10.0, Velocity::new(0.5, 0.0, 1.0)))
            .collect();
        assert!(sent.windows(2).all(|pair| pair[1].curvature - pair[0].curvature < 0.07));
        assert_eq!(sent[28], Velocity::steered(0.5, 0.5));
        assert_eq!(command(&mut guard, 3.0, Velocity::ZERO), Velocity::steered(0.0, 0.5));
    }

    #[test]
    fn any_stale_input_stops_the_robot_until_it_returns() {
        for input in [Input::Scan(0), Input::Odometry, Input::Command, Input::Node(0)] {
            for stamp in [99.0, 1e9] {
                let mut guard = started(&Config::default());
                assert_eq!(command(&mut guard, 100.0, AHEAD), AHEAD);
                guard.heard(input, stamp);
                assert_eq!(
                    (guard.update(100.1, 100.1), guard.stale_inputs(100.1, 100.1).next()),
                    (Some(Velocity::ZERO), Some(input))
                );
                assert_eq!(command(&mut guard, 100.2, AHEAD), AHEAD);
            }
        }
    }

    #[test]
    fn a_silent_node_stops_the_robot_within_four_tenths_of_a_second() {
        for input in [Input::Command, Input::Node(0)] {
            let mut guard = started(&Config::default());
            assert_eq!(command(&mut guard, 100.0, AHEAD), AHEAD);
            guard.heard(input, 99.6);
            assert_eq!(guard.update(100.0, 100.0), Some(Velocity::ZERO));
        }
    }

    #[test]
    fn it_leaves_the_base_to_others_once_that_is_at_rest() {
        let mut guard = started(&Config::default());
        command(&mut guard, 1.0, AHEAD);
        command(&mut guard, 1.1, Velocity::ZERO);
        let sent = [(1.3, AHEAD), (1.35, Velocity::ZERO), (1.4, AHEAD)].map(|(now, measured)| {
            guard.set_velocity(now, measured);
            guard.update(now, now)
        });
        assert_eq!(sent, [Some(Velocity::ZERO), None, None]);
    }

    #[test]
    fn it_stops_a_base_that_obeys_later_than_its_parameters_say() {
        let mut config = Config::default();
        (config.robot.max_speed, config.robot.max_acceleration) = (1.0, 2.0);
        let (robot, mut guard) = (&config.robot, started(&config));
        let (mut on_their_way, mut velocity, mut gap) = (vec![Velocity::ZERO; 30], Velocity::ZERO, 6.0);
        for step in 1..1500 {
            let (now, mut sent) = (f64::from(step) / 100.0, on_their_way[on_their_way.len() - 1]);
            if step % 10 == 0 {
                let (range, ahead) = (gap + robot.footprint.outer_radius(), Isometry3::identity());
                let fan = Scan { angle_min: -0.01, angle_increment: 0.01, range_max: 9.0, ..Scan::default() };
                guard.reckon(now);
                guard.set_scan(0, &Scan { stamp: now, ranges: vec![range as f32; 3], ..fan }, &ahead);
                guard.set_velocity(now, velocity);
                let speed = if (100..200).contains(&step) { 0.3 } else { 1.0 };
                sent = command(&mut guard, now, Velocity::new(speed, 0.0, 0.0));
            }
            on_their_way.push(sent);
            velocity = robot.accelerate(velocity, on_their_way.remove(0), 0.01);
            gap -= velocity.linear.x / 100.0;
        }
        assert!((0.0..0.1).contains(&gap), "{gap}");
    }

    #[test]
    fn it_falls_silent_when_idle_but_greets_a_new_base_with_zero() {
        let mut guard = started(&Config::default());
        assert_eq!([0.9, 1.1].map(|now| guard.update(now, now)), [Some(Velocity::ZERO), None]);
        guard.set_heard_by_base(false);
        guard.set_heard_by_base(true);
        assert_eq!(guard.update(1.2, 1.2), Some(Velocity::ZERO));
    }
}
