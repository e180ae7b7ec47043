//! Each cost of one rollout. The files of [`crate::local::risk_mpc::costs`] say what they mean.

use super::{pose_of, wide, widen};
use crate::local::risk_mpc::costs::{
    CostContext, blind_corners, clearance, closing_in, contact, effort, lanes_of_walkers, path,
    personal_space, plan_change, pocket, progress, reversing, side, speeding, unseen_floor, wandering,
};
use crate::local::risk_mpc::rollout::{Batch, RolloutStep};
use crate::risk::collision;
use crate::risk::company::Neighbour;
use crate::risk::doors::NEWCOMER_SPEED;
use crate::risk::horizon::{STEPS, step_end, step_length};
use sidestep_core::{Point, Pose, Vector, heading, nearest_on_segment, position};

/// One step of a rollout that has not yet arrived.
struct Moment<'a> {
    context: &'a CostContext<'a>,
    index: usize,
    step: &'a RolloutStep<f64>,
    pose: Pose,
    time: f64,
}

/// With the chance of contact that was priced.
pub fn total(context: &CostContext, rollout: &Batch<f64>) -> (f64, f64) {
    let moments =
        rollout.steps.iter().enumerate().filter(|(_, step)| step.underway > 0.0).map(|(index, step)| {
            Moment { context, index, step, pose: pose_of(step), time: wide(step_end(index)) }
        });
    let moments: Vec<_> = moments.collect();
    let over_time = |rate: &dyn Fn(&Moment) -> f64| {
        moments.iter().map(|it| rate(it) * wide(step_length(it.index))).sum::<f64>()
    };
    let manners = over_time(&|it| it.effort() + it.personal_space() + it.lanes_and_side())
        + lanes_beyond(context, rollout)
        + wandering(context, rollout)
        + wide(effort::URGENCY_WEIGHT)
            * (rollout.urgency[0].powi(2)
                + rollout.urgency[1].powi(2) * wide(effort::steering_share(context)));
    let delay = |it: &Moment| (it.step.seconds_to_go - rollout.first_seconds_to_go + it.time).max(0.0);
    let place = Point::from(rollout.steps[plan_change::COMPARISON_STEP].at);
    let (contact, risk) = contact(context, &moments);
    let cost = manners * wide(context.politeness)
        + over_time(&|it| it.closing_in() + it.reversing() * wide(context.risk_price / context.caution))
            * wide(context.politeness).sqrt()
        + over_time(&|it| 1.0 + wide(progress::DELAY_WEIGHT) * delay(it))
        + over_time(&|it| it.clearance() + it.unseen_floor() + it.blind_corners())
        + over_time(&|it| it.path_offset()) * wide(context.rollout.problem.composure)
        + over_time(&|it| wide(speeding::WEIGHT) * (it.speed_share() - 1.0).max(0.0))
        + over_time(&|it| it.step.toll * it.speed_share())
        + ending(context, rollout)
        + contact
        + pocket(context, rollout)
        + context.last_choice.map_or(0.0, |last| wide(plan_change::WEIGHT) * (place - last).norm());
    (cost, risk)
}

/// `place` in a walker's own frame at a time; `None` if they stand.
fn as_seen_by(walker: &Neighbour, time: f64, place: Point) -> Option<Point> {
    let pose =
        Pose::new(widen(walker.place_after(time as f32)).coords, heading(widen(walker.way()?.0).coords));
    Some(pose.inverse_transform_point(&place))
}

/// The cost of a second at a place.
fn in_lanes(context: &CostContext, time: f64, place: Point) -> f64 {
    use lanes_of_walkers::{LENGTH, MARGIN, TAIL, WEIGHT};
    let in_lane = |walker: &Neighbour| {
        let robot = as_seen_by(walker, time, place)?;
        let (seconds, width) = (
            robot.x / wide(walker.way()?.1),
            wide(walker.radius + context.rollout.body.outer_radius + MARGIN),
        );
        let along = 1.0 - if seconds < 0.0 { -seconds / wide(TAIL) } else { seconds / wide(LENGTH) };
        Some(along.max(0.0) * (1.0 - (robot.y / width).powi(2)).max(0.0) * wide(WEIGHT * walker.weight))
    };
    context.rollout.problem.company.iter().filter(|it| it.is_person).filter_map(in_lane).sum()
}

