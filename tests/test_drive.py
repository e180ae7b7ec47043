"""The real nodes drive the simulator's robot over DDS."""

import math

import pytest
from ackermann_msgs.msg import AckermannDriveStamped
from conftest import LATCHED
from geometry_msgs.msg import Point, PolygonStamped, PoseStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import JointState
from sidestep.msg import GoalStatus, PlanAssessment, Track, TrackArray
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

OPEN_FLOOR = "start: [0, 0, 0]\ngoal: [5, 0, 0]\n"


def send_goal(rig, frame, x, y=0.0, w=1.0):
    """Returns the list of statuses, once the navigator has answered."""
    statuses, odometry = rig.listen("goal_status", GoalStatus, LATCHED), rig.listen("odom", Odometry)
    goals = rig.node.create_publisher(PoseStamped, "goal_pose", 1)
    rig.until(lambda: goals.get_subscription_count() and len(odometry) > 100)
    goal = PoseStamped()
    goal.header.frame_id = frame
    goal.pose.position.x, goal.pose.position.y, goal.pose.orientation.w = x, y, w
    goals.publish(goal)
    rig.until(lambda: statuses)
    return statuses


def test_a_walker_is_tracked_and_passed(rig):
    topics = {"plan": Path, "local_plan": Path, "grid": OccupancyGrid, "local_grid": OccupancyGrid}
    heard = {topic: rig.listen(topic, kind) for topic, kind in topics.items()}
    commands, tracks = rig.listen_to_commands(), rig.listen("tracks", TrackArray)
    world = "walls: [[[2, -3], [2, 0.2]]]\npeople: [{path: [[3.5, 4], [3.5, -4]], speed: 1.0}]"
    rig.stack()
    simulator = rig.simulator("--once", "--out", rig.folder / "run.gif", rig.scenario(OPEN_FLOOR + world))

    assert rig.ended(simulator) == 0
    rig.until(lambda: commands[-1] == Twist())
    assert all(abs(command.linear.x) <= 1.0 and command.linear.y == 0.0 for command in commands)
    assert all(heard.values())
    assert max(pose.pose.position.y for plan in heard["plan"] for pose in plan.poses) > 0.5
    walkers = [track for array in tracks for track in array.tracks if track.confirmed]
    on_course = [t for t in walkers if abs(t.position.x - 3.5) < 0.2 and abs(abs(t.velocity.y) - 1) < 0.2]
    assert len(on_course) > len(walkers) / 2
    assert (rig.folder / "run.gif").read_bytes().startswith(b"GIF89a")


def test_each_plan_states_its_probability_and_its_costs(rig):
    plans = rig.listen("plan_assessment", PlanAssessment)
    rig.stack()
    world = "people: [{path: [[3, 1.2], [6, 1.2]], speed: 0.8}]"
    assert rig.ended(rig.simulator("--once", rig.scenario(OPEN_FLOOR + world))) == 0

    assert {plan.horizon for plan in plans} == {2.0}
    assert min(plan.probability for plan in plans) < 1e-4 < max(plan.probability for plan in plans) <= 1.0
    costs = [dict(zip(plan.cost_names, plan.costs, strict=True)) for plan in plans if plan.costs]
    assert max(cost["progress"] for cost in costs) > 4.0
    assert max(cost["contact"] for cost in costs) > 0.0


def test_a_holonomic_base_moves_sideways_with_stamped_commands(rig):
    commands = rig.listen("cmd_vel", TwistStamped)
    setup = {"params": "holonomic.yaml", "overrides": ["enable_stamped_cmd_vel:=true"]}
    rig.stack(**setup)
    assert rig.ended(rig.simulator("--once", rig.scenario("start: [0, 0, 0]\ngoal: [0, 2, 0]"), **setup)) == 0
    assert max(command.twist.linear.y for command in commands) > 0.3


def test_a_car_parks_and_its_steering_angle_matches_its_twist(rig):
    twists = rig.listen("cmd_vel", TwistStamped)
    drives = rig.listen("ackermann_cmd", AckermannDriveStamped)
    setup = {"params": "ackermann.yaml", "overrides": ["enable_stamped_cmd_vel:=true"]}
    rig.stack(**setup)
    assert rig.ended(rig.simulator("--once", "bay", **setup)) == 0
    turn_rates = {(str(t.header.stamp), round(t.twist.linear.x, 4)): t.twist.angular.z for t in twists}
    pairs = [(d.drive, turn_rates.get((str(d.header.stamp), round(d.drive.speed, 4)))) for d in drives]
    errors = [abs(d.speed * math.tan(d.steering_angle) / 0.42 - w) for d, w in pairs if w is not None]
    assert len(errors) > 30
    assert max(errors) < 1e-3
    assert min(d.drive.speed for d in drives) < -0.2
    assert max(abs(d.drive.steering_angle) for d in drives) <= math.atan(0.42 / 0.8) + 1e-6


