"""What the nodes say and offer before the robot moves."""

from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from conftest import executable
from rclpy.qos import DurabilityPolicy, QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible

RVIZ = Path(__file__).resolve().parent.parent / "rviz" / "sidestep.rviz"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "/**: {ros__parameters: {robot: {max_speed: 50}}}",
            "robot.max_speed is 50, but must be a number from",
        ),
        ("/**: {ros__parameters: {robot: {raduis: 0.3}}}", "the nearest is robot.radius"),
        ("local_planner: {ros__parameters: {planner: grid}}", "one of auto, risk_mpc"),
        ("robot: [", "bad.yaml"),
        (
            "/**: {ros__parameters: {robot: {footprint: [[0.2, 0.2], [-0.2, 0.2], [0, -0.2]]}}}",
            "`footprint` in quotes",
        ),
    ],
)
def test_a_bad_parameter_file_is_refused(rig, text, expected):
    (rig.folder / "bad.yaml").write_text(text)
    stack = rig.stack(params=rig.folder / "bad.yaml")
    assert rig.ended(stack) == 1
    assert expected in stack.log.read_text()
    assert "panicked" not in stack.log.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(rig, encoding):
    text = "# café\r\n/**:\r\n  ros__parameters:\r\n    robot: {radius: 1, max_speed: '50'}\r\n"
    (rig.folder / "my robot é.yaml").write_bytes(text.encode(encoding))
    guard = rig.start(executable("guard"), params=rig.folder / "my robot é.yaml")
    assert rig.ended(guard) == 1
    assert guard.log.read_text().splitlines()[-1].endswith('"50", but must be a number from 0.05 to 5 m/s')


def test_the_simulator_does_not_record_over_its_parameter_file(rig):
    params, text = rig.folder / "robot.yaml", "/**: {ros__parameters: {robot: {radius: 0.2}}}"
    params.write_text(text)
    simulator = rig.simulator("--trace", params, params=params)
    assert rig.ended(simulator) == 1
    assert "--trace" in simulator.log.read_text()
    assert params.read_text() == text


def test_a_file_for_other_nodes_gets_a_warning(rig):
    (rig.folder / "nav2.yaml").write_text(
        "controller_server: {ros__parameters: {controller_frequency: 20.0}}"
    )
    guard = rig.start(executable("guard"), params=rig.folder / "nav2.yaml")
    rig.until(lambda: "import-nav2" in guard.log.read_text())


def test_every_topic_of_the_rviz_configuration_matches_the_running_nodes(rig):
    rig.stack(params="camera.yaml", overrides=[f"map_file:={tiny_map(rig.folder)}"])
    rig.simulator(params="camera.yaml")
    manager = yaml.safe_load(RVIZ.read_text())["Visualization Manager"]
    kinds = {"Map": "OccupancyGrid", "Polygon": "PolygonStamped", "SetGoal": "PoseStamped"}
    # Only a localiser listens to the initial pose.
    tools = [tool for tool in manager["Tools"] if "Topic" in tool and "InitialPose" not in tool["Class"]]
    heard = []
    for entry in manager["Displays"] + tools:
        wanted, kind = entry["Topic"], entry["Class"].split("/")[1]
        topic, is_tool = f"{rig.namespace}/{wanted['Value']}", entry in tools
        peers = rig.node.get_subscriptions_info_by_topic if is_tool else rig.node.get_publishers_info_by_topic
        rig.until(partial(peers, topic))
        (peer,) = peers(topic)
        assert peer.topic_type.endswith(f"/{kinds.get(kind, kind)}")
        own = QoSProfile(
            depth=wanted["Depth"],
            reliability=ReliabilityPolicy[wanted["Reliability Policy"].upper().replace(" ", "_")],
            durability=DurabilityPolicy[wanted["Durability Policy"].upper().replace(" ", "_")],
        )
        theirs = QoSProfile(
            depth=1, reliability=peer.qos_profile.reliability, durability=peer.qos_profile.durability
        )
        offer, request = (own, theirs) if is_tool else (theirs, own)
        assert qos_check_compatible(offer, request)[0] != QoSCompatibility.ERROR, topic
        if not is_tool:
            package, _, name = peer.topic_type.split("/")
            heard.append(rig.listen(wanted["Value"], getattr(import_module(f"{package}.msg"), name), own))
    rig.until(lambda: all(heard))

    def groups():
        arrays = rig.heard["track_markers"][-1:] + rig.heard["candidate_markers"][-1:]
        return {marker.ns for array in arrays for marker in array.markers}

    rig.until(lambda: groups() >= {"tracks", "velocities", "predictions", "doors", "candidates"})


def tiny_map(folder):
    (folder / "map.pgm").write_bytes(b"P5 1 1 255\n\xfe")
    keys = "resolution: 0.05, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    (folder / "map.yaml").write_text(f"{{image: map.pgm, {keys}}}")
    return folder / "map.yaml"
