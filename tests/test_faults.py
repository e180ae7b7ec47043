"""The real processes, when nodes die and inputs are wrong."""

import math
import signal

import pytest
from conftest import LATCHED, at, executable, square_grid
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist, TwistStamped
from layouts import IS_STAMPED, has_error
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, Range
from sidestep.msg import GoalStatus, LidarTiming, LidarTimingArray
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

NODES = ("tracker", "mapper", "global_planner", "local_planner", "navigator", "guard")
LONG_WAY = "start: [0, 0, 0]\ngoal: [200, 0, 0]\n"


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


class Drive:
    """Each node is a process of the test's own. Commands are stamped with the simulation's time."""

    def __init__(self, rig, base_topic="cmd_vel"):
        self.rig, self.overrides = rig, ["enable_stamped_cmd_vel:=true"]
        self.commands, self.odometry = rig.listen("cmd_vel", TwistStamped), rig.listen("odom", Odometry)
        self.nodes = {name: self.start(name) for name in NODES}
        rig.simulator(rig.scenario(LONG_WAY), overrides=[*self.overrides, f"topics.cmd_vel:={base_topic}"])

    def start(self, name):
        return self.rig.start(executable(name), overrides=self.overrides)

    def until_at_speed(self):
        since = len(self.commands)
        self.rig.until(lambda: len(self.commands) > since and self.commands[-1].twist.linear.x > 0.9)

    def first_command_of_a_new_guard(self):
        self.until_at_speed()
        self.nodes["guard"].kill()
        self.rig.ended(self.nodes["guard"])
        self.rig.catch_up(self.odometry)
        since, self.nodes["guard"] = len(self.commands), self.start("guard")
        self.until_at_speed()
        return self.commands[since].twist

    def time_to_stop_after(self, name, number):
        self.until_at_speed()
        # Fast DDS may stall the guard, or this observer, while it meets a node that has just joined.
        self.rig.until_more(self.odometry, 100)
        self.until_at_speed()
        self.nodes[name].send_signal(number)
        since, heard = len(self.commands), len(self.odometry)
        self.rig.until(
            lambda: len(self.odometry) > heard and any(c.twist == Twist() for c in self.commands[since:])
        )
        return next(seconds(c) for c in self.commands[since:] if c.twist == Twist()) - seconds(
            self.odometry[heard]
        )


def test_a_frozen_node_stops_the_robot_within_half_a_second_and_the_goal_goes_on(rig):
    drive = Drive(rig)
    for name in NODES[:-1]:
        try:
            assert drive.time_to_stop_after(name, signal.SIGSTOP) <= 0.5, name
            rig.until(lambda name=name: f"`{name}`" in drive.nodes["guard"].log.read_text())
        finally:
            drive.nodes[name].send_signal(signal.SIGCONT)
    drive.until_at_speed()


def test_every_restarted_guard_sends_zero_first(rig):
    # The observer passes the commands on, so that it hears just what the base does.
    drive, base = Drive(rig, "wheels"), rig.node.create_publisher(TwistStamped, "wheels", 1)
    rig.node.create_subscription(TwistStamped, "cmd_vel", base.publish, 1)
    assert [drive.first_command_of_a_new_guard() for _ in range(4)] == [Twist()] * 4


def test_a_local_planner_that_dies_at_rest_is_named(rig):
    reports = rig.listen("/diagnostics", DiagnosticArray)
    nodes = {name: rig.start(executable(name)) for name in NODES}
    rig.simulator("--no-goal", rig.scenario(LONG_WAY))
    rig.until(lambda: reports and reports[-1].status[0].level == DiagnosticStatus.OK)
    nodes["local_planner"].kill()
    rig.until(lambda: "`local_planner` is not running" in reports[-1].status[0].message)


def test_a_client_gets_its_result_when_the_navigator_restarts(rig):
    drive, client = Drive(rig), ActionClient(rig.node, NavigateToPose, "navigate_to_pose")
    drive.until_at_speed()
    rig.until(client.server_is_ready)
    result = rig.result(client.send_goal_async(NavigateToPose.Goal(pose=at(150, 0)))).get_result_async()
    rig.until_more(drive.odometry, 100)
    drive.nodes["navigator"].kill()
    drive.start("navigator")
    assert has_error(rig.result(result).result, 0, "restarted")


