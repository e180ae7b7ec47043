"""Nav2's actions and services, through a client of our own."""

import math

import pytest
from action_msgs.msg import GoalStatusArray
from builtin_interfaces.msg import Duration
from client import ABORTED, CANCELED, SUCCEEDED, Client
from conftest import at
from geometry_msgs.msg import Point, PoseWithCovarianceStamped, Twist, TwistStamped
from layouts import HAS_CODES, HAS_LOOPS, IS_STAMPED, has_error, missed, through, tracking
from lifecycle_msgs.srv import GetState
from nav2_msgs import action
from nav2_msgs.srv import ClearEntireCostmap, ManageLifecycleNodes
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Empty
from std_srvs.srv import Trigger


@pytest.fixture
def client(rig):
    return Client(rig)


def test_the_three_ways_to_visit_poses(client):
    assert client.rig.call("amcl/get_state", GetState).current_state.label == "active"
    localised = client.rig.listen("amcl_pose", PoseWithCovarianceStamped)

    status, result = client.run(action.NavigateToPose, pose=at(3, 0), behavior_tree="mine.xml")
    assert status == SUCCEEDED
    assert has_error(result, 0)
    assert math.dist(client.place(), (3, 0)) < 0.3
    assert localised
    assert 'ignoring behavior_tree "mine.xml"' in client.log.read_text()
    assert (
        max(f.distance_remaining for f in client.feedback) > 2.5 > 1 > client.feedback[-1].distance_remaining
    )
    assert any(f.estimated_time_remaining.sec >= 1 for f in client.feedback)
    assert client.feedback[-1].navigation_time.sec >= 2
    assert client.feedback[-1].current_pose.header.frame_id == "map"

    assert client.run(action.NavigateThroughPoses, poses=through(at(5, -1), at(7, 0)))[0] == SUCCEEDED
    assert client.came_near(5, -1) < 0.75
    assert list(dict.fromkeys(f.number_of_poses_remaining for f in client.feedback)) == [2, 1]

    poses = [at(7, 0), at(1e6, 1e6), at(8, 0)]
    status, result = client.run(
        action.FollowWaypoints, poses=poses, **({"goal_index": 1} if HAS_LOOPS else {})
    )
    assert (status, missed(result)) == (SUCCEEDED, [(1, 204 if HAS_CODES else None)])
    assert list(dict.fromkeys(f.current_waypoint for f in client.feedback)) in (
        [[1, 2]] if HAS_LOOPS else [[1, 2], [0, 1, 2]]
    )


def test_a_path_is_computed_and_followed(client):
    status, result = client.run(action.ComputePathThroughPoses, goals=through(at(2, -1.5), at(4, 0)))
    assert status == SUCCEEDED
    assert client.run(action.FollowPath, path=result.path)[0] == SUCCEEDED
    assert client.came_near(2, -1.5) < 0.4
    assert math.dist(client.place(), (4, 0)) < 0.3
    assert tracking(client.feedback[0]).distance_to_goal > 4

    status, result = client.run(action.ComputePathToPose, start=at(0, 2), goal=at(4, 2), use_start=True)
    places = [(pose.pose.position.x, pose.pose.position.y) for pose in result.path.poses]
    assert (status, places[0], places[-1]) == (SUCCEEDED, pytest.approx((0, 2)), pytest.approx((4, 2)))
    assert min(math.dist(place, (2, 2)) for place in places) > 0.45


def test_the_simple_motions(client):
    assert client.run(action.DriveOnHeading, target=Point(x=0.5), speed=0.4)[0] == SUCCEEDED
    assert client.place() == pytest.approx((0.5, 0), abs=0.04)
    assert client.run(action.BackUp, target=Point(x=0.3), speed=0.3)[0] == SUCCEEDED
    assert client.place() == pytest.approx((0.2, 0), abs=0.05)
    status, result = client.run(action.BackUp, target=Point(x=2.0), speed=0.4)
    assert status == ABORTED
    assert has_error(result, 714)
    assert -0.69 < client.place()[0] < -0.4
    assert client.run(action.Spin, target_yaw=-1.0)[0] == SUCCEEDED
    assert 2 * math.asin(client.odometry[-1].pose.pose.orientation.z) == pytest.approx(-1.0, abs=0.06)
    status, result = client.run(action.Wait, time=Duration(sec=1))
    assert (status, result.total_elapsed_time.sec) == (SUCCEEDED, 1)


def test_assisted_teleop_stops_short_of_a_wall_and_when_the_commands_cease(client):
    rig, wish = client.rig, Twist()
    out = rig.node.create_publisher(TwistStamped if IS_STAMPED else Twist, "cmd_vel_teleop", 1)
    ending = rig.node.create_publisher(Empty, "preempt_teleop", 1)
    joystick = rig.node.create_timer(
        0.1, lambda: out.publish(TwistStamped(twist=wish) if IS_STAMPED else wish)
    )
    wish.linear.x = -0.5
    rig.until_more(client.odometry, 50)
    assert client.place() == (0, 0)

    handle = client.send(action.AssistedTeleop)
    rig.until(lambda: client.place()[0] < -0.5)
    client.until_standing()
    assert client.place()[0] > -0.69
    wish.linear.x = 0.6
    client.until_moving()
    joystick.cancel()
    client.until_standing()
    ending.publish(Empty())
    assert client.outcome(handle)[0] == SUCCEEDED
    status, result = client.run(action.AssistedTeleop, time_allowance=Duration(sec=1))
    assert status == ABORTED
    assert has_error(result, 731)