fn lanes_beyond(context: &CostContext, Batch { steps, end, .. }: &Batch<f64>) -> f64 {
    let step_time = wide(lanes_of_walkers::EXTRA_STEP_TIME);
    let rates = (1..=lanes_of_walkers::EXTRA_STEPS).map(|step| f64::from(step) * step_time).map(|extra| {
        let driven = end.stopping_distance.min(wide(context.rollout.cruising_speed()) * extra);
        in_lanes(
            context,
            wide(step_end(STEPS - 1)) + extra,
            Point::from(steps[STEPS - 1].at) + Vector::from(end.course) * driven,
        )
    });
    rates.sum::<f64>() * step_time * end.underway
}

fn ending(context: &CostContext, Batch { steps, end, .. }: &Batch<f64>) -> f64 {
    let (top, acceleration) =
        (wide(context.rollout.cruising_speed()), context.rollout.gentle.max_acceleration);
    let cruise = (2.0 * acceleration * end.stopping_distance).sqrt().min(top);
    let speed_changes = ((cruise - end.speed).max(0.0).powi(2) / top + cruise) / acceleration;
    let overshoot = (end.speed.max(0.0).powi(2) / (2.0 * acceleration) - end.stopping_distance).max(0.0);
    let rest = steps[STEPS - 1].seconds_to_go
        + wide(progress::SPEED_CHANGE_WEIGHT) * speed_changes
        + wide(progress::OVERSHOOT_WEIGHT) * overshoot
        + wide(progress::turning_weight(context)) * (1.0 - end.alignment);
    let weight = context.rollout.problem.reference_path.map_or(0.0, |it| path::end_error_weight(context, it));
    rest * end.underway + wide(weight) * end.pose_error.min(wide(path::MAX_END_ERROR))
}

/// The cost, and the chance that was priced.
fn contact(context: &CostContext, moments: &[Moment]) -> (f64, f64) {
    use contact::{DRIVING_SPEED, EXCESS_WEIGHT, EXPOSURE_WEIGHT, HEADROOM, PADDING, WEIGHT};
    let (problem, footprint) = (context.rollout.problem, &context.rollout.robot.footprint);
    let (mut safety, mut exposure) = (1.0, 0.0);
    for (person, heedlessness) in problem.crowd.people.iter().zip(context.heedlessness) {
        let mut worst = 0.0_f64;
        for appearance in problem.crowd.appearances_of(person) {
            let Some(Moment { index, step, pose, .. }) = moments.get(appearance.span.last) else { break };
            let before = position(
                appearance.span.first.checked_sub(1).map_or(&problem.pose, |last| &moments[last].pose),
            );
            let driving = (step.speed / wide(DRIVING_SPEED)).min(1.0);
            let usual = wide(heedlessness.at_rest) * (1.0 - driving) + wide(heedlessness.in_motion) * driving;
            let lateness = wide(contact::lateness(context, *index));
            let risk = collision::in_span(
                problem.crowd,
                appearance,
                wide(person.radius + PADDING),
                footprint,
                before,
                pose,
            ) * (usual * (1.0 - lateness) + wide(heedlessness.too_late) * lateness)
                * wide(contact::discount(*index));
            worst = worst.max(risk);
            exposure += risk * wide(appearance.span.length());
        }
        safety *= 1.0 - worst * wide(HEADROOM);
    }
    let chance = (1.0 - safety) / wide(HEADROOM);
    let cost = wide(WEIGHT) * (chance + wide(EXPOSURE_WEIGHT) * exposure)
        + wide(EXCESS_WEIGHT) * (chance - wide(context.accepted_risk)).max(0.0);
    (cost * wide(context.risk_price), chance)
}

