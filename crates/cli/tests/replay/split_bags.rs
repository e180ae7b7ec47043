//! rosbag2 folders with parts that are missing, copied or compressed.

use crate::logs::{mcap, records, sqlite};
use crate::{replay, replay_path, shows_the_walker};
use std::fs;
use tempfile::TempDir;

/// A folder with `bag/` in it, of three parts of two seconds. Its metadata lists `listed`, unless that is empty.
fn split_bag(listed: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let bag = folder.path().join("bag");
    fs::create_dir(&bag).unwrap();
    for (index, part) in records(true).chunks(40).enumerate() {
        fs::write(bag.join(format!("bag_{index}.mcap")), mcap(part, None)).unwrap();
    }
    if !listed.is_empty() {
        let metadata = format!("rosbag2_bagfile_information:\n  relative_file_paths: {listed:?}\n");
        fs::write(bag.join("metadata.yaml"), metadata).unwrap();
    }
    folder
}

const PARTS: [&str; 3] = ["bag_0.mcap", "bag_1.mcap", "bag_2.mcap"];

#[test]
fn a_whole_bag_plays_without_a_word_however_its_metadata_names_the_parts() {
    for listed in [&PARTS[..], &[], &["old/bag_0.mcap", "bag_1.mcap.zstd", "bag_2.mcap", "bag_2.mcap"]] {
        let (rows, said) = replay_path(split_bag(listed).path(), "bag", &[]).unwrap();
        assert!(shows_the_walker(&rows) && said.is_empty(), "{listed:?}: {said}");
    }
    let (rows, said) = replay_path(split_bag(&["renamed.mcap"]).path(), "bag", &[]).unwrap();
    assert!(shows_the_walker(&rows) && said.contains("lists none"), "{said}");
}

#[test]
fn a_missing_part_is_named() {
    for (listed, lost, expected) in [
        (&PARTS[..], "bag/bag_2.mcap", "bag_2.mcap is listed in metadata.yaml, but missing"),
        (&PARTS, "bag/bag_1.mcap", "a gap of 2.1 s between bag_0.mcap and bag_2.mcap"),
        (&[], "bag/bag_1.mcap", "a gap of 2.1 s between bag_0.mcap and bag_2.mcap"),
    ] {
        let folder = split_bag(listed);
        fs::remove_file(folder.path().join(lost)).unwrap();
        let (_, said) = replay_path(folder.path(), "bag", &[]).unwrap();
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn a_stray_copy_of_a_part_is_named_and_not_played() {
    let (whole, _) = replay_path(split_bag(&PARTS).path(), "bag", &[]).unwrap();
    for listed in [&PARTS[..], &[]] {
        for copy in ["bag_1 (copy).mcap", "a.mcap", "bag_1.mcap.zstd"] {
            let folder = split_bag(listed);
            let plain = fs::read(folder.path().join("bag/bag_1.mcap")).unwrap();
            let bytes = if copy.ends_with("zstd") { zstd::encode_all(&plain[..], 1).unwrap() } else { plain };
            fs::write(folder.path().join("bag").join(copy), bytes).unwrap();
            let (rows, said) = replay_path(folder.path(), "bag", &[]).unwrap();
            assert!(rows == whole && said.contains(&format!("{copy} is left out")), "{copy}: {said}");
        }
    }
}

#[test]
fn parts_that_overlap_in_time_get_a_warning() {
    let (_, said) = replay_path(split_bag(&[PARTS[1], PARTS[0], PARTS[2]]).path(), "bag", &[]).unwrap();
    assert!(said.contains("bag_0.mcap begins 3.9 s before bag_1.mcap ends"), "{said}");
}

#[test]
fn a_compressed_database_is_played_in_either_journal_mode() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bag.db3");
    for mode in ["delete", "wal"] {
        fs::write(&path, sqlite(512)).unwrap();
        rusqlite::Connection::open(&path).unwrap().pragma_update(None, "journal_mode", mode).unwrap();
        let log = zstd::encode_all(&fs::read(&path).unwrap()[..], 1).unwrap();
        let (rows, said) = replay(folder.path(), &log, &[]).unwrap();
        assert!(shows_the_walker(&rows) && said.is_empty(), "{mode}: {said}");
    }
}
