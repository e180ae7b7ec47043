//! Which files of a rosbag2 folder are the parts of its recording, and in which order.

use crate::{Message, read_file};
use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use sidestep_core::files::read_yaml;
use sidestep_core::params::Value;
use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub const METADATA: &str = "metadata.yaml";
const STORAGE_ENDINGS: [&str; 2] = [".mcap", ".db3"];
/// rosbag2 adds this to the name of a part that it compresses.
const COMPRESSED_ENDING: &str = ".zstd";

/// Every file in the folder that is named like a part.
pub fn candidates(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files: Vec<_> = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    files.retain(|file| stem(file).is_some());
    // So that part 10 follows part 9.
    files.sort_by_cached_key(|file| (unpacked_name(file).len(), file.clone()));
    ensure!(!files.is_empty(), "the folder holds no .mcap or .db3 file");
    Ok(files)
}

/// The candidates that the folder's metadata lists, as in rosbag2. A recorder that was killed leaves no
/// metadata; then they are all but the copies.
pub fn choose(folder: &Path, candidates: &[PathBuf], warnings: &mut Vec<String>) -> Vec<PathBuf> {
    let metadata = folder.join(METADATA);
    if metadata.exists() {
        match listed(&metadata, candidates, warnings) {
            Ok(parts) => return parts,
            Err(cause) => warnings.push(format!("{cause}; playing the folder's files instead")),
        }
    }
    without_copies(candidates, warnings)
}

fn listed(metadata: &Path, candidates: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let keys: Value = read_yaml(metadata)?;
    let paths = keys["rosbag2_bagfile_information"]["relative_file_paths"].as_array();
    let (mut parts, mut missing) = (Vec::new(), Vec::new());
    // Up to version 3 of the metadata the paths begin with the folder's name, so only file names are compared.
    for path in paths.into_iter().flatten().filter_map(Value::as_str).map(Path::new) {
        let exact = candidates.iter().find(|file| name(file) == name(path));
        match exact.or_else(|| candidates.iter().find(|file| unpacked_name(file) == unpacked_name(path))) {
            Some(part) if parts.contains(part) => {}
            Some(part) => parts.push(part.clone()),
            None => missing.push(format!("{} is listed in {METADATA}, but missing", name(path))),
        }
    }
    ensure!(!parts.is_empty(), "{METADATA} lists none of the folder's files");
    let strays = candidates.iter().filter(|file| !parts.contains(file));
    warnings.extend(missing);
    warnings
        .extend(strays.map(|file| format!("{} is left out, since {METADATA} does not list it", name(file))));
    Ok(parts)
}

/// Files that begin with the same scan are copies. The one that is kept has a part's number, or else is the largest.
fn without_copies(candidates: &[PathBuf], warnings: &mut Vec<String>) -> Vec<PathBuf> {
    if candidates.len() == 1 {
        return candidates.to_vec();
    }
    let preference = |file: &Path| {
        let is_numbered = stem(file).is_some_and(|stem| stem.ends_with(|last: char| last.is_ascii_digit()));
        (!is_numbered, Reverse(file.metadata().map_or(0, |metadata| metadata.len())))
    };
    let starts: Vec<_> = candidates.iter().map(|file| (file, first_scan(file))).collect();
    let mut parts = Vec::new();
    for (file, start) in &starts {
        let twins = starts.iter().filter(|(_, other)| start.is_some() && other == start);
        match twins.map(|(twin, _)| twin).min_by_key(|twin| preference(twin)) {
            Some(kept) if kept != file => {
                warnings.push(format!("{} is left out, since it is a copy of {}", name(file), name(kept)));
            }
            _ => parts.push((*file).clone()),
        }
    }
    parts
}

/// Its topic, its stamp and the bits of its ranges.
fn first_scan(file: &Path) -> Option<(String, f64, Vec<u32>)> {
    let mut first = None;
    // What is wrong with the file is reported when it is played.
    let _ = read_file(file, &ProgressBar::hidden(), &mut |topic, message| {
        let Message::Scan(_, scan) = message else { return ControlFlow::Continue(()) };
        first =
            Some((topic.to_owned(), scan.stamp, scan.ranges.iter().map(|range| range.to_bits()).collect()));
        ControlFlow::Break(())
    });
    first
}

pub fn name(file: &Path) -> String {
    file.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn unpacked_name(file: &Path) -> String {
    name(file).trim_end_matches(COMPRESSED_ENDING).to_owned()
}

/// `None` if the file is not named like a part.
fn stem(file: &Path) -> Option<String> {
    let name = unpacked_name(file);
    STORAGE_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending)).map(str::to_owned)
}
