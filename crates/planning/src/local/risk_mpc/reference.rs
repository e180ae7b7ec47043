//! The price of one manoeuvre in plain f64, by the shared robot model and exact functions. Tests
//! hold the SIMD path to it, and `sidestep bench planning` times the two.

use super::car::CREEP;
use super::crowd::{Crowd, DOOR_WEIGHT, NEWCOMER};
use super::manoeuvre::{Leg, Manoeuvre};
use super::path_guidance::{OFFSET_REACH, PRECISION, REJOINING, STEERING_REACH, TETHER, TURNING_WAY};
use super::rollout::*;
use super::{Candidate, EXPOSURE_WEIGHT, Pricing, RISK_COST, STRAYING_COST, TELLING_STEP};
use crate::model::reference_path::{CUSP_REACH, KNOT_SPACING, Rail};
use crate::risk::normal::upper_tail;
use sidestep_core::{Drive, Grid, Point, Pose, Vector, Velocity, direction, heading, position};

#[derive(Clone, Copy, Default)]
struct Moment {
    pose: Pose,
    velocity: Velocity,
    underway: bool,
}

#[derive(Default)]
struct Guidance {
    way: Vector,
    seconds_to_go: f64,
    turn_left: f64,
    room: f64,
    arrived: bool,
    unseen: f64,
    misfit: f64,
    toll: f64,
    along: f64,
    bend: f64,
}

pub fn price(pricing: &Pricing, manoeuvre: Manoeuvre) -> Candidate {
    let mut moments = [Moment::default(); STEPS];
    let cost = roll_out(&pricing.course, &manoeuvre, &mut moments);
    let (probability, exposure) = risk(&pricing.course, pricing.crowd, &moments);
    let (accepted, place) = (f64::from(pricing.accepted_risk), position(&moments[TELLING_STEP].pose));
    let within = f64::from(RISK_COST.0) * (probability + f64::from(EXPOSURE_WEIGHT) * exposure);
    let beyond = f64::from(RISK_COST.1) * (probability - accepted).max(0.0);
    let straying =
        pricing.intention.map_or(0.0, |intention| f64::from(STRAYING_COST) * (place - intention).norm());
    Candidate {
        manoeuvre,
        cost: (cost + (within + beyond) / accepted + straying) as f32,
        command: moments[0].velocity,
        place,
    }
}

fn roll_out(course: &Course, manoeuvre: &Manoeuvre, moments: &mut [Moment; STEPS]) -> f64 {
    let (robot, problem) = (course.robot, course.problem);
    let mut now = Moment { pose: problem.pose, velocity: problem.velocity, underway: true };
    let mut guidance = guide(course, &now, 0.0);
    let (first_estimate, mut cost, mut misfit, mut crashed) = (guidance.seconds_to_go, 0.0, 0.0, false);
    for (step, moment) in moments.iter_mut().enumerate() {
        let (dt, time) = (f64::from(step_length(step)), f64::from(step_end(step)));
        let leg = manoeuvre.switches.iter().filter(|&&switch| time - dt / 2.0 > f64::from(switch)).count();
        let velocity = robot.accelerate(
            now.velocity,
            control(course, &now, &manoeuvre.legs[leg], manoeuvre.sweep, &guidance),
            dt,
        );
        let mean = Velocity {
            linear: (now.velocity.linear + velocity.linear) / 2.0,
            angular: (now.velocity.angular + velocity.angular) / 2.0,
            ..velocity
        };
        let half_turn = Pose::rotation(mean.angular * dt / 2.0);
        let moved = now.pose * half_turn * Pose::new(mean.linear * dt, 0.0) * half_turn;

        let clearance = clearance(course, &moved);
        let crashes = !crashed && clearance < f64::from(course.margin);
        crashed |= crashes;
        *moment = Moment { pose: if crashed { now.pose } else { moved }, velocity, underway: now.underway };
        guidance = guide(course, moment, guidance.along);

        let speed = if crashed { 0.0 } else { velocity.linear.norm() };
        let discomfort =
            (1.0 - clearance / (f64::from(COMFORT.0) + f64::from(COMFORT.1) * speed)).clamp(0.0, 1.0);
        let blind_speed =
            if time < 1.05 { (speed - f64::from(BLIND.0)).max(0.0) * guidance.unseen } else { 0.0 };
        let rate = 1.0
            + guidance.toll
            + f64::from(HASTE) * (guidance.seconds_to_go - first_estimate + time).max(0.0)
            + f64::from(DISCOMFORT_COST) * discomfort.powi(2) * (0.1 + speed / robot.max_speed)
            + f64::from(BLIND.1) * blind_speed.powi(2)
            + f64::from(EFFORT_COST.0)
                * ((velocity.linear - now.velocity.linear).norm() / (robot.max_acceleration * dt)).powi(2)
            + f64::from(EFFORT_COST.1)
                * ((velocity.angular - now.velocity.angular) / (robot.max_turn_acceleration * dt)).powi(2);
        if now.underway {
            cost += rate * dt + if crashes { crash_cost(step).into() } else { 0.0 };
            misfit = guidance.misfit;
        }
        now = Moment { underway: now.underway && !guidance.arrived, ..*moment };
    }
    cost + misfit + if now.underway { guidance.seconds_to_go + guidance.turn_left } else { 0.0 }
}

