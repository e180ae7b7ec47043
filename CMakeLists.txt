cmake_minimum_required(VERSION 3.20)
project(sidestep)

set(distributions humble jazzy kilted lyrical)
if(DEFINED ENV{ROS_DISTRO} AND NOT "$ENV{ROS_DISTRO}" IN_LIST distributions)
  message(FATAL_ERROR "Sidestep builds on ROS 2 Humble, Jazzy, Kilted and Lyrical, but $ENV{ROS_DISTRO} is sourced")
endif()

find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# Without these, Cargo would fail minutes later, and name no package.
foreach(package diagnostic_msgs lifecycle_msgs nav2_msgs nav_msgs rosgraph_msgs sensor_msgs std_srvs tf2_msgs visualization_msgs)
  ament_index_has_resource(installed rosidl_interfaces ${package})
  if(NOT installed)
    string(REPLACE "_" "-" name " ros-$ENV{ROS_DISTRO}-${package}")
    string(APPEND missing "${name}")
  endif()
endforeach()
if(missing)
  message(FATAL_ERROR "ROS packages are missing: apt install${missing}")
endif()

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)

option(SIDESTEP_BUILD_TOOLS "Build the sidestep command, the flight recorder and the benchmark node" ON)

include(cmake/nav2.cmake)
include(cmake/cargo.cmake)
install(PROGRAMS "${executables}/nodes" "${executables}/simulator" DESTINATION lib/${PROJECT_NAME})
set(nodes tracker mapper global_planner local_planner guard navigator all_nodes all_but_guard doctor)
if(SIDESTEP_BUILD_TOOLS)
  install(PROGRAMS "${executables}/sidestep" DESTINATION bin)
  install(PROGRAMS "${executables}/benchmark" DESTINATION lib/${PROJECT_NAME})
  list(APPEND nodes recorder)
endif()
# One executable holds all nodes and looks at the name it is called by, so they share their memory.
foreach(node ${nodes})
  file(CREATE_LINK nodes "${executables}/${node}" SYMBOLIC)
  install(FILES "${executables}/${node}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(DIRECTORY config gazebo launch rviz worlds DESTINATION share/${PROJECT_NAME}
  REGEX "/(classic|harmonic|tour|__pycache__)$" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
