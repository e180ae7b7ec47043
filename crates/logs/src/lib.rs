//! Recorded logs as one stream of scans and poses, whatever their format. Only the `sidestep` command may use
//! this.
#![doc(hidden)]

mod carmen;
mod mcap;
mod playback;
mod ros1;
mod sqlite;
mod sqlite_salvage;
mod survey;
mod wire;

pub use playback::{Summary, Tracked, play};
pub use survey::{Sources, find_sources};

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;
use nalgebra::Isometry3;
use sidestep_core::Scan;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// No record of a log may be larger, in bytes.
const MAX_RECORD: usize = 256 << 20;
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// The pose of one frame in another. Names have no leading slash.
#[derive(Clone, Debug)]
pub struct Link {
    pub parent: String,
    pub child: String,
    /// None if it holds for all time.
    pub stamp: Option<f64>,
    pub pose: Isometry3<f64>,
}

#[derive(Debug)]
pub enum Message {
    /// With the lidar's frame.
    Scan(String, Scan),
    Tf(Vec<Link>),
    Odometry(Link),
}

/// Takes a topic and a message.
pub type Visitor<'a> = dyn FnMut(&str, Message) -> ControlFlow<()> + 'a;

/// One file, or the files of a rosbag2 folder in order.
pub struct Log {
    files: Vec<PathBuf>,
    pub bytes: u64,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        let is_manifest = path.file_name().is_some_and(|name| name == "metadata.yaml");
        let path = if is_manifest { &path.with_file_name(".") } else { path };
        let mut files = vec![path.to_owned()];
        if path.is_dir() {
            files = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
            files.retain(|file| {
                [".mcap", ".db3", ".mcap.zstd", ".db3.zstd"]
                    .iter()
                    .any(|end| file.to_string_lossy().ends_with(end))
            });
            // So that part 10 follows part 9.
            files.sort_by_key(|file| (file.as_os_str().len(), file.clone()));
            ensure!(!files.is_empty(), "the folder holds no .mcap or .db3 file");
        }
        let bytes = files.iter().map(|file| Ok(file.metadata()?.len())).sum::<Result<_>>()?;
        Ok(Self { files, bytes })
    }

    /// Shows `visit` every message until it breaks. Returns what was wrong with each file that
    /// could not be read to its end.
    pub fn read(&self, progress: &ProgressBar, visit: &mut Visitor) -> Vec<anyhow::Error> {
        let (mut faults, mut stopped) = (Vec::new(), false);
        for path in &self.files {
            let result = read_file(path, progress, &mut |topic, message| {
                stopped = visit(topic, message).is_break();
                if stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            faults.extend(
                result.with_context(|| path.file_name().unwrap_or_default().display().to_string()).err(),
            );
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
        start if start.starts_with(sqlite::MAGIC) => {
            let mut unpacked = tempfile::NamedTempFile::new()?;
            let copied = std::io::copy(&mut stream, &mut unpacked);
            sqlite::read(unpacked.path(), &ProgressBar::hidden(), visit)
                .and(copied.map(drop).map_err(Into::into))
        }
        start if !start.contains(&0) => carmen::read(stream, visit),
        _ => bail!("it is not an mcap or sqlite3 rosbag2, a ROS 1 bag of version 2.0, or a CARMEN log"),
    }
}