/// The nearest cell's value, and its centre.
fn look_up<T: Copy>(grid: &Grid<T>, point: Point) -> (T, Point) {
    let lattice = grid.lattice();
    let cell = lattice.cell_at(point).sup(&[0, 0].into()).inf(&lattice.last());
    (grid.cells()[lattice.index(cell).unwrap_or(0)], lattice.centre(cell))
}

fn widen([x, y]: [f32; 2]) -> Point {
    Point::new(x.into(), y.into())
}

fn clearance(course: &Course, pose: &Pose) -> f64 {
    let probes = course.body.probes.iter().map(|&probe| widen(probe)).chain([Point::origin()]);
    let obstacles = probes.map(|probe| widen(look_up(course.problem.obstacles.nearest(), pose * probe).0));
    obstacles
        .map(|obstacle| course.robot.footprint.distance(pose.inverse_transform_point(&obstacle)))
        .fold(f64::INFINITY, f64::min)
}

fn guide(course: &Course, now: &Moment, along: f64) -> Guidance {
    let (ahead, goal) =
        (now.pose * Point::from(now.velocity.linear * f64::from(LOOK_AHEAD)), course.problem.goal);
    let (slope, centre) = look_up(course.problem.cost_to_go.slopes(), ahead);
    let (descent, to_goal) = (widen(slope.descent).coords, position(&goal) - position(&now.pose));
    let goal_distance = to_goal.norm();
    let (way, metres) = if goal_distance < HOMING.into() {
        (to_goal, goal_distance)
    } else {
        (descent, f64::from(slope.cost) - descent.dot(&(ahead - centre)))
    };
    let is_near = goal_distance < course.arrival_radius().into();
    let way = if is_near { goal * Vector::x() } else { way };
    let way = way.try_normalize(1e-6).unwrap_or(now.pose * Vector::x());
    let free = Guidance {
        way,
        seconds_to_go: metres / course.robot.max_speed,
        turn_left: (1.0 - (now.pose * Vector::x()).dot(&way)) / course.robot.max_turn_rate,
        room: if is_near { 0.0 } else { goal_distance },
        arrived: is_near && now.pose.rotation.angle_to(&goal.rotation).cos() > course.aligned.into(),
        unseen: slope.unseen.into(),
        ..Guidance::default()
    };
    match course.problem.rail {
        Some(rail) => guide_by_rail(course, rail, now, along, free),
        None => free,
    }
}

fn steering_reach(radius: f64, now: &Moment) -> f64 {
    (now.velocity.linear.x.abs() / f64::from(TURN_GAIN)).max(f64::from(STEERING_REACH) * radius)
}

fn guide_by_rail(course: &Course, rail: &Rail, now: &Moment, along: f64, free: Guidance) -> Guidance {
    let (radius, spacing) = (f64::from(rail.radius), f64::from(KNOT_SPACING));
    let knot = |along: f64| {
        let index = ((along / spacing).round().max(0.0) as usize).min(rail.knots.len() - 1);
        let knot = rail.knots[index];
        let pose = Pose::new(widen(knot.at).coords, heading(widen(knot.way).coords));
        (
            index as f64 * spacing,
            pose,
            pose.inverse_transform_point(&position(&now.pose)),
            f64::from(knot.bend),
        )
    };
    let (behind, _, offset, _) = knot(along);
    let (at, pose, offset, bend) = knot(behind + offset.x);
    let (along, tangent) = (at + offset.x, pose.rotation.angle() + bend * offset.x.clamp(-spacing, spacing));
    let way = direction(tangent - offset.y.atan2(steering_reach(radius, now) * f64::from(OFFSET_REACH)));
    let (left, speed, top_speed) =
        (f64::from(rail.length) - along, now.velocity.linear.x.abs(), f64::from(course.rail_speed(rail)));
    let near = left.abs().min(REJOINING.into());
    let misfit = offset.y.abs() + (now.pose.rotation.angle() - tangent).sin().abs() * radius;
    let is_ending = left < f64::from(HOMING) + course.problem.tolerance.position;
    let is_there = if rail.ends_in_cusp { left < CUSP_REACH.into() } else { is_ending && free.arrived };
    let toll = if rail.is_given { f64::from(TETHER) * (offset.y.abs() + offset.y.powi(2)) } else { 0.0 };
    if !course.is_car() && left < HOMING.into() {
        return Guidance { along, toll, ..free };
    }
    let turning = 1.0 - (now.pose * Vector::x()).dot(&way) * f64::from(rail.gear);
    Guidance {
        way,
        seconds_to_go: (near.hypot(offset.y) + left.abs() - near) / top_speed,
        turn_left: turning * f64::from(TURNING_WAY) * radius / top_speed,
        room: (left + f64::from(CUSP_REACH)).max(0.0),
        arrived: is_there && (!course.is_car() || speed < course.arrival_speed(rail).into()),
        misfit: misfit.min(PRECISION.1.into()) * f64::from(course.precision(rail)),
        toll,
        along,
        bend: knot(along + speed * f64::from(LOOK_AHEAD) / 2.0).3,
        ..free
    }
}

