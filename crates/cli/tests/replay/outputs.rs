//! What every command does with the paths and streams that it writes to.

use crate::common::sidestep;
use crate::logs::sqlite;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

const HEADER: &str = "scan_index,stamp,";

/// A folder with one input of every kind.
fn inputs() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    fs::create_dir(folder.path().join("bag")).unwrap();
    write("bag/in.db3", &sqlite(4096));
    write("bag/metadata.yaml", b"rosbag2_bagfile_information: {relative_file_paths: [in.db3]}");
    write("robot.yaml", b"/**: {ros__parameters: {robot: {radius: 0.2}}}");
    write("open.yaml", b"{format: 1, start: [0, 0, 0], goal: [0.5, 0, 0]}");
    write("indoors.yaml", b"{format: 1, start: [1, 1, 0], goal: [2, 1, 0], map: map.yaml}");
    write("map.png", &[&b"P5 40 40 255\n"[..], &[254; 1600]].concat());
    let thresholds = "negate: 0, occupied_thresh: 0.65, free_thresh: 0.2";
    write(
        "map.yaml",
        format!("{{image: map.png, resolution: 0.1, origin: [0, 0, 0], {thresholds}}}").as_bytes(),
    );
    folder
}

fn run(folder: &TempDir, line: &str) -> Output {
    sidestep(folder.path(), &line.split(' ').collect::<Vec<_>>())
}

fn command(folder: &TempDir, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sidestep"));
    command.current_dir(folder).args(line.split(' ')).stdout(Stdio::null());
    command
}

/// Every file below the folder, with its bytes if it is a regular one.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let of_entry = |path: PathBuf| match path.is_dir() {
        true => contents(&path),
        false => [(path.clone(), if path.is_file() { fs::read(path).unwrap() } else { Vec::new() })].into(),
    };
    folder.read_dir().unwrap().flat_map(|entry| of_entry(entry.unwrap().path())).collect()
}

fn make_fifo(path: &Path) {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
}

/// The command lines that are not refused with `expected`, or that change a file.
fn not_refused<'a>(lines: &[&'a str], expected: &str) -> Vec<&'a str> {
    let is_refused = |line: &str| {
        let folder = inputs();
        let at = |name: &str| folder.path().join(name);
        fs::hard_link(at("bag/in.db3"), at("hard.csv")).unwrap();
        let links = [
            ("bag/in.db3", "bag.pgm"),
            ("robot.yaml", "robot.csv"),
            ("map.png", "map.gif"),
            ("new.csv", "to_new.gif"),
        ];
        links.into_iter().for_each(|(target, link)| symlink(target, at(link)).unwrap());
        let (before, output) = (contents(folder.path()), run(&folder, line));
        !output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains(expected)
            && contents(folder.path()) == before
    };
    lines.iter().copied().filter(|line| !is_refused(line)).collect()
}

#[test]
fn no_command_replaces_an_input() {
    let lines = [
        "replay bag/in.db3 --tracks bag/in.db3",
        "replay bag --all-tracks ./bag/../bag/in.db3",
        "replay bag --tracks hard.csv",
        "replay bag --map bag.yaml",
        "replay bag --map bag/metadata.yaml",
        "replay bag/in.db3 --map bag/metadata.yaml",
        "replay bag --params robot.yaml --map robot.yaml",
        "plan --map map.yaml --start 1,1,0 --goal 2,2,0 --out map.png",
        "sim open.yaml --params robot.yaml --trace robot.csv",
        "sim indoors.yaml --out map.gif",
        "tune open.yaml --params robot.yaml --candidates 1 --episodes 1 --out open.yaml",
        "tune indoors.yaml --params robot.yaml --candidates 1 --episodes 1 --out map.yaml",
        "import-nav2 robot.yaml --out robot.csv",
    ];
    assert_eq!(not_refused(&lines, "would replace"), [""; 0]);
}

#[test]
fn no_two_outputs_are_the_same_file() {
    let lines = [
        "replay bag --tracks new.csv --all-tracks ./new.csv",
        "replay bag --tracks new.pgm --map new.yaml",
        "replay bag --tracks robot.csv --map robot.yaml",
        "sim open.yaml --trace new.csv --out to_new.gif",
    ];
    assert_eq!(not_refused(&lines, "the same file"), [""; 0]);
}

