"""What Nav2's other servers and clients read from the grids, and ask of the map."""

import math

import pytest
from client import SUCCEEDED, WORLD, Client
from conftest import LATCHED, at, square_grid
from nav2_msgs import action, srv
from nav2_msgs.msg import Costmap, CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid

INSCRIBED, LETHAL, UNKNOWN = 253, 254, 255
# The side of the pillar that the robot sees from its start, and not from (3.5, 2).
NEAR_SIDE = (1.87, 1.93)


def costs_near(costmap, place, radius=0.06):
    about = costmap.metadata
    side, origin = about.resolution, about.origin.position
    column, row = int((place[0] - origin.x) / side), int((place[1] - origin.y) / side)
    steps = range(-int(radius / side), int(radius / side) + 1)
    return {costmap.data[(row + y) * about.size_x + column + x] for x in steps for y in steps}


def global_costmap(rig):
    return rig.call("global_costmap/get_costmap", srv.GetCostmap).map


def write_map(path, wall_x):
    """10 m around the origin, with a short wall far to the robot's right."""
    rows = (
        bytes(0 if row > 90 and column == (wall_x + 5) * 10 else 254 for column in range(100))
        for row in range(100)
    )
    path.with_suffix(".pgm").write_bytes(b"P5 100 100 255\n" + b"".join(rows))
    keys = "resolution: 0.1, origin: [-5, -5, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    path.write_text(f"{{image: {path.stem}.pgm, {keys}}}")
    return path


def test_the_raw_costmaps_are_on_nav2s_scale(rig):
    Client(rig)
    raws = rig.listen("local_costmap/costmap_raw", Costmap, LATCHED)
    rig.until(lambda: raws and LETHAL in costs_near(raws[-1], (-1, 0)))
    rig.until(lambda: LETHAL in costs_near(global_costmap(rig), (-1, 0)))
    local, whole = raws[-1], global_costmap(rig)
    assert (local.header.frame_id, whole.header.frame_id) == ("odom", "map")
    for costmap in (local, whole):
        assert costs_near(costmap, (-0.85, 0), 0) == {INSCRIBED}
        assert 0 < max(costs_near(costmap, (-0.45, 0))) < INSCRIBED
    # The docking server takes unknown floor for an obstacle, and the lidar cannot see under the robot.
    assert (costs_near(local, (-2, 0)), costs_near(whole, (-2, 0))) == ({0}, {UNKNOWN})


def test_a_walker_is_an_obstacle_in_the_raw_costmap(rig):
    Client(rig, "start: [0, 0, 0]\ngoal: [0, 0, 0]\npeople: [{path: [[2, -6], [2, 6]], speed: 1.0}]")
    raws, grids = rig.listen("local_costmap/costmap_raw", Costmap), rig.listen("local_grid", OccupancyGrid)
    rig.until(lambda: raws and LETHAL in costs_near(raws[-1], (1.8, 1), 0.3))
    assert 100 not in grids[-1].data


@pytest.mark.parametrize("way", ["around", "except", "around_pose"])
def test_a_part_of_the_costmap_is_cleared(rig, way):
    if way == "around_pose" and not hasattr(srv, "ClearCostmapAroundPose"):
        pytest.skip("this distribution lacks the service")
    client = Client(rig)
    assert client.run(action.NavigateToPose, pose=at(3.5, 2))[0] == SUCCEEDED

    def clear(holds_pillar):
        name = f"global_costmap/clear_{way}_global_costmap"
        if way == "around_pose":
            rig.call(
                name, srv.ClearCostmapAroundPose, pose=at(2, 2 if holds_pillar else 4), reset_distance=1.0
            )
        else:
            kind = srv.ClearCostmapAroundRobot if way == "around" else srv.ClearCostmapExceptRegion
            rig.call(name, kind, reset_distance=5.0 if holds_pillar == (way == "around") else 2.0)
        rig.until_more(client.odometry, 50)

    def has_near_side():
        return LETHAL in costs_near(global_costmap(rig), NEAR_SIDE)

    clear(holds_pillar=False)
    assert has_near_side()
    clear(holds_pillar=True)
    rig.until(lambda: not has_near_side())


def test_a_computed_path_keeps_to_a_painted_lane(rig):
    rig.latch("costmap_filter_info", CostmapFilterInfo(type=0, filter_mask_topic="lanes"))
    rig.latch("lanes", square_grid(lambda x, y: 50 * (0.5 < x < 7.5 and not -2 < y < -1)))
    client = Client(rig)
    poses = client.run(action.ComputePathToPose, goal=at(8, 0))[1].path.poses
    assert max(it.pose.position.y for it in poses if 2 < it.pose.position.x < 6) < -0.95
    assert client.run(action.NavigateToPose, pose=at(8, 0))[0] == SUCCEEDED
    places = [it.pose.pose.position for it in client.odometry]
    assert max(place.y for place in places if 3 < place.x < 5) < -0.9


def test_another_floor_is_loaded_and_the_live_map_is_saved(rig):
    first, second = write_map(rig.folder / "first.yaml", 0), write_map(rig.folder / "second.yaml", 3)
    client, maps = Client(rig, WORLD, [f"map_file:={first}"]), rig.listen("map", OccupancyGrid, LATCHED)

    def load(path):
        return rig.call("map_server/load_map", srv.LoadMap, map_url=str(path))

    def save(topic, name):
        return rig.call(
            "map_saver/save_map", srv.SaveMap, map_topic=topic, map_url=str(rig.folder / name)
        ).result

    def walls():
        costmap = global_costmap(rig)
        return [x for x in (0, 3) if LETHAL in costs_near(costmap, (x + 0.05, -4.5))]

    rig.until(lambda: maps and walls() == [0])
    (rig.folder / "bad.yaml").write_text("resolution: 0.1")
    write_map(rig.folder / "torn.yaml", 0).with_suffix(".pgm").write_bytes(b"P5 100")
    assert [load(rig.folder / f"{name}.yaml").result for name in ("none", "torn", "bad")] == [1, 2, 3]
    assert (walls(), len(maps)) == ([0], 1)
    assert load(second).result == 0
    rig.until(lambda: walls() == [3])
    # The pillar was forgotten with the old floor, and takes a few scans to come back.
    rig.until_more(client.odometry, 100)

    assert [save("grid", "second"), save("scan", "other"), save("grid", "no/folder")] == [False] * 3
    assert "would replace the input" in client.log.read_text()
    assert save("map", "copy")
    assert (rig.folder / "copy.pgm").read_bytes()[-10_000:] == (rig.folder / "second.pgm").read_bytes()[
        -10_000:
    ]
    assert save("grid", "live")
    live = load(rig.folder / "live.yaml").map
    cells = (divmod(index, live.info.width) for index, value in enumerate(live.data) if value == 100)
    places = [(live.info.origin.position.x + x / 10, live.info.origin.position.y + y / 10) for y, x in cells]
    assert all(any(math.dist(place, wall) < 0.2 for place in places) for wall in [(3, -4.5), NEAR_SIDE])
