//! rosbag2's sqlite3 storage.

use super::Visitor;
use super::cursor::Encoding;
use super::sqlite_salvage::Pages;
use super::wire::Channel;
use anyhow::{Context, Result, bail};
use indicatif::ProgressBar;
use rusqlite::{Connection, OpenFlags};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub const MAGIC: &[u8] = b"SQLite format 3\0";
/// The byte of the header at which the versions for writing and reading begin, and their values outside WAL mode.
const FORMAT_VERSIONS_OFFSET: u64 = 18;
const WITHOUT_WAL: [u8; 2] = [1, 1];

pub fn read(path: &Path, progress: &ProgressBar, visit: &mut Visitor) -> Result<()> {
    // Immutable leaves no files beside the bag, but would miss the journal of an interrupted recording.
    let is_immutable = !journal_of(path).exists();
    read_rows(&open(path, is_immutable)?, File::open(path)?, progress, visit)
}

/// For a database that is being unpacked. SQLite needs it in a file.
pub fn read_stream(mut stream: impl Read, visit: &mut Visitor) -> Result<()> {
    let unpacked = tempfile::NamedTempFile::new()?;
    let database = open(unpacked.path(), false)?;
    // The file loses its name before it is filled, so that an interrupt leaves nothing behind.
    let mut file = unpacked.into_file();
    let copied = io::copy(&mut stream, &mut file);
    // In WAL mode SQLite would look for a journal beside the name that is gone.
    file.write_all_at(&WITHOUT_WAL, FORMAT_VERSIONS_OFFSET)?;
    read_rows(&database, file, &ProgressBar::hidden(), visit).and(copied.map(drop).map_err(Into::into))
}

/// Where an interrupted recording keeps its newest messages.
pub fn journal_of(path: &Path) -> PathBuf {
    path.with_extension("db3-wal")
}

/// `file` is the database's own, for when SQLite cannot read on.
fn read_rows(database: &Connection, file: File, progress: &ProgressBar, visit: &mut Visitor) -> Result<()> {
    let mut channels = HashMap::new();
    let mut topics = database.prepare("SELECT id, name, type FROM topics")?;
    for topic in topics.query_map([], |row| <(i64, String, String)>::try_from(row))? {
        let (id, name, message_type) = topic?;
        channels.extend(Channel::new(&name, &message_type, Encoding::Cdr).map(|channel| (id, channel)));
    }
    // Rows are in the order of recording. The index on time would lie in the lost part of a cut file.
    let mut messages = database.prepare("SELECT topic_id, data FROM messages ORDER BY id")?;
    let mut rows = messages.query([])?;
    // Whether to stop.
    let mut take = |topic: i64, bytes: &[u8]| -> Result<bool> {
        progress.inc(bytes.len() as u64);
        channels
            .get(&topic)
            .map_or(Ok(false), |channel| Ok(visit(&channel.topic, channel.decode(bytes)?).is_break()))
    };
    for read in 0.. {
        let Ok(row) = rows.next() else {
            let pages = Pages::new(file).context("its header is damaged")?;
            let stop = pages
                .messages()
                .skip(read)
                .map(|(topic, bytes)| take(topic, &bytes))
                .find(|stop| !matches!(stop, Ok(false)));
            stop.transpose()?;
            bail!("the database is cut short or damaged");
        };
        let Some(row) = row else { break };
        if take(row.get(0)?, row.get_ref(1)?.as_blob()?)? {
            break;
        }
    }
    Ok(())
}

fn open(path: &Path, is_immutable: bool) -> Result<Connection> {
    let escaped: String = std::path::absolute(path)?
        .as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(|byte| format!("%{byte:02X}"))
        .collect();
    let uri = format!("file:{escaped}?immutable={}", u8::from(is_immutable));
    let database =
        Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
    // Makes SQLite accept a file that is shorter than its header says.
    database.pragma_update(None, "writable_schema", true)?;
    Ok(database)
}