#[test]
fn a_link_is_written_through_and_a_file_keeps_its_mode() {
    let folder = inputs();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("old.csv"), "old").unwrap();
    fs::set_permissions(at("old.csv"), PermissionsExt::from_mode(0o604)).unwrap();
    symlink("../old.csv", at("bag/to_old.csv")).unwrap();
    symlink("new.csv", at("to_new.csv")).unwrap();
    assert!(run(&folder, "replay bag --tracks bag/to_old.csv --all-tracks to_new.csv").status.success());
    for (link, file) in [("bag/to_old.csv", "old.csv"), ("to_new.csv", "new.csv")] {
        assert!(at(link).is_symlink() && fs::read_to_string(at(file)).unwrap().starts_with(HEADER), "{link}");
    }
    let mode = |name| at(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!([mode("old.csv"), mode("new.csv")], [0o604, mode("robot.yaml")]);

    symlink("loop.csv", at("loop.csv")).unwrap();
    assert!(String::from_utf8_lossy(&run(&folder, "replay bag --tracks loop.csv").stderr).contains("a loop"));
}

#[test]
fn a_fifo_is_written_through_whatever_its_name() {
    for (line, start) in [("replay bag --tracks pipe", HEADER), ("sim open.yaml --trace pipe", "t,x,y,")] {
        let folder = inputs();
        let pipe = folder.path().join("pipe");
        make_fifo(&pipe);
        let reader = std::thread::spawn({
            let pipe = pipe.clone();
            || fs::read_to_string(pipe).unwrap()
        });
        assert!(
            run(&folder, line).status.success() && pipe.metadata().unwrap().file_type().is_fifo(),
            "{line}"
        );
        assert!(reader.join().unwrap().starts_with(start), "{line}");
    }
}

/// The devices are reached by links, so that a command that replaces its output spares them.
#[test]
fn a_device_is_written_through() {
    let folder = inputs();
    let at = |name: &str| folder.path().join(name);
    for device in ["null", "full", "stdout"] {
        symlink(Path::new("/dev").join(device), at(device)).unwrap();
    }
    assert!(
        run(&folder, "replay bag --tracks null --all-tracks null").status.success()
            && at("null").is_symlink()
    );
    assert!(
        String::from_utf8_lossy(&run(&folder, "replay bag --tracks full").stderr).contains("full: No space")
    );

    fs::write(at("session.txt"), "earlier\n").unwrap();
    let appended = File::options().append(true).open(at("session.txt")).unwrap();
    assert!(command(&folder, "replay bag --tracks stdout").stdout(appended).status().unwrap().success());
    let text = fs::read_to_string(at("session.txt")).unwrap();
    assert!(text.starts_with(&format!("earlier\n{HEADER}")) && text.contains("/front/scan"), "{text}");
}

#[test]
fn a_command_that_is_killed_leaves_no_draft_and_the_old_file() {
    let folder = inputs();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("far.yaml"), "{format: 1, start: [0, 0, 0], goal: [90, 0, 0], time_limit: 300}").unwrap();
    fs::write(at("run.gif"), "old").unwrap();
    make_fifo(&at("pipe"));
    symlink("pipe", at("pipe.csv")).unwrap();
    let before = contents(folder.path());
    // The trace outgrows the FIFO, so the command cannot end while this test does not read on.
    let mut child = command(&folder, "sim far.yaml --out run.gif --trace pipe.csv").spawn().unwrap();
    let mut pipe = File::open(at("pipe")).unwrap();
    pipe.read_exact(&mut [0]).unwrap();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(contents(folder.path()) == before, "{:?}", contents(folder.path()).keys());
}

#[test]
fn a_closed_standard_stream_changes_no_exit_code() {
    let folder = inputs();
    let nav2 = "local_costmap: {local_costmap: {ros__parameters: {robot_radius: 0.2}}}\n\
                controller_server: {ros__parameters: {controller_frequency: 20.0}}";
    fs::write(folder.path().join("nav2.yaml"), nav2).unwrap();
    fs::write(folder.path().join("bag/stray.db3"), "").unwrap();
    let closed = || std::io::pipe().unwrap().1;
    let code = |line| command(&folder, line).stdout(closed()).stderr(closed()).status().unwrap().code();
    let lines = ["replay bag", "import-nav2 nav2.yaml", "map info nowhere.yaml", "sim --wrong"];
    assert_eq!(lines.map(code), [0, 0, 1, 2].map(Some));
}
