# TurtleBot 3 Burger on Jazzy.
# This base has no command time-out: it keeps its last command if the guard or the network dies. See docs/safety.md.
/**:
  ros__parameters:
    robot:
      drive: differential
      radius: 0.11
      max_speed: 0.22
      max_reverse_speed: 0.15
      max_turn_rate: 2.5
      max_acceleration: 1.0
      max_turn_acceleration: 3.2
    # Its lidar reads 0 where nothing is in range.
    scan: {invalid_is_clear: true}
    enable_stamped_cmd_vel: true
