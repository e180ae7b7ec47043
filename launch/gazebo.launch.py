"""Starts Gazebo Harmonic with one of the robots in gazebo/robots, and the navigation nodes."""

import shlex
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetParameter

ROBOTS = ["differential", "holonomic", "ackermann"]
# robot.launch.py gives a robot in a namespace its own tf.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def include(package: str, name: str, **arguments: str) -> Action:
    path = Path(get_package_share_directory(package)) / "launch" / name
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def gazebo(world: Path, headless: bool) -> Action:
    if not world.is_file():
        raise FileNotFoundError(f"world {world} does not exist")
    flags = ["-r", "-s", "--headless-rendering"] if headless else ["-r"]
    # ros_gz_sim hands these to a shell.
    arguments = shlex.join([*flags, str(world)])
    return include("ros_gz_sim", "gz_sim.launch.py", gz_args=arguments, on_exit_shutdown="true")


def lidar_mount(model: Path) -> Action:
    pose = ElementTree.parse(model).findtext("model/link[@name='base_link']/sensor/pose", "").split()
    arguments = ["--frame-id", "base_link", "--child-frame-id", "lidar"]
    for axis, value in zip(("x", "y", "z", "roll", "pitch", "yaw"), pose, strict=True):
        arguments += [f"--{axis}", value]
    return Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        namespace=LaunchConfiguration("namespace"),
        arguments=arguments,
        remappings=OWN_TF,
    )


def start(context: LaunchContext) -> list[Action]:
    share = Path(get_package_share_directory("sidestep"))
    robot, world, headless, params_file = (
        LaunchConfiguration(name).perform(context) for name in ("robot", "world", "headless", "params_file")
    )
    model = share / "gazebo" / "robots" / f"{robot}.sdf"
    params_file = params_file or str(share / "config" / f"{robot}.yaml")
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=LaunchConfiguration("namespace"),
        parameters=[{"config_file": str(share / "gazebo" / "bridge.yaml")}],
        remappings=OWN_TF,
        output="screen",
        on_exit=Shutdown(),
    )
    return [
        # The bridge takes a Twist, whatever the distribution's default is.
        SetParameter(name="enable_stamped_cmd_vel", value=False),
        include("sidestep", "robot.launch.py", params_file=params_file, use_sim_time="true"),
        gazebo(Path(world), headless == "true"),
        Node(package="ros_gz_sim", executable="create", arguments=["-file", str(model)], output="screen"),
        lidar_mount(model),
        bridge,
    ]


def generate_launch_description() -> LaunchDescription:
    hall = Path(get_package_share_directory("sidestep")) / "gazebo" / "worlds" / "hall.sdf"
    switch = {"default_value": "false", "choices": ["true", "false"]}
    arguments = [
        DeclareLaunchArgument("robot", default_value=ROBOTS[0], choices=ROBOTS, description="The base"),
        DeclareLaunchArgument("world", default_value=str(hall), description="An SDF file"),
        DeclareLaunchArgument("params_file", default_value="", description="By default config/<robot>.yaml"),
        DeclareLaunchArgument("headless", description="Run Gazebo without its window", **switch),
        DeclareLaunchArgument("rviz", description="Start RViz too", **switch),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
