"""Starts the navigation nodes on a robot that publishes scan, odom and tf."""

from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

NODES = ("guard", "tracker", "mapper", "global_planner", "local_planner", "navigator")
# As in Nav2, a robot in a namespace has its own tf.
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


def existing_file(context: LaunchContext, argument: str) -> Path:
    """Launch only warns of a missing file, and the robot would then drive with a wrong size."""
    path = Path(LaunchConfiguration(argument).perform(context)).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{argument} {path} does not exist")
    return path.absolute()


def require_rviz() -> None:
    """Launch would miss it only after starting the other nodes, and then leave those running."""
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        raise FileNotFoundError("rviz:=true needs the package rviz2, which is not installed") from None


def is_set(context: LaunchContext, argument: str) -> bool:
    return bool(IfCondition(LaunchConfiguration(argument)).evaluate(context))


def end_if_refused(event: ProcessExited, _: LaunchContext) -> list[Shutdown]:
    """A node that ends with an error message, as for a bad parameter, would only do so again."""
    return [Shutdown(reason=f"{event.process_name} cannot run")] if event.returncode == 1 else []


def fixed_frame(context: LaunchContext) -> str:
    """A localiser takes RViz's 2D Pose Estimate only in `map`, but without one that frame does not exist."""
    is_localised = LaunchConfiguration("map").perform(context) or is_set(context, "under_nav2")
    return str(LaunchConfiguration("rviz_frame").perform(context) or ("map" if is_localised else "odom"))


def make_nodes(context: LaunchContext) -> list[Node]:
    namespace = LaunchConfiguration("namespace").perform(context)
    clock = {"use_sim_time": is_set(context, "use_sim_time")}
    parameters: list[object] = [str(existing_file(context, "params_file")), clock]
    if LaunchConfiguration("map").perform(context):
        parameters.append({"map_file": ParameterValue(str(existing_file(context, "map")), value_type=str)})
    if is_set(context, "under_nav2"):
        parameters.append({"under_nav2": True})
    names = ["guard", "all_but_guard"] if is_set(context, "use_composition") else list(NODES)
    if folder := LaunchConfiguration("record").perform(context):
        path = ParameterValue(str(Path(folder).expanduser().absolute()), value_type=str)
        parameters.append({"recorder.folder": path})
        names.append("recorder")
    nodes = [
        Node(
            package="sidestep",
            executable=name,
            namespace=namespace,
            parameters=parameters,
            remappings=OWN_TF,
            output="screen",
            respawn=True,
            respawn_delay=0.5,
            on_exit=end_if_refused,
        )
        for name in names
    ]
    if is_set(context, "rviz"):
        require_rviz()
        view = Path(get_package_share_directory("sidestep")) / "rviz" / "sidestep.rviz"
        viewer = Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["-d", str(view), "-f", fixed_frame(context)],
            parameters=[clock],
            remappings=OWN_TF,
        )
        nodes.append(viewer)
    return nodes


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("params_file", description="The robot's parameters; see config/ for examples"),
        DeclareLaunchArgument(
            "map", default_value="", description="A map_server YAML file to serve on `map`"
        ),
        DeclareLaunchArgument("use_sim_time", default_value="false", description="Take the time from /clock"),
        DeclareLaunchArgument("namespace", default_value="", description="For all nodes and their topics"),
        DeclareLaunchArgument(
            "use_composition", default_value="false", description="All nodes but the guard in one process"
        ),
        DeclareLaunchArgument(
            "under_nav2",
            default_value="false",
            description="Stand in for Nav2's planner, controller, smoother and behaviour servers only",
        ),
        DeclareLaunchArgument("rviz", default_value="false", description="Start RViz too"),
        DeclareLaunchArgument(
            "rviz_frame", default_value="", description="RViz's fixed frame [map with `map`, else odom]"
        ),
        DeclareLaunchArgument("record", default_value="", description="A folder for the flight recorder"),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=make_nodes)])
