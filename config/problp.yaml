# The ProbLP paper's pair on a differential base: DRRT for the route, ProbLP among people.
/**:
  ros__parameters:
    robot:
      drive: differential
      radius: 0.3
      max_speed: 1.0
      max_reverse_speed: 0.5
      max_acceleration: 2.0
    problp: {predictor: tracks}
global_planner:
  ros__parameters:
    planner: drrt
local_planner:
  ros__parameters:
    planner: problp
