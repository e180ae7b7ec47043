//! From messages back to events.

use super::{Event, Fate, Names, topics};
use crate::cursor::{Cursor, Encoding};
use anyhow::{Context, Result, ensure};
use sidestep_core::{
    Door, Footprint, Frame, Grid, Lattice, Occupancy, Point, Pose, Tolerance, Track, Tracks, Velocity,
};
use sidestep_perception::{SpeedMask, flatten};
use sidestep_planning::{Goal, Manner};
use sidestep_stack::State;
use sidestep_stack::stages::RawScan;
use sidestep_stack::stages::mapper::{MaskEvent, speed_limit};
use std::collections::HashMap;

const COVARIANCE_BYTES: usize = 36 * 8;

pub struct Decoder {
    pub names: Names,
    /// By a speed mask's topic: whether it is in percent, its base and its multiplier.
    speed_scales: HashMap<String, (bool, f64, f64)>,
}

impl Decoder {
    pub fn new(names: Names) -> Self {
        Self { names, speed_scales: HashMap::new() }
    }

    /// `None` for a message that is no event.
    pub fn decode(&mut self, topic: &str, bytes: &[u8]) -> Result<Option<Event>> {
        let input = &mut Cursor::new(bytes, Encoding::Cdr)?;
        if let Some(lidar) = self.names.scans.iter().position(|own| own == topic) {
            return input.scan().map(|(frame, scan)| Some(Event::Scan(RawScan { lidar, frame, scan })));
        }
        Ok(Some(match topic {
            _ if topic == self.names.odom => {
                let link = input.link(true)?;
                input.take(COVARIANCE_BYTES)?;
                Event::Odometry(link.stamp.unwrap_or_default(), flatten(&link.pose), twist(input)?)
            }
            _ if topic.starts_with(topics::MASKS) => self.mask(topic, input)?,
            topics::MASK_INFO => return self.mask_info(input),
            topics::TF | topics::TF_STATIC => {
                Event::Transforms(input.list(|input| input.link(topic == topics::TF))?)
            }
            topics::MAP => Event::Map(self.grid(input)?.1.map(Occupancy::of_value)),
            topics::SPEED_LIMIT => {
                let (_, is_percentage) = (input.header()?, flag(input)?);
                Event::SpeedLimit(speed_limit(input.f64()?, is_percentage))
            }
            topics::FOOTPRINT => Event::Footprint(footprint(input)?),
            topics::GOAL => self.goal(input)?,
            topics::ORDER => Event::Order(self.order(input)?),
            topics::ROUTE => self.path(input).map(|(frame, poses)| Event::Route(frame, poses))?,
            topics::TRACKS => Event::Tracks(tracks(input)?),
            topics::LOCAL_GRID => Event::LocalGrid(self.grid(input)?.1.map(Occupancy::of_value)),
            topics::TRAJECTORY => Event::Trajectory(self.path(input)?.1),
            topics::RISK => Event::Risk(input.f64()?),
            topics::PLANNED => Event::Planned(input.header().and_then(|_| twist(input))?),
            topics::SENT => Event::Sent(input.header().and_then(|_| twist(input))?),
            topics::STATUS => status(input)?,
            _ => return Ok(None),
        }))
    }

    /// Of a header.
    fn frame(&self, input: &mut Cursor) -> Result<Frame> {
        Ok(if input.header()?.1 == self.names.frames.odom { Frame::Odom } else { Frame::Map })
    }

    fn grid(&self, input: &mut Cursor) -> Result<(Frame, Grid<i8>)> {
        let (frame, _load_time, resolution) =
            (self.frame(input)?, [input.u32()?, input.u32()?], input.f32()?.into());
        let (width, height, origin, count) =
            (input.u32()? as usize, input.u32()? as usize, pose(input)?, input.u32()?);
        ensure!(count == 0 || Lattice::RESOLUTIONS.contains(&resolution), "its resolution is {resolution}");
        let cells = input.take(count as usize)?.iter().map(|byte| byte.cast_signed()).collect();
        let grid = Grid::from_cells(Lattice { origin, resolution, width, height }, cells);
        Ok((frame, grid.context("its size is wrong")?))
    }

