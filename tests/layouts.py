"""What differs for a client between the distributions, as the installed nav2_msgs shows it."""

import nav_msgs.msg
from nav2_msgs import action

HAS_CODES = hasattr(action.Spin.Result(), "error_code")
IS_STAMPED = hasattr(action.Spin.Goal(), "disable_collision_checks")
HAS_LOOPS = hasattr(action.FollowWaypoints.Goal(), "number_of_loops")


def through(*poses):
    return nav_msgs.msg.Goals(goals=list(poses)) if IS_STAMPED else list(poses)


def has_error(result, code, words=""):
    """Humble's results tell neither."""
    return not HAS_CODES or (result.error_code == code and words in result.error_msg)


def missed(result):
    """The index and the code of each missed waypoint."""
    if not HAS_CODES:
        return [(index, None) for index in result.missed_waypoints]
    return [(it.waypoint_index if IS_STAMPED else it.index, it.error_code) for it in result.missed_waypoints]


def tracking(feedback):
    """Of follow_path."""
    return getattr(feedback, "tracking_feedback", feedback)
