//! `sidestep sim` as a user runs it.
#![cfg(test)]

mod common;

use common::sidestep;

#[test]
fn a_seed_gives_the_same_report_and_the_same_animation() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["a.gif", "b.gif"].map(|name| {
        let output = sidestep(folder.path(), &["sim", "crowd", "--seed", "2", "--json", "--out", name]);
        (output.stdout, std::fs::read(folder.path().join(name)).unwrap())
    });
    assert!(first == second && first.1.starts_with(b"GIF89a"));
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&first.0).unwrap()["outcome"], "success");
}

#[test]
fn bad_input_is_named_on_standard_error() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("robot.yaml"), "/**: {ros__parameters: {robot: {radius: 30}}}")
        .unwrap();
    for (arguments, expected) in [
        (
            &["sim", "crowd", "--params", "robot.yaml"][..],
            "robot.radius is 30, but must be a number from 0.02 to 5 m",
        ),
        (&["sim", "crwod"], "crowd, corridor"),
        (&["sim", "crowd", "--out", "missing/run.gif"], "missing/run.gif"),
    ] {
        let output = sidestep(folder.path(), arguments);
        assert!(!output.status.success() && output.stdout.is_empty());
        assert!(String::from_utf8_lossy(&output.stderr).contains(expected), "{output:?}");
    }
}

/// Three rooms of 6 m in a row, joined by doors.
fn write_rooms(folder: &std::path::Path) {
    let is_wall = |x: usize, y: usize| y % 119 < 2 || x % 120 < 2 && (x % 360 < 2 || y.abs_diff(60) > 14);
    let pixels = (0..362 * 121).map(|index| if is_wall(index % 362, index / 362) { 0 } else { 254 });
    std::fs::write(
        folder.join("rooms.pgm"),
        [&b"P5 362 121 255\n"[..], &pixels.collect::<Vec<_>>()].concat(),
    )
    .unwrap();
    let keys = "resolution: 0.05\norigin: [-3, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2";
    std::fs::write(folder.join("rooms.yaml"), format!("image: rooms.pgm\n{keys}")).unwrap();
}

#[test]
fn a_map_alone_is_populated_and_the_trace_agrees_with_the_result() {
    let folder = tempfile::tempdir().unwrap();
    write_rooms(folder.path());
    let options = "sim --map rooms.yaml --people 3 --hardware ideal --trace run.csv --json";
    let output = sidestep(folder.path(), &options.split(' ').collect::<Vec<_>>());
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["outcome"], "success");
    assert!(result["rest_distance_m"].is_f64() && result["sways_per_m"].is_f64());

    let trace = std::fs::read_to_string(folder.path().join("run.csv")).unwrap();
    let numbers = |line: &str| line.split(',').map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let rows: Vec<_> = trace.lines().skip(1).map(numbers).collect();
    let driven = rows.iter().filter(|row| row[0] <= result["time_s"].as_f64().unwrap());
    let distance: f64 = driven.map(|row| row[4].abs() * 0.01).sum();
    assert!(distance > 8.0 && (distance - result["distance_m"].as_f64().unwrap()).abs() < 0.03);
    assert!(rows.iter().any(|row| row[10] < 2.0) && rows.last().unwrap()[4] == 0.0);
}

#[test]
fn a_start_in_a_wall_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    write_rooms(folder.path());
    let output = sidestep(folder.path(), &["sim", "--map", "rooms.yaml", "--start", "3,3,0"]);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("start"));
}
