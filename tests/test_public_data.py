"""The command line on real logs and recorded crowds, with one set of defaults."""

import csv
import json
import math
import os
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from statistics import mean

import pytest

DATA = Path(os.environ.get("SIDESTEP_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
# Metres, by the horizon in seconds: a tenth more than the worst scene in docs/benchmarks.md.
MOST_FORECAST_ERROR = {1: 0.24, 2: 0.56, 3: 0.96}


def needs(*names):
    missing = [name for name in names if not (DATA / name).exists()]
    return pytest.mark.skipif(bool(missing), reason=f"SIDESTEP_DATA lacks {', '.join(missing)}")


def sidestep(*arguments):
    output = subprocess.run(["sidestep", "--json", *arguments], check=True, stdout=subprocess.PIPE, text=True)
    return [json.loads(line) for line in output.stdout.splitlines()]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@needs("lasers/ros2/leg_tracker_moving", "lasers/ros1/general_tracking_moving_1.people.csv")
def test_marked_people_are_tracked_from_a_moving_robot(tmp_path):
    (summary,) = sidestep(
        "replay", DATA / "lasers/ros2/leg_tracker_moving", "--tracks", tmp_path / "tracks.csv"
    )
    tracks = defaultdict(list)
    for row in rows(tmp_path / "tracks.csv"):
        tracks[int(row["scan_index"])].append((float(row["sensor_x"]), float(row["sensor_y"])))
    marks = [
        (int(row["scan_index"]), (float(row["x"]), float(row["y"])))
        for row in rows(DATA / "lasers/ros1/general_tracking_moving_1.people.csv")
    ]
    found = [any(math.dist(mark, track) <= 0.75 for track in tracks[scan]) for scan, mark in marks]
    quiet = [scan for scan in range(summary["scans"]) if all(abs(scan - marked) > 25 for marked, _ in marks)]
    assert sum(found) >= 0.7 * len(marks)
    assert sum(len(tracks[scan]) for scan in quiet) <= 0.1 * len(quiet)


@needs("lasers/ros2/tb4_mac", "lasers/ros2/delft_parallel", "lasers/ros1/positive_7.bag")
def test_real_lidars_show_few_ghosts_and_most_walkers():
    logs = sidestep("bench", "logs", "--data", DATA)

    def values(measure):
        return [log[measure] for log in logs if log[measure] is not None]

    assert mean(values("ghosts")) <= 0.08
    assert max(values("ghosts")) <= 0.2
    assert mean(values("walking_probability")) <= 0.2
    assert mean(values("recall")) >= 0.86
    assert mean(values("ids_a_person")) <= 1.15


@needs("lasers/ros2/tamu_example2")
def test_three_people_pass_a_fixed_scanner():
    (summary,) = sidestep("replay", DATA / "lasers/ros2/tamu_example2")
    assert 2 <= summary["tracks"] <= 4


@needs("lasers/ros2/neato_follow_inf")
def test_half_a_database_gives_half_its_scans(tmp_path):
    (bag,) = (DATA / "lasers/ros2/neato_follow_inf").glob("*.db3")
    (tmp_path / "cut.db3").write_bytes(bag.read_bytes()[: bag.stat().st_size // 2])
    (summary,) = sidestep("replay", tmp_path / "cut.db3")
    assert 85 <= summary["scans"] <= 100


@needs("lasers/carmen/zaragoza-nan.log")
def test_a_carmen_log_with_nan_ranges_and_no_times_is_played():
    (summary,) = sidestep("replay", DATA / "lasers/carmen/zaragoza-nan.log")
    assert summary["scans"] >= 770


@needs("crowds")
def test_street_crowds_are_tracked_and_hypotheses_save_switches():
    table = {
        (row["scene"], row["sees"], row["planner"]): row
        for row in sidestep("bench", "tracking", "--data", DATA)
    }
    trackers = ("multi_hypothesis", "one_hypothesis")
    many, one = ([table["street", sees, tracker] for sees in ("bodies", "legs")] for tracker in trackers)
    assert all(row["mota"] >= 0.85 for row in many)
    assert sum(row["id_switches"] for row in many) < sum(row["id_switches"] for row in one)


@needs("crowds")
def test_the_stated_uncertainty_is_true_on_scenes_not_fitted_to():
    rows = sidestep("bench", "prediction", "--data", DATA)
    held_out, bent = (
        [r for r in rows if r["role"] == "held_out" and r["planner"] == p] for p in ("mixture", "hmm")
    )
    assert sum(row["error_m"] for row in bent) < sum(row["error_m"] for row in held_out)
    assert len(held_out) == 12
    for row in held_out:
        assert 0.92 <= row["coverage_95"] <= 0.98
        assert row["error_m"] <= MOST_FORECAST_ERROR[row["horizon_s"]]


@needs("movingai")
def test_the_grid_search_finds_shortest_paths():
    maps = sidestep("bench", "movingai", "--data", DATA, "--trials", "50")
    assert len(maps) == 8
    assert all(row["optimal"] == row["problems"] > 0 for row in maps)


@needs("planner_bench/100by100_10.csv")
def test_the_global_planners_solve_what_nav2_solves():
    car, disc = sidestep("bench", "global", "--data", DATA)
    for row in (car, disc):
        assert (row["pairs"], row["solved_by_peer_only"]) == (120, 0)
        assert row["median_length_ratio"] <= 1.02
        assert row["least_clearance_m"] >= 0
    assert car["least_radius_m"] >= 0.3999


@needs("planner_bench")
def test_the_global_planners_are_measured_on_the_bare_maps_too(tmp_path):
    shutil.copytree(
        DATA / "planner_bench", tmp_path / "planner_bench", ignore=shutil.ignore_patterns("*.csv")
    )
    for row in sidestep("bench", "global", "--data", tmp_path, "--trials", "4"):
        assert (row["pairs"], row["peer_solved"], row["median_length_ratio"]) == (12, 0, None)
        assert row["solved"] >= 10


@needs("maps/expected.csv")
def test_maps_load_as_map_server_loads_them():
    expected = rows(DATA / "maps/expected.csv")
    assert len(expected) == 20
    keys = ("width", "height", "free", "occupied", "unknown", "intermediate")
    for row in expected:
        (info,) = sidestep("map", "info", DATA / "maps" / row["yaml"])
        assert [info[key] for key in keys] == [int(row[key]) for key in keys], row["name"]


@needs("crowds")
def test_streets_are_crossed_thanks_to_prediction():
    scenes = "street,street_no_prediction"
    on, off = sidestep("bench", "crowd", "--data", DATA, "--trials", "30", "--only", scenes)
    assert on["success_rate"] >= 0.9
    assert off["success_rate"] <= on["success_rate"] - 0.2


@pytest.mark.parametrize("name", [pytest.param(name, marks=needs(name)) for name in ("barn", "dynabarn")])
def test_the_barn_worlds_are_crossed(name):
    (row,) = sidestep("bench", name, "--data", DATA, "--trials", "12")
    assert row["success_rate"] >= 0.9


def marks_of(scene, folder):
    sidestep("replay", DATA / "clouds" / scene, "--marks", folder / "marks.csv")
    return [tuple(float(row[axis]) for axis in "xyz") for row in rows(folder / "marks.csv")]


def count_near(marks, place, reach):
    return sum(math.dist(mark[:2], place) < reach for mark in marks)


# The places in these two are model-labelled, from pictures of the frames.
@needs("clouds/five_people")
def test_real_people_are_marked_and_the_floor_between_them_is_not(tmp_path):
    marks = marks_of("five_people", tmp_path)
    for person in [(2.05, 1.0), (2.35, 0.55), (2.75, 0.0), (2.55, -0.45), (1.9, -0.75)]:
        assert count_near(marks, person, 0.2) > 50, person
    assert count_near(marks, (3.8, 0.3), 0.7) == 0
    assert min(z for _, _, z in marks) > 0


@needs("clouds/low_things")
def test_a_real_laptop_and_box_are_marked_and_the_floor_around_them_is_not(tmp_path):
    marks = marks_of("low_things", tmp_path)
    assert count_near(marks, (0.58, 0.1), 0.1) > 10
    assert count_near(marks, (0.65, -0.2), 0.1) > 8
    assert [
        mark
        for mark in marks
        if mark[0] < 0.45 or mark[1] > 0.33 or (0.85 < mark[0] < 1.3 and mark[1] > -0.3)
    ] == []
