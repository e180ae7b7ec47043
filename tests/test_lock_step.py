"""Lock step speaks for the nodes: both play the same building, and drive nearly the same path."""

import csv
import json
import math
import subprocess

import pytest
from conftest import REPO
from lifecycle_msgs.srv import GetState

# A hall of 10 by 6 m, parted at x = 5 by a wall with a door at y = 1.5 and another at y = 4.5.
TRIP = "map: hall.yaml\nstart: [2, 1.5, 0]\ngoal: [8, 1.5, 0]\n"
TWO_LIDARS = "lidar: {field_of_view: 3.9, mounts: [[0.2, 0, 0], [-0.2, 0, 3.14]]}\n"
MASKS = "keep_out: shut.yaml\nspeed_mask: slow.yaml\n"


def is_wall(x, y):
    in_a_door = min(abs(y - 1.5), abs(y - 4.5)) < 0.7
    return not (0.1 < x < 9.9 and 0.1 < y < 5.9) or (abs(x - 5) < 0.1 and not in_a_door)


def write_map(path, value_at):
    """`value_at` gives a cell's value from 0 to 100."""
    places = [
        ((column + 0.5) / 20, (row + 0.5) / 20) for row in reversed(range(120)) for column in range(200)
    ]
    path.with_suffix(".pgm").write_bytes(b"P5 200 120 255\n" + bytes(value_at(*place) for place in places))
    keys = (
        "mode: raw\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2"
    )
    path.write_text(f"image: {path.stem}.pgm\n{keys}\n")


def read_trace(path):
    with path.open() as file:
        return [{key: float(value or "inf") for key, value in row.items()} for row in csv.DictReader(file)]


def farthest(trace, other):
    """How far a place of one trace lies from the other's path, at most."""
    path = [(row["x"], row["y"]) for row in other[::2]]
    return max(min(math.dist((row["x"], row["y"]), place) for place in path) for row in trace[::10])


@pytest.mark.parametrize(
    ("scans", "extra", "door"),
    [
        ("[scan]", "hardware: hokuyo\npeople: [{path: [[3.5, 3.5]]}]", 1.5),
        ("[front, rear]", TWO_LIDARS + MASKS, 4.5),
    ],
    ids=["real_lidar", "two_lidars_and_masks"],
)
def test_lock_step_and_the_nodes_drive_alike(rig, scans, extra, door):
    write_map(rig.folder / "hall.yaml", lambda x, y: 100 * is_wall(x, y))
    write_map(rig.folder / "shut.yaml", lambda x, y: 100 * (abs(x - 5) < 0.3 and y < 3))
    write_map(rig.folder / "slow.yaml", lambda x, _: 50 * (x > 6))
    scenario, params = rig.scenario(TRIP + extra), rig.folder / "robot.yaml"
    params.write_text((REPO / "config/differential.yaml").read_text() + f"    topics: {{scans: {scans}}}\n")
    paths = [rig.folder / name for name in ("lock_step.csv", "nodes.csv")]

    command = ["sidestep", "sim", scenario, "--params", params, "--trace", paths[0], "--json"]
    assert json.loads(subprocess.check_output(command))["outcome"] == "success"
    rig.stack(params=params)
    rig.until(lambda: rig.call("bt_navigator/get_state", GetState).current_state.label)
    assert rig.ended(rig.simulator("--once", "--trace", paths[1], scenario, params=params)) == 0

    lock_step, nodes = traces = [read_trace(path) for path in paths]
    assert max(farthest(nodes, lock_step), farthest(lock_step, nodes)) < 0.35
    for trace in traces:
        assert min(trace, key=lambda row: abs(row["x"] - 5))["y"] == pytest.approx(door, abs=0.4)
        assert (max(row["vx"] for row in trace if row["x"] > 6.8) < 0.51) == (MASKS in extra)


def test_a_section_with_a_wildcard_holds_in_lock_step_and_in_the_nodes(rig):
    params, scenario = rig.folder / "robot.yaml", rig.scenario("start: [0, 0, 0]\ngoal: [3, 0, 0]")
    sections = {
        f"{rig.namespace}/**": "robot: {radius: 0.3, max_speed: 0.8}",
        "/**/local_planner": "robot: {max_speed: 0.7}",
        "/*/navigator": "goal: {position_tolerance: 1.5}",
        "/another_robot/**": "robot: {max_speed: 0.2}",
    }
    params.write_text(
        "".join(f"{name}: {{ros__parameters: {{{keys}}}}}\n" for name, keys in sections.items())
    )
    paths = [rig.folder / name for name in ("lock_step.csv", "nodes.csv")]

    options = ["--params", params, "--namespace", rig.namespace, "--trace", paths[0]]
    subprocess.check_output(["sidestep", "sim", scenario, *options])
    rig.stack(params=params)
    assert rig.ended(rig.simulator("--once", "--trace", paths[1], scenario, params=params)) == 0
    for trace in map(read_trace, paths):
        assert 0.55 < max(row["command_vx"] for row in trace) <= 0.7
        assert 1.45 < trace[-1]["x"] < 2.6
