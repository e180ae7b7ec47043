"""The real nodes with a depth camera, a 3D lidar and a range sensor."""

import pytest
from conftest import executable
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from sidestep.msg import Marks

CAMERA = {"params": "camera.yaml"}
CORRIDOR = "start: [0, 0, 0]\ngoal: [6, 0, 0]\nwalls: [[[-1, -1], [8, -1], [8, 1], [-1, 1], [-1, -1]]]\n"


def test_a_table_a_low_box_and_stairs_are_driven_round_and_a_beam_is_passed_under(rig):
    marks, odometry = rig.listen("marks", Marks), rig.listen("odom", Odometry)
    rig.stack(**CAMERA)
    assert rig.ended(rig.simulator("--once", "furniture", **CAMERA)) == 0
    places = [message.pose.pose.position for message in odometry]
    assert all(abs(place.y) > 1 for place in places if 2.5 < place.x < 3.4)
    # The table top is still known from behind, where no camera looks.
    past = next(message for message in marks if message.robot.position.x > 5)
    points = zip(past.still[::3], past.still[2::3], strict=True)
    assert sum(x < -1.5 and 0.65 < z < 0.8 for x, z in points) > 100


@pytest.mark.parametrize("barrier", ["boxes: [[3, -1, 3.3, 1, 0, 0.08]]", "drops: [[3, -1, 5, 1, 0.17]]"])
def test_the_robot_stops_where_there_is_no_way_round(rig, barrier):
    odometry, stack = rig.listen("odom", Odometry), rig.stack(**CAMERA)
    simulator = rig.simulator("--once", rig.scenario(CORRIDOR + barrier), **CAMERA)
    assert rig.ended(simulator) == 1
    assert "blocked" in stack.log.read_text()
    assert max(message.pose.pose.position.x for message in odometry) < 2.65


def test_a_3d_lidar_and_a_sonar_do_without_a_planar_lidar(rig):
    sensors = {**CAMERA, "overrides": ["topics.scans:=none", "topics.ranges:=[sonar]"]}
    rig.stack(**sensors)
    assert (
        rig.ended(rig.simulator("--once", rig.scenario(CORRIDOR + "posts: [[3, 0.3, 0.2]]"), **sensors)) == 0
    )


def test_a_silent_or_malformed_cloud_holds_the_robot_and_is_named(rig):
    odometry, stack = rig.listen("odom", Odometry), rig.stack(**CAMERA)
    rig.simulator(rig.scenario(CORRIDOR))
    rig.until(lambda: "`points` has no publisher" in stack.log.read_text())
    clouds = rig.node.create_publisher(PointCloud2, "points", qos_profile_sensor_data)
    rig.node.create_timer(0.1, lambda: clouds.publish(PointCloud2(width=9, height=1)))
    rig.until(lambda: "`points` cannot be used: it has no field `x`" in stack.log.read_text())
    assert odometry[-1].pose.pose.position.x == 0


@pytest.mark.parametrize(("error", "line"), [(0.0, "ok   `cloud` sits"), (0.15, "tilted by 8.")])
def test_the_doctor_compares_the_floor_with_tf(rig, error, line):
    odometry = rig.listen("odom", Odometry)
    rig.simulator("--no-goal", rig.scenario(f"{CORRIDOR}clouds: [{{pitch_error: {error}}}]"), **CAMERA)
    rig.until(lambda: odometry)
    doctor = rig.start(executable("doctor"), **CAMERA)
    assert rig.ended(doctor) == (1 if error else 0)
    assert line in doctor.log.read_text()
