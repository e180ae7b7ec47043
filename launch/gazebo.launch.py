"""Starts Gazebo Harmonic with one of the robots in gazebo/robots, and the navigation nodes."""

import atexit
import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetParameter

sys.path.append(str(Path(__file__).parent))
from gazebo_world import sensor_mounts, world_with_robot

ROBOTS = ["differential", "holonomic", "ackermann", "camera"]
WORLDS = ["hall", "ward"]
# robot.launch.py gives a robot in a namespace its own tf.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def include(package: str, name: str, **arguments: str) -> Action:
    path = Path(get_package_share_directory(package)) / "launch" / name
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def gazebo(world: Path, model: Path, headless: bool) -> Action:
    if not world.is_file():
        raise FileNotFoundError(f"world {world} does not exist, and is none of {', '.join(WORLDS)}")
    folder = TemporaryDirectory(prefix="sidestep-")
    atexit.register(folder.cleanup)
    copy = Path(folder.name) / world.name
    ElementTree.ElementTree(world_with_robot(world, model)).write(copy)
    flags = ["-r", "-s", "--headless-rendering"] if headless else ["-r"]
    # ros_gz_sim hands these to a shell.
    arguments = shlex.join([*flags, str(copy)])
    return include("ros_gz_sim", "gz_sim.launch.py", gz_args=arguments, on_exit_shutdown="true")


def fixed_frame(parent: str, child: str, pose: list[float]) -> Action:
    arguments = ["--frame-id", parent, "--child-frame-id", child]
    for axis, value in zip(("x", "y", "z", "roll", "pitch", "yaw"), pose, strict=True):
        arguments += [f"--{axis}", str(value)]
    return Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        namespace=LaunchConfiguration("namespace"),
        arguments=arguments,
        remappings=OWN_TF,
    )


def bridge(topics: Path) -> Action:
    return Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        name=f"gz_{topics.stem}",
        namespace=LaunchConfiguration("namespace"),
        parameters=[{"config_file": str(topics)}],
        remappings=OWN_TF,
        output="screen",
        on_exit=Shutdown(),
    )


def start(context: LaunchContext) -> list[Action]:
    share = Path(get_package_share_directory("sidestep"))
    robot, name, headless, params_file = (
        LaunchConfiguration(name).perform(context) for name in ("robot", "world", "headless", "params_file")
    )
    model = share / "gazebo" / "robots" / f"{robot}.sdf"
    world = share / "gazebo" / "worlds" / f"{name}.sdf" if name in WORLDS else Path(name).expanduser()
    arguments = {
        "params_file": params_file or str(share / "config" / f"{robot}.yaml"),
        "use_sim_time": "true",
    }
    mounts = sensor_mounts(model)
    frames = [fixed_frame("base_link", frame, pose) for frame, pose in mounts.items()]
    if name in WORLDS and world.with_suffix(".yaml").exists():
        # Gazebo's odometry does not drift, so this is all the localiser that the map needs.
        frames.append(fixed_frame("map", "odom", [0.0] * 6))
        arguments["map"] = str(world.with_suffix(".yaml"))
    bridges = ["bridge.yaml", "camera_bridge.yaml"] if "camera" in mounts else ["bridge.yaml"]
    return [
        # The bridge takes a Twist, whatever the distribution's default is.
        SetParameter(name="enable_stamped_cmd_vel", value=False),
        # Gazebo's actors never do.
        SetParameter(name="comfort.people_give_way", value=False),
        include("sidestep", "robot.launch.py", **arguments),
        gazebo(world, model, headless == "true"),
        *frames,
        *(bridge(share / "gazebo" / topics) for topics in bridges),
    ]


def generate_launch_description() -> LaunchDescription:
    switch = {"default_value": "false", "choices": ["true", "false"]}
    arguments = [
        DeclareLaunchArgument("robot", default_value=ROBOTS[0], choices=ROBOTS, description="The base"),
        DeclareLaunchArgument("world", default_value=WORLDS[0], description="hall, ward or an SDF file"),
        DeclareLaunchArgument("params_file", default_value="", description="By default config/<robot>.yaml"),
        DeclareLaunchArgument("headless", description="Run Gazebo without its window", **switch),
        DeclareLaunchArgument("rviz", description="Start RViz too", **switch),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
