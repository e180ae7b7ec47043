//! The local planners under test. All get the same scan, the same guide and the same top speed.

use super::flow::Flow;
use super::guide::Guide;
use super::world::{BEAM_DIRECTIONS, GOAL, RANGE, Return, SIZE};
use super::{SPEED, TICK};
use sidestep_core::{
    Config, Drive, Footprint, Frame, Grid, Lattice, Localisation, Occupancy, OccupancyGrid, Point, Pose, Ray,
    RayEnd, Robot, StaticScan, Track, Tracks, Vector, Velocity,
};
use sidestep_planning::parts::{
    Errand, Outlook, PAPERS_LEAST_SAFETY, Problp, State, Vehicle, papers_probability, rough_upper_tail,
};
use sidestep_planning::{Goal, LocalPlanner, Manner, Route};

/// The paper's robot is a point. The planners keep this many metres of it from still obstacles.
const RADIUS: f64 = 0.3;

/// The standard deviation of a track's position now, m.
const SPREAD: f64 = 0.15;
/// The growth of that deviation with the time ahead, m/s.
const SPREAD_GROWTH: f64 = 0.2;

/// The trajectories that the authors' program draws for a plan.
const PAPERS_SAMPLES: usize = 200;

/// Of `risk_mpc`'s grid, m.
const CELL: f64 = 0.2;
const LOCAL_REACH: f64 = 7.0;
/// Its `comfort.room` in metres and its `accepted_risk`, for obstacles that are far larger than people and never give way.
const ROOM: f64 = 3.0;
const ACCEPTED_RISK: f64 = 0.01;

/// Decides the robot's velocity for so many seconds.
pub trait Driver {
    fn act(&mut self, now: f64, period: f64, robot: Point, scan: &[Return]) -> Vector;
}

/// The returns that move, or that do not, at least `spacing` apart.
fn returns(scan: &[Return], moving: bool, spacing: f64) -> Vec<Point> {
    let mut places: Vec<_> =
        scan.iter().flatten().filter(|(_, moves)| *moves == moving).map(|(place, _)| *place).collect();
    places.dedup_by(|a, b| (*a - *b).norm() < spacing);
    places
}

fn holonomic(max_acceleration: f64) -> Config {
    let mut config = Config::default();
    let (footprint, drive) = (Footprint::Disc(RADIUS), Drive::Holonomic);
    config.robot = Robot {
        drive,
        footprint,
        max_speed: SPEED,
        max_reverse_speed: SPEED,
        max_acceleration,
        ..config.robot
    };
    config.goal.heading = 3.15;
    config
}

/// The baseline. Its DRRT avoids moving obstacles too, and it waits while that has no path.
pub struct StraightLine(pub Guide);

impl Driver for StraightLine {
    fn act(&mut self, now: f64, period: f64, robot: Point, scan: &[Return]) -> Vector {
        let way = self.0.update(now, robot, &returns(scan, false, 0.0), returns(scan, true, 0.3));
        way.iter()
            .find(|corner| (*corner - robot).norm() > 1e-6)
            .map_or_else(Vector::zeros, |next| ((next - robot) / period).cap_magnitude(SPEED))
    }
}

/// The scan as ProbLP sees it.
struct Seen {
    now: f64,
    still: Vec<Point>,
    moving: Vec<Point>,
    /// They replace the paper's predictor.
    tracks: Option<Vec<Track>>,
    /// A factor on the distances of the paper's predictor.
    reach: f64,
}

fn distance(places: &[Point], place: Point) -> f64 {
    places.iter().map(|other| (other - place).norm_squared()).fold(f64::INFINITY, f64::min).sqrt()
}

impl Outlook for Seen {
    fn room(&self, place: Point) -> f64 {
        distance(&self.still, place) - RADIUS
    }

    fn is_clear(&self, state: &State) -> bool {
        self.room(state.place()) > 0.0
    }

    fn danger(&self, state: &State) -> f64 {
        let time = state.time - self.now;
        match self.tracks {
            Some(_) => rough_upper_tail(self.gap(state) / (SPREAD + SPREAD_GROWTH * time)),
            // The authors' program asks at its waypoints alone, which are a second apart.
            None if (time - time.round()).abs() > TICK / 2.0 => 0.0,
            None => papers_probability(self.gap(state) / self.reach, time),
        }
    }

    fn gap(&self, state: &State) -> f64 {
        let Some(tracks) = &self.tracks else { return distance(&self.moving, state.place()) };
        let time = state.time - self.now;
        let gap = |track: &Track| {
            (track.position() + track.velocity() * time - state.place()).norm() - track.radius
        };
        tracks.iter().map(gap).fold(f64::INFINITY, f64::min) - RADIUS
    }
}

pub struct ProblpDriver {
    guide: Guide,
    vehicle: Vehicle,
    problp: Problp,
    reach: f64,
    /// Only with our predictor.
    flow: Option<Flow>,
    velocity: Velocity,
}

impl ProblpDriver {
    /// Without tracks it has the paper's predictor, two waypoints, σ, weights and least safety.
    pub fn new(guide: Guide, uses_tracks: bool, reach: f64, seed: u64) -> Self {
        let Config { mut robot, trailers, mut problp, .. } = holonomic(1e3);
        (robot.max_turn_rate, problp.uses_tracks) = (0.0, uses_tracks);
        problp.samples = if uses_tracks { problp.samples } else { PAPERS_SAMPLES };
        (problp.legs, problp.leg_time, problp.spread, problp.caution) = match uses_tracks {
            true => (2, 1.5, 100.0_f64.to_radians(), 0.5),
            false => (2, 1.0, 100.0_f64.to_radians(), 0.5),
        };
        Self {
            guide,
            vehicle: Vehicle::new(&robot, &trailers),
            problp: Problp::new(problp, seed),
            reach,
            flow: uses_tracks.then(Flow::default),
            velocity: Velocity::ZERO,
        }
    }
}