def test_a_killed_node_stops_the_robot_and_its_successor_goes_on_or_says_why_not(rig):
    drive, statuses = Drive(rig), rig.listen("goal_status", GoalStatus, LATCHED)
    for name in NODES[:-1]:
        assert drive.time_to_stop_after(name, signal.SIGKILL) <= 0.5, name
        drive.nodes[name] = drive.start(name)
    rig.until(lambda: statuses[-1].state == GoalStatus.FAILED)
    assert "restarted" in statuses[-1].reason
    rig.until_more(drive.odometry, 75)
    assert drive.odometry[-1].twist.twist == Twist()


def test_the_guard_stops_short_of_a_wall_that_the_planners_drive_at(rig):
    odometry, orders = (
        rig.listen("odom", Odometry),
        rig.node.create_publisher(TwistStamped, "cmd_vel_planned", 1),
    )

    def full_speed():
        if odometry:
            order = TwistStamped(header=odometry[-1].header)
            order.twist.linear.x = 9.0
            orders.publish(order)

    rig.node.create_timer(0.1, full_speed)
    stack = rig.stack()
    simulator = rig.simulator("--no-goal", rig.scenario(f"{LONG_WAY}walls: [[[3, -5], [3, 5]]]"))
    rig.until(lambda: "would take it into something" in stack.log.read_text())
    rig.until_more(odometry, 150)
    assert max(message.twist.twist.linear.x for message in odometry) > 0.95
    assert 2.5 < odometry[-1].pose.pose.position.x < 2.7
    assert "contact" not in simulator.log.read_text()


def test_each_missing_input_is_told_once_with_its_cause(rig):
    reports = rig.listen("/diagnostics", DiagnosticArray)
    rig.node.create_publisher(Range, "scan", 1)
    stack = rig.stack()
    rig.until(lambda: len(reports) > 6)
    (status,) = reports[-1].status
    assert status.level == DiagnosticStatus.ERROR
    for cause in (
        "`scan` carries sensor_msgs/msg/Range",
        "`odom` has no publisher",
        "enable_stamped_cmd_vel",
    ):
        assert cause in status.message
        assert stack.log.read_text().count(cause) == 1


def test_mixed_clocks_hold_the_robot_and_name_use_sim_time(rig):
    commands, stack = rig.listen_to_commands(), rig.stack(overrides=["use_sim_time:=false"])
    rig.simulator(rig.scenario(LONG_WAY))
    rig.until(
        lambda: "use_sim_time is false" in stack.log.read_text() and "driving to" in stack.log.read_text()
    )
    rig.until_more(commands, 10)
    assert all(command == Twist() for command in commands)


def test_a_volatile_map_that_starts_empty_is_followed_and_a_goal_on_the_robot_is_fixed_once(rig):
    maps, goals = (
        rig.node.create_publisher(OccupancyGrid, "map", 1),
        rig.node.create_publisher(PoseStamped, "goal_pose", 1),
    )
    grids, odometry, statuses = (
        rig.listen("grid", OccupancyGrid, LATCHED),
        rig.listen("odom", Odometry),
        rig.listen("goal_status", GoalStatus, LATCHED),
    )
    stack = rig.stack()
    rig.simulator("--no-goal", rig.scenario("start: [0, 1, 1.5708]\ngoal: [0, 0, 0]"))
    rig.until(lambda: grids and maps.get_subscription_count() and goals.get_subscription_count())
    walled = square_grid(lambda x, y: 100 * (2.9 < y < 3.1 and -3 < x < 0.5))
    maps.publish(OccupancyGrid(header=walled.header))
    rig.until_more(odometry, 30)
    maps.publish(walled)
    rig.until(lambda: 100 in grids[-1].data)
    goals.publish(at(4, 0, "base_link"))
    rig.until(lambda: statuses and statuses[-1].state == GoalStatus.SUCCEEDED)
    rig.catch_up(odometry)
    places = [message.pose.pose.position for message in odometry]
    assert math.hypot(places[-1].x, places[-1].y - 5) < 0.3
    assert min(place.x for place in places if abs(place.y - 3) < 0.1) > 0.75
    assert "ignoring" not in stack.log.read_text()


