# What the local planner's newest plan risks and costs. docs/risk.md defines the probability.

std_msgs/Header header  # as in the plan's command
float64 horizon         # s within which contact counts
float64 probability     # that the robot touches anyone in that time, if it follows the plan and nobody gives way
float64 forecast_scale  # the factor by which forecasts are widened, for how wrong they have lately been
# Only risk_mpc has costs.
string[] cost_names
float64[] costs         # s, one for each name
