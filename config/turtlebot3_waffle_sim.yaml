# Nav2's simulated TurtleBot 3 Waffle (nav2_minimal_tb3_sim). Unlike the real one on Jazzy, it takes whichever
# `cmd_vel` is its distribution's default.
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