fn wandering(context: &CostContext, rollout: &Batch<f64>) -> f64 {
    let shortfall = |(index, step): (usize, &RolloutStep<f64>)| {
        let before = index
            .checked_sub(1)
            .map_or(rollout.first_seconds_to_go, |last| rollout.steps[last].seconds_to_go);
        let driven = step.speed * wide(step_length(index) / context.rollout.cruising_speed());
        (driven * wide(wandering::LEAST_GAIN) - (before - step.seconds_to_go).max(-driven)).max(0.0)
            * step.underway
    };
    rollout.steps.iter().enumerate().map(shortfall).sum::<f64>() * wide(wandering::WEIGHT * context.caution)
}

fn pocket(context: &CostContext, Batch { steps, end, .. }: &Batch<f64>) -> f64 {
    use pocket::{HORIZON, SPREAD, WEIGHT};
    let (rollout, last, time) = (&context.rollout, Point::from(steps[STEPS - 1].at), step_end(STEPS - 1));
    let meetings = |drive: Vector| {
        let meeting = |walker: &Neighbour| {
            let (from, to) =
                (widen(walker.place_after(time)), widen(walker.place_after(time + HORIZON)) - drive);
            let miss = (nearest_on_segment(last, from, to) - last).norm()
                / wide(walker.radius + rollout.body.outer_radius + SPREAD);
            (1.0 - miss * miss).max(0.0).powi(2)
                * wide(rollout.problem.surroundings.heedlessness(walker.radius, walker.weight).in_motion)
        };
        rollout.problem.company.iter().filter(|it| it.is_walker()).map(meeting).sum::<f64>()
    };
    let onward =
        Vector::from(end.course) * end.stopping_distance.min(wide(rollout.cruising_speed() * HORIZON));
    meetings(onward).min(meetings(Vector::zeros())) * wide(WEIGHT) * end.underway
}

