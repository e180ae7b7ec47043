"""The status, the diagnostics' values and the flight recorder, on the real nodes."""

import json
import os
import signal
import subprocess
from pathlib import Path

from client import ABORTED, SUCCEEDED, Client
from conftest import LATCHED, at, executable
from diagnostic_msgs.msg import DiagnosticArray
from nav2_msgs.action import NavigateToPose
from sidestep.msg import NavigationStatus
from std_srvs.srv import Trigger

SIDESTEP = Path(os.environ["SIDESTEP_WORKSPACE"]) / "install" / "bin" / "sidestep"
CORRIDOR = (
    "start: [0, 0, 0]\ngoal: [0, 0, 0]\nwalls: [[[-1, -0.5], [6, -0.5], [6, 0.5], [-1, 0.5], [-1, -0.5]]]\n"
)
# Decodes each message by the definitions in the file, and counts them by topic.
READER = """
import collections, json, pathlib, sys
from rosbags.highlevel import AnyReader
counts = collections.Counter()
with AnyReader([pathlib.Path(sys.argv[1])]) as bag:
    for connection, _, data in bag.messages():
        message = bag.deserialize(data, connection.msgtype)
        assert bytes(bag.typestore.serialize_cdr(message, connection.msgtype)) == bytes(data)
        counts[connection.topic] += 1
print(json.dumps(counts))
"""
ALWAYS_RECORDED = {"/scan", "/odom", "/tf", "/tf_static", "/tracks", "/plan", "/local_plan", "/local_grid"}
ALWAYS_RECORDED |= {
    "/goal_status",
    "/navigation_status",
    "/decided/cmd_vel",
    "/decided/risk",
    "/decided/order",
}


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def topics_in(recording):
    python = Path(os.environ["SIDESTEP_TOOLS"]) / "bin" / "python"
    return json.loads(output_of(python, "-I", "-c", READER, recording))


def start_recorder(rig):
    recorder = rig.start(executable("recorder"), overrides=[f"recorder.folder:={rig.folder / 'flights'}"])
    rig.until(lambda: "recordings go to" in recorder.log.read_text())
    return recorder


def test_the_status_names_the_person_in_the_way_and_the_log_says_so_once(rig):
    client = Client(rig, CORRIDOR + "people: [{path: [[3, 0]]}]\nlidar: {sees_legs: true}")
    statuses = rig.listen("navigation_status", NavigationStatus, LATCHED)
    client.send(NavigateToPose, pose=at(5, 0))
    rig.until(lambda: statuses and statuses[-1].has_person and statuses[-1].duration > 4)
    last = statuses[-1]
    assert last.state == NavigationStatus.WAITING_FOR_PERSON
    assert abs(complex(last.person.x - 3, last.person.y)) < 0.3
    assert client.log.read_text().count(f"waiting for a person (track {last.track_id} at ") == 1


def test_the_diagnostics_carry_rates_ages_and_cycle_times(rig):
    Client(rig)
    reports = rig.listen("/diagnostics", DiagnosticArray)
    rig.until_more(reports, 3)
    values = {pair.key: pair.value for pair in reports[-1].status[0].values}
    assert abs(float(values["scan rate (Hz)"]) - 10) < 1.5
    assert {"scan age (s)", "odom age (s)", "laser time offset (s)"} <= values.keys()
    assert float(values["tracker longest cycle (ms)"]) > 0


def test_a_failed_goal_is_recorded_and_explained(rig):
    start_recorder(rig)
    client = Client(rig, CORRIDOR + "posts: [[3, 0, 0.5]]", overrides=["patience.no_route:=3.0"])
    assert client.run(NavigateToPose, pose=at(1, 0))[0] == SUCCEEDED
    assert client.run(NavigateToPose, pose=at(3, 0))[0] == ABORTED
    rig.until(lambda: list(rig.folder.glob("flights/*_goal_failed.mcap")))
    (recording,) = rig.folder.glob("flights/*_goal_failed.mcap")
    assert "idle: the goal failed" in output_of(SIDESTEP, "explain", recording)
    assert topics_in(recording).keys() >= ALWAYS_RECORDED


def test_a_recording_is_saved_on_request_and_a_frozen_recorder_holds_nothing_up(rig):
    recorder, client = start_recorder(rig), Client(rig)
    answer = rig.call("recorder/save", Trigger)
    assert answer.success
    assert topics_in(answer.message)["/scan"] > 0
    recorder.send_signal(signal.SIGSTOP)
    try:
        assert client.run(NavigateToPose, pose=at(5, 0))[0] == SUCCEEDED
    finally:
        recorder.send_signal(signal.SIGCONT)


def test_a_recorder_that_cannot_write_says_so_at_once(rig):
    (rig.folder / "file").touch()
    recorder = rig.start(executable("recorder"), overrides=[f"recorder.folder:={rig.folder / 'file'}"])
    assert rig.ended(recorder) == 1
    assert "cannot write recordings to" in recorder.log.read_text()


def test_an_independent_reader_opens_a_simulations_recording(tmp_path):
    output_of(SIDESTEP, "sim", "corridor", "--record", tmp_path / "run.mcap")
    assert topics_in(tmp_path / "run.mcap").keys() >= ALWAYS_RECORDED
