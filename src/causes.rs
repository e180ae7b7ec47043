//! The likely causes of silent topics and wrong stamps, in words that say what to do.

use crate::node::Node;
use sidestep_core::Config;

/// Stamps this many seconds off come from another clock, not from a slow sensor.
const OTHER_CLOCK: f64 = 1e6;

/// For a topic on which nothing arrives. `kind` is such as `sensor_msgs/msg/LaserScan`.
pub fn of_silence(node: &Node, topic: &str, kind: &str) -> String {
    let publishers = node.publishers_of(topic);
    match publishers.iter().find(|publisher| publisher.kind == kind).or(publishers.first()) {
        None => {
            format!("`{topic}` has no publisher; is its driver running, in this namespace and ROS_DOMAIN_ID?")
        }
        Some(other) if other.kind != kind => {
            format!("`{topic}` carries {}, but must carry {kind}", other.kind)
        }
        Some(own) => format!(
            "`{}` advertises `{topic}` but nothing arrives; has it hung, or does the network drop its messages?",
            own.node
        ),
    }
}

/// For messages that arrive, but with a stamp that is not the time.
pub fn of_stamp(config: &Config, topic: &str, stamp: f64, now: f64) -> String {
    let (off, way) = ((now - stamp).abs(), if stamp < now { "behind" } else { "ahead of" });
    if config.use_sim_time && now == 0.0 {
        "use_sim_time is true, but nothing is on /clock".to_owned()
    } else if off > OTHER_CLOCK {
        format!(
            "`{topic}` is stamped by another clock; use_sim_time is {} here, and must be the same for all nodes",
            config.use_sim_time
        )
    } else {
        format!(
            "the stamps on `{topic}` are {off:.1} s {way} the clock; is its driver slow, or do the computers' clocks disagree?"
        )
    }
}

/// For a command topic to which no base listens.
pub fn of_deafness(config: &Config) -> String {
    let (own, other) =
        if config.stamped_commands { ("TwistStamped", "Twist") } else { ("Twist", "TwistStamped") };
    let (topic, flipped) = (&config.topics.cmd_vel, !config.stamped_commands);
    format!(
        "nobody takes {own} on `{topic}`; is the base running? If it wants {other}, set enable_stamped_cmd_vel to {flipped}"
    )
}
