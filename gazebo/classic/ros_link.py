"""All that passes between the simulated robot and the navigation nodes."""

# mypy: disable-error-code="import-not-found, import-untyped"

from array import array

from base import Velocity
from description import Pose, Robot, child, number, numbers
from geometry_msgs.msg import Twist
from goal_client import GoalClient, header, rotation, transform
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage


def blank_scan(robot: Robot) -> LaserScan:
    fan, span = child(robot.lidar, "lidar/scan/horizontal"), child(robot.lidar, "lidar/range")
    first, last = number(fan, "min_angle"), number(fan, "max_angle")
    return LaserScan(
        angle_min=first,
        angle_max=last,
        angle_increment=(last - first) / (number(fan, "samples") - 1),
        range_min=number(span, "min"),
        range_max=number(span, "max"),
    )


class RosLink:
    def __init__(self, robot: Robot) -> None:
        self.command, self.scan = Velocity(), blank_scan(robot)
        mount = transform(header(0, "base_link"), "lidar", numbers(robot.lidar, "pose"))
        self.client = GoalClient("gazebo_classic", [mount])
        node = self.client.node
        self.clock_out = node.create_publisher(Clock, "/clock", 1)
        self.tf_out = node.create_publisher(TFMessage, "/tf", 100)
        self.odometry_out = node.create_publisher(Odometry, "odom", 1)
        self.scan_out = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        node.create_subscription(Twist, "cmd_vel", self.on_command, 1)

    def on_command(self, twist: Twist) -> None:
        self.command = Velocity(twist.linear.x, twist.linear.y, twist.angular.z)

    def listen(self) -> None:
        for _ in self.client.node.subscriptions:
            self.client.executor.spin_once(timeout_sec=0)

    def send_odometry(self, time: float, pose: Pose, velocity: Velocity) -> None:
        message = Odometry(header=header(time, "odom"), child_frame_id="base_link")
        place, twist = message.pose.pose, message.twist.twist
        place.position.x, place.position.y, place.orientation = pose[0], pose[1], rotation(pose[2])
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        self.clock_out.publish(Clock(clock=message.header.stamp))
        link = transform(message.header, "base_link", [pose[0], pose[1], 0.0, 0.0, 0.0, pose[2]])
        self.tf_out.publish(TFMessage(transforms=[link]))
        self.odometry_out.publish(message)

    def send_scan(self, time: float, ranges: list[float]) -> None:
        self.scan.header, self.scan.ranges = header(time, "lidar"), array("f", ranges)
        self.scan_out.publish(self.scan)
