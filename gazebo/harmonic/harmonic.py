"""Sends a robot in Gazebo Harmonic round a world's goals. scripts/gazebo starts this."""

# mypy: disable-error-code="import-not-found, import-untyped"

import argparse
import math
import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import tour
from contacts import Geometry
from description import REPO, Robot, child, load_world, model_file, world_file
from gazebo_world import sensor_mounts, world_with_robot
from geometry_msgs.msg import Twist
from goal_client import GoalClient, header, transform
from judge import Truth
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

PATIENCE = 120.0  # s of real time for a message from Gazebo


def gazebo_environment(prefix: str, home: Path) -> dict[str, str]:
    """The user's own, or for conda-forge's Gazebo one without ROS's libraries."""
    if not prefix:
        return dict(os.environ)
    return {
        "PATH": f"{prefix}/bin:/usr/bin:/bin",
        "CONDA_PREFIX": prefix,
        "HOME": str(home),
        "OGRE_RESOURCE_PATH": f"{prefix}/lib/OGRE",
        "OGRE2_RESOURCE_PATH": f"{prefix}/lib/OGRE-Next",
        "LIBGL_ALWAYS_SOFTWARE": "1",
        # The pictures are so small that more threads only cost.
        "LP_NUM_THREADS": "0",
    } | {name: os.environ[name] for name in ("GZ_IP", "GZ_PARTITION")}


@contextmanager
def simulate(prefix: str, bridge: Path, document: ElementTree.Element) -> Iterator[None]:
    """Starts Gazebo with an SDF document, and the bridge."""
    os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=f"sidestep-{os.getpid()}")
    world = child(document, "world")
    world.remove(child(world, "plugin[@name='gz::sim::systems::SceneBroadcaster']"))  # only a window needs it
    with TemporaryDirectory() as name:
        file, topics = Path(name) / "world.sdf", Path(name) / "bridge.yaml"
        ElementTree.ElementTree(document).write(file)
        topics.write_text("".join(path.read_text() for path in (REPO / "gazebo").glob("*bridge.yaml")))
        command = ["gz", "sim", "-r", "-s", "--headless-rendering", str(file)]
        # `gz` may leave the server to a child, so its whole group is ended.
        server = subprocess.Popen(command, env=gazebo_environment(prefix, Path(name)), start_new_session=True)
        try:
            with tour.running([bridge, "--ros-args", "-p", f"config_file:={topics}"]):
                yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


class Rig:
    """Gazebo's odometry is the true pose, so the judge reads that."""

    def __init__(self, client: GoalClient, geometry: Geometry) -> None:
        self.client, self.geometry, self.time = client, geometry, 0.0
        self.odometry: deque[Odometry] = deque()
        # rclpy reads a callback's signature, which a deque's methods lack.
        client.node.create_subscription(Odometry, "odom", lambda it: self.odometry.append(it), 100)

    def await_scans(self) -> None:
        """The renderer takes some seconds to start."""
        scans: deque[LaserScan] = deque()
        listener = self.client.node.create_subscription(
            LaserScan, "scan", lambda it: scans.append(it), qos_profile_sensor_data
        )
        self.await_message(scans, "scan")
        self.client.node.destroy_subscription(listener)
        self.odometry.clear()

    def await_message(self, messages: "deque[object]", topic: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not messages:
            if time.monotonic() > deadline:
                sys.exit(f"error: nothing comes from Gazebo on `{topic}`")
            self.client.executor.spin_once(timeout_sec=1.0)

    def drive_blind(self, speed: float) -> None:
        command = Twist()
        command.linear.x = speed
        out = self.client.node.create_publisher(Twist, "cmd_vel", 1)
        self.client.node.create_timer(0.1, lambda: out.publish(command))

    def advance(self) -> Truth:
        self.await_message(self.odometry, "odom")
        message = self.odometry.popleft()
        at, turn = message.pose.pose.position, message.pose.pose.orientation
        self.time = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
        return self.geometry.truth(self.time, (at.x, at.y, 2 * math.atan2(turn.z, turn.w)))


def parse_options() -> argparse.Namespace:
    parser = tour.make_parser("scripts/gazebo")
    parser.add_argument("--world", choices=tour.GOALS, default="hall")
    parser.add_argument("--record", type=Path, metavar="FOLDER")
    parser.add_argument("--prefix", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--bridge", type=Path, required=True, help=argparse.SUPPRESS)
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    robot, model, world = Robot.load(options.robot), model_file(options.robot), world_file(options.world)
    frames = [transform(header(0, "base_link"), *mount) for mount in sensor_mounts(model).items()]
    settings = [] if options.blind is None else ["topics.cmd_vel:=unheard"]
    if world.with_suffix(".yaml").exists():
        frames.append(transform(header(0, "map"), "odom", [0.0] * 6))
        settings.append(f"map_file:={world.with_suffix('.yaml')}")
    if options.record:
        settings.append(f"recorder.folder:={options.record.absolute()}")
    recorder = Path(os.environ["SIDESTEP_WORKSPACE"]) / "install" / "lib" / "sidestep" / "recorder"

    tour.exit_on_signals()
    with ExitStack() as programs:
        programs.enter_context(simulate(options.prefix, options.bridge, world_with_robot(world, model)))
        rig = Rig(GoalClient("gazebo_tour", frames), Geometry(load_world(options.world), robot))
        rig.await_scans()
        for program in [tour.STACK, recorder] if options.record else [tour.STACK]:
            programs.enter_context(tour.running([program, *tour.ros_arguments(options.robot, *settings)]))
        tour.await_nodes(rig.advance, rig.client, rig.advance().time + tour.WARM_UP + options.phase)
        if options.blind is not None:
            rig.drive_blind(options.blind)
        # A blind robot stays against the first wall, so its tour ends at a contact.
        reached = tour.drive(
            options.world, robot, rig.advance, rig.client, ends_at_contact=options.blind is not None
        )
    goals = len(tour.GOALS[options.world])
    tally = f"{reached} of {goals} goals reached without contact"
    print(f"{options.robot} in the {options.world}: {tally} in {rig.time:.0f} s")
    sys.exit(reached < goals)


if __name__ == "__main__":
    main()
