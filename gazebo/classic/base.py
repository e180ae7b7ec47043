"""The robot's firmware: from a Twist to joint speeds, and from encoders and a gyro to odometry."""

import math
import random
from typing import NamedTuple

from description import Pose, Robot, number
from simulation import PERIOD, Report

GYRO_NOISE = math.radians(0.01)  # rad/s per root hertz


class Velocity(NamedTuple):
    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def driven_wheels(robot: Robot) -> dict[str, Velocity]:
    """For each joint, the speed of its tyre for a unit of each part of the base's velocity."""
    reach = number(robot.drive, "wheel_separation") / 2
    if robot.limits["drive"] == "holonomic":
        reach += number(robot.drive, "wheelbase") / 2
        wheels = {
            "front_left_joint": Velocity(1, -1, -reach),
            "front_right_joint": Velocity(1, 1, reach),
            "back_left_joint": Velocity(1, 1, -reach),
            "back_right_joint": Velocity(1, -1, reach),
        }
    else:
        wheels = {"left_joint": Velocity(1, 0, -reach), "right_joint": Velocity(1, 0, reach)}
    return {robot.drive.findtext(role, ""): gains for role, gains in wheels.items()}


class Motors:
    """Follows commands no more briskly than the parameters promise."""

    def __init__(self, robot: Robot) -> None:
        self.drive, self.limits, self.wheels = robot.drive, robot.limits, driven_wheels(robot)
        self.velocity, self.steering_angle = Velocity(), 0.0

    def joint_speeds(self, command: Velocity, joints: dict[str, float]) -> dict[str, float]:
        forward, left = self.accelerate(command)
        if self.limits["drive"] == "ackermann":
            curvature = self.steer(command)
            turn, speeds = forward * curvature, self.kingpin_speeds(curvature, joints)
        else:
            change = clamp(command.turn, self.limits["max_turn_rate"]) - self.velocity.turn
            turn = self.velocity.turn + clamp(change, self.limits["max_turn_acceleration"] * PERIOD)
            speeds = {}
        self.velocity = Velocity(forward, left, turn)
        radius = number(self.drive, "wheel_radius")
        for name, gains in self.wheels.items():
            speeds[name] = (gains.forward * forward + gains.left * left + gains.turn * turn) / radius
        return speeds

    def accelerate(self, command: Velocity) -> tuple[float, float]:
        forward, left, _ = self.velocity
        change = math.hypot(command.forward - forward, command.left - left)
        share = min(1.0, self.limits["max_acceleration"] * PERIOD / change) if change else 0.0
        return forward + share * (command.forward - forward), left + share * (command.left - left)

    def steer(self, command: Velocity) -> float:
        """Returns the curvature. As in Harmonic, a zero Twist centres the wheels."""
        wheelbase = number(self.drive, "wheel_base")
        wanted = command.turn / command.forward if command.forward else 0.0
        angle = math.atan(wheelbase * clamp(wanted, 1 / self.limits["min_turning_radius"]))
        self.steering_angle += clamp(angle - self.steering_angle, self.limits["max_steering_rate"] * PERIOD)
        return math.tan(self.steering_angle) / wheelbase

    def kingpin_speeds(self, curvature: float, joints: dict[str, float]) -> dict[str, float]:
        wheelbase, width = number(self.drive, "wheel_base"), number(self.drive, "kingpin_width")
        speeds = {}
        for role, offset in (("left_steering_joint", width / 2), ("right_steering_joint", -width / 2)):
            name = self.drive.findtext(role, "")
            angle = math.atan(wheelbase * curvature / (1 - offset * curvature))
            speeds[name] = number(self.drive, "steer_p_gain") * (angle - joints[name])
        return speeds


class DeadReckoning:
    """Distance from the driven wheels' angles, and heading from a gyro with white noise and no bias."""

    def __init__(self, robot: Robot, first: Report) -> None:
        self.wheels, self.radius = driven_wheels(robot), number(robot.drive, "wheel_radius")
        self.last, self.noise = first, random.Random(1)
        self.pose: Pose = (0.0, 0.0, 0.0)
        self.velocity = Velocity()

    def update(self, report: Report) -> None:
        forward = left = 0.0
        for name, gains in self.wheels.items():
            rolled = math.remainder(report.joints[name] - self.last.joints[name], math.tau) * self.radius
            forward += gains.forward * rolled / len(self.wheels)
            left += gains.left * rolled / len(self.wheels)
        turn = report.turned - self.last.turned + self.noise.gauss(0, GYRO_NOISE * math.sqrt(PERIOD))
        x, y, yaw = self.pose
        cos, sin = math.cos(yaw + turn / 2), math.sin(yaw + turn / 2)
        self.pose = (x + cos * forward - sin * left, y + sin * forward + cos * left, yaw + turn)
        self.velocity, self.last = Velocity(forward / PERIOD, left / PERIOD, turn / PERIOD), report
