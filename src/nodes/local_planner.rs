use crate::joints::Joints;
use crate::load::LoadMeter;
use crate::masks::Masks;
use crate::node::{Inbox, LONGEST_WAIT, Node, Qos, is_watched};
use crate::tf::Tf;
use crate::{convert, markers};
use anyhow::{Context, Result};
use r2r::Publisher;
use r2r::geometry_msgs::msg::{Point32, Polygon, PolygonStamped, TwistStamped};
use r2r::nav_msgs::msg::{OccupancyGrid, Odometry, Path};
use r2r::sidestep::msg::{Hindrance, Order, PlanAssessment};
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;
use sidestep_planning::LocalPlanner;
use sidestep_stack::stages::local_planner::{Inputs, Outputs, Stage};
use std::time::{Duration, Instant};

/// After a cycle, no other is due for this long unless tracks or an order come. From then on the node polls.
const REST: Duration = Duration::from_millis(120);
const POLL: Duration = Duration::from_millis(15);

pub fn run(mut node: Node) -> Result<()> {
    let (mut stage, frames) = (Stage::new(&node.config, 0), node.config.frames.clone());
    node.config.unheeded_comfort().into_iter().for_each(|words| node.warn_now(words));
    let mut tf = Tf::listen(&mut node)?;
    let mut odometry = node.subscribe_quietly::<Odometry>(&node.config.topics.odom.clone(), Qos::Reading)?;
    let mut scans = node.subscribe_quietly("static_scan", Qos::Newest)?;
    let mut tracks = node.subscribe("tracks", Qos::Newest)?;
    let mut probabilities = node.subscribe_quietly("track_probabilities", Qos::Newest)?;
    let mut grids = node.subscribe_quietly::<OccupancyGrid>("local_grid", Qos::Latched)?;
    let mut routes = node.subscribe_quietly("route", Qos::Newest)?;
    let mut orders = node.subscribe::<Order>("order", Qos::Latched)?;
    let mut wishes = node.subscribe("teleop_order", Qos::Newest)?;
    let mut speed_limits = node.subscribe("speed_limit", Qos::Newest)?;
    let mut zone_limits = node.subscribe("zone_speed_limit", Qos::Latched)?;
    let mut masks = Masks::new(&mut node)?;
    let mut joints = Joints::listen(&mut node)?;
    let mut global_grids =
        stage.wants_global_grid().then(|| node.subscribe_quietly("grid", Qos::Latched)).transpose()?;
    let command_out = node.advertise("cmd_vel_planned", Qos::Stream)?;
    let hindrance_out = node.advertise("hindrance", Qos::Latched)?;
    let fault_out = node.advertise("odometry_fault", Qos::Newest)?;
    let (display, mut rests_until) = (Display::new(&mut node)?, Instant::now());
    let (mut meter, mut load) = (LoadMeter::new(), None);

    while node.spin_for(match stage.is_driving() {
        true => rests_until.saturating_duration_since(Instant::now()).max(POLL),
        false => LONGEST_WAIT,
    }) {
        let woke = Instant::now();
        tf.update(&mut node);
        let order = orders.take();
        // A navigator that was restarted learns here that the one before it had a goal.
        if let Some(order) = order.as_ref().filter(|order| order.is_first && stage.has_goal()) {
            hindrance_out.publish(&Hindrance { goal_id: order.goal_id, kind: Hindrance::ORPHANED as u8 })?;
        }
        let inputs = Inputs {
            velocity: odometry.newest().map(|message| convert::velocity_from(&message.twist.twist)),
            joints: joints.take(),
            static_scan: scans.newest().as_ref().map(convert::static_scan_from),
            tracks: tracks.take().as_ref().map(convert::tracks_from),
            probabilities: probabilities.newest().map(convert::probabilities_from),
            local_grid: grids.newest().and_then(|message| {
                let stamp = convert::seconds(&message.header.stamp);
                Some((stamp, node.or_warn(convert::grid_from(message).context("ignoring `local_grid`"))?))
            }),
            global_grid: global_grids.as_mut().and_then(Inbox::newest).and_then(|message| {
                node.or_warn(convert::framed_grid_from(&frames, message).context("ignoring `grid`"))
            }),
            route: routes.newest().and_then(|message| node.or_warn(convert::route_from(&frames, message))),
            order: order.map(|order| convert::order_from(&frames, &order)),
            teleop: wishes.take().as_ref().map(convert::velocity_from),
            speed_limit: speed_limits
                .take()
                .and_then(|message| node.or_warn(convert::speed_limit_from(&message))),
            zone_limit: zone_limits
                .take()
                .and_then(|message| node.or_warn(convert::speed_limit_from(&message))),
            masks: masks.take_quietly(&mut node),
            config: node.take_change().then(|| node.config.clone()),
            load: load.take(),
        };
        if inputs.tracks.is_some() || inputs.order.is_some() {
            rests_until = Instant::now();
        }
        let grid_stamp = inputs.local_grid.as_ref().map(|(stamp, _)| *stamp);

        let Outputs { command, hindrance, odometry_fault, warning } = stage.update(inputs, &tf.tree);
        node.tell(stage.trouble(), stage.status());
        if let Some((stamp, velocity)) = command {
            rests_until = Instant::now() + REST;
            let header = convert::header(stamp, &frames.base);
            command_out.publish(&TwistStamped { header, twist: convert::twist_to(velocity) })?;
            display.show_plans(convert::header(stamp, &frames.odom), stage.planner())?;
            load = Some(meter.take(woke.elapsed()));
        }
        if let Some(hindrance) = hindrance {
            hindrance_out.publish(&convert::hindrance_to(hindrance))?;
        }
        if let Some(data) = odometry_fault {
            fault_out.publish(&r2r::std_msgs::msg::String { data })?;
        }
        if let Some(stamp) = grid_stamp {
            display.show_footprint(convert::header(stamp, &frames.base), stage.planner())?;
        }
        node.warn_of_all(warning);
    }
    Ok(())
}

/// For RViz and for plots. Nothing is built for a topic that nobody reads.
struct Display {
    plan: Publisher<Path>,
    assessment: Publisher<PlanAssessment>,
    options: Publisher<MarkerArray>,
    footprint: Publisher<PolygonStamped>,
}

impl Display {
    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            plan: node.advertise("local_plan", Qos::Newest)?,
            assessment: node.advertise("plan_assessment", Qos::Newest)?,
            options: node.advertise("candidate_markers", Qos::Newest)?,
            footprint: node.advertise("local_costmap/published_footprint", Qos::Newest)?,
        })
    }

    fn show_plans(&self, header: Header, planner: &LocalPlanner) -> Result<()> {
        if is_watched(&self.plan) {
            self.plan
                .publish(&convert::path_to(header.clone(), planner.plan().trajectory.iter().copied()))?;
        }
        if is_watched(&self.assessment)
            && let Some(assessment) = planner.assessment()
        {
            self.assessment.publish(&convert::assessment_to(header.clone(), &assessment))?;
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
