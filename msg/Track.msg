# Something that moves, has moved, or looks like someone standing, as a disc.

uint64 id
# False while it may be noise, or lost. Planners weigh it by its probability either way.
bool confirmed
# True if it has never been seen to move. It is then on the grids, and planners take its disc for still.
bool stationary
float64 radius                  # m
geometry_msgs/Point position    # m
geometry_msgs/Vector3 velocity  # m/s

# The Gaussian mixture behind position and velocity. Empty means a typical walker's uncertainty.
MotionMode[] modes
