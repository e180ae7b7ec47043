"""Sends a robot in Gazebo Classic round the hall's goals. scripts/gazebo-classic starts this."""

import argparse
import math
import sys
from pathlib import Path

import tour
from base import DeadReckoning, Motors, Velocity
from description import Robot, load_world
from ros_link import RosLink
from simulation import Report, Simulation, simulate

WORLD = "hall"


class Rig:
    """The simulated robot, wired to ROS."""

    def __init__(self, robot: Robot, simulation: Simulation) -> None:
        self.simulation, self.ros = simulation, RosLink(robot)
        self.override: Velocity | None = None  # replaces the nodes' commands
        self.motors, self.odometry = Motors(robot), DeadReckoning(robot, simulation.report)

    def advance(self) -> Report:
        self.ros.listen()
        speeds = self.motors.joint_speeds(self.override or self.ros.command, self.simulation.report.joints)
        report = self.simulation.advance(speeds)
        self.odometry.update(report)
        self.ros.send_odometry(report.time, self.odometry.pose, self.odometry.velocity)
        if report.ranges:
            self.ros.send_scan(report.time, report.ranges)
        return report


def main() -> None:
    parser = tour.make_parser("scripts/gazebo-classic")
    parser.add_argument("--prefix", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--plugin", required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    robot, goals = Robot.load(options.robot), len(tour.GOALS[WORLD])

    tour.exit_on_signals()
    with (
        tour.running([tour.STACK, *tour.ros_arguments(options.robot)]),
        simulate(options.prefix, options.plugin, load_world(WORLD), robot, options.phase) as simulation,
    ):
        rig = Rig(robot, simulation)
        tour.await_nodes(rig.advance, rig.ros.client)
        rig.override = None if options.blind is None else Velocity(forward=options.blind)
        reached = tour.drive(WORLD, robot, rig.advance, rig.ros.client, ends_at_contact=True)
    drift = math.dist(rig.odometry.pose[:2], simulation.report.true_pose[:2])
    print(
        f"{options.robot}: {reached} of {goals} goals reached without contact "
        f"in {simulation.report.time:.0f} s; the odometry ended {drift:.2f} m off"
    )
    sys.exit(reached < goals)


if __name__ == "__main__":
    main()
