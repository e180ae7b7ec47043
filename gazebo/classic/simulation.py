"""A Gazebo Classic server that advances one period at a time, no faster than real time."""

import json
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO
from xml.etree.ElementTree import Element

from description import Robot
from judge import Truth
from world import classic_world

PERIOD = 0.02  # s
PATIENCE = 60.0  # s of real time for an answer


@dataclass(frozen=True)
class Report(Truth):
    """The truth is for the judge alone."""

    joints: dict[str, float]  # rad
    turned: float  # rad, the integral of the base's yaw rate
    ranges: list[float]  # empty between scans


class Simulation:
    def __init__(self, stream: TextIO) -> None:
        self.stream, self.due = stream, time.monotonic()
        self.report = self.receive()

    def advance(self, joint_speeds: dict[str, float]) -> Report:
        # Lost time is not made up for, since the nodes would then see a world in fast motion.
        self.due = max(self.due + PERIOD, time.monotonic())
        time.sleep(max(0.0, self.due - time.monotonic()))
        print(*(f"{name} {speed}" for name, speed in joint_speeds.items()), file=self.stream, flush=True)
        self.report = self.receive()
        return self.report

    def receive(self) -> Report:
        line = self.stream.readline()
        if not line:
            raise ConnectionError("Gazebo ended")
        fields = json.loads(line)
        return Report(**fields | {"joints": dict(fields["joints"])})


@contextmanager
def simulate(prefix: Path, plugin: str, world: Element, robot: Robot, phase: float) -> Iterator[Simulation]:
    """`prefix` holds Gazebo. The people start `phase` seconds into their walks."""
    ours, theirs = socket.socketpair()
    ours.settimeout(PATIENCE)
    with ours, tempfile.TemporaryDirectory() as name:
        file, log = Path(name) / "classic.world", Path(name) / "gazebo.log"
        settings = {"socket": theirs.fileno(), "period": PERIOD, "phase": phase}
        file.write_text(classic_world(world, robot, Path(plugin).name, **settings))
        command = [str(prefix / "bin" / "gzserver"), "--verbose", "--seed", "1", str(file)]
        environment = {
            "HOME": name,
            "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
            "GAZEBO_IP": "127.0.0.1",
            "IGN_IP": "127.0.0.1",
            "GAZEBO_MODEL_DATABASE_URI": "",
            "GAZEBO_PLUGIN_PATH": str(Path(plugin).parent),
            "GAZEBO_RESOURCE_PATH": str(prefix / "share" / "gazebo-11"),
        }
        with theirs, log.open("w") as output:
            server = subprocess.Popen(
                command, env=environment, pass_fds=[theirs.fileno()], stdout=output, stderr=output
            )
        try:
            yield Simulation(ours.makefile("rw"))
        except (ConnectionError, TimeoutError) as error:
            raise SystemExit(f"{log.read_text()}\nerror: lost Gazebo: {error}") from error
        finally:
            server.kill()
            server.wait()
