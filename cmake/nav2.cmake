# Sets ${nav2_layouts} to the distribution whose layouts the installed nav2_msgs has. Its version tells,
# so a Nav2 that was built from another branch's source works too.

find_package(nav2_msgs REQUIRED)
set(releases 1.1 1.3 1.4 1.5)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" release "${nav2_msgs_VERSION}")
list(FIND releases "${release}" index)
if(index EQUAL -1)
  list(JOIN releases ", " known)
  message(FATAL_ERROR "Sidestep knows the messages of Nav2 ${known}, but nav2_msgs is ${nav2_msgs_VERSION}")
endif()
list(GET distributions ${index} nav2_layouts)

# Jazzy gained this service in 1.3.8, and Kilted lacks it.
ament_index_get_resource(interfaces rosidl_interfaces nav2_msgs)
if(interfaces MATCHES "srv/ClearCostmapAroundPose")
  set(nav2_extras clear_around_pose)
endif()

# r2r 0.9.7 refuses the name Kilted. The parts of rcl that it calls are as in Jazzy.
string(REPLACE kilted jazzy r2r_distribution "$ENV{ROS_DISTRO}")
