uint32 index  # only jazzy
geometry_msgs/PoseStamped goal  # only jazzy
uint16 error_code  # only jazzy
