"""Where the people are and what the robot touches, by geometry. Harmonic's actors collide with nothing."""

import math
from bisect import bisect_right
from xml.etree.ElementTree import Element

from description import PERSON_RADIUS, Pose, Robot, number, numbers
from judge import Truth, distance_from_body

# A solid touches the body within this many metres, since physics keeps the two from overlapping.
SKIN = 0.005
# Metres between the points of a solid's outline.
SPACING = 0.01
# Of a robot whose parameters give no height, with its lidar, m.
USUAL_HEIGHT = 0.4
# No robot's body reaches farther from its origin, m.
REACH = 0.8

Point = tuple[float, float]


class Walk:
    """As Gazebo moves an actor: on a closed Catmull-Rom spline. The last waypoint repeats the first."""

    def __init__(self, actor: Element) -> None:
        self.name = actor.attrib["name"]
        self.times = [number(point, "time") for point in actor.iter("waypoint")]
        self.places = [complex(*numbers(point, "pose")[:2]) for point in actor.iter("waypoint")][:-1]

    def place(self, time: float) -> Point:
        time %= self.times[-1]
        index = bisect_right(self.times, time) - 1
        t = (time - self.times[index]) / (self.times[index + 1] - self.times[index])
        a, b, c, d = (self.places[(index + step) % len(self.places)] for step in (-1, 0, 1, 2))
        place = b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2
        return place.real, place.imag


class Solid:
    """An upright cylinder, or a box that is not turned."""

    def __init__(self, collision: Element) -> None:
        self.name = f"building/{collision.attrib['name']}"
        x, y, z = numbers(collision, "pose")[:3]
        if collision.find("geometry/box") is not None:
            length, width, height = numbers(collision, "geometry/box/size")
            along, across = (
                [
                    (step / math.ceil(side / SPACING) - 0.5) * side
                    for step in range(math.ceil(side / SPACING) + 1)
                ]
                for side in (length, width)
            )
            offsets = [(a, b) for a in along for b in (across[0], across[-1])]
            offsets += [(a, b) for a in (along[0], along[-1]) for b in across]
        else:
            radius, height = (number(collision, f"geometry/cylinder/{key}") for key in ("radius", "length"))
            angles = [step * SPACING / radius for step in range(math.ceil(math.tau * radius / SPACING))]
            length = width = 2 * radius
            offsets = [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
        self.centre, self.size, self.bottom = (x, y), (length, width), z - height / 2
        self.outline = [(x + a, y + b) for a, b in offsets]

    def touches(self, robot: Robot, pose: Pose) -> bool:
        if any(abs(pose[axis] - self.centre[axis]) > self.size[axis] / 2 + REACH for axis in (0, 1)):
            return False
        near = (point for point in self.outline if math.dist(point, pose[:2]) < REACH)
        return any(distance_from_body(robot, pose, point) < SKIN for point in near)


class Geometry:
    def __init__(self, world: Element, robot: Robot) -> None:
        self.robot, self.walks = robot, [Walk(actor) for actor in world.iter("actor")]
        solids = map(Solid, world.findall("model[@name='building']/link/collision"))
        self.solids = [solid for solid in solids if solid.bottom < robot.limits.get("height", USUAL_HEIGHT)]

    def truth(self, time: float, pose: Pose) -> Truth:
        people = {walk.name: walk.place(time) for walk in self.walks}
        touched = [
            name for name, at in people.items() if distance_from_body(self.robot, pose, at) < PERSON_RADIUS
        ]
        touched += [solid.name for solid in self.solids if solid.touches(self.robot, pose)]
        return Truth(time, pose, list(people.values()), touched)
