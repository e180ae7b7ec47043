use crate::joints::Joints;
use crate::node::{Inbox, LONGEST_WAIT, Node, Qos, is_watched};
use crate::tf::Tf;
use crate::{convert, markers};
use anyhow::{Context, Result};
use r2r::Publisher;
use r2r::geometry_msgs::msg::{Point32, Polygon, PolygonStamped, TwistStamped};
use r2r::nav_msgs::msg::{OccupancyGrid, Odometry, Path};
use r2r::sidestep::msg::Hindrance;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;
use sidestep_planning::LocalPlanner;
use std::time::{Duration, Instant};

/// After a cycle, no other is due for this long unless tracks or an order come. From then on the node polls.
const REST: Duration = Duration::from_millis(120);
const POLL: Duration = Duration::from_millis(15);

pub fn run(mut node: Node) -> Result<()> {
    let mut tf = Tf::listen(&mut node)?;
    let mut odometry = node.subscribe_quietly::<Odometry>(&node.config.topics.odom.clone(), Qos::Reading)?;
    let mut scans = node.subscribe_quietly("static_scan", Qos::Newest)?;
    let mut tracks = node.subscribe("tracks", Qos::Newest)?;
    let mut grids = node.subscribe_quietly::<OccupancyGrid>("local_grid", Qos::Latched)?;
    let mut routes = node.subscribe_quietly("route", Qos::Newest)?;
    let mut orders = node.subscribe("order", Qos::Latched)?;
    let mut speed_limits = node.subscribe("speed_limit", Qos::Newest)?;
    let mut zone_limits = node.subscribe("zone_speed_limit", Qos::Latched)?;
    let mut joints = Joints::listen(&mut node)?;
    let wants_grid = node.config.prediction.is_goal_directed;
    let mut global_grids = wants_grid.then(|| node.subscribe_quietly("grid", Qos::Latched)).transpose()?;
    let command_out = node.advertise("cmd_vel_planned", Qos::Newest)?;
    let hindrance_out = node.advertise("hindrance", Qos::Latched)?;
    let (display, mut hindrance, mut has_goal, mut has_warned) =
        (Display::new(&mut node)?, None, false, false);
    let (mut planner, frames) = (LocalPlanner::new(&node.config, 0), node.config.frames.clone());
    let mut rests_until = Instant::now();

    while node.spin_for(if has_goal {
        rests_until.saturating_duration_since(Instant::now()).max(POLL)
    } else {
        LONGEST_WAIT
    }) {
        tf.update(&mut node);
        if let Some(message) = odometry.newest() {
            planner.set_velocity(convert::velocity_from(&message.twist.twist));
        }
        while let Some(joints) = joints.take() {
            planner.set_joints(joints);
        }
        if let Some(message) = global_grids.as_mut().and_then(Inbox::newest) {
            let grid = convert::framed_grid_from(&frames, message).context("ignoring `grid`");
            node.or_warn(grid.map(|(frame, grid)| planner.set_global_grid(frame, &grid)));
        }
        if let Some(message) = scans.newest() {
            planner.set_scan(convert::static_scan_from(&message));
        }
        if let Some(message) = tracks.take() {
            planner.set_tracks(convert::tracks_from(&message));
            rests_until = Instant::now();
        }
        if let Some(message) = grids.newest() {
            let stamp = convert::seconds(&message.header.stamp);
            display.show_footprint(convert::header(stamp, &frames.base), &planner)?;
            node.or_warn(
                convert::grid_from(message)
                    .context("ignoring `local_grid`")
                    .map(|grid| planner.set_grid(stamp, grid)),
            );
        }
        if let Some(message) = routes.newest() {
            node.or_warn(convert::route_from(&frames, message).map(|route| planner.set_route(route)));
        }
        if let Some(order) = orders.take() {
            let goal = convert::order_from(&frames, &order);
            if std::mem::replace(&mut has_goal, goal.is_some()) && order.is_first {
                hindrance_out
                    .publish(&Hindrance { goal_id: order.goal_id, kind: Hindrance::ORPHANED as u8 })?;
            }
            planner.set_goal(goal);
            rests_until = Instant::now();
        }
        if let Some(message) = speed_limits.take() {
            node.or_warn(convert::speed_limit_from(&message).map(|limit| planner.set_speed_limit(limit)));
        }
        if let Some(message) = zone_limits.take() {
            node.or_warn(convert::speed_limit_from(&message).map(|limit| planner.set_zone_limit(limit)));
        }
        if node.take_change() {
            planner.reconfigure(&node.config);
        }

        let Ok(localisation) = tf.tree.localisation() else { continue };
        let Some(plan) = planner.update(&localisation) else { continue };
        rests_until = Instant::now() + REST;
        let header = convert::header(localisation.stamp, &frames.base);
        command_out.publish(&TwistStamped { header, twist: convert::twist_to(plan.command) })?;
        if hindrance.replace(plan.hindrance) != Some(plan.hindrance) {
            hindrance_out.publish(&convert::hindrance_to(plan.hindrance))?;
        }
        if planner.distrusts_velocity() && !std::mem::replace(&mut has_warned, true) {
            node.warn_now(
                "odometry's twist is zero or disagrees with its poses, so the speed is taken from the poses",
            );
        }
        display.show_plans(convert::header(localisation.stamp, &frames.odom), &planner)?;
    }
    Ok(())
}

/// For RViz. Nothing is built for a topic that nobody reads.
struct Display {
    plan: Publisher<Path>,
    options: Publisher<MarkerArray>,
    footprint: Publisher<PolygonStamped>,
}

impl Display {
    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            plan: node.advertise("local_plan", Qos::Newest)?,
            options: node.advertise("candidate_markers", Qos::Newest)?,
            footprint: node.advertise("local_costmap/published_footprint", Qos::Newest)?,
        })
    }

    fn show_plans(&self, header: Header, planner: &LocalPlanner) -> Result<()> {
        if is_watched(&self.plan) {
            self.plan
                .publish(&convert::path_to(header.clone(), planner.plan().trajectory.iter().copied()))?;
        }
        if is_watched(&self.options) {
            self.options.publish(&markers::of_options(header, planner.options()))?;
        }
        Ok(())
    }

    fn show_footprint(&self, header: Header, planner: &LocalPlanner) -> Result<()> {
        if is_watched(&self.footprint) {
            let corners = planner.outline().outline().into_iter();
            let points =
                corners.map(|corner| Point32 { x: corner.x as f32, y: corner.y as f32, z: 0.0 }).collect();
            self.footprint.publish(&PolygonStamped { header, polygon: Polygon { points } })?;
        }
        Ok(())
    }
}
