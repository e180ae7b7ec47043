"""Starts the navigation nodes and the built-in simulator."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("sidestep"))


def make_stacks(context: LaunchContext) -> list[GroupAction]:
    """Several robots are robot1, robot2 and so on, and RViz shows the first."""
    names = ("namespace", "robots", "params_file")
    namespace, count, params_file = (LaunchConfiguration(name).perform(context) for name in names)
    if not count.isdigit() or int(count) < 1:
        raise ValueError(f"robots is {count}, but must be a whole number from 1 on")
    stacks = []
    for number in range(1, int(count) + 1):
        arguments = {"params_file": params_file, "use_sim_time": "true", "namespace": namespace}
        arguments["rviz_frame"] = "map"  # the simulator plays the localiser
        if not LaunchConfiguration("scenario").perform(context):
            arguments["map"] = ""  # the simulator serves it
        if int(count) > 1:
            arguments["namespace"] = f"{namespace}/robot{number}"
        if number > 1:
            arguments["rviz"] = "false"
        source = PythonLaunchDescriptionSource(str(SHARE / "launch" / "robot.launch.py"))
        stacks.append(GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())]))
    return stacks


def make_simulator(context: LaunchContext) -> list[Node]:
    names = ("scenario", "map", "people", "hardware", "seed", "start", "goal")
    given = {name: LaunchConfiguration(name).perform(context) for name in names}
    scenario = given.pop("scenario")
    if not scenario and given["map"]:
        given["map"] = str(Path(given["map"]).expanduser())
    else:
        # Beside a scenario, a map is the stack's alone: robot.launch.py serves it, and it adds no walls.
        given["map"] = ""
    options = [f"--{name}={value}" for name, value in given.items() if value]
    simulator = Node(
        package="sidestep",
        executable="simulator",
        namespace=LaunchConfiguration("namespace"),
        arguments=[scenario, *options] if scenario else options,
        parameters=[LaunchConfiguration("params_file")],
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
        output="screen",
        on_exit=Shutdown(),
    )
    return [simulator]


def generate_launch_description() -> LaunchDescription:
    example = str(SHARE / "config" / "differential.yaml")
    arguments = [
        DeclareLaunchArgument("scenario", default_value="", description="A built-in name or a file [crowd]"),
        DeclareLaunchArgument(
            "map", default_value="", description="Instead of a scenario: a map to drive in"
        ),
        DeclareLaunchArgument("people", default_value="", description="How many find their own way"),
        DeclareLaunchArgument("hardware", default_value="", description="A preset, such as rplidar_a1"),
        DeclareLaunchArgument("seed", default_value="0", description="Decides all that is drawn"),
        DeclareLaunchArgument("start", default_value="", description="X,Y,YAW"),
        DeclareLaunchArgument("goal", default_value="", description="X,Y,YAW"),
        DeclareLaunchArgument("robots", default_value="1", description="How many the scenario has"),
        DeclareLaunchArgument("params_file", default_value=example, description="The robot's parameters"),
        DeclareLaunchArgument("namespace", default_value="", description="For all nodes and their topics"),
        DeclareLaunchArgument("rviz", default_value="false", description="Start RViz too"),
    ]
    makers = [OpaqueFunction(function=make) for make in (make_stacks, make_simulator)]
    return LaunchDescription([*arguments, *makers])
