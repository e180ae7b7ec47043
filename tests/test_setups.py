"""Masks, limits, several lidars, several robots, and the nodes in one process."""

import copy
import math

from conftest import LATCHED, executable, square_grid
from geometry_msgs.msg import Twist
from nav2_msgs.msg import CostmapFilterInfo, SpeedLimit
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from sidestep.msg import LidarTimingArray, TrackProbabilities

OPEN_FLOOR = "start: [0, 0, 0]\ngoal: [5, 0, 0]\n"


def places(odometry):
    return [(message.pose.pose.position, message.twist.twist.linear.x) for message in odometry]


def test_a_keep_out_zone_is_avoided_and_a_speed_zone_is_slow(rig):
    rig.latch("keepout_costmap_filter_info", CostmapFilterInfo(type=0, filter_mask_topic="zones"))
    rig.latch("zones", square_grid(lambda x, y: 100 * (1.5 < x < 2 and y < 0.5)))
    slow = CostmapFilterInfo(type=1, filter_mask_topic="speeds", base=100.0, multiplier=-1.0)
    rig.latch("costmap_filter_info", slow)
    rig.latch("speeds", square_grid(lambda x, _: 60 * (x > 3)))
    odometry, stack = rig.listen("odom", Odometry), rig.stack()
    rig.until(lambda: stack.log.read_text().count("using the mask") == 2)
    assert rig.ended(rig.simulator("--once", rig.scenario(OPEN_FLOOR))) == 0
    assert min(place.y for place, _ in places(odometry) if 1.5 < place.x < 2) > 0.75
    assert max(speed for place, speed in places(odometry) if place.x < 3) > 0.8
    assert max(speed for place, speed in places(odometry) if place.x > 3.8) <= 0.401


