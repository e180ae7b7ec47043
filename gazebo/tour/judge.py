"""Judges the drive to one goal by contacts and true poses."""

import math
from dataclasses import dataclass

from description import PERSON_RADIUS, Pose, Robot, number, numbers

FLOOR = "floor/floor"
TIME_LIMIT = 120.0  # s for a goal
MAX_MISS = 0.5  # m from the goal in truth: its tolerance, and as much again for the odometry's drift


@dataclass(frozen=True)
class Truth:
    time: float
    true_pose: Pose
    people: list[tuple[float, float]]
    touched: list[str]  # "model/collision" of all that the robot has touched since the last truth


def distance_from_body(robot: Robot, pose: Pose, point: tuple[float, float]) -> float:
    east, north, cos, sin = point[0] - pose[0], point[1] - pose[1], math.cos(pose[2]), math.sin(pose[2])
    ahead, left = cos * east + sin * north - number(robot.body, "pose"), cos * north - sin * east
    if robot.body.find("geometry/cylinder") is not None:
        return math.hypot(ahead, left) - number(robot.body, "geometry/cylinder/radius")
    length, width, _ = numbers(robot.body, "geometry/box/size")
    return math.hypot(max(0.0, abs(ahead) - length / 2), max(0.0, abs(left) - width / 2))


class Leg:
    def __init__(self, robot: Robot, goal: Pose, start: Truth) -> None:
        self.robot, self.goal = robot, goal
        self.start = self.last = start
        self.driven, self.nearest_person = 0.0, math.inf
        # The first contact and how the drive ended, in words.
        self.contact: str | None = None
        self.ending: str | None = None

    def observe(self, truth: Truth, claim: str | None) -> None:
        """`claim` is what the navigator says became of the goal."""
        self.driven += math.dist(truth.true_pose[:2], self.last.true_pose[:2])
        self.last = truth
        for person in truth.people:
            gap = distance_from_body(self.robot, truth.true_pose, person) - PERSON_RADIUS
            self.nearest_person = min(self.nearest_person, gap)
        if not self.contact and (touched := [name for name in truth.touched if name != FLOOR]):
            x, y, _ = truth.true_pose
            self.contact = (
                f"CONTACT with {', '.join(touched)} at ({x:.2f}, {y:.2f}), {truth.time:.1f} s into the run"
            )
        if claim == "reached" and self.miss() > MAX_MISS:
            self.ending = "reached by odometry only"
        elif claim:
            self.ending = claim
        elif truth.time - self.start.time > TIME_LIMIT:
            self.ending = "out of time"

    def miss(self) -> float:
        return math.dist(self.last.true_pose[:2], self.goal[:2])

    def __str__(self) -> str:
        turn = math.degrees(abs(math.remainder(self.last.true_pose[2] - self.goal[2], math.tau)))
        return (
            f"{self.last.time - self.start.time:5.1f} s, {self.driven:4.1f} m, "
            f"off by {self.miss():.2f} m and {turn:2.0f} deg, "
            f"nearest person {self.nearest_person:.2f} m: {self.contact or self.ending}"
        )
