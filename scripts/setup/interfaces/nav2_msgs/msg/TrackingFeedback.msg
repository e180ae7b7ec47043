std_msgs/Header header  # only lyrical
float32 position_tracking_error  # only lyrical
float32 heading_tracking_error  # only lyrical
uint32 current_path_index  # only lyrical
geometry_msgs/PoseStamped robot_pose  # only lyrical
float32 distance_to_goal  # only lyrical
float32 speed  # only lyrical
float32 remaining_path_length  # only lyrical
