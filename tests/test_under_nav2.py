"""Sidestep beneath a behaviour tree and a lifecycle manager, which a client of our own plays."""

import math

import pytest
from bond.msg import Status
from client import ABORTED, SUCCEEDED, WORLD, Client
from conftest import at
from layouts import has_error
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs import action
from nav2_msgs.srv import IsPathValid
from nav_msgs.msg import Path

SERVERS = ["controller_server", "smoother_server", "planner_server", "behavior_server"]
# Messages of odometry in a second.
ODOMETRY_RATE = 50


def change(rig, server, **transition):
    success = rig.call(f"{server}/change_state", ChangeState, transition=Transition(**transition)).success
    return success, rig.call(f"{server}/get_state", GetState).current_state.label


def activated(rig, world=WORLD, overrides=()):
    client = Client(rig, world, ["under_nav2:=true", *overrides])
    for server in SERVERS:
        assert change(rig, server, id=Transition.TRANSITION_CONFIGURE) == (True, "inactive")
        assert change(rig, server, label="activate") == (True, "active")
    return client


def follow_again_and_again(client, next_path):
    """As the stock tree does, each second until one of the goals ends."""
    for _ in range(60):
        result = client.send(
            action.FollowPath, path=next_path(), controller_id="FollowPath"
        ).get_result_async()
        due = len(client.odometry) + ODOMETRY_RATE
        client.rig.until(lambda result=result, due=due: result.done() or len(client.odometry) > due)
        if result.done():
            return result.result()
    pytest.fail("it never ended")


def path_through(*places):
    poses = [at(*place) for place in places]
    return Path(header=poses[0].header, poses=poses)


def test_the_servers_obey_the_manager_and_leave_the_trees_names_alone(rig):
    beats, client = rig.listen("bond", Status), Client(rig, overrides=["under_nav2:=true"])
    assert not client.send(action.Wait).accepted
    assert "`behavior_server` is not active" in client.log.read_text()
    assert change(rig, "behavior_server", id=Transition.TRANSITION_ACTIVATE) == (False, "unconfigured")
    assert not beats

    change(rig, "behavior_server", id=Transition.TRANSITION_CONFIGURE)
    change(rig, "behavior_server", id=Transition.TRANSITION_ACTIVATE)
    rig.until_more(beats, 3)
    assert {(beat.id, beat.active) for beat in beats} == {("behavior_server", True)}
    spin = client.send(action.Spin, target_yaw=60.0)
    assert change(rig, "behavior_server", id=Transition.TRANSITION_DEACTIVATE) == (True, "inactive")
    assert client.outcome(spin)[0] == ABORTED
    rig.until(lambda: not beats[-1].active)
    assert beats[-1].instance_id == beats[0].instance_id

    served = rig.node.get_service_names_and_types_by_node
    names = [
        name for node in ("navigator", "global_planner", "mapper") for name, _ in served(node, rig.namespace)
    ]
    assert any("follow_path" in name for name in names)
    trees = ("navigate_", "follow_waypoints", "bt_navigator", "lifecycle_manager", "map_saver", "map_server")
    assert [name for name in names if any(f"/{own}" in name for own in trees)] == []
    assert rig.node.count_subscribers("goal_pose") == 0


def test_a_path_that_is_planned_anew_each_second_is_driven_without_a_halt(rig):
    client, shown = activated(rig), rig.listen("plan", Path)
    rig.until_more(client.odometry, 3 * ODOMETRY_RATE)

    def plan():
        status, result = client.outcome(
            client.send(action.ComputePathToPose, goal=at(7, 0), planner_id="GridBased")
        )
        assert status == SUCCEEDED
        return result.path

    assert follow_again_and_again(client, plan).status == SUCCEEDED
    assert math.dist(client.place(), (7, 0)) < 0.3
    assert min(it.twist.twist.linear.x for it in client.odometry if 2 < it.pose.pose.position.x < 5) > 0.7
    assert shown
    assert all(path.poses for path in shown)
    assert [
        client.log.read_text().count(words) for words in ('"GridBased"', '"FollowPath"', "driving to")
    ] == [1] * 3


def test_a_stuck_robot_fails_although_its_path_keeps_coming(rig):
    client = activated(rig, overrides=["patience.stuck:=4.0"])
    ended = follow_again_and_again(client, lambda: path_through(client.place(), (-3, 0)))
    assert ended.status == ABORTED
    assert has_error(ended.result, 105, "no progress")


def test_paths_are_checked_and_smoothed(rig):
    client = activated(rig)
    corner = [(x / 10, 0) for x in range(10)] + [(1, -y / 10) for y in range(10)]
    into_the_wall = [(-x / 10, 0) for x in range(15)]
    assert rig.call("is_path_valid", IsPathValid, path=path_through(*corner)).is_valid
    assert not rig.call("is_path_valid", IsPathValid).is_valid
    # The wall takes a few scans to reach the global grid.
    rig.until(lambda: not rig.call("is_path_valid", IsPathValid, path=path_through(*into_the_wall)).is_valid)
    answer = rig.call("is_path_valid", IsPathValid, path=path_through(*into_the_wall))
    assert (answer.is_valid, answer.invalid_pose_indices[0]) == (False, pytest.approx(7.5, abs=0.5))

    status, result = client.run(action.SmoothPath, path=path_through(*corner), check_for_collisions=True)
    places = [(pose.pose.position.x, pose.pose.position.y) for pose in result.path.poses]
    assert (status, result.was_completed, places[-1]) == (SUCCEEDED, True, pytest.approx(corner[-1]))
    assert 0.1 < min(math.dist(place, (1, 0)) for place in places) < 0.3
    status, result = client.run(
        action.SmoothPath, path=path_through(*into_the_wall), check_for_collisions=True
    )
    assert status == ABORTED
    assert has_error(result, 503, "does not fit")
