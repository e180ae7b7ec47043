# Generates the interface package PACKAGE from the folder of that name. The wheels lack these packages;
# the files here repeat the wire layouts of those that Sidestep uses. A line that ends in `# only ...` or
# `# not ...` is in some distributions only.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

find_package(ament_cmake REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB files RELATIVE "${PROJECT_SOURCE_DIR}" msg/* srv/* action/*)
rosidl_generate_interfaces(${PROJECT_NAME} ${files} DEPENDENCIES geometry_msgs nav_msgs std_msgs)
ament_export_dependencies(rosidl_default_runtime)
ament_package()
