use super::{
    frame_name, frame_of, header, isometry_from_pose, point_from, point_to, pose_from, pose_to, seconds,
};
use anyhow::{Context, Result, ensure};
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::sidestep::msg as own;
use r2r::std_msgs::msg::Header;
use sidestep_core::{Frames, Pose, Tolerance};
use sidestep_planning::{Assessment, Failure, Goal, Hindrance, Manner, NoPath, Route, SpeedLimit};
use sidestep_stack::stages::goal_frame::StampedPose;
use sidestep_stack::stages::mapper::speed_limit;
use sidestep_stack::stages::{Clearing, Square};
use sidestep_stack::{State, Status};

const HINDRANCES: [(Hindrance, u8); 4] = [
    (Hindrance::None, own::Hindrance::NONE as u8),
    (Hindrance::People, own::Hindrance::PEOPLE as u8),
    (Hindrance::Obstacle, own::Hindrance::OBSTACLE as u8),
    (Hindrance::Blindness, own::Hindrance::BLINDNESS as u8),
];

fn manners(speed: f64) -> [(Manner, u8); 4] {
    [
        (Manner::Plan, own::Order::PLAN as u8),
        (Manner::Follow, own::Order::FOLLOW as u8),
        (Manner::Turn, own::Order::TURN as u8),
        (Manner::Drive(speed), own::Order::DRIVE as u8),
    ]
}

pub fn order_to(frames: &Frames, stamp: f64, goal: Option<Goal>) -> own::Order {
    let Some(goal) = goal else { return own::Order::default() };
    let speed = if let Manner::Drive(speed) = goal.manner { speed } else { 0.0 };
    own::Order {
        header: header(stamp, frame_name(frames, goal.frame)),
        manner: manners(speed)
            .into_iter()
            .find(|(manner, _)| *manner == goal.manner)
            .map_or(0, |(_, code)| code),
        is_first: false,
        goal_id: goal.id,
        pose: pose_to(&goal.pose),
        position_tolerance: goal.tolerance.position,
        heading_tolerance: goal.tolerance.heading,
        speed,
    }
}

/// An order that cannot be understood means stop.
pub fn order_from(frames: &Frames, order: &own::Order) -> Option<Goal> {
    Some(Goal {
        id: order.goal_id,
        frame: frame_of(frames, &order.header).ok()?,
        pose: pose_from(&order.pose).ok()?,
        tolerance: Tolerance { position: order.position_tolerance, heading: order.heading_tolerance },
        manner: manners(order.speed).into_iter().find(|(_, code)| *code == order.manner)?.0,
    })
}

pub fn assessment_to(header: r2r::std_msgs::msg::Header, assessment: &Assessment) -> own::PlanAssessment {
    let (cost_names, costs) = assessment.costs.iter().map(|&(name, cost)| (name.to_owned(), cost)).unzip();
    let Assessment { horizon, probability, forecast_scale, .. } = *assessment;
    own::PlanAssessment { header, horizon, probability, forecast_scale, cost_names, costs }
}

pub fn status_to(header: Header, status: &Status) -> own::NavigationStatus {
    let (track_id, place) = status.person.unwrap_or_default();
    own::NavigationStatus {
        header,
        state: status.state.code(),
        reason: status.reason.clone(),
        duration: status.duration,
        has_person: status.person.is_some(),
        track_id,
        person: point_to(place),
    }
}

pub fn status_from(message: own::NavigationStatus) -> Option<Status> {
    let mut status = State::of_code(message.state)?.because(message.reason);
    status.duration = message.duration;
    status.person = message.has_person.then(|| (message.track_id, point_from(&message.person)));
    Some(status)
}

pub fn hindrance_to((goal_id, hindrance): (u64, Hindrance)) -> own::Hindrance {
    own::Hindrance { goal_id, kind: HINDRANCES[hindrance as usize].1 }
}

pub fn hindrance_from(message: own::Hindrance) -> (u64, Hindrance) {
    (
        message.goal_id,
        HINDRANCES
            .into_iter()
            .find(|(_, code)| *code == message.kind)
            .map_or(Hindrance::None, |(kind, _)| kind),
    )
}

pub fn speed_limit_from(message: &r2r::nav2_msgs::msg::SpeedLimit) -> Result<SpeedLimit> {
    ensure!(message.speed_limit >= 0.0, "ignoring a `speed_limit` of {}", message.speed_limit);
    Ok(speed_limit(message.speed_limit, message.percentage))
}

pub fn speed_limit_to(limit: SpeedLimit) -> r2r::nav2_msgs::msg::SpeedLimit {
    let (speed_limit, percentage) = match limit {
        SpeedLimit::None => (0.0, false),
        SpeedLimit::Share(share) => (100.0 * share, true),
        SpeedLimit::Absolute(speed) => (speed, false),
    };
    r2r::nav2_msgs::msg::SpeedLimit { header: Header::default(), percentage, speed_limit }
}

/// A user's pose.
pub fn stamped_pose_from(PoseStamped { header, pose }: &PoseStamped) -> Result<StampedPose, Failure> {
    if header.frame_id.is_empty() {
        return Err(Failure::Invalid("the goal has no frame_id".into()));
    }
    let pose = isometry_from_pose(pose)
        .map_err(|cause| Failure::Invalid(format!("the goal is invalid: {cause}")))?;
    Ok(StampedPose { frame: header.frame_id.clone(), stamp: seconds(&header.stamp), pose })
}

pub fn route_to(frames: &Frames, stamp: f64, route: &Route) -> own::Route {
    own::Route {
        header: header(stamp, frame_name(frames, route.frame)),
        goal_id: route.goal_id,
        poses: route.poses.iter().map(pose_to).collect(),
        obstruction: route.obstruction.map_or(0, |cause| cause as u8 + 1),
    }
}

pub fn route_from(frames: &Frames, message: own::Route) -> Result<Route> {
    Ok(Route {
        goal_id: message.goal_id,
        frame: frame_of(frames, &message.header).context("route")?,
        poses: message.poses.iter().map(pose_from).collect::<Result<_>>().context("route")?,
        obstruction: NoPath::ALL.get(usize::from(message.obstruction).wrapping_sub(1)).copied(),
    })
}

pub fn path_to(header: Header, poses: impl Iterator<Item = Pose>) -> Path {
    Path {
        poses: poses.map(|pose| PoseStamped { header: header.clone(), pose: pose_to(&pose) }).collect(),
        header,
    }
}

pub fn clearing_to(clearing: Clearing) -> own::Clearing {
    let of_kind = |kind| own::Clearing { kind, ..Default::default() };
    match clearing {
        Clearing::Global => of_kind(own::Clearing::GLOBAL as u8),
        Clearing::Local => of_kind(own::Clearing::LOCAL as u8),
        Clearing::Part(Square { centre, side, means_inside }) => {
            let kind = if means_inside { own::Clearing::INSIDE as u8 } else { own::Clearing::OUTSIDE as u8 };
            own::Clearing { kind, centre: pose_to(&centre), side }
        }
    }
}

pub fn clearing_from(own::Clearing { kind, centre, side }: own::Clearing) -> Option<Clearing> {
    Some(match kind {
        _ if kind == own::Clearing::GLOBAL as u8 => Clearing::Global,
        _ if kind == own::Clearing::LOCAL as u8 => Clearing::Local,
        _ => Clearing::Part(Square {
            centre: pose_from(&centre).ok()?,
            side,
            means_inside: kind == own::Clearing::INSIDE as u8,
        }),
    })
}
