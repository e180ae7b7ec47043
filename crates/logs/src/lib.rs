//! Recorded logs as one stream of scans, clouds and poses, whatever their format, and Sidestep's own flight
//! recordings. Only the `sidestep` command and the nodes may use this.
#![doc(hidden)]

mod carmen;
mod continuity;
mod cursor;
pub mod flight;
mod mcap;
mod parts;
mod playback;
mod ros1;
mod sqlite;
mod sqlite_salvage;
mod survey;
mod wire;

pub use playback::{Summary, Tracked, play};
pub use sidestep_stack::stages::flight::Link;
pub use survey::{Sources, Wanted, find_sources};

use anyhow::{Context, Result, bail};
use indicatif::ProgressBar;
use sidestep_core::{Cloud, Scan};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// No record of a log may be larger, in bytes.
const MAX_RECORD: usize = 256 << 20;
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

#[derive(Debug)]
pub enum Message {
    /// With the lidar's frame.
    Scan(String, Scan),
    /// With the sensor's frame; `None` if it is damaged, which need not end a replay.
    Cloud(Option<(String, Cloud)>),
    Tf(Vec<Link>),
    Odometry(Link),
    /// A scan that cannot be read, and why.
    DamagedScan(String),
    /// The file of this name begins. It has no topic.
    Part(String),
    /// What a reader has to say about its file.
    Warning(String),
}

/// Takes a topic and a message.
pub type Visitor<'a> = dyn FnMut(&str, Message) -> ControlFlow<()> + 'a;

/// One file, or the files of a rosbag2 folder in order.
pub struct Log {
    parts: Vec<PathBuf>,
    /// The files that belong to the recording, played or not.
    files: Vec<PathBuf>,
    pub bytes: u64,
    /// Of parts that are missing or left out.
    pub warnings: Vec<String>,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        let is_metadata = path.file_name().is_some_and(|name| name == parts::METADATA);
        let path = if is_metadata { &path.with_file_name(".") } else { path };
        let mut warnings = Vec::new();
        let (parts, mut files, metadata) = if path.is_dir() {
            let candidates = parts::candidates(path)?;
            (parts::choose(path, &candidates, &mut warnings), candidates, path.join(parts::METADATA))
        } else {
            (vec![path.to_owned()], vec![path.to_owned()], path.with_file_name(parts::METADATA))
        };
        let companions = parts.iter().map(|part| sqlite::journal_of(part)).chain([metadata]);
        files.extend(companions.filter(|file| file.exists()));
        let bytes = parts.iter().map(|file| Ok(file.metadata()?.len())).sum::<Result<_>>()?;
        Ok(Self { parts, files, bytes, warnings })
    }

    /// All that no output may replace.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// Shows `visit` every message until it breaks. Returns what was wrong with each file that
    /// could not be read to its end.
    pub fn read(&self, progress: &ProgressBar, visit: &mut Visitor) -> Vec<anyhow::Error> {
        let (mut faults, mut stopped) = (Vec::new(), false);
        for path in &self.parts {
            if visit("", Message::Part(parts::name(path))).is_break() {
                break;
            }
            let result = read_file(path, progress, &mut |topic, message| {
                stopped = visit(topic, message).is_break();
                if stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            faults.extend(result.with_context(|| parts::name(path)).err());
            if stopped {
                break;
            }
        }
        faults
    }
}

/// Goes by the content, not the name.
fn read_file(path: &Path, progress: &ProgressBar, visit: &mut Visitor) -> Result<()> {
    let mut file = BufReader::new(File::open(path)?);
    if file.fill_buf()?.starts_with(sqlite::MAGIC) {
        return sqlite::read(path, progress, visit);
    }
    let magic = file.buffer().iter().copied().take(4).collect::<Vec<_>>();
    let file = progress.wrap_read(file);
    let stream: Box<dyn Read> = match &magic[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(file)),
        ZSTD_MAGIC => Box::new(zstd::Decoder::new(file)?),
        b"PK\x03\x04" => bail!("it is a zip archive; unpack it first"),
        _ => Box::new(file),
    };
    let mut stream = BufReader::with_capacity(1 << 16, stream);
    match stream.fill_buf()? {
        start if start.starts_with(::mcap::MAGIC) => mcap::read(stream, visit),
        start if start.starts_with(ros1::MAGIC) => ros1::read(stream, visit),
        start if start.starts_with(sqlite::MAGIC) => sqlite::read_stream(stream, visit),
        start if !start.contains(&0) => carmen::read(stream, visit),
        _ => bail!("it is not an mcap or sqlite3 rosbag2, a ROS 1 bag of version 2.0, or a CARMEN log"),
    }
}
