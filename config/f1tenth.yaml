# An F1TENTH car with f1tenth_system, at a pace for corridors rather than for races.
/**:
  ros__parameters:
    robot:
      drive: ackermann
      footprint: "[[0.46, 0.155], [-0.12, 0.155], [-0.12, -0.155], [0.46, -0.155]]"
      min_turning_radius: 1.2     # the servo's default limits give about 0.26 rad to the right
      # Measure yours: a Traxxas Slash has 0.33 m. f1tenth_system's vesc.yaml says 0.25; give it the true one too,
      # or its odometry turns too fast.
      wheelbase: 0.33
      max_steering_rate: 2.5
      max_speed: 1.5
      max_reverse_speed: 0.5
      max_turn_rate: 2.0
      max_acceleration: 2.5
      max_turn_acceleration: 6.0
    # Through the multiplexer, so that the joystick keeps its priority.
    topics: {ackermann_cmd: drive}
