# What depth cameras, 3D lidars and range sensors show, in the header's frame.

std_msgs/Header header
geometry_msgs/Pose robot  # at the stamp
# x, y and z of each remembered point in turn, in m from the robot's position and from the floor. Drops are at z = 0.
float32[] still
# x and y of each point that is in view but not remembered, such as a walker's.
float32[] passing
# The stamp in seconds of the last reading that was used, for each of topics.clouds and then of topics.ranges.
float64[] heard
