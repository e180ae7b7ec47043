# A car-like tug with three trailers. Copy it and enter your train's figures.
/**:
  ros__parameters:
    robot:
      drive: ackermann
      # In m around the base frame, which lies in the middle of the rear axle.
      footprint: "[[0.65, 0.25], [-0.12, 0.25], [-0.12, -0.25], [0.65, -0.25]]"
      min_turning_radius: 0.9     # m, of the base frame
      wheelbase: 0.5              # m
      max_speed: 1.0              # m/s
      max_reverse_speed: 0.0      # m/s; a train cannot back far
      max_acceleration: 1.0       # m/s^2
    trailers:
      count: 3
      length: 0.7                 # m, from a trailer's hitch to its axle
      drawbar: 0.3                # m of that are bare
      hitch_offset: 0.15          # m, from an axle back to the next hitch
      width: 0.5                  # m
      max_hitch_angle: 1.2        # rad
    goal: {position_tolerance: 0.4}
global_planner:
  ros__parameters:
    planner: hybrid_astar
local_planner:
  ros__parameters:
    planner: guided_tree
