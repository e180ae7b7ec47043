"""The ward, and the judge of the tours in Gazebo. Nothing here needs Gazebo."""

import math
import struct
import sys
import zlib
from pathlib import Path

import pytest
import yaml

REPO = Path(__file__).resolve().parent.parent
sys.path += [str(REPO / folder) for folder in ("launch", "gazebo/tour", "gazebo/harmonic")]
from contacts import Geometry  # noqa: E402
from description import PERSON_RADIUS, Robot, load_world, model_file, world_file  # noqa: E402
from gazebo_world import world_with_robot  # noqa: E402
from tour import GOALS  # noqa: E402


def geometry(robot, world="ward"):
    return Geometry(load_world(world), Robot.load(robot))


def gap(solid, x, y):
    return math.hypot(
        *(
            max(0, abs(at - centre) - size / 2)
            for at, centre, size in zip((x, y), solid.centre, solid.size, strict=True)
        )
    )


def test_the_wards_map_shows_its_walls_and_nothing_else():
    about = yaml.safe_load(world_file("ward").with_suffix(".yaml").read_text())
    png = (world_file("ward").parent / about["image"]).read_bytes()
    # The image is 8-bit grey in one chunk, and each row begins with the filter "none".
    (width, height), rows = struct.unpack(">II", png[16:24]), zlib.decompressobj().decompress(png[41:])
    walls = [
        solid for solid in geometry("camera").solids if "bed" not in solid.name and "table" not in solid.name
    ]
    for row in range(height):
        y = about["origin"][1] + (height - row - 0.5) * about["resolution"]
        for column in range(width):
            x = about["origin"][0] + (column + 0.5) * about["resolution"]
            assert (rows[row * (width + 1) + 1 + column] == 0) == any(
                gap(wall, x, y) == 0 for wall in walls
            ), (x, y)


def test_nobody_walks_through_a_wall():
    ward = geometry("camera")
    for walk in ward.walks:
        for tenth in range(int(10 * walk.times[-1])):
            assert min(gap(solid, *walk.place(tenth / 10)) for solid in ward.solids) > PERSON_RADIUS - 0.01


@pytest.mark.parametrize("world", GOALS)
@pytest.mark.parametrize("robot", ["differential", "ackermann", "camera"])
def test_the_robot_fits_at_each_goal(robot, world):
    place = geometry(robot, world)
    assert not [
        solid.name for goal in GOALS[world] for solid in place.solids if solid.touches(place.robot, goal)
    ]


def test_the_judge_finds_walls_people_and_what_is_low_enough():
    low, tall, at_the_table = geometry("differential"), geometry("camera"), (5.2, -3.4, 0.0)
    assert low.truth(0, (-1.69, 0, 0)).touched == []
    assert low.truth(0, (-1.70, 0, 0)).touched == ["building/west_wall"]
    assert low.truth(2, (*low.walks[3].place(2), 0)).touched == ["person_4"]
    assert low.truth(0, at_the_table).touched == []
    assert tall.truth(0, at_the_table).touched == ["building/table_top"]


@pytest.mark.parametrize("world", GOALS)
def test_the_robot_is_part_of_the_world_and_every_file_is_found_from_anywhere(world):
    document = world_with_robot(world_file(world), model_file("camera"))
    assert document.findtext("world/include/uri") == str(model_file("camera"))
    skins = [Path(name.text) for name in document.findall("world/actor/skin/filename")]
    assert len(skins) == len(document.findall("world/actor"))
    assert all(skin.is_absolute() and skin.is_file() for skin in skins)
