"""The tour's side of ROS: goals, their outcomes, and fixed frames."""

# mypy: disable-error-code="import-not-found, import-untyped"

import math

import rclpy
from builtin_interfaces.msg import Time
from description import Pose
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sidestep.msg import GoalStatus
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def header(time: float, frame: str) -> Header:
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame)


def rotation(yaw: float, pitch: float = 0.0) -> Quaternion:
    (sin_z, cos_z), (sin_y, cos_y) = ((math.sin(angle / 2), math.cos(angle / 2)) for angle in (yaw, pitch))
    return Quaternion(x=-sin_z * sin_y, y=cos_z * sin_y, z=sin_z * cos_y, w=cos_z * cos_y)


def transform(parent: Header, frame: str, pose: list[float]) -> TransformStamped:
    """`pose` is as in SDF: x, y, z, roll, pitch and yaw. The roll must be zero."""
    message = TransformStamped(header=parent, child_frame_id=frame)
    shift = message.transform.translation
    shift.x, shift.y, shift.z, message.transform.rotation = *pose[:3], rotation(pose[5], pose[4])
    return message


class GoalClient:
    def __init__(self, name: str, fixed_frames: list[TransformStamped]) -> None:
        self.outcome: str | None = None  # of the newest goal, once it has ended
        self.newest_id = self.earlier_id = -1

        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.node, self.executor = rclpy.create_node(name), SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.goal_out = self.node.create_publisher(PoseStamped, "goal_pose", 1)
        self.statuses = self.node.create_subscription(GoalStatus, "goal_status", self.on_status, LATCHED)
        self.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
            TFMessage(transforms=fixed_frames)
        )

    def on_status(self, status: GoalStatus) -> None:
        self.newest_id = status.id
        if status.id > self.earlier_id and status.state != GoalStatus.ACTIVE:
            self.outcome = "reached" if status.state == GoalStatus.SUCCEEDED else f"failed: {status.reason}"

    def is_connected(self) -> bool:
        return bool(
            self.goal_out.get_subscription_count() and self.node.count_publishers("navigation_status")
        )

    def send_goal(self, time: float, goal: Pose) -> None:
        self.outcome, self.earlier_id = None, self.newest_id
        message = PoseStamped(header=header(time, "odom"))
        message.pose.position.x, message.pose.position.y = goal[:2]
        message.pose.orientation = rotation(goal[2])
        self.goal_out.publish(message)
