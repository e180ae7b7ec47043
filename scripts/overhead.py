"""Measures what the running nodes cost, and how long a scan takes to become a command.

Usage: scripts/with-ros python3 scripts/overhead.py [--seconds N] [--camera] [--recorder] [--separate]
"""

# mypy: disable-error-code="import-not-found, import-untyped"

import argparse
import json
import os
import statistics
import subprocess
import time
from bisect import bisect_left
from collections.abc import Callable
from contextlib import ExitStack
from itertools import cycle, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from sidestep.msg import GoalStatus, Marks, TrackArray

NODES = ("guard", "tracker", "mapper", "global_planner", "local_planner", "navigator")
# As scripts/stack starts them.
COMPOSED = ("guard", "all_but_guard")
REPO = Path(__file__).resolve().parent.parent
# The two ends of worlds/crowd.yaml, m.
ENDS = ((16.8, 5.0), (1.2, 5.0))
# Seconds for discovery, and for measuring an idle stack.
SETTLING, IDLING = 5.0, 15.0
# Frames a second.
CAMERA_RATE = 15.0


class Event(NamedTuple):
    """Times are DDS's own, in ms, so a slow observer adds nothing to them."""

    sent: float
    received: float
    stamp: object


class Observer:
    def __init__(self) -> None:
        self.node, self.executor = rclpy.create_node("overhead"), SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def record(self, topic: str, kind: type) -> list[Event]:
        events: list[Event] = []

        def note(message: Any, info: dict[str, int]) -> None:
            stamp = (
                message.header.stamp.nanosec + 10**9 * message.header.stamp.sec if kind is not Twist else 0
            )
            events.append(Event(info["source_timestamp"] / 1e6, info["received_timestamp"] / 1e6, stamp))

        self.node.create_subscription(kind, topic, note, qos_profile_sensor_data)
        return events

    def drive_to_and_fro(self) -> None:
        goals, ends = self.node.create_publisher(PoseStamped, "goal_pose", 1), cycle(ENDS)

        def send_next(status: GoalStatus) -> None:
            if status.state != GoalStatus.ACTIVE:
                goal = PoseStamped()
                goal.header.frame_id = "map"
                goal.pose.position.x, goal.pose.position.y = next(ends)
                goals.publish(goal)

        self.node.create_subscription(GoalStatus, "goal_status", send_next, 1)
        self.spin(SETTLING)
        send_next(GoalStatus(state=GoalStatus.SUCCEEDED))

    def repeat_a_cloud(self) -> None:
        """From a process of its own, as a driver does. Large messages crowd out their sender's tf."""
        frames: list[PointCloud2] = []
        first = self.node.create_subscription(PointCloud2, "rendered", frames.append, 1)
        while not frames:
            self.spin(SETTLING)
        self.node.destroy_subscription(first)
        frame, out = frames[-1], self.node.create_publisher(PointCloud2, "points", 1)
        self.node.create_subscription(
            Clock, "/clock", lambda now: setattr(frame.header, "stamp", now.clock), 1
        )
        self.node.create_timer(1 / CAMERA_RATE, lambda: out.publish(frame))

    def spin(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.executor.spin_once(timeout_sec=0.1)


def latencies(
    scans: list[Event], tracks: list[Event], plans: list[Event], commands: list[Event]
) -> list[float]:
    """From each scan's sending to the arrival of the command that follows the last plan from its tracks."""
    scanned, found = {scan.stamp: scan.sent for scan in scans}, []
    for these, following in pairwise(tracks):
        own = [plan for plan in plans if these.sent < plan.sent < following.sent]
        if own and these.stamp in scanned:
            index = bisect_left(commands, own[-1].sent, key=lambda command: command.sent)
            found += [command.received - scanned[these.stamp] for command in commands[index : index + 1]]
    return found


def usage(pids: dict[str, int], wait: Callable[[float], None], seconds: float) -> dict[str, object]:
    def cpu_seconds(pid: int) -> float:
        threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def megabytes(pid: int) -> float:
        return int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1024

    wait(SETTLING)
    before = {name: cpu_seconds(pid) for name, pid in pids.items()}
    wait(seconds)
    cores = {name: round((cpu_seconds(pid) - before[name]) / seconds, 4) for name, pid in pids.items()}
    memory = sum(map(megabytes, pids.values()))
    return {"cores": round(sum(cores.values()), 4), "memory_mb": round(memory), "by_node": cores}


def report(row: dict[str, object]) -> None:
    print(json.dumps(row), flush=True)


def measure_camera(pids: dict[str, int]) -> None:
    rclpy.init()
    observer = Observer()
    observer.repeat_a_cloud()
    observer.spin(SETTLING)
    marks = observer.record("marks", Marks)
    standing = usage(pids, observer.spin, IDLING)
    report(
        {"state": "no_goal_with_camera", "clouds_used_hz": round(len(marks) / (SETTLING + IDLING), 1)}
        | standing
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120.0, help="of driving (default: %(default)s)")
    parser.add_argument(
        "--camera", action="store_true", help="stand with a depth camera of 640 by 480 instead"
    )
    parser.add_argument("--recorder", action="store_true", help="run the flight recorder too")
    parser.add_argument("--separate", action="store_true", help="give each node a process of its own")
    options = parser.parse_args()
    seconds = max(options.seconds, 1.0)
    parameters = REPO / "config" / ("camera.yaml" if options.camera else "differential.yaml")
    # No real robot may hear these commands.
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(1 + os.getpid() % 100))
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(variable, None)
    folder = Path(os.environ["SIDESTEP_WORKSPACE"]) / "install" / "lib" / "sidestep"

    with ExitStack() as running:

        def start(name: str, *arguments: str) -> int:
            common = ["--ros-args", "--params-file", str(parameters), "-p", "use_sim_time:=true"]
            common += ["-p", "enable_stamped_cmd_vel:=false"]
            process = running.enter_context(subprocess.Popen([str(folder / name), *arguments, *common]))
            running.callback(process.terminate)
            return process.pid

        pids = {name: start(name) for name in (NODES if options.separate else COMPOSED)}
        if options.recorder:
            place = running.enter_context(TemporaryDirectory())
            pids["recorder"] = start("recorder", "--ros-args", "-p", f"recorder.folder:={place}")
        report({"state": "no_sensors"} | usage(pids, time.sleep, IDLING))
        if options.camera:
            scenario = Path(running.enter_context(TemporaryDirectory())) / "crowd.yaml"
            scenario.write_text((REPO / "worlds" / "crowd.yaml").read_text() + "clouds: [{columns: 640}]\n")
            start("simulator", "--no-goal", str(scenario), "--ros-args", "-r", "points:=rendered")
            measure_camera(pids)
            return
        start("simulator", "--no-goal", "crowd")
        report({"state": "no_goal"} | usage(pids, time.sleep, IDLING))

        rclpy.init()
        observer = Observer()
        observer.drive_to_and_fro()
        kinds = {"scan": LaserScan, "tracks": TrackArray, "cmd_vel_planned": TwistStamped, "cmd_vel": Twist}
        events = [observer.record(topic, kind) for topic, kind in kinds.items()]
        driving = usage(pids, observer.spin, seconds)
        found = latencies(*events)
        centiles = statistics.quantiles(found, n=100)
        latency = {"scans": len(found), "median_ms": round(centiles[49], 2), "p99_ms": round(centiles[98], 2)}
        report({"state": "driving"} | driving | {"latency": latency})


if __name__ == "__main__":
    main()
