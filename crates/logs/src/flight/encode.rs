//! From events to messages.

use super::cdr::Cdr;
use super::{Event, Fate, Names, topics};
use crate::Link;
use sidestep_core::{Frame, Grid, Occupancy, OccupancyGrid, Pose, Scan, Tracks, Velocity};
use sidestep_planning::{Goal, Manner, SpeedLimit};
use sidestep_stack::Status;
use sidestep_stack::stages::RawScan;
use sidestep_stack::stages::goal_frame::frame_name;
use sidestep_stack::stages::mapper::MaskEvent;

/// Odometry's covariances are not recorded.
const NO_COVARIANCE: [f64; 36] = [0.0; 36];

pub struct Encoded {
    pub topic: String,
    /// Such as `nav_msgs/Path`.
    pub kind: &'static str,
    /// Of a message that stays in force until the next on its topic with the same key.
    pub key: Option<String>,
    pub bytes: Vec<u8>,
}

impl Encoded {
    fn new(topic: &str, kind: &'static str, fill: impl FnOnce(&mut Cdr) -> &mut Cdr) -> Self {
        Self { topic: topic.to_owned(), kind, key: None, bytes: Cdr::message(fill) }
    }

    fn lasting(self, key: &str) -> Self {
        Self { key: Some(key.to_owned()), ..self }
    }
}

pub struct Encoder<'a> {
    pub names: &'a Names,
    /// Seconds that are added to every stamp, since ROS has none below zero.
    pub shift: f64,
    /// The stamp of an event that has none.
    pub now: f64,
}

