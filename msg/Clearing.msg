# Between the nodes: which of the things that the sensors have shown are to be forgotten.
uint8 GLOBAL=0
uint8 LOCAL=1
uint8 INSIDE=2
uint8 OUTSIDE=3
uint8 kind
geometry_msgs/Pose centre  # of the square that INSIDE and OUTSIDE mean, in the odometry frame
float64 side  # m
