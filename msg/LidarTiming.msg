# When a lidar's beams are really measured.

string frame_id
float64 time_offset  # s, to add to the stamps
string beam_order    # oldest_first, newest_first or simultaneous
float64 sweep_time   # s from the oldest beam to the newest, unless they are simultaneous
# False while that part is only assumed: it is not pinned, and the robot has not yet driven enough.
bool knows_time_offset
bool knows_beam_order
