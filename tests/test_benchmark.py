"""The benchmark node against stacks that it starts."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from conftest import REPO, executable

# A stack that is not Sidestep: it drives straight on, once it has a goal.
STRAIGHT_ON = """
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
rclpy.init()
node, command = rclpy.create_node("straight_on"), Twist()
out = node.create_publisher(Twist, "cmd_vel", 1)
node.create_subscription(PoseStamped, "goal_pose", lambda _: setattr(command.linear, "x", 2.0), 1)
node.create_subscription(LaserScan, "scan", lambda _: out.publish(command), qos_profile_sensor_data)
rclpy.spin(node)
"""


@pytest.fixture
def data(tmp_path):
    """A BARN world with one post on the straight line."""
    folder = tmp_path / "barn"
    folder.mkdir()
    (folder / "world_0.csv").write_text("x,y,radius\n-2.25,7,0.3\n")
    (folder / "reference.csv").write_text("world,length\n0,10\n")
    return tmp_path


def benchmark(data, name, stack, *options):
    command = [executable("benchmark"), name, "--data", data, "--trials", "1", "--json", "--stack", stack]
    return subprocess.run([*command, *options], capture_output=True, text=True, check=False, timeout=200)


def test_sidestep_arrives_and_is_ended_afterwards(data):
    stack = f"echo $$ > {data}/pid; exec {REPO}/scripts/stack --ros-args --params-file {{params}}"
    done = benchmark(data, "barn", stack)
    row = json.loads(done.stdout)
    assert (row["success_rate"], row["episodes"]) == (1, 1)
    assert min(row["cores"], row["memory_mb"], row["score"]) > 0
    assert not Path("/proc", (data / "pid").read_text().strip()).exists()


def test_another_stack_is_judged_by_what_it_does_on_a_domain_of_its_own(data):
    (data / "stack.py").write_text(STRAIGHT_ON)
    stack = f"echo domain $ROS_DOMAIN_ID $ROS_AUTOMATIC_DISCOVERY_RANGE; python3 {data}/stack.py"
    options = ["--log", data / "log", "--ros-args", "-p", "enable_stamped_cmd_vel:=false"]
    row = json.loads(benchmark(data, "barn", stack, *options).stdout)
    assert (row["success_rate"], row["hit"]) == (0, 1)
    _, domain, reach = (data / "log").read_text().splitlines()[0].split()
    assert domain not in ("0", os.environ["ROS_DOMAIN_ID"])
    assert reach == "LOCALHOST"


def test_what_cannot_be_played_is_named(data):
    for name, stack, words in [
        ("barn", "echo no licence; exit 3", "no licence"),
        ("soak", "true", "only building"),
    ]:
        done = benchmark(data, name, stack)
        assert done.returncode == 1
        assert words in done.stderr


def test_commands_of_the_other_type_are_named_and_not_scored(data):
    (data / "stack.py").write_text(STRAIGHT_ON)
    options = ["--ros-args", "-p", "enable_stamped_cmd_vel:=true"]
    done = benchmark(data, "barn", f"python3 {data}/stack.py", *options)
    assert (done.returncode, done.stdout) == (1, "")
    assert "enable_stamped_cmd_vel:=false" in done.stderr
