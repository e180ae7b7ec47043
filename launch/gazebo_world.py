"""Puts a robot into a Gazebo world. It needs no ROS, so that scripts/gazebo can use it too."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement


def world_with_robot(world: Path, model: Path) -> Element:
    """An SDF document that may be stored anywhere. A reset would delete a robot that was only spawned."""
    try:
        document = ElementTree.parse(world).getroot()
    except ElementTree.ParseError as cause:
        raise ValueError(f"world {world} is not XML: {cause}") from cause
    content = document.find("world")
    if content is None:
        raise ValueError(f"world {world} has no <world>")
    for element in document.iter():
        name = (element.text or "").strip().removeprefix("file://")
        names_file = element.tag in ("uri", "filename") or element.tag.endswith("_map")
        if names_file and name and (world.parent / name).exists():
            element.text = str((world.parent / name).absolute())
    SubElement(SubElement(content, "include"), "uri").text = str(model.absolute())
    return document


def sensor_mounts(model: Path) -> dict[str, list[float]]:
    """By each sensor's frame: x, y, z, roll, pitch and yaw in base_link."""
    sensors = ElementTree.parse(model).findall("model/link[@name='base_link']/sensor")
    return {
        sensor.findtext("gz_frame_id", ""): [float(word) for word in sensor.findtext("pose", "").split()]
        for sensor in sensors
    }
