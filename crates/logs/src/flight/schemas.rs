//! The definitions of the recorded message types, so that any reader can decode them.

/// Each type's name, and its fields.
const DEFINITIONS: [(&str, &str); 32] = [
    ("builtin_interfaces/Time", "int32 sec; uint32 nanosec"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp; string frame_id"),
    ("std_msgs/Float64", "float64 data"),
    ("geometry_msgs/Point", "float64 x; float64 y; float64 z"),
    ("geometry_msgs/Point32", "float32 x; float32 y; float32 z"),
    ("geometry_msgs/Vector3", "float64 x; float64 y; float64 z"),
    ("geometry_msgs/Quaternion", "float64 x; float64 y; float64 z; float64 w"),
    ("geometry_msgs/Pose", "Point position; Quaternion orientation"),
    ("geometry_msgs/PoseStamped", "std_msgs/Header header; Pose pose"),
    ("geometry_msgs/PoseWithCovariance", "Pose pose; float64[36] covariance"),
    ("geometry_msgs/Twist", "Vector3 linear; Vector3 angular"),
    ("geometry_msgs/TwistStamped", "std_msgs/Header header; Twist twist"),
    ("geometry_msgs/TwistWithCovariance", "Twist twist; float64[36] covariance"),
    ("geometry_msgs/Transform", "Vector3 translation; Quaternion rotation"),
    ("geometry_msgs/TransformStamped", "std_msgs/Header header; string child_frame_id; Transform transform"),
    ("geometry_msgs/Polygon", "Point32[] points"),
    ("geometry_msgs/PolygonStamped", "std_msgs/Header header; Polygon polygon"),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    (
        "nav_msgs/Odometry",
        "std_msgs/Header header; string child_frame_id; geometry_msgs/PoseWithCovariance pose; \
         geometry_msgs/TwistWithCovariance twist",
    ),
    ("nav_msgs/Path", "std_msgs/Header header; geometry_msgs/PoseStamped[] poses"),
    (
        "nav_msgs/MapMetaData",
        "builtin_interfaces/Time map_load_time; float32 resolution; uint32 width; uint32 height; \
         geometry_msgs/Pose origin",
    ),
    ("nav_msgs/OccupancyGrid", "std_msgs/Header header; MapMetaData info; int8[] data"),
    (
        "sensor_msgs/LaserScan",
        "std_msgs/Header header; float32 angle_min; float32 angle_max; float32 angle_increment; \
         float32 time_increment; float32 scan_time; float32 range_min; float32 range_max; float32[] ranges; \
         float32[] intensities",
    ),
    ("nav2_msgs/SpeedLimit", "std_msgs/Header header; bool percentage; float64 speed_limit"),
    (
        "nav2_msgs/CostmapFilterInfo",
        "std_msgs/Header header; uint8 type; string filter_mask_topic; float32 base; float32 multiplier",
    ),
    ("sidestep/Door", include_str!("../../../../msg/Door.msg")),
    ("sidestep/GoalStatus", include_str!("../../../../msg/GoalStatus.msg")),
    ("sidestep/MotionMode", include_str!("../../../../msg/MotionMode.msg")),
    ("sidestep/NavigationStatus", include_str!("../../../../msg/NavigationStatus.msg")),
    ("sidestep/Order", include_str!("../../../../msg/Order.msg")),
    ("sidestep/Track", include_str!("../../../../msg/Track.msg")),
    ("sidestep/TrackArray", include_str!("../../../../msg/TrackArray.msg")),
];

/// As MCAP's `ros2msg` encoding has it: the type's fields, then those of each type that it uses.
pub fn of(kind: &str) -> String {
    let mut used = Vec::new();
    collect(kind, &mut used);
    let section = |(index, (name, fields)): (usize, (&str, Vec<&str>))| {
        let heading = if index == 0 { String::new() } else { format!("{}\nMSG: {name}\n", "=".repeat(80)) };
        heading + &fields.join("\n") + "\n"
    };
    used.into_iter().enumerate().map(section).collect()
}

fn collect(kind: &str, used: &mut Vec<(&'static str, Vec<&'static str>)>) {
    let Some(&(name, text)) = DEFINITIONS.iter().find(|(name, _)| *name == kind) else { return };
    if used.iter().any(|(known, _)| *known == name) {
        return;
    }
    let code = text.lines().filter_map(|line| line.split('#').next());
    let fields: Vec<_> =
        code.flat_map(|line| line.split(';')).map(str::trim).filter(|it| !it.is_empty()).collect();
    used.push((name, fields.clone()));
    let package = name.split('/').next().unwrap_or_default();
    for part in fields.iter().filter_map(|field| field.split([' ', '[']).next()) {
        collect(&if part.contains('/') { part.to_owned() } else { format!("{package}/{part}") }, used);
    }
}
