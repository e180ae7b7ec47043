# A differential base with a lidar and a depth camera. The mounts come from tf.
/**:
  ros__parameters:
    robot:
      drive: differential
      radius: 0.3                 # m; or footprint: "[[0.23, 0.21], [-0.23, 0.21], ...]"
      height: 1.0                 # m, from the floor to its top
      max_speed: 1.0              # m/s
      max_reverse_speed: 0.5      # m/s
      max_turn_rate: 1.5          # rad/s
      max_acceleration: 2.0       # m/s^2
      max_turn_acceleration: 3.0  # rad/s^2
    goal: {position_tolerance: 0.25, heading_tolerance: 0.25}
    topics:
      clouds: [points]
