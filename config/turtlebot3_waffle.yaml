# TurtleBot 3 Waffle and Waffle Pi on Jazzy. The wheels are ahead of the body's middle.
# For Nav2's simulated one, take turtlebot3_waffle_sim.yaml.
# This base has no command time-out: it keeps its last command if the guard or the network dies. See docs/safety.md.
/**:
  ros__parameters:
    robot:
      drive: differential
      footprint: "[[0.08, 0.155], [-0.205, 0.155], [-0.205, -0.155], [0.08, -0.155]]"
      max_speed: 0.26
      max_reverse_speed: 0.15
      max_turn_rate: 1.8
      max_acceleration: 1.0
      max_turn_acceleration: 3.2
    # Its lidar reads 0 where nothing is in range.
    scan: {invalid_is_clear: true}
    enable_stamped_cmd_vel: true
