//! ROS 1 bags of version 2.0, read from the front without their index, so that a cut or still
//! active bag gives its start.

use super::cursor::Encoding;
use super::wire::Channel;
use super::{MAX_RECORD, Visitor};
use anyhow::{Context, Result, bail, ensure};
use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;

pub const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

#[derive(Default)]
struct Bag {
    channels: HashMap<Vec<u8>, Channel>,
    /// The chunks that the bag's header announces and its index has not yet listed.
    unlisted_chunks: i64,
}

pub fn read(mut file: impl BufRead, visit: &mut Visitor) -> Result<()> {
    file.consume(MAGIC.len());
    let mut bag = Bag::default();
    let finished = bag.read_records(&mut file, true, visit)?.is_continue();
    ensure!(!finished || bag.unlisted_chunks <= 0, "the file ends early");
    Ok(())
}

impl Bag {
    fn read_records(
        &mut self,
        source: &mut dyn BufRead,
        may_nest: bool,
        visit: &mut Visitor,
    ) -> Result<ControlFlow<()>> {
        while !source.fill_buf()?.is_empty() {
            let length = read_length(source)?;
            let (header, length) = (read_bytes(source, length)?, read_length(source)?);
            match *field(&header, "op")?.first().context("a record has no type")? {
                CHUNK if may_nest => {
                    // A chunk that was still being written has no length yet.
                    let mut packed = source.take(if length == 0 { u64::MAX } else { length as u64 });
                    let mut records: Box<dyn BufRead> = match field(&header, "compression")? {
                        b"none" => Box::new(&mut packed),
                        b"bz2" => Box::new(BufReader::new(bzip2::bufread::BzDecoder::new(&mut packed))),
                        b"lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(&mut packed)),
                        other => bail!("the compression {} is unknown", String::from_utf8_lossy(other)),
                    };
                    if self.read_records(&mut records, false, visit)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                    drop(records);
                    io::copy(&mut packed, &mut io::sink())?;
                    ensure!(packed.limit() == 0, "the file ends early");
                }
                op => {
                    if self.take_record(op, &header, &read_bytes(source, length)?, visit)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn take_record(
        &mut self,
        op: u8,
        header: &[u8],
        data: &[u8],
        visit: &mut Visitor,
    ) -> Result<ControlFlow<()>> {
        match op {
            BAG_HEADER => {
                self.unlisted_chunks = u32::from_le_bytes(field(header, "chunk_count")?.try_into()?).into()
            }
            CHUNK_INFO => self.unlisted_chunks -= 1,
            CONNECTION => {
                let [topic, message_type] =
                    [field(header, "topic")?, field(data, "type")?].map(String::from_utf8_lossy);
                let id = field(header, "conn")?.to_vec();
                self.channels
                    .extend(Channel::new(&topic, &message_type, Encoding::Ros1).map(|channel| (id, channel)));
            }
            MESSAGE => {
                if let Some(channel) = self.channels.get(field(header, "conn")?) {
                    return Ok(visit(&channel.topic, channel.decode(data)?));
                }
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    }
}

fn read_length(source: &mut dyn BufRead) -> Result<usize> {
    let mut bytes = [0; 4];
    source.read_exact(&mut bytes).context("the file ends early")?;
    Ok(u32::from_le_bytes(bytes) as usize)
}

fn read_bytes(source: &mut dyn BufRead, length: usize) -> Result<Vec<u8>> {
    ensure!(length <= MAX_RECORD, "a record claims {length} bytes, more than the limit of {MAX_RECORD}");
    let mut bytes = Vec::new();
    ensure!(source.take(length as u64).read_to_end(&mut bytes)? == length, "the file ends early");
    Ok(bytes)
}

/// Fields are `name=value`, each after its length.
fn field<'a>(mut fields: &'a [u8], name: &str) -> Result<&'a [u8]> {
    while let Some((length, rest)) = fields.split_first_chunk() {
        let Some((field, rest)) = rest.split_at_checked(u32::from_le_bytes(*length) as usize) else { break };
        if let Some([b'=', value @ ..]) = field.strip_prefix(name.as_bytes()) {
            return Ok(value);
        }
        fields = rest;
    }
    bail!("a record has no field `{name}`")
}