def test_each_failure_has_nav2s_code_and_a_cause_in_words(client):
    for kind, fields, code, words in [
        (action.NavigateToPose, {"pose": at(1, 0, "moon")}, 0, "moon"),
        (action.ComputePathToPose, {"goal": at(1, 0, "")}, 202, "frame_id"),
        (action.ComputePathToPose, {"goal": at(1e5, 1e5)}, 204, "too far"),
        (action.ComputePathToPose, {"goal": at(1, 0), "start": at(-1, 0), "use_start": True}, 205, "start"),
        (action.ComputePathThroughPoses, {"goals": through(at(1, 0), at(-1, 0))}, 306, "goal"),
        (action.ComputePathThroughPoses, {}, 309, "from 1"),
        (action.FollowPath, {"path": Path()}, 103, "no poses"),
        (action.Spin, {"target_yaw": 6.0, "time_allowance": Duration(nanosec=300_000_000)}, 701, "time"),
        (action.BackUp, {"target": Point(x=0.1, y=0.1), "speed": 0.1}, 713, "must be zero"),
        (action.DriveOnHeading, {"target": Point(x=1.0), "speed": -0.1}, 724, "one sign"),
    ]:
        status, result = client.run(kind, **fields)
        assert status == ABORTED
        assert has_error(result, code, words), result
        assert HAS_CODES or words in client.log.read_text()


def test_a_newer_goal_takes_over_at_speed_and_a_cancel_stops_the_robot(client):
    statuses = client.rig.listen("navigate_to_pose/_action/status", GoalStatusArray)
    # Fast DDS may stall a node while it meets one that has just joined, and the guard rightly stops for that.
    client.rig.until_more(client.odometry, 150)
    first = client.send(action.NavigateToPose, pose=at(30, 0))
    client.until_moving()
    since = len(client.commands)
    second = client.send(action.NavigateToPose, pose=at(30, -3))
    status, result = client.outcome(first)
    assert status == ABORTED
    assert has_error(result, 0)
    client.rig.until(lambda: client.place()[0] > 2)
    speeds = [command.linear.x for command in client.commands[since:]]
    assert min(speeds) > 0, speeds

    assert len(client.rig.result(second.cancel_goal_async()).goals_canceling) == 1
    assert client.outcome(second)[0] == CANCELED
    client.until_standing()
    assert [entry.status for entry in statuses[-1].status_list] == [ABORTED, CANCELED]
    assert all(array.status_list for array in statuses)


def test_a_goal_that_is_cancelled_at_once_never_drives_on(client):
    for _ in range(16):
        handle = client.send(action.NavigateToPose, pose=at(30, 0))
        handle.cancel_goal_async()
        assert client.outcome(handle)[0] == CANCELED


def test_each_goal_of_a_burst_is_answered_and_the_newest_wins(client):
    server = client.clients[action.NavigateToPose]
    client.rig.until(server.server_is_ready)
    places = [(20, index) for index in range(39)] + [(1, 0)]
    sent = [server.send_goal_async(action.NavigateToPose.Goal(pose=at(*place))) for place in places]
    handles = [client.rig.result(answer) for answer in sent]
    assert [client.outcome(handle)[0] for handle in handles] == [ABORTED] * 39 + [SUCCEEDED]
    assert math.dist(client.place(), places[-1]) < 0.3


def test_a_long_search_delays_no_answer_and_can_be_cancelled(client):
    search = client.send(action.ComputePathThroughPoses, goals=through(*[at(150, 150), at(-150, -150)] * 30))
    result = search.get_result_async()
    assert client.outcome(client.send(action.Wait))[0] == SUCCEEDED
    assert not result.done()
    search.cancel_goal_async()
    assert client.rig.result(result).status == CANCELED
    assert client.run(action.ComputePathThroughPoses, goals=through(at(1, 0)))[0] == SUCCEEDED


def test_a_pause_holds_the_robot_until_it_is_resumed(client):
    request = ManageLifecycleNodes.Request
    goal = client.send(action.NavigateToPose, pose=at(3, 0))
    client.until_moving()
    assert client.manage(request.PAUSE).success
    client.until_standing()
    place, since = client.place(), len(client.odometry)
    assert not client.rig.call("lifecycle_manager_navigation/is_active", Trigger).success
    assert not client.send(action.Spin, target_yaw=1.0).accepted
    client.rig.until(lambda: len(client.odometry) > since + 75)
    assert client.place() == place

    assert client.manage(request.RESUME).success
    assert client.outcome(goal)[0] == SUCCEEDED
    goal = client.send(action.NavigateToPose, pose=at(30, 0))
    assert client.manage(request.SHUTDOWN).success
    assert client.outcome(goal)[0] == ABORTED


def test_clearing_forgets_what_is_out_of_sight(client):
    grids = client.rig.listen("global_costmap/costmap", OccupancyGrid)

    def pillar_has_a_near_side():
        grid, info = grids[-1], grids[-1].info
        cells = (divmod(index, info.width) for index, value in enumerate(grid.data) if value == 100)
        origin = info.origin.position
        places = ((origin.x + x * info.resolution, origin.y + y * info.resolution) for y, x in cells)
        return any(math.dist(place, (1.84, 1.95)) < 0.06 for place in places)

    assert client.run(action.NavigateToPose, pose=at(3.5, 2))[0] == SUCCEEDED
    assert pillar_has_a_near_side()
    for kind in ("local", "global"):
        client.rig.call(f"{kind}_costmap/clear_entirely_{kind}_costmap", ClearEntireCostmap)
    client.rig.until(lambda: not pillar_has_a_near_side())
