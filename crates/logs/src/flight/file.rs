//! The MCAP file of a recording.

use super::decode::Decoder;
use super::memory::Record;
use super::{Event, Names, schemas};
use crate::mcap::read_records;
use anyhow::{Context, Result, bail, ensure};
use mcap::records::{self, MessageHeader, Metadata};
use sidestep_core::Frames;
use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Cursor};
use std::ops::ControlFlow;
use std::path::Path;

/// The name of the metadata record that marks a recording, and the version that it states.
const MARK: &str = "sidestep";
const FORMAT: &str = "1";
/// As rosbag2 of any distribution reads it: reliable and transient local, with no deadlines.
const LATCHED: &str = "- {history: 1, depth: 100, reliability: 1, durability: 1, deadline: {sec: 0, nsec: 0}, \
    lifespan: {sec: 0, nsec: 0}, liveliness: 1, liveliness_lease_duration: {sec: 0, nsec: 0}, \
    avoid_ros_namespace_conventions: false}";

/// Each record comes with its time.
pub fn write<'a>(
    Names { frames, scans, odom }: &Names,
    cause: &str,
    zero: f64,
    records: impl Iterator<Item = (f64, &'a Record)>,
) -> Result<Vec<u8>> {
    let options = mcap::WriteOptions::new().profile("ros2").library("sidestep").compression_threads(0);
    let mut writer = options.create(Cursor::new(Vec::new()))?;
    let facts = [
        ("format", FORMAT),
        ("cause", cause),
        ("zero", &zero.to_string()),
        ("map_frame", &frames.map),
        ("odom_frame", &frames.odom),
        ("base_frame", &frames.base),
        ("scans", &scans.join(" ")),
        ("odom", odom),
    ];
    let metadata = facts.map(|(key, value)| (key.to_owned(), value.to_owned())).into();
    writer.write_metadata(&Metadata { name: MARK.to_owned(), metadata })?;
    let mut channels = HashMap::new();
    for (sequence, (time, record @ Record { message, .. })) in (0..).zip(records) {
        if !channels.contains_key(&message.topic) {
            let name = message.kind.replace('/', "/msg/");
            let schema = writer.add_schema(&name, "ros2msg", schemas::of(message.kind).as_bytes())?;
            let qos = if message.key.is_some() { LATCHED } else { "" };
            let about = [("offered_qos_profiles".to_owned(), qos.to_owned())].into();
            channels.insert(&message.topic, writer.add_channel(schema, &message.topic, "cdr", &about)?);
        }
        let log_time = ((time * 1e6).round() as u64).saturating_mul(1000);
        let header = MessageHeader {
            channel_id: channels[&message.topic],
            sequence,
            log_time,
            publish_time: log_time,
        };
        writer.write_to_known_channel(&header, &record.bytes()?)?;
    }
    writer.finish()?;
    Ok(writer.into_inner().into_inner())
}

/// A recording that has been read.
pub struct Recording {
    pub names: Names,
    /// Why it was made, and when.
    pub cause: String,
    pub zero: f64,
    /// Each with the time at which it came. There is at least one.
    pub events: Vec<(f64, Event)>,
    /// Why the file could not be read to its end.
    pub damage: Option<anyhow::Error>,
}

impl Recording {
    pub fn read(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(std::fs::File::open(path)?);
        ensure!(file.fill_buf()?.starts_with(mcap::MAGIC), "it is not an MCAP file");
        let (mut opened, mut topics, mut events) = (None::<(Decoder, _, _)>, HashMap::new(), Vec::new());
        let result = read_records(file, |record| {
            match (record, &mut opened) {
                (records::Record::Metadata(found), None) if found.name == MARK => {
                    opened = Some(open(&found.metadata)?)
                }
                (records::Record::Channel(channel), _) => drop(topics.insert(channel.id, channel.topic)),
                (records::Record::Message { header, data }, Some((decoder, ..))) => {
                    let topic = topics.get(&header.channel_id).context("a message has no topic")?;
                    let event = decoder
                        .decode(topic, &data)
                        .with_context(|| format!("a message on {topic} is damaged"))?;
                    events.extend(event.map(|event| ((header.log_time / 1000) as f64 / 1e6, event)));
                }
                (records::Record::Message { .. }, None) => return Ok(ControlFlow::Break(())),
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        });
        match (opened, result) {
            (Some((decoder, cause, zero)), result) if !events.is_empty() => {
                Ok(Self { names: decoder.names, cause, zero, events, damage: result.err() })
            }
            (_, Err(cause)) => Err(cause),
            _ => bail!("it is not a flight recording of Sidestep's; `sidestep replay` reads other bags"),
        }
    }

    /// The times of its first event and of its last.
    pub fn span(&self) -> [f64; 2] {
        [self.events.first(), self.events.last()].map(|event| event.map_or(self.zero, |(time, _)| *time))
    }
}

/// Returns the cause and the zero too.
fn open(facts: &BTreeMap<String, String>) -> Result<(Decoder, String, f64)> {
    let fact = |key: &str| facts.get(key).cloned().with_context(|| format!("its metadata lacks `{key}`"));
    ensure!(fact("format")? == FORMAT, "it has format {}, but this Sidestep reads {FORMAT}", fact("format")?);
    let frames = Frames { map: fact("map_frame")?, odom: fact("odom_frame")?, base: fact("base_frame")? };
    let scans = fact("scans")?.split_whitespace().map(str::to_owned).collect();
    Ok((Decoder::new(Names { frames, scans, odom: fact("odom")? }), fact("cause")?, fact("zero")?.parse()?))
}