def test_speed_follows_the_limit_topic_and_the_parameter(rig):
    commands, limits = rig.listen_to_commands(), rig.node.create_publisher(SpeedLimit, "speed_limit", 1)
    rig.stack()
    rig.simulator(rig.scenario("start: [0, 0, 0]\ngoal: [90, 0, 0]"))

    def settles_at(speed):
        rig.until(
            lambda: len(commands) > 5 and all(speed - 0.05 < c.linear.x < speed + 1e-6 for c in commands[-5:])
        )

    def set_parameter(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return rig.call("local_planner/set_parameters", SetParameters, parameters=parameters).results[0]

    settles_at(1.0)
    limits.publish(SpeedLimit(speed_limit=0.3))
    settles_at(0.3)
    assert set_parameter("robot.max_speed", 0.6).successful
    limits.publish(SpeedLimit(speed_limit=0.0))
    settles_at(0.6)
    assert "cannot go above" in set_parameter("robot.max_speed", 2.0).reason
    assert "read once" in set_parameter("robot.radius", 0.1).reason


def test_two_lidars_each_see_their_half_and_the_robot_needs_both(rig):
    halves = {side: rig.node.create_publisher(LaserScan, side, 1) for side in ("right", "left")}

    def split(scan):
        for start, side in ((0, "right"), (360, "left")):
            half = copy.copy(scan)
            half.ranges = scan.ranges[start : start + 360]
            half.angle_min = scan.angle_min + start * scan.angle_increment
            if side in halves:
                halves[side].publish(half)

    rig.node.create_subscription(LaserScan, "scan", split, qos_profile_sensor_data)
    odometry, commands = rig.listen("odom", Odometry), rig.listen_to_commands()
    stack = rig.stack(overrides=["topics.scans:=[right, left]"])
    posts = "posts: [[1.5, 0.25, 0.2], [3.5, -0.25, 0.2]]"
    simulator = rig.simulator(rig.scenario(f"start: [0, 0, 0]\ngoal: [50, 0, 0]\n{posts}"))
    rig.until(lambda: odometry and odometry[-1].pose.pose.position.x > 4.5)
    assert "contact" not in simulator.log.read_text()
    del halves["left"]
    rig.until(lambda: commands[-1] == Twist() and "`left`" in stack.log.read_text())


def test_the_still_scan_keeps_a_post_and_drops_a_walker(rig):
    scans = rig.listen("scan_still", LaserScan, qos_profile_sensor_data)
    probabilities = rig.listen("track_probabilities", TrackProbabilities)
    rig.stack()
    walker = "people: [{path: [[-3, -4], [-3, 4]]}]"
    rig.simulator(rig.scenario(f"start: [0, 0, 0]\ngoal: [0, 0, 0]\nposts: [[3, 0, 0.3]]\n{walker}"))
    rig.until(lambda: sum(max(message.probability, default=0) > 0.9 for message in probabilities) > 3)
    rig.until_more(scans, 3)
    still = scans[-1]
    angles = [still.angle_min + beam * still.angle_increment for beam in range(len(still.ranges))]
    xs = [r * math.cos(angle) for r, angle in zip(still.ranges, angles, strict=True) if math.isfinite(r)]
    assert len(xs) > 10
    assert all(2.5 < x < 3 for x in xs)
    assert (still.header.frame_id, still.time_increment) == ("laser", 0)


def test_a_real_drivers_timing_is_measured_and_the_doctor_reports_it(rig):
    timings = rig.listen("lidar_timing", LidarTimingArray, LATCHED)
    rig.stack()
    room = "[[-2, -2], [9, -2], [9, 4], [-2, 4], [-2, -2]]"
    screens = "[[1, -2], [1, 1.5]], [[3.5, 4], [3.5, 0]], [[6, -2], [6, 1.5]]"
    hardware = "hardware: rplidar_a1\nlidar: {time_offset: 0.15}"
    rig.simulator(rig.scenario(f"start: [0, 0, 0]\ngoal: [8, 0, 0]\nwalls: [{room}, {screens}]\n{hardware}"))
    rig.until(
        lambda: timings and all(it.knows_time_offset and it.knows_beam_order for it in timings[-1].lidars)
    )
    (timing,) = timings[-1].lidars
    assert timing.beam_order == "newest_first"
    assert -0.22 < timing.time_offset < -0.08
    doctor = rig.start(executable("doctor"))
    rig.ended(doctor)
    assert "the beam order newest_first" in doctor.log.read_text()


def test_one_process_serves_a_map_file_and_drives_by_it(rig):
    folder = rig.folder / "my maps é"
    folder.mkdir()
    wall = bytes(0 if column == 35 and row >= 20 else 254 for row in range(50) for column in range(80))
    (folder / "floor.pgm").write_bytes(b"P5 80 50 255\n" + wall)
    description = (
        "resolution: 0.1\norigin: [-1, -2.5, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    )
    (folder / "floor.yaml").write_text(f"image: floor.pgm\n{description}")
    maps = rig.listen("map", OccupancyGrid, LATCHED)
    odometry = rig.listen("odom", Odometry)
    stack = rig.start(executable("all_nodes"), overrides=[f"map_file:={folder / 'floor.yaml'}"])
    assert rig.ended(rig.simulator("--once", rig.scenario(OPEN_FLOOR))) == 0
    assert list(maps[0].data).count(100) == 30
    assert min(place.y for place, _ in places(odometry) if abs(place.x - 2.55) < 0.1) > 0.7
    stack.terminate()
    assert rig.ended(stack) == 0


def test_remappings_that_name_a_node_apply_to_all_its_topics(rig):
    nodes = ("guard", "tracker", "mapper", "global_planner", "local_planner", "navigator", "simulator")
    moves = ("odom:=wheels", "scan:=lidar", "/tf:=frames", "/clock:=ticks")
    rules = ["--ros-args", *(word for node in nodes for move in moves for word in ("-r", f"{node}:{move}"))]
    odometry = rig.listen("wheels", Odometry)
    rig.start(executable("all_nodes"), *rules, "--")
    assert rig.ended(rig.simulator("--once", rig.scenario(OPEN_FLOOR), *rules, "--")) == 0
    assert odometry[-1].pose.pose.position.x > 4.5


def test_four_robots_in_four_namespaces_swap_places(rig):
    robots = [f"robot{number}" for number in range(1, 5)]
    odometry = [rig.listen(f"{robot}/odom", Odometry) for robot in robots]
    for robot in robots:
        rig.start(executable("all_nodes"), robot=robot)
    assert rig.ended(rig.simulator("--once", "swap")) == 0
    for messages, goal in zip(odometry, [(7, 4), (1, 4), (4, 7), (4, 1)], strict=True):
        end = messages[-1].pose.pose.position
        assert math.dist((end.x, end.y), goal) < 0.5