/// Each of these costs is for one second.
impl Moment<'_> {
    fn gap(&self, centre: Point, radius: f32) -> f64 {
        self.context.rollout.robot.footprint.distance(self.pose.inverse_transform_point(&centre))
            - wide(radius)
    }

    fn people(&self) -> impl Iterator<Item = &Neighbour> {
        self.context.rollout.problem.company.iter().filter(|it| it.is_person)
    }

    fn speed_share(&self) -> f64 {
        self.step.speed / self.context.rollout.robot.max_speed
    }

    fn effort(&self) -> f64 {
        let gentle = self.context.rollout.gentle;
        let rate = |share: f64, weight: f32, excess_weight: f32| match share {
            ..1.0 => wide(weight) * share * share,
            _ => wide(weight) + wide(excess_weight) * (share - 1.0),
        };
        let linear = Vector::from(self.step.acceleration).norm() / gentle.max_acceleration;
        let angular = self.step.turn_acceleration.abs() / gentle.max_turn_acceleration;
        let turning = rate(angular, effort::ANGULAR_WEIGHT, effort::ANGULAR_EXCESS_WEIGHT)
            + wide(effort::TURNING_WEIGHT) * self.step.turn_rate.powi(2) / gentle.max_turn_acceleration;
        rate(linear, effort::LINEAR_WEIGHT, effort::LINEAR_EXCESS_WEIGHT)
            + turning * wide(effort::steering_share(self.context))
    }

    fn reversing(&self) -> f64 {
        wide(reversing::WEIGHT * self.context.rollout.gear().max(0.0)) * (-self.step.velocity[0]).max(0.0)
    }

    fn closing_in(&self) -> f64 {
        use closing_in::{HEADWAY, HORIZON, MARGIN, STOPPING_HORIZON, WEIGHT};
        let excess = |person: &Neighbour, walked: f64| {
            let place = widen(person.place_after(walked as f32));
            let approach = Vector::from(self.step.velocity)
                .dot(&self.pose.inverse_transform_point(&place).coords.normalize());
            (approach - (self.gap(place, person.radius) - wide(MARGIN)).max(0.0) / wide(HEADWAY))
                * wide(person.weight)
        };
        let seen = wide(closing_in::seen_time(self.context));
        let stopped = if self.time < wide(STOPPING_HORIZON) { seen } else { self.time };
        let worst =
            self.people().map(|it| excess(it, self.time).max(excess(it, stopped))).fold(0.0, f64::max);
        wide(WEIGHT) * worst * (1.0 - self.time / wide(HORIZON)).max(0.0)
    }

    fn personal_space(&self) -> f64 {
        use personal_space::*;
        let (comfort, mut nearness, mut haste) = (self.context.comfort, 0.0, 0.0_f64);
        for neighbour in self.context.rollout.problem.company {
            let gap = self.gap(widen(neighbour.place_after(self.time as f32)), neighbour.radius);
            nearness +=
                (1.0 - gap / comfort.room).clamp(0.0, wide(MAX_INTRUSION)).powi(2) * wide(neighbour.weight);
            let allowed = comfort.passing_speed
                * (gap / wide(CREEPING_GAP)).clamp(wide(MIN_CREEP_SHARE), 1.0)
                + wide(SPEED_PER_GAP) * (gap - wide(ARMS_REACH)).max(0.0);
            haste = haste.max((self.step.speed - allowed) * wide(neighbour.weight / LIKELY).min(1.0));
        }
        let rate = nearness * (wide(RESTING_WEIGHT) + wide(MOVING_WEIGHT) * self.speed_share())
            + wide(HASTE_WEIGHT) * haste / self.context.rollout.robot.max_speed;
        rate / (1.0 + wide(FADING_RATE) * self.time)
    }

    fn lanes_and_side(&self) -> f64 {
        use side::{FREE_OFFSET, RANGE, WEIGHT};
        let worst = wide(side::worst_offset(self.context));
        let (sign, stride) = (self.context.comfort.side.sign(), lanes_of_walkers::STRIDE);
        let on_wrong_side = |walker: &Neighbour| {
            let robot = as_seen_by(walker, self.time, self.step.at.into())?;
            let share = (1.0 - (robot.y * sign - worst).abs() / (worst + wide(FREE_OFFSET))).max(0.0)
                * (robot.x + 1.0).min(wide(RANGE) - robot.x).clamp(0.0, 1.0);
            Some(
                share
                    * sign.abs()
                    * wide(WEIGHT * side::oncoming(self.context, walker.way()?.0) * walker.weight),
            )
        };
        let rate = in_lanes(self.context, self.time, self.step.at.into())
            + self.people().filter_map(on_wrong_side).sum::<f64>();
        if self.index.is_multiple_of(stride) { rate * stride as f64 } else { 0.0 }
    }

    fn clearance(&self) -> f64 {
        let nearness =
            (1.0 - self.step.clearance / wide(clearance::enough(self.step.speed as f32))).clamp(0.0, 1.0);
        wide(clearance::NEARNESS_WEIGHT)
            * nearness.powi(2)
            * (wide(clearance::SHARE_AT_REST) + self.speed_share())
            + self.step.crashes * wide(clearance::crash_cost(self.index) / step_length(self.index))
    }

    fn unseen_floor(&self) -> f64 {
        let excess = (self.step.speed - wide(unseen_floor::FREE_SPEED)).max(0.0) * self.step.unseen;
        if self.time < wide(unseen_floor::HORIZON) {
            wide(unseen_floor::WEIGHT) * excess * excess
        } else {
            0.0
        }
    }

    fn path_offset(&self) -> f64 {
        let is_binding = self.context.rollout.problem.reference_path.is_some_and(|path| path.is_binding);
        let offset = self.step.path_offset.abs();
        if is_binding { wide(path::OFFSET_WEIGHT) * (offset + offset * offset) } else { 0.0 }
    }

    fn blind_corners(&self) -> f64 {
        let (robot, speed) = (self.context.rollout.robot, self.step.speed);
        let stopping_time = wide(blind_corners::DETECTION_TIME) + speed / robot.max_acceleration;
        let reach = robot.footprint.outer_radius() + stopping_time * (NEWCOMER_SPEED + speed / 2.0);
        let threat = |&(door, chance): &([f32; 2], f32)| {
            (1.0 - (widen(door) - Point::from(self.step.at)).norm() / reach) * wide(chance)
        };
        let worst = self.context.doors.iter().map(threat).fold(0.0, f64::max);
        worst * self.speed_share().powi(2) * wide(blind_corners::WEIGHT * self.context.caution)
    }
}
