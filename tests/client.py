"""A client of Nav2's actions, with a robot to drive."""

import math

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from lifecycle_msgs.srv import GetState
from nav2_msgs import action
from nav2_msgs.srv import ManageLifecycleNodes
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient

SUCCEEDED, CANCELED, ABORTED = (
    GoalStatus.STATUS_SUCCEEDED,
    GoalStatus.STATUS_CANCELED,
    GoalStatus.STATUS_ABORTED,
)
NAMES = {
    action.NavigateToPose: "navigate_to_pose",
    action.NavigateThroughPoses: "navigate_through_poses",
    action.FollowWaypoints: "follow_waypoints",
    action.ComputePathToPose: "compute_path_to_pose",
    action.ComputePathThroughPoses: "compute_path_through_poses",
    action.FollowPath: "follow_path",
    action.Spin: "spin",
    action.BackUp: "backup",
    action.DriveOnHeading: "drive_on_heading",
    action.Wait: "wait",
    action.SmoothPath: "smooth_path",
    action.AssistedTeleop: "assisted_teleop",
}
# A wall stands 1 m behind the robot, and a pillar ahead to its left.
WORLD = "start: [0, 0, 0]\ngoal: [0, 0, 0]\nwalls: [[[-1, -3], [-1, 3]]]\nposts: [[2, 2, 0.15]]"


class Client:
    def __init__(self, rig, world=WORLD, overrides=()):
        self.rig, self.log = rig, rig.stack(overrides=overrides).log
        rig.simulator("--no-goal", rig.scenario(world))
        self.odometry, self.commands = rig.listen("odom", Odometry), rig.listen_to_commands()
        self.clients = {kind: ActionClient(rig.node, kind, name) for kind, name in NAMES.items()}
        self.feedback = []
        if "under_nav2:=true" not in overrides:
            rig.until(lambda: rig.call("bt_navigator/get_state", GetState).current_state.label == "active")
        rig.until(lambda: len(self.odometry) > 50)

    def send(self, kind, **fields):
        self.rig.until(self.clients[kind].server_is_ready)
        self.feedback = heard = []
        sent = self.clients[kind].send_goal_async(
            kind.Goal(**fields), lambda message: heard.append(message.feedback)
        )
        return self.rig.result(sent)

    def outcome(self, handle):
        response = self.rig.result(handle.get_result_async())
        return response.status, response.result

    def run(self, kind, **fields):
        outcome = self.outcome(self.send(kind, **fields))
        self.rig.catch_up(self.odometry)
        return outcome

    def place(self):
        position = self.odometry[-1].pose.pose.position
        return position.x, position.y

    def came_near(self, x, y):
        places = (odometry.pose.pose.position for odometry in self.odometry)
        return min(math.hypot(place.x - x, place.y - y) for place in places)

    def until_moving(self):
        self.rig.until(lambda: self.commands and self.commands[-1].linear.x > 0.5)

    def until_standing(self):
        self.rig.until(lambda: self.commands[-1] == Twist() and self.odometry[-1].twist.twist == Twist())

    def manage(self, command):
        return self.rig.call(
            "lifecycle_manager_navigation/manage_nodes", ManageLifecycleNodes, command=command
        )
