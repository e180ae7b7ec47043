"""Ten goals in each world, for either Gazebo."""

import argparse
import math
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from description import REPO, Robot
from goal_client import GoalClient
from judge import Leg, Truth

GOALS = {
    "hall": [
        (12.5, 0.0, 0.0),
        (0.0, 3.0, math.pi),
        (6.8, -4.0, 0.0),
        (12.3, 3.5, math.pi / 2),
        (-0.5, -3.8, math.pi),
        (6.7, 4.0, 0.0),
        (12.3, -3.0, -math.pi / 2),
        (0.0, 1.5, math.pi / 2),
        (12.5, 1.0, math.pi),
        (0.0, 0.0, 0.0),
    ],
    "ward": [
        (13.0, 3.5, math.pi / 2),
        (0.5, -3.4, math.pi),
        (10.6, -3.4, 0.0),
        (1.5, 3.5, math.pi / 2),
        (6.5, 4.8, 0.0),
        (10.6, -4.5, -math.pi / 2),
        (1.0, -4.0, math.pi),
        (11.5, 3.5, math.pi),
        (2.5, 3.0, 0.0),
        (0.0, 0.0, math.pi),
    ],
}
WARM_UP = 3.0  # s before the first goal
CONNECTION_LIMIT = 30.0  # s
ENDING_TIME = 10.0  # s that a program gets to end by itself
STACK = REPO / "scripts" / "stack"


def non_negative(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def make_parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=program)
    parser.add_argument("robot")
    parser.add_argument("--phase", type=non_negative, default=0.0, metavar="SECONDS")
    parser.add_argument("--blind", type=float, metavar="SPEED")
    return parser


def exit_on_signals() -> None:
    """So that Gazebo is ended too."""
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))


@contextmanager
def running(command: Sequence[object], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """The options are Popen's."""
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(ENDING_TIME)
            process.kill()


def ros_arguments(robot: str, *more: str) -> list[object]:
    """For the nodes. Each of `more` sets a parameter."""
    values = ["use_sim_time:=true", "enable_stamped_cmd_vel:=false", *more]
    values += ["comfort.people_give_way:=false"]  # Gazebo's actors never do
    values += ["goal.position_tolerance:=0.25", "goal.heading_tolerance:=0.25"]
    settings = [word for value in values for word in ("-p", value)]
    return ["--ros-args", "--params-file", REPO / "config" / f"{robot}.yaml", *settings]


def await_nodes(advance: Callable[[], Truth], client: GoalClient, until: float = WARM_UP) -> None:
    while (now := advance().time) < until or not client.is_connected():
        if now > until + CONNECTION_LIMIT:
            sys.exit("error: the navigation nodes did not start")


def drive(
    world: str, robot: Robot, advance: Callable[[], Truth], client: GoalClient, ends_at_contact: bool
) -> int:
    """Returns the number of goals reached without contact.

    `advance` waits for the next truth. Solid people shove without limit, so a contact with one ends the tour.
    """
    reached = 0
    for index, goal in enumerate(GOALS[world], start=1):
        leg = Leg(robot, goal, advance())
        client.send_goal(leg.start.time, goal)
        while not leg.ending and not (leg.contact and ends_at_contact):
            leg.observe(advance(), client.outcome)
        print(f"goal {index:2} ({goal[0]:4}, {goal[1]:4}): {leg}", flush=True)
        reached += leg.ending == "reached" and not leg.contact
        if leg.contact and ends_at_contact:
            break
    return reached
