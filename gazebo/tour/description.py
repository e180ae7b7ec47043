"""What the shipped SDF and parameter files say about a robot and a world."""

# mypy: disable-error-code="import-not-found, import-untyped"

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import yaml

REPO = Path(__file__).resolve().parents[2]
# Metres that count for a person's body, with or without legs.
PERSON_RADIUS = 0.25

Pose = tuple[float, float, float]  # x, y, yaw


def child(parent: Element, path: str) -> Element:
    found = parent.find(path)
    if found is None:
        raise ValueError(f"<{parent.tag}> has no {path}")
    return found


def numbers(parent: Element, path: str) -> list[float]:
    return [float(word) for word in (child(parent, path).text or "").split()]


def number(parent: Element, path: str) -> float:
    return numbers(parent, path)[0]


def model_file(name: str) -> Path:
    return REPO / "gazebo" / "robots" / f"{name}.sdf"


@dataclass(frozen=True)
class Robot:
    model: Element
    limits: dict[str, Any]  # the `robot` parameters

    @staticmethod
    def load(name: str) -> "Robot":
        model = child(ElementTree.parse(model_file(name)).getroot(), "model")
        parameters = yaml.safe_load((REPO / "config" / f"{name}.yaml").read_text())
        return Robot(model, parameters["/**"]["ros__parameters"]["robot"])

    @property
    def drive(self) -> Element:
        """The settings of Harmonic's drive plug-in."""
        return child(self.model, "plugin[wheel_radius]")

    @property
    def lidar(self) -> Element:
        return child(self.model, "link/sensor")

    @property
    def body(self) -> Element:
        return child(self.model, "link/collision[@name='body']")


def world_file(name: str) -> Path:
    return REPO / "gazebo" / "worlds" / f"{name}.sdf"


def load_world(name: str) -> Element:
    return child(ElementTree.parse(world_file(name)).getroot(), "world")
