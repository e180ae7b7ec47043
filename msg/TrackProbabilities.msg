# For each track of the TrackArray with the same stamp, the probability that it is a real mover.
# A track that is not listed counts as real.

std_msgs/Header header
uint64[] id
float32[] probability
