//! MCAP, read from the front without its index, so that a cut file still gives its start.

use super::cursor::Encoding;
use super::wire::Channel;
use super::{MAX_RECORD, Visitor};
use anyhow::Result;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use std::collections::HashMap;
use std::io::Read;
use std::ops::ControlFlow;

pub fn read(file: impl Read, visit: &mut Visitor) -> Result<()> {
    let (mut schemas, mut channels) = (HashMap::new(), HashMap::new());
    read_records(file, |record| {
        match record {
            Record::Schema { header, .. } => drop(schemas.insert(header.id, header.name)),
            Record::Channel(channel) => {
                let encoding =
                    if channel.message_encoding == "ros1" { Encoding::Ros1 } else { Encoding::Cdr };
                let useful = schemas
                    .get(&channel.schema_id)
                    .and_then(|name| Channel::new(&channel.topic, name, encoding));
                channels.extend(useful.map(|useful| (channel.id, useful)));
            }
            Record::Message { header, data } => {
                if let Some(channel) = channels.get(&header.channel_id) {
                    return Ok(visit(&channel.topic, channel.decode(&data)?));
                }
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })
}

/// Shows `visit` every record until it breaks.
pub fn read_records(
    mut file: impl Read,
    mut visit: impl FnMut(Record) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut reader =
        LinearReader::new_with_options(LinearReaderOptions::default().with_record_length_limit(MAX_RECORD));
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let count = file.read(reader.insert(wanted.min(1 << 20)))?;
                reader.notify_read(count);
            }
            LinearReadEvent::Record { opcode, data } => {
                if visit(mcap::parse_record(opcode, data)?)?.is_break() {
                    break;
                }
            }
        }
    }
    Ok(())
}
