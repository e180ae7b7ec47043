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
# Nearly all of the time goes into reading C++ headers, so a library's files are compiled as one where they allow it.
foreach(library c cpp fastrtps_c fastrtps_cpp)
  set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
ament_export_dependencies(rosidl_default_runtime)
ament_package()
