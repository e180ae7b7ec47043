<?xml version="1.0"?>
<package format="3">
  <name>PACKAGE</name>
  <version>VERSION</version>
  <description>Interfaces for the private ROS prefix, whose wheels lack them.</description>
  <maintainer email="maintainers@users.noreply.sidestep.example">Sidestep maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>nav_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