    fn mask_info(&mut self, input: &mut Cursor) -> Result<Option<Event>> {
        let (_, kind, topic) = (input.header()?, input.u8()?, input.text()?);
        if kind == 0 {
            return Ok(Some(Event::Mask(topic, MaskEvent::KeepOutAnnounced)));
        }
        self.speed_scales.insert(topic, (kind == 1, input.f32()?.into(), input.f32()?.into()));
        Ok(None)
    }

    fn mask(&self, topic: &str, input: &mut Cursor) -> Result<Event> {
        let (frame, values) = self.grid(input)?;
        let mask = match self.speed_scales.get(topic) {
            Some(&(is_percentage, base, multiplier)) => {
                MaskEvent::Speed(SpeedMask { frame, values, base, multiplier, is_percentage })
            }
            None => MaskEvent::KeepOut(frame, values),
        };
        Ok(Event::Mask(topic.to_owned(), mask))
    }

    fn goal(&self, input: &mut Cursor) -> Result<Event> {
        let (frame, _id, pose, state) = (self.frame(input)?, input.u64()?, pose(input)?, input.u8()?);
        Ok(Event::Goal(frame, pose, Fate::of_status(state, input.text()?)))
    }

    fn order(&self, input: &mut Cursor) -> Result<Option<Goal>> {
        let (frame, manner, _is_first, id) = (self.frame(input)?, input.u8()?, flag(input)?, input.u64()?);
        let (pose, tolerance) = (pose(input)?, Tolerance { position: input.f64()?, heading: input.f64()? });
        let manners = [Manner::Plan, Manner::Follow, Manner::Turn, Manner::Drive(input.f64()?)];
        Ok(manners.get(usize::from(manner).wrapping_sub(1)).map(|&manner| Goal {
            id,
            frame,
            pose,
            tolerance,
            manner,
        }))
    }

    fn path(&self, input: &mut Cursor) -> Result<(Frame, Vec<Pose>)> {
        Ok((self.frame(input)?, input.list(|input| input.header().and_then(|_| pose(input)))?))
    }
}

fn flag(input: &mut Cursor) -> Result<bool> {
    Ok(input.u8()? != 0)
}

fn point(input: &mut Cursor) -> Result<Point> {
    Ok(input.vector()?.xy().into())
}

fn pose(input: &mut Cursor) -> Result<Pose> {
    Ok(flatten(&input.pose()?))
}

fn twist(input: &mut Cursor) -> Result<Velocity> {
    let (linear, angular) = (input.vector()?, input.vector()?);
    Ok(Velocity::new(linear.x, linear.y, angular.z))
}

fn footprint(input: &mut Cursor) -> Result<Footprint> {
    input.header()?;
    let corners = input
        .list(|input| Ok(nalgebra::Point3::new(input.f32()?, input.f32()?, input.f32()?).xy().cast()))?;
    ensure!(corners.len() > 2, "it has no area");
    Ok(Footprint::Polygon(corners))
}

fn tracks(input: &mut Cursor) -> Result<Tracks> {
    let track = |input: &mut Cursor| {
        let (id, confirmed, stationary, radius) = (input.u64()?, flag(input)?, flag(input)?, input.f64()?);
        let (at, velocity, _modes) = (point(input)?, point(input)?.coords, input.u32()?);
        Ok(Track { confirmed, stationary, ..Track::walker(id, at, velocity, radius) })
    };
    let door = |input: &mut Cursor| Ok(Door { position: point(input)?, arrival_rate: input.f64()? });
    Ok(Tracks { stamp: input.header()?.0, tracks: input.list(track)?, doors: input.list(door)? })
}

fn status(input: &mut Cursor) -> Result<Event> {
    let (_, state) = (input.header()?, State::of_code(input.u8()?).context("its state is unknown")?);
    let mut status = state.because(input.text()?);
    status.duration = input.f64()?;
    status.person = flag(input)?.then_some((input.u64()?, point(input)?));
    Ok(Event::Status(status))
}