impl Encoder<'_> {
    pub fn encode(&self, event: &Event) -> Vec<Encoded> {
        vec![match event {
            Event::Transforms(links) if links.iter().all(|link| link.stamp.is_some()) => {
                self.tf(topics::TF, links)
            }
            Event::Transforms(links) => {
                let fixed =
                    |link: &Link| self.tf(topics::TF_STATIC, std::slice::from_ref(link)).lasting(&link.child);
                return links.iter().map(fixed).collect();
            }
            Event::Odometry(stamp, pose, velocity) => self.odometry(*stamp, pose, *velocity),
            Event::Scan(raw) => self.scan(raw),
            Event::Map(map) => self.grid(topics::MAP, Frame::Map, &values_of(map)).lasting(""),
            Event::Mask(name, mask) => return self.mask(name, mask),
            Event::SpeedLimit(limit) => self.speed_limit(*limit).lasting(""),
            Event::Footprint(footprint) => {
                Encoded::new(topics::FOOTPRINT, "geometry_msgs/PolygonStamped", |out| {
                    out.header(self.now + self.shift, &self.names.frames.base)
                        .list(&footprint.outline(), |out, corner| out.f32s([corner.x, corner.y, 0.0]))
                })
                .lasting("")
            }
            Event::Goal(frame, pose, fate) => self.goal(*frame, pose, fate).lasting(""),
            Event::Order(order) => self.order(*order).lasting(""),
            Event::Route(frame, poses) => self.path(topics::ROUTE, *frame, poses),
            Event::Tracks(tracks) => self.tracks(tracks),
            Event::LocalGrid(grid) => self.grid(topics::LOCAL_GRID, Frame::Odom, &values_of(grid)),
            Event::Trajectory(poses) => self.path(topics::TRAJECTORY, Frame::Odom, poses),
            Event::Risk(risk) => Encoded::new(topics::RISK, "std_msgs/Float64", |out| out.f64s([*risk])),
            Event::Planned(velocity) => self.command(topics::PLANNED, *velocity),
            Event::Sent(velocity) => self.command(topics::SENT, *velocity),
            Event::Status(status) => self.status(status).lasting(""),
        }]
    }

    fn header<'a>(&self, out: &'a mut Cdr, frame: Frame) -> &'a mut Cdr {
        out.header(self.now + self.shift, frame_name(&self.names.frames, frame))
    }

    fn tf(&self, topic: &str, links: &[Link]) -> Encoded {
        Encoded::new(topic, "tf2_msgs/TFMessage", |out| {
            out.list(links, |out, link| {
                out.header(link.stamp.unwrap_or(self.now) + self.shift, &link.parent)
                    .text(&link.child)
                    .isometry(&link.pose)
            })
        })
    }

    fn odometry(&self, stamp: f64, pose: &Pose, velocity: Velocity) -> Encoded {
        Encoded::new(&self.names.odom, "nav_msgs/Odometry", |out| {
            out.header(stamp + self.shift, &self.names.frames.odom).text(&self.names.frames.base);
            out.pose(pose).f64s(NO_COVARIANCE).twist(velocity).f64s(NO_COVARIANCE)
        })
    }

    fn scan(&self, RawScan { lidar, frame, scan }: &RawScan) -> Encoded {
        let Scan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ref ranges } =
            *scan;
        let angle_max = angle_min + angle_increment * ranges.len().saturating_sub(1) as f64;
        Encoded::new(
            self.names.scans.get(*lidar).map_or("/scan", String::as_str),
            "sensor_msgs/LaserScan",
            |out| {
                out.header(stamp + self.shift, frame);
                out.f32s([angle_min, angle_max, angle_increment, time_increment, 0.0, range_min, range_max]);
                out.list(ranges, |out, &range| out.f32s([range.into()])).count(0)
            },
        )
    }

    fn grid(&self, topic: &str, frame: Frame, values: &Grid<i8>) -> Encoded {
        let lattice = values.lattice();
        Encoded::new(topic, "nav_msgs/OccupancyGrid", |out| {
            self.header(out, frame)
                .time(0.0)
                .f32s([lattice.resolution])
                .count(lattice.width)
                .count(lattice.height);
            out.pose(&lattice.origin).list(values.cells(), |out, value| out.u8(value.cast_unsigned()))
        })
    }

    /// As Nav2's costmap filters have it: first what the mask means, and then the mask.
    fn mask(&self, name: &str, mask: &MaskEvent) -> Vec<Encoded> {
        let (kind, scale, grid) = match mask {
            MaskEvent::KeepOutAnnounced => (0, [0.0, 1.0], None),
            MaskEvent::KeepOut(frame, values) => (0, [0.0, 1.0], Some((*frame, values))),
            MaskEvent::Speed(it) => {
                (2 - u8::from(it.is_percentage), [it.base, it.multiplier], Some((it.frame, &it.values)))
            }
        };
        let topic = format!(
            "{}{}/{}",
            topics::MASKS,
            ["keep_out", "speed"][usize::from(kind > 0)],
            name.trim_matches('/')
        );
        let topic = topic.trim_end_matches('/');
        let info = Encoded::new(topics::MASK_INFO, "nav2_msgs/CostmapFilterInfo", |out| {
            self.header(out, Frame::Map).u8(kind).text(topic).f32s(scale)
        });
        let grid = grid.map(|(frame, values)| self.grid(topic, frame, values).lasting(""));
        [info.lasting(topic)].into_iter().chain(grid).collect()
    }

    fn speed_limit(&self, limit: SpeedLimit) -> Encoded {
        let (is_percentage, value) = match limit {
            SpeedLimit::None => (false, 0.0),
            SpeedLimit::Share(share) => (true, 100.0 * share),
            SpeedLimit::Absolute(speed) => (false, speed),
        };
        Encoded::new(topics::SPEED_LIMIT, "nav2_msgs/SpeedLimit", |out| {
            self.header(out, Frame::Map).u8(is_percentage).f64s([value])
        })
    }

    fn goal(&self, frame: Frame, pose: &Pose, fate: &Fate) -> Encoded {
        let (state, reason) = fate.to_status();
        Encoded::new(topics::GOAL, "sidestep/GoalStatus", |out| {
            self.header(out, frame).u64(0).pose(pose).u8(state).text(reason)
        })
    }

    fn order(&self, order: Option<Goal>) -> Encoded {
        // The numbers are those of Order.msg.
        let (manner, speed) = match order.map(|goal| goal.manner) {
            None => (0, 0.0),
            Some(Manner::Plan) => (1, 0.0),
            Some(Manner::Follow) => (2, 0.0),
            Some(Manner::Turn) => (3, 0.0),
            Some(Manner::Drive(speed)) => (4, speed),
        };
        let tolerances = order.map_or([0.0; 2], |goal| [goal.tolerance.position, goal.tolerance.heading]);
        Encoded::new(topics::ORDER, "sidestep/Order", |out| {
            self.header(out, order.map_or(Frame::Odom, |goal| goal.frame)).u8(manner).u8(false);
            out.u64(order.map_or(0, |goal| goal.id)).pose(&order.map(|goal| goal.pose).unwrap_or_default());
            out.f64s(tolerances).f64s([speed])
        })
    }

    fn path(&self, topic: &str, frame: Frame, poses: &[Pose]) -> Encoded {
        Encoded::new(topic, "nav_msgs/Path", |out| {
            self.header(out, frame).list(poses, |out, pose| self.header(out, frame).pose(pose))
        })
    }

    /// Without the modes, which would be most of a recording.
    fn tracks(&self, Tracks { stamp, tracks, doors }: &Tracks) -> Encoded {
        Encoded::new(topics::TRACKS, "sidestep/TrackArray", |out| {
            out.header(stamp + self.shift, &self.names.frames.odom).list(tracks, |out, track| {
                out.u64(track.id).u8(track.confirmed).u8(track.stationary).f64s([track.radius]);
                out.vector(track.position().coords.push(0.0)).vector(track.velocity().push(0.0)).count(0)
            });
            out.list(doors, |out, door| out.vector(door.position.coords.push(0.0)).f64s([door.arrival_rate]))
        })
    }

    fn command(&self, topic: &str, velocity: Velocity) -> Encoded {
        Encoded::new(topic, "geometry_msgs/TwistStamped", |out| {
            out.header(self.now + self.shift, &self.names.frames.base).twist(velocity)
        })
    }

    fn status(&self, status: &Status) -> Encoded {
        let (id, place) = status.person.unwrap_or_default();
        Encoded::new(topics::STATUS, "sidestep/NavigationStatus", |out| {
            self.header(out, Frame::Odom)
                .u8(status.state.code())
                .text(&status.reason)
                .f64s([status.duration]);
            out.u8(status.person.is_some()).u64(id).vector(place.coords.push(0.0))
        })
    }
}

fn values_of(grid: &OccupancyGrid) -> Grid<i8> {
    grid.map(Occupancy::value)
}