impl Driver for ProblpDriver {
    fn act(&mut self, now: f64, period: f64, robot: Point, scan: &[Return]) -> Vector {
        let way = self.guide.update(now, robot, &returns(scan, false, 0.0), Vec::new());
        let target = way.iter().copied().find(|corner| (corner - robot).norm() > 0.7).unwrap_or(GOAL);
        let start = State { time: now, pose: robot.into(), velocity: self.velocity, ..State::default() };
        let errand = Errand {
            vehicle: &self.vehicle,
            start,
            target,
            stops_there: target == GOAL,
            range: RANGE,
            step: TICK,
            least_safety: if self.flow.is_some() { 0.88 } else { PAPERS_LEAST_SAFETY },
        };
        let tracks = self.flow.as_mut().map(|flow| flow.update(robot, scan, period));
        let seen = Seen {
            tracks,
            reach: self.reach,
            now,
            still: returns(scan, false, RADIUS),
            moving: returns(scan, true, RADIUS),
        };
        self.velocity =
            self.problp.plan(&errand, &seen).first().map_or(Velocity::ZERO, |step| step.state.velocity);
        self.velocity.linear
    }
}

/// The robot's own local planner, with tracks from the scans.
pub struct RiskMpc {
    guide: Guide,
    flow: Flow,
    /// The still returns so far.
    map: OccupancyGrid,
    planner: LocalPlanner,
    /// Then it keeps the guide's berth from walls, as the other planners do by heading for the guide's corners.
    is_set_up: bool,
    robot: Robot,
    pose: Pose,
    velocity: Velocity,
}

impl RiskMpc {
    /// It `is_set_up` for this world, or has the defaults, which are for people.
    pub fn new(guide: Guide, is_set_up: bool, seed: u64) -> Self {
        let mut config = holonomic(20.0);
        if is_set_up {
            (config.comfort.acceleration, config.comfort.passing_speed) =
                (Some(config.robot.max_acceleration), SPEED);
            (config.comfort.room, config.accepted_risk) = (ROOM, ACCEPTED_RISK);
        }
        let mut planner = LocalPlanner::new(&config, seed);
        planner.set_goal(Some(Goal {
            id: 1,
            frame: Frame::Odom,
            pose: GOAL.into(),
            tolerance: config.goal,
            manner: Manner::Plan,
        }));
        let lattice = Lattice::around((SIZE / 2.0).into(), SIZE.max() / 2.0 + 1.0, CELL);
        let (map, pose) = (Grid::filled(lattice, Occupancy::Free), Pose::identity());
        Self {
            guide,
            flow: Flow::default(),
            map,
            planner,
            is_set_up,
            robot: config.robot,
            pose,
            velocity: Velocity::ZERO,
        }
    }

    fn show_still_things(&mut self, stamp: f64, origin: Point, scan: &[Return]) {
        let ray = |(way, end): (&Vector, &Return)| match *end {
            Some((place, moves)) => {
                Ray { reach: place - origin, end: if moves { RayEnd::Moving } else { RayEnd::Still } }
            }
            None => Ray { reach: way * RANGE, end: RayEnd::Clear },
        };
        let scan = StaticScan {
            stamp,
            origin,
            blind_radius: 0.0,
            rays: BEAM_DIRECTIONS.iter().zip(scan).map(ray).collect(),
        };
        for place in scan.still_points() {
            self.map
                .get_mut(self.map.lattice().cell_at(place))
                .into_iter()
                .for_each(|cell| *cell = Occupancy::Occupied);
        }
        self.planner
            .set_grid(stamp, self.map.moved_to(Lattice::around(origin, LOCAL_REACH, CELL), Occupancy::Free));
        self.planner.set_scan(scan);
    }
}

impl Driver for RiskMpc {
    fn act(&mut self, stamp: f64, period: f64, robot: Point, scan: &[Return]) -> Vector {
        let way = self.guide.update(stamp, robot, &returns(scan, false, 0.0), Vec::new());
        let places = way.windows(2).flat_map(|ends| {
            let parts = ((ends[1] - ends[0]).norm() / 0.1).ceil();
            (1..=parts as u32).map(move |part| ends[0].lerp(&ends[1], f64::from(part) / parts).into())
        });
        self.planner.set_route(Route {
            goal_id: 1,
            frame: Frame::Odom,
            poses: places.take(200).collect(),
            obstruction: None,
        });
        self.show_still_things(stamp, robot, scan);
        if self.is_set_up {
            let near = Lattice::around(robot, LOCAL_REACH + CELL, 2.0 * CELL);
            self.planner.cost_masks_mut().set("walls", Frame::Odom, &self.guide.nearness_of_walls(near));
        }
        let tracks = self.flow.update(robot, scan, period);
        self.planner.set_tracks(Tracks { stamp, tracks, doors: Vec::new() });
        self.planner.set_velocity(self.velocity);
        self.pose.translation.vector = robot.coords;
        let plan =
            self.planner.update(&Localisation { stamp, odom_from_base: self.pose, map_from_odom: None });
        self.velocity =
            self.robot.accelerate(self.velocity, plan.map_or(Velocity::ZERO, |plan| plan.command), period);
        let motion = self.velocity.over(period);
        let velocity = self.pose * motion.translation.vector / period;
        self.pose *= motion;
        velocity
    }
}
