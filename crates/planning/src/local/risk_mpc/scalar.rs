//! The price of one manoeuvre in plain f64, by the shared robot model and exact functions. Tests
//! hold the SIMD path to it, and `sidestep bench planning` times the two.

use super::car::{MIN_CREEP_SHARE, STEERING_LAG_SLOWDOWN};
use super::controller::{
    ALIGNMENT_GAIN, ALIGNMENT_OFFSET, APPROACH_GAIN, BRAKING_SHARE, CORNERING_GAIN, TURN_GAIN,
};
use super::crowd::{Crowd, DETECTION_TIME, DOOR_WEIGHT};
use super::guidance::{HOMING_DISTANCE, LOOK_AHEAD_TIME};
use super::manoeuvre::{Leg, Manoeuvre};
use super::path_guidance::{
    MAX_END_ERROR, MIN_STEERING_DISTANCE, OFFSET_DISTANCE_FACTOR, PATH_OFFSET_COST, REJOIN_DISTANCE,
    TURNING_DETOUR,
};
use super::rollout::*;
use super::{
    COMPARISON_STEP, Candidate, CostContext, EXCESS_RISK_COST, EXPOSURE_WEIGHT, PLAN_CHANGE_COST, RISK_COST,
};
use crate::model::reference_path::{CUSP_TOLERANCE, ReferencePath, SAMPLE_SPACING};
use crate::risk::doors::NEWCOMER_SPEED;
use crate::risk::normal::upper_tail;
use sidestep_core::{Drive, Grid, Point, Pose, Vector, Velocity, direction, heading, position};

#[derive(Clone, Copy, Default)]
struct ScalarState {
    pose: Pose,
    velocity: Velocity,
    underway: bool,
}

/// One lane of [`super::guidance::Guidance`].
#[derive(Default)]
struct Guidance {
    course: Vector,
    seconds_to_go: f64,
    seconds_to_turn: f64,
    stopping_distance: f64,
    arrived: bool,
    unseen: f64,
    end_error_cost: f64,
    path_offset_cost: f64,
    along: f64,
    path_curvature: f64,
}

pub fn price(cost_context: &CostContext, manoeuvre: Manoeuvre) -> Candidate {
    let mut states = [ScalarState::default(); STEPS];
    let cost = roll_out(&cost_context.context, &manoeuvre, &mut states);
    let (probability, exposure) = risk(&cost_context.context, cost_context.crowd, &states);
    let (accepted, place) = (f64::from(cost_context.accepted_risk), position(&states[COMPARISON_STEP].pose));
    let within = f64::from(RISK_COST) * (probability + f64::from(EXPOSURE_WEIGHT) * exposure);
    let beyond = f64::from(EXCESS_RISK_COST) * (probability - accepted).max(0.0);
    let plan_change = cost_context
        .last_choice
        .map_or(0.0, |last_choice| f64::from(PLAN_CHANGE_COST) * (place - last_choice).norm());
    Candidate {
        manoeuvre,
        cost: (cost + (within + beyond) / accepted + plan_change) as f32,
        command: states[0].velocity,
        place,
    }
}

