# What the robot is doing, and why. Sent at each change, and once a second unless it is idle.

# There is no goal. After a failure, `reason` tells what went wrong.
uint8 IDLE=0
uint8 DRIVING=1
uint8 SLOWING_FOR_PERSON=2
uint8 WAITING_FOR_PERSON=3
# For anything but a person, such as a shut door, a route or the localiser.
uint8 WAITING=4
uint8 REROUTING=5
uint8 RECOVERING=6
# The guard sends zero, for want of an input or of room to stop.
uint8 HELD=7
uint8 IN_KEEP_OUT_ZONE=8
uint8 PAUSED=9

# The frame is the odometry's.
std_msgs/Header header
uint8 state
# In words for people. They may change between releases, so programs should go by `state`.
string reason
# Seconds since this began.
float64 duration
# Whether the next two fields say whom the robot slows or waits for.
bool has_person
# As on `tracks`.
uint64 track_id
geometry_msgs/Point person