def test_a_goal_on_the_map_is_refused_once_the_localiser_has_died(rig):
    statuses, odometry = rig.listen("goal_status", GoalStatus, LATCHED), rig.listen("odom", Odometry)
    goals, tf = (
        rig.node.create_publisher(PoseStamped, "goal_pose", 1),
        rig.node.create_publisher(TFMessage, "tf", 1),
    )
    rig.stack()
    rig.simulator("--no-goal", "--no-localiser", rig.scenario(LONG_WAY))
    rig.until(lambda: len(odometry) > 50 and goals.get_subscription_count())
    correction = TransformStamped(
        header=Header(frame_id="map", stamp=odometry[-1].header.stamp), child_frame_id="odom"
    )
    tf.publish(TFMessage(transforms=[correction]))
    rig.until(lambda: seconds(odometry[-1]) > seconds(correction) + 5.5)
    goals.publish(at(3, 0))
    rig.until(lambda: statuses)
    assert (statuses[0].state, statuses[0].reason) == (
        GoalStatus.FAILED,
        "the robot is not localised in `map`",
    )


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("accepted_risk:=0.05", None),
        ("use_sim_time:=false", "set use_sim_time to true"),
        (
            f"enable_stamped_cmd_vel:={not IS_STAMPED}".lower(),
            f"set enable_stamped_cmd_vel to {IS_STAMPED}".lower(),
        ),
        ("frames.base:=base_footprint", "is frames.base right?"),
        ("topics.scans:=[front]", "`front` has no publisher"),
    ],
)
def test_the_doctor_says_what_to_fix(rig, override, advice):
    odometry = rig.listen("odom", Odometry)
    rig.simulator("--no-goal", rig.scenario(LONG_WAY))
    rig.until(lambda: odometry)
    doctor = rig.start(executable("doctor"), overrides=[override])
    assert rig.ended(doctor) == (1 if advice else 0)
    assert (advice or "`laser` has 720 beams") in doctor.log.read_text()


@pytest.mark.parametrize("late", ["lidar", "tracker"])
def test_the_doctor_waits_for_a_node_that_is_found_late(rig, late):
    scans = rig.node.create_publisher(LaserScan, "front", 1)
    timings = rig.node.create_publisher(LidarTimingArray, "lidar_timing", LATCHED)
    timing = LidarTimingArray(lidars=[LidarTiming(frame_id="laser", beam_order="newest_first")])
    starts = {
        "lidar": lambda: rig.node.create_subscription(
            LaserScan, "scan", scans.publish, qos_profile_sensor_data
        ),
        "tracker": lambda: timings.publish(timing),
    }
    odometry = rig.listen("odom", Odometry)
    rig.simulator("--no-goal", rig.scenario(LONG_WAY))
    rig.until(lambda: odometry)
    start_late = starts.pop(late)
    (start_early,) = starts.values()
    start_early()
    doctor = rig.start(executable("doctor"), overrides=["topics.scans:=[front]"])
    rig.until(lambda: "in case a node is found late" in doctor.log.read_text())
    start_late()
    assert rig.ended(doctor) == 0
    assert "ok   `front` comes at" in doctor.log.read_text()
    assert "the beam order newest_first" in doctor.log.read_text()


@pytest.mark.parametrize(("speed", "status"), [(1.0, 1), (0.7, 0)])
def test_the_doctor_advises_a_speed_that_a_short_lidar_allows(rig, speed, status):
    odometry = rig.listen("odom", Odometry)
    rig.simulator("--no-goal", rig.scenario(LONG_WAY + "lidar: {range: 3.5, rate: 5}"))
    rig.until(lambda: odometry)
    doctor = rig.start(executable("doctor"), overrides=[f"robot.max_speed:={speed}"])
    assert rig.ended(doctor) == status
    assert ("set robot.max_speed to 0.7" in doctor.log.read_text()) == bool(status)