fn roll_out(context: &RolloutContext, manoeuvre: &Manoeuvre, states: &mut [ScalarState; STEPS]) -> f64 {
    let (robot, problem) = (context.robot, context.problem);
    let mut now = ScalarState { pose: problem.pose, velocity: problem.velocity, underway: true };
    let mut guidance = guide(context, &now, 0.0);
    let (first_estimate, mut cost, mut end_error_cost, mut crashed) =
        (guidance.seconds_to_go, 0.0, 0.0, false);
    for (step, state) in states.iter_mut().enumerate() {
        let (dt, time) = (f64::from(step_length(step)), f64::from(step_end(step)));
        let leg = manoeuvre.switches.iter().filter(|&&switch| time - dt / 2.0 > f64::from(switch)).count();
        let velocity = robot.accelerate(
            now.velocity,
            control(context, &now, &manoeuvre.legs[leg], manoeuvre.cornering, &guidance),
            dt,
        );
        let mean = Velocity {
            linear: (now.velocity.linear + velocity.linear) / 2.0,
            angular: (now.velocity.angular + velocity.angular) / 2.0,
            ..velocity
        };
        let half_turn = Pose::rotation(mean.angular * dt / 2.0);
        let moved = now.pose * half_turn * Pose::new(mean.linear * dt, 0.0) * half_turn;

        let clearance = clearance(context, &moved);
        let crashes = !crashed && clearance < f64::from(context.margin);
        crashed |= crashes;
        *state =
            ScalarState { pose: if crashed { now.pose } else { moved }, velocity, underway: now.underway };
        guidance = guide(context, state, guidance.along);

        let speed = if crashed { 0.0 } else { velocity.linear.norm() };
        let discomfort = (1.0
            - clearance / (f64::from(COMFORT_GAP) + f64::from(COMFORT_GAP_PER_SPEED) * speed))
            .clamp(0.0, 1.0);
        let unseen_speed = if time < UNSEEN_HORIZON.into() {
            (speed - f64::from(UNSEEN_FREE_SPEED)).max(0.0) * guidance.unseen
        } else {
            0.0
        };
        let rate = 1.0
            + guidance.path_offset_cost
            + f64::from(DELAY_COST) * (guidance.seconds_to_go - first_estimate + time).max(0.0)
            + f64::from(DISCOMFORT_COST)
                * discomfort.powi(2)
                * (f64::from(DISCOMFORT_AT_REST) + speed / robot.max_speed)
            + f64::from(UNSEEN_SPEED_COST) * unseen_speed.powi(2)
            + f64::from(LINEAR_ACCELERATION_COST)
                * ((velocity.linear - now.velocity.linear).norm() / (robot.max_acceleration * dt)).powi(2)
            + f64::from(ANGULAR_ACCELERATION_COST)
                * ((velocity.angular - now.velocity.angular) / (robot.max_turn_acceleration * dt)).powi(2);
        if now.underway {
            cost += rate * dt + if crashes { crash_cost(step).into() } else { 0.0 };
            end_error_cost = guidance.end_error_cost;
        }
        now = ScalarState { underway: now.underway && !guidance.arrived, ..*state };
    }
    cost + end_error_cost + if now.underway { guidance.seconds_to_go + guidance.seconds_to_turn } else { 0.0 }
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

fn clearance(context: &RolloutContext, pose: &Pose) -> f64 {
    let probes = context.body.probes.iter().map(|&probe| widen(probe)).chain([Point::origin()]);
    let obstacles = probes.map(|probe| widen(look_up(context.problem.obstacles.nearest(), pose * probe).0));
    obstacles
        .map(|obstacle| context.robot.footprint.distance(pose.inverse_transform_point(&obstacle)))
        .fold(f64::INFINITY, f64::min)
}

fn guide(context: &RolloutContext, now: &ScalarState, along: f64) -> Guidance {
    let (ahead, goal) =
        (now.pose * Point::from(now.velocity.linear * f64::from(LOOK_AHEAD_TIME)), context.problem.goal);
    let (slope, centre) = look_up(context.problem.cost_to_go.slopes(), ahead);
    let (descent, to_goal) = (widen(slope.descent).coords, position(&goal) - position(&now.pose));
    let goal_distance = to_goal.norm();
    let (course, metres) = if goal_distance < HOMING_DISTANCE.into() {
        (to_goal, goal_distance)
    } else {
        (descent, f64::from(slope.cost) - descent.dot(&(ahead - centre)))
    };
    let is_near = goal_distance < context.arrival_radius().into();
    let course = if is_near { goal * Vector::x() } else { course };
    let course = course.try_normalize(1e-6).unwrap_or(now.pose * Vector::x());
    let free = Guidance {
        course,
        seconds_to_go: metres / context.robot.max_speed,
        seconds_to_turn: (1.0 - (now.pose * Vector::x()).dot(&course)) / context.robot.max_turn_rate,
        stopping_distance: if is_near { 0.0 } else { goal_distance },
        arrived: is_near
            && now.pose.rotation.angle_to(&goal.rotation).cos() > context.min_heading_cosine.into(),
        unseen: slope.unseen.into(),
        ..Guidance::default()
    };
    match context.problem.reference_path {
        Some(path) => guide_by_path(context, path, now, along, free),
        None => free,
    }
}

fn steering_distance(radius: f64, now: &ScalarState) -> f64 {
    (now.velocity.linear.x.abs() / f64::from(TURN_GAIN)).max(f64::from(MIN_STEERING_DISTANCE) * radius)
}

fn guide_by_path(
    context: &RolloutContext,
    path: &ReferencePath,
    now: &ScalarState,
    along: f64,
    free: Guidance,
) -> Guidance {
    let (radius, spacing) = (f64::from(path.radius), f64::from(SAMPLE_SPACING));
    let sample = |along: f64| {
        let index = ((along / spacing).round().max(0.0) as usize).min(path.samples.len() - 1);
        let sample = path.samples[index];
        let pose = Pose::new(widen(sample.at).coords, heading(widen(sample.tangent).coords));
        (
            index as f64 * spacing,
            pose,
            pose.inverse_transform_point(&position(&now.pose)),
            f64::from(sample.curvature),
        )
    };
    let (behind, _, offset, _) = sample(along);
    let (at, pose, offset, path_curvature) = sample(behind + offset.x);
    let (along, tangent) =
        (at + offset.x, pose.rotation.angle() + path_curvature * offset.x.clamp(-spacing, spacing));
    let course = direction(
        tangent - offset.y.atan2(steering_distance(radius, now) * f64::from(OFFSET_DISTANCE_FACTOR)),
    );
    let (left, speed, top_speed) =
        (f64::from(path.length) - along, now.velocity.linear.x.abs(), f64::from(context.path_speed(path)));
    let near = left.abs().min(REJOIN_DISTANCE.into());
    let end_error = offset.y.abs() + (now.pose.rotation.angle() - tangent).sin().abs() * radius;
    let is_ending = left < f64::from(HOMING_DISTANCE) + context.problem.tolerance.position;
    let is_there = if path.ends_in_cusp { left < CUSP_TOLERANCE.into() } else { is_ending && free.arrived };
    let path_offset_cost =
        if path.is_given { f64::from(PATH_OFFSET_COST) * (offset.y.abs() + offset.y.powi(2)) } else { 0.0 };
    if !context.is_car() && left < HOMING_DISTANCE.into() {
        return Guidance { along, path_offset_cost, ..free };
    }
    let turning = 1.0 - (now.pose * Vector::x()).dot(&course) * f64::from(path.gear);
    Guidance {
        course,
        seconds_to_go: (near.hypot(offset.y) + left.abs() - near) / top_speed,
        seconds_to_turn: turning * f64::from(TURNING_DETOUR) * radius / top_speed,
        stopping_distance: (left + f64::from(CUSP_TOLERANCE)).max(0.0),
        arrived: is_there && (!context.is_car() || speed < context.arrival_speed(path).into()),
        end_error_cost: end_error.min(MAX_END_ERROR.into()) * f64::from(context.end_error_weight(path)),
        path_offset_cost,
        along,
        path_curvature: sample(along + speed * f64::from(LOOK_AHEAD_TIME) / 2.0).3,
        ..free
    }
}

fn control(
    context: &RolloutContext,
    now: &ScalarState,
    leg: &Leg,
    cornering: f32,
    guidance: &Guidance,
) -> Velocity {
    let (robot, braking_share, cornering) = (context.robot, f64::from(BRAKING_SHARE), f64::from(cornering));
    let approach = (2.0 * braking_share * robot.max_acceleration * guidance.stopping_distance)
        .sqrt()
        .min(f64::from(APPROACH_GAIN) * guidance.stopping_distance);
    let (speed, course) = (f64::from(leg.speed), heading(guidance.course));
    let (speed, travel) = if leg.guided { (speed.clamp(-approach, approach), course) } else { (speed, 0.0) };
    let yaw = now.pose.rotation.angle();
    let travel = direction(travel + f64::from(leg.angle) - yaw);
    let angle_of =
        |unit: Vector| if unit.x < 0.0 { 2.0 - unit.y.abs() } else { unit.y.abs() }.copysign(unit.y);
    let (linear, error) = match robot.drive {
        Drive::Holonomic => (travel * speed, angle_of(direction(course - yaw))),
        Drive::Differential => {
            let error = if speed < 0.0 { -travel } else { travel };
            let speed_share = f64::from(ALIGNMENT_GAIN) * error.x - f64::from(ALIGNMENT_OFFSET)
                + f64::from(CORNERING_GAIN) * cornering.powi(2);
            (Vector::x() * speed * speed_share.clamp(0.0, 1.0), angle_of(error))
        }
        Drive::Ackermann(steering) => {
            let (gear, path_curvature) =
                if leg.guided { (context.gear().into(), guidance.path_curvature) } else { (1.0, 0.0) };
            let speed = (speed * gear).clamp(-robot.max_reverse_speed, robot.max_speed);
            let (sign, sharpest) = (if speed < 0.0 { -1.0 } else { 1.0 }, 1.0 / steering.min_turning_radius);
            let curvature = (sign
                * (angle_of(travel * sign) / steering_distance(steering.min_turning_radius, now)
                    + path_curvature))
                .clamp(-sharpest, sharpest);
            let lag = (curvature - now.velocity.curvature).abs() / sharpest;
            return Velocity::steered(
                speed
                    * (1.0 - f64::from(STEERING_LAG_SLOWDOWN) * lag * (1.0 - cornering).powi(2))
                        .max(MIN_CREEP_SHARE.into()),
                curvature,
            );
        }
    };
    let stoppable = (2.0 * braking_share * robot.max_turn_acceleration * error.abs()).sqrt();
    Velocity::new(linear.x, linear.y, (error.abs() * f64::from(TURN_GAIN)).min(stoppable).copysign(error))
}

fn risk(context: &RolloutContext, crowd: &Crowd, states: &[ScalarState; STEPS]) -> (f64, f64) {
    let robot = context.robot;
    let (mut safe, mut exposure) = (1.0, 0.0);
    for person in &crowd.people {
        let mut worst = 0.0_f64;
        for appearance in &crowd.appearances[person.appearances.clone()] {
            let (components, ScalarState { pose, underway, .. }) =
                (&crowd.components[appearance.components.clone()], states[appearance.step]);
            let centre = pose.inverse_transform_point(&widen(components[0].mean));
            if !underway || centre.coords.norm() >= appearance.reach.into() {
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
            let probability = overlaps.sum::<f64>() * f64::from(appearance.discount);
            worst = worst.max(probability);
            exposure += probability * f64::from(step_length(appearance.step));
        }
        safe *= 1.0 - worst;
    }
    let surprises = states.iter().enumerate().filter(|(_, state)| state.underway).map(
        |(step, ScalarState { pose, velocity, .. })| {
            let speed = velocity.linear.norm();
            let stopping_time = f64::from(DETECTION_TIME) + speed / robot.max_acceleration;
            let reach = robot.footprint.outer_radius() + stopping_time * (NEWCOMER_SPEED + speed / 2.0);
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