def test_a_wall_that_only_the_map_knows_is_avoided(rig):
    # The map's origin is 10 m west of the odometry's. Its wall spans y = -3 to 1 at x = 12.5.
    correction = TransformStamped(child_frame_id="odom")
    correction.header.frame_id, correction.transform.translation.x = "map", 10.0
    rig.latch("tf_static", TFMessage(transforms=[correction]))
    cells = [100 * (x == 35 and y < 40) for y in range(70) for x in range(80)]
    grid = OccupancyGrid(data=cells)
    grid.header.frame_id, grid.info.resolution, grid.info.width, grid.info.height = "map", 0.1, 80, 70
    grid.info.origin.position.x, grid.info.origin.position.y = 9.0, -3.0
    rig.latch("map", grid)
    rig.stack()
    rig.simulator("--no-goal", "--no-localiser", rig.scenario(OPEN_FLOOR))

    statuses = send_goal(rig, "map", 15.0)
    rig.until(lambda: statuses[-1].state != GoalStatus.ACTIVE)
    rig.catch_up(rig.heard["odom"])
    places = [odometry.pose.pose.position for odometry in rig.heard["odom"]]
    assert statuses[-1].state == GoalStatus.SUCCEEDED
    assert math.hypot(places[-1].x - 5.0, places[-1].y) < 0.3
    assert min(place.y for place in places if abs(place.x - 2.55) < 0.1) > 1.2


@pytest.mark.parametrize(
    ("frame", "x", "w", "cause"),
    [("moon", 1.0, 1.0, "`moon`"), ("odom", math.nan, 1.0, "not finite"), ("odom", 1.0, 0.0, "quaternion")],
)
def test_a_bad_goal_fails_with_its_cause(rig, frame, x, w, cause):
    rig.stack()
    rig.simulator("--no-goal", rig.scenario(OPEN_FLOOR))
    status = send_goal(rig, frame, x, w=w)[0]
    assert status.state == GoalStatus.FAILED
    assert cause in status.reason


def test_a_signal_ends_the_stack_with_a_zero_command(rig):
    commands = rig.listen_to_commands()
    stack = rig.stack()
    rig.simulator(rig.scenario("start: [0, 0, 0]\ngoal: [30, 0, 0]"))
    rig.until(lambda: commands and commands[-1].linear.x > 0.9)
    stack.terminate()
    assert rig.ended(stack) == 0
    rig.until(lambda: commands[-1] == Twist())


def test_tracks_from_another_source_are_passed_on_in_the_odometry_frame(rig):
    tracks, odometry = rig.listen("tracks", TrackArray), rig.listen("odom", Odometry)
    source = rig.node.create_publisher(TrackArray, "external_tracks", 1)
    stack = rig.stack()
    rig.simulator("--no-goal", rig.scenario("start: [2, 1, 1.5708]\ngoal: [5, 0, 0]"))

    def offer(radius):
        person = Track(id=42, confirmed=True, radius=radius, position=Point(x=3.0))
        if odometry:
            source.publish(
                TrackArray(
                    header=Header(frame_id="base_link", stamp=odometry[-1].header.stamp), tracks=[person]
                )
            )

    rig.until(lambda: offer(math.nan) or "track 42: its radius" in stack.log.read_text())
    rig.until(lambda: offer(0.3) or (tracks and tracks[-1].tracks))
    (person,) = tracks[-1].tracks
    assert (person.id, person.position.x, person.position.y) == pytest.approx((42, 2.0, 4.0), abs=1e-3)


@pytest.mark.parametrize("sensing", [[], ["--no-joint-states"]])
def test_a_tug_takes_its_trailers_round_a_wall(rig, sensing):
    joints = rig.listen("joint_states", JointState)
    outlines = rig.listen("local_costmap/published_footprint", PolygonStamped)
    world = "start: [0, 0, 0]\ngoal: [1, 3.5, 0]\nwalls: [[[-9, 1.2], [3, 1.2]]]"
    rig.stack(params="tug.yaml")
    assert rig.ended(rig.simulator("--once", *sensing, rig.scenario(world), params="tug.yaml")) == 0
    assert bool(joints) == (not sensing)
    assert max(point.y for outline in outlines for point in outline.polygon.points) > 1.0
