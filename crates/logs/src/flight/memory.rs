//! The newest messages, within a span of time and a number of bytes.

use super::encode::{Encoded, Encoder};
use super::{Event, Names, file};
use anyhow::{Result, ensure};
use sidestep_core::{CLOCK_RESET, Config};
use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};

/// Seconds between the local grids that are kept.
const GRID_PERIOD: f64 = 0.5;
/// A message of more bytes is kept compressed. Maps and masks shrink to a fiftieth.
const LARGE: usize = 16 << 10;
/// Bytes that a message takes besides its own.
const OVERHEAD: usize = 160;

pub struct Record {
    /// When it came, with the shift.
    pub time: f64,
    pub message: Encoded,
    is_compressed: bool,
}

impl Record {
    fn new(time: f64, mut message: Encoded) -> Self {
        let is_compressed = message.bytes.len() > LARGE;
        if is_compressed {
            message.bytes = lz4_flex::compress_prepend_size(&message.bytes);
        }
        message.bytes.shrink_to_fit();
        Self { time, message, is_compressed }
    }

    pub fn bytes(&self) -> Result<Cow<'_, [u8]>> {
        let own = &self.message.bytes;
        Ok(if self.is_compressed { lz4_flex::decompress_size_prepended(own)?.into() } else { own.into() })
    }

    fn size(&self) -> usize {
        self.message.bytes.len() + OVERHEAD
    }
}

pub struct Memory {
    names: Names,
    /// s
    span: f64,
    max_bytes: usize,
    shift: f64,
    recent: VecDeque<Record>,
    /// Older messages that are still in force, such as the map, by their topics and keys.
    lasting: BTreeMap<(String, String), Record>,
    /// Of both.
    bytes: usize,
    last_grid: f64,
}

impl Memory {
    /// It keeps `span` seconds, or less if those take over `max_bytes`. `shift` is added to all times, since ROS has
    /// none below zero.
    pub fn new(config: &Config, span: f64, max_bytes: usize, shift: f64) -> Self {
        let mut memory = Self {
            names: config.into(),
            span,
            max_bytes,
            shift,
            recent: VecDeque::new(),
            lasting: BTreeMap::new(),
            bytes: 0,
            last_grid: f64::NEG_INFINITY,
        };
        memory.add(-shift, &Event::Footprint(config.robot.footprint.clone())).ok();
        memory.forget_oldest();
        memory
    }

    /// Fails for an event that would take a third of the memory, which is then left out.
    pub fn add(&mut self, now: f64, event: &Event) -> Result<()> {
        if matches!(event, Event::LocalGrid(_)) {
            if (now - self.last_grid).abs() < GRID_PERIOD {
                return Ok(());
            }
            self.last_grid = now;
        }
        let time = now + self.shift;
        while self.recent.back().is_some_and(|last| last.time > time + CLOCK_RESET) {
            self.forget_oldest();
        }
        for message in (Encoder { names: &self.names, shift: self.shift, now }).encode(event) {
            let record = Record::new(time, message);
            ensure!(
                record.size() < self.max_bytes / 3,
                "`{}` is too large to be recorded",
                record.message.topic
            );
            self.bytes += record.size();
            self.recent.push_back(record);
        }
        while self
            .recent
            .front()
            .is_some_and(|first| first.time < time - self.span || self.bytes > self.max_bytes)
        {
            self.forget_oldest();
        }
        Ok(())
    }

    /// An MCAP file. `cause` says why it is made, and `zero` is the time from which `explain` counts.
    pub fn to_file(&self, cause: &str, zero: f64) -> Result<Vec<u8>> {
        let start = self.recent.front().map_or(zero + self.shift, |first| first.time);
        let lasting = self.lasting.values().map(|record| (start, record));
        let records = lasting.chain(self.recent.iter().map(|record| (record.time, record)));
        file::write(&self.names, cause, zero + self.shift, records)
    }

    fn forget_oldest(&mut self) {
        let Some(record) = self.recent.pop_front() else { return };
        let forgotten = match record.message.key.clone() {
            Some(key) => self.lasting.insert((record.message.topic.clone(), key), record),
            None => Some(record),
        };
        self.bytes -= forgotten.map_or(0, |record| record.size());
        // What lasts must leave room for what happens.
        while self.recent.is_empty() && self.bytes > self.max_bytes * 2 / 3 {
            let largest =
                self.lasting.iter().max_by_key(|(_, record)| record.size()).map(|(key, _)| key.clone());
            self.bytes -=
                largest.and_then(|key| self.lasting.remove(&key)).map_or(self.bytes, |it| it.size());
        }
    }
}
