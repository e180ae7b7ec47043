//! A folder of recordings, in which the oldest make room for the newest.

use anyhow::{Context, Result};
use sidestep_core::files::OutputFile;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Only files whose names begin with this and a date are ever deleted, so renaming one keeps it.
const PREFIX: &str = "sidestep_";
const EXTENSION: &str = ".mcap";

pub struct Folder {
    path: PathBuf,
    max_bytes: u64,
}

impl Folder {
    /// Makes it if need be, and fails if it cannot be written to.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self> {
        let made = std::fs::create_dir_all(path)
            .and_then(|()| tempfile::tempfile_in(path))
            .and_then(|_| path.canonicalize());
        Ok(Self {
            path: made.with_context(|| format!("cannot write recordings to {}", path.display()))?,
            max_bytes,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name has `now` in UTC, and `kind`. The newest recording stays even if it alone exceeds the limit.
    pub fn save(&self, now: SystemTime, kind: &str, bytes: &[u8]) -> Result<PathBuf> {
        let date =
            humantime::format_rfc3339_millis(now.max(SystemTime::UNIX_EPOCH)).to_string().replace(':', "-");
        let path = self.path.join(format!("{PREFIX}{date}_{kind}{EXTENSION}"));
        std::fs::create_dir_all(&self.path)?;
        self.make_room(bytes.len() as u64)?;
        let mut file = OutputFile::create(&path)?;
        file.write_all(bytes).with_context(|| path.display().to_string())?;
        file.finish()?;
        Ok(path)
    }

    fn make_room(&self, needed: u64) -> Result<()> {
        let entries =
            self.path.read_dir()?.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_own));
        let mut files: Vec<_> =
            entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?.len()))).collect();
        files.sort();
        let mut total = needed;
        for (path, size) in files.into_iter().rev() {
            total += size;
            if total > self.max_bytes {
                std::fs::remove_file(&path).with_context(|| path.display().to_string())?;
            }
        }
        Ok(())
    }
}

/// Whether [`Folder::save`] may have given this name.
fn is_own(name: &str) -> bool {
    let parts = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(EXTENSION)?.split_once("Z_"));
    parts.is_some_and(|(date, kind)| {
        date.starts_with(|first: char| first.is_ascii_digit())
            && ["goal_failed", "hard_braking", "near_miss", "request"].contains(&kind)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn only_its_own_oldest_files_make_room() {
        let place = tempfile::tempdir().unwrap();
        let kept = ["notes.mcap", "sidestep_1970-01-01T00-00-00.000Z_request_keep.mcap"];
        kept.iter().for_each(|name| std::fs::write(place.path().join(name), [0; 900]).unwrap());
        let folder = Folder::open(place.path(), 250).unwrap();
        let save = |second| {
            folder.save(SystemTime::UNIX_EPOCH + Duration::from_secs(second), "request", &[0; 100]).unwrap()
        };
        assert_eq!([1, 2, 3].map(save).map(|path| path.exists()), [false, true, true]);
        assert!(kept.iter().all(|name| place.path().join(name).exists()));
    }
}
