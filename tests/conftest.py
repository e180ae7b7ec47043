"""Real nodes in processes of their own, and an rclpy node that watches them over DDS."""

import os
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from layouts import IS_STAMPED
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile

REPO = Path(__file__).resolve().parent.parent
# Only ends a test that hangs; nothing asserts a speed.
PATIENCE = 120.0
ASK_AGAIN = 10.0
QUEUE = 10
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def executable(name):
    return Path(os.environ["SIDESTEP_WORKSPACE"]) / "install" / "lib" / "sidestep" / name


def at(x, y, frame="map"):
    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = frame, float(x), float(y)
    return pose


def square_grid(value_at):
    """20 m around the map's origin, in cells of 0.1 m."""
    centres = [index / 10 - 9.95 for index in range(200)]
    grid = OccupancyGrid(data=[int(value_at(x, y)) for y in centres for x in centres])
    grid.header.frame_id, grid.info.resolution, grid.info.width, grid.info.height = "map", 0.1, 200, 200
    grid.info.origin.position.x = grid.info.origin.position.y = -10.0
    return grid


class Rig:
    """Everything runs in a namespace of the test's own."""

    def __init__(self, namespace, folder):
        self.namespace, self.folder = namespace, folder
        self.node = rclpy.create_node("observer", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.processes, self.clients = [], {}
        self.heard = defaultdict(list)

    def start(self, *command, params="differential.yaml", overrides=(), robot=None):
        namespace = f"{self.namespace}/{robot}" if robot else self.namespace
        arguments = ["--ros-args", "-r", f"__ns:={namespace}", "--params-file", REPO / "config" / params]
        arguments += ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
        for override in ("use_sim_time:=true", *overrides):
            arguments += ["-p", override]
        log = self.folder / f"{Path(command[0]).name}-{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen([*command, *arguments], stdout=output, stderr=output)
        process.log = log
        self.processes.append(process)
        return process

    def stack(self, params="differential.yaml", overrides=()):
        return self.start(REPO / "scripts" / "stack", params=params, overrides=overrides)

    def simulator(self, *arguments, params="differential.yaml", overrides=()):
        return self.start(executable("simulator"), *arguments, params=params, overrides=overrides)

    def scenario(self, text):
        path = self.folder / "scenario.yaml"
        path.write_text(f"format: 1\n{text}")
        return path

    def listen(self, topic, kind, qos=QUEUE):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)
        return self.heard[topic]

    def listen_to_commands(self):
        """As Twists, whichever type the distribution sends."""
        if not IS_STAMPED:
            return self.listen("cmd_vel", Twist)
        twists = []
        self.node.create_subscription(TwistStamped, "cmd_vel", lambda it: twists.append(it.twist), QUEUE)
        return twists

    def latch(self, topic, message):
        self.node.create_publisher(type(message), topic, LATCHED).publish(message)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            self.executor.spin_once(timeout_sec=0.05)

    def until_more(self, messages, count):
        heard = len(messages)
        self.until(lambda: len(messages) > heard + count)

    def catch_up(self, messages):
        """Topics keep no order between them, so the last message may be a whole queue behind a verdict."""
        self.until_more(messages, QUEUE)

    def result(self, future):
        self.until(future.done)
        return future.result()

    def call(self, service, kind, **fields):
        if service not in self.clients:
            self.clients[service] = self.node.create_client(kind, service)
        self.until(self.clients[service].service_is_ready)
        # A server that has not yet discovered this client drops its answer, so the request is repeated.
        for _ in range(int(PATIENCE / ASK_AGAIN)):
            answer = self.clients[service].call_async(kind.Request(**fields))
            self.executor.spin_until_future_complete(answer, ASK_AGAIN)
            if answer.done():
                return answer.result()
        pytest.fail(f"{service} never answered")

    def ended(self, process):
        self.until(lambda: process.poll() is not None)
        return process.returncode

    def close(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            process.wait(PATIENCE)
            print(process.log.read_text())
        self.executor.shutdown()
        self.node.destroy_node()


@pytest.fixture
def rig(request, tmp_path):
    assert os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST", "run these with scripts/test"
    rclpy.init()
    rig = Rig(f"/{request.function.__name__}", tmp_path)
    yield rig
    rig.close()
    rclpy.shutdown()