fn control(course: &Course, now: &Moment, leg: &Leg, sweep: f32, guidance: &Guidance) -> Velocity {
    let (robot, reserve, sweep) = (course.robot, f64::from(RESERVE), f64::from(sweep));
    let approach = (2.0 * reserve * robot.max_acceleration * guidance.room).sqrt().min(4.0 * guidance.room);
    let (speed, way) = (f64::from(leg.speed), heading(guidance.way));
    let (speed, travel) = if leg.guided { (speed.clamp(-approach, approach), way) } else { (speed, 0.0) };
    let yaw = now.pose.rotation.angle();
    let travel = direction(travel + f64::from(leg.angle) - yaw);
    let angle_of =
        |unit: Vector| if unit.x < 0.0 { 2.0 - unit.y.abs() } else { unit.y.abs() }.copysign(unit.y);
    let (linear, error) = match robot.drive {
        Drive::Holonomic => (travel * speed, angle_of(direction(way - yaw))),
        Drive::Differential => {
            let error = if speed < 0.0 { -travel } else { travel };
            (
                Vector::x() * speed * (2.5 * error.x - 1.4 + 5.0 * sweep.powi(2)).clamp(0.0, 1.0),
                angle_of(error),
            )
        }
        Drive::Ackermann(steering) => {
            let (gear, bend) = if leg.guided { (course.gear().into(), guidance.bend) } else { (1.0, 0.0) };
            let speed = (speed * gear).clamp(-robot.max_reverse_speed, robot.max_speed);
            let (sign, sharpest) = (if speed < 0.0 { -1.0 } else { 1.0 }, 1.0 / steering.min_turning_radius);
            let curvature = (sign
                * (angle_of(travel * sign) / steering_reach(steering.min_turning_radius, now) + bend))
                .clamp(-sharpest, sharpest);
            let lag = (curvature - now.velocity.curvature).abs() / sharpest;
            return Velocity::steered(
                speed * (1.0 - 2.0 * lag * (1.0 - sweep).powi(2)).max(CREEP.into()),
                curvature,
            );
        }
    };
    let stoppable = (2.0 * reserve * robot.max_turn_acceleration * error.abs()).sqrt();
    Velocity::new(linear.x, linear.y, (error.abs() * f64::from(TURN_GAIN)).min(stoppable).copysign(error))
}

fn risk(course: &Course, crowd: &Crowd, moments: &[Moment; STEPS]) -> (f64, f64) {
    let robot = course.robot;
    let (mut safe, mut exposure) = (1.0, 0.0);
    for person in &crowd.people {
        let mut worst = 0.0_f64;
        for presence in &crowd.presences[person.presences.clone()] {
            let (components, Moment { pose, underway, .. }) =
                (&crowd.components[presence.components.clone()], moments[presence.step]);
            let centre = pose.inverse_transform_point(&widen(components[0].mean));
            if !underway || centre.coords.norm() >= presence.reach.into() {
                continue;
            }
            let contact = centre.coords.norm() - robot.footprint.distance(centre) + f64::from(person.radius);
            let overlaps = components.iter().map(|component| {
                let (offset, [xx, xy, yy]) =
                    (widen(component.mean) - position(&pose), component.covariance.map(f64::from));
                let (distance, along) = (offset.norm(), offset.normalize());
                let sigma =
                    (xx * along.x.powi(2) + 2.0 * xy * along.x * along.y + yy * along.y.powi(2)).sqrt();
                (upper_tail((distance - contact) / sigma) - upper_tail((distance + contact) / sigma))
                    * f64::from(component.weight)
            });
            let probability = overlaps.sum::<f64>() * f64::from(presence.discount);
            worst = worst.max(probability);
            exposure += probability * f64::from(step_length(presence.step));
        }
        safe *= 1.0 - worst;
    }
    let surprises = moments.iter().enumerate().filter(|(_, moment)| moment.underway).map(
        |(step, Moment { pose, velocity, .. })| {
            let speed = velocity.linear.norm();
            let stopping_time = f64::from(NEWCOMER.1) + speed / robot.max_acceleration;
            let reach =
                robot.footprint.outer_radius() + stopping_time * (f64::from(NEWCOMER.0) + speed / 2.0);
            let doors = crowd.doors.iter().map(|&(door, chance)| {
                (1.0 - (widen(door) - position(pose)).norm() / reach) * f64::from(chance)
            });
            doors.fold(0.0, f64::max)
                * (speed / robot.max_speed).powi(2)
                * f64::from(DOOR_WEIGHT * step_length(step))
        },
    );
    (1.0 - safe * (1.0 - surprises.sum::<f64>().min(1.0)), exposure)
}
