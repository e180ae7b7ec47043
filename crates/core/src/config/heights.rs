use crate::params::Reader;

/// What the robot needs in order to see above and below a lidar's plane.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeightsConfig {
    /// Metres from the floor to the robot's top.
    pub robot_height: f64,
    /// One topic for each depth camera or 3D lidar.
    pub clouds: Vec<String>,
    /// One topic for each range sensor.
    pub ranges: Vec<String>,
    /// Whether what lies below the floor is a drop.
    pub detects_drops: bool,
}

impl HeightsConfig {
    /// Those of the clouds, then those of the ranges. A *height sensor's index* counts in this list.
    pub fn topics(&self) -> impl Iterator<Item = &String> {
        self.clouds.iter().chain(&self.ranges)
    }
}

#[rustfmt::skip]
pub fn read_heights(reader: &mut Reader) -> HeightsConfig {
    HeightsConfig {
        robot_height: reader.number("robot.height", 1.8, 0.05..=5.0, "m",
            "From the floor to the robot's top, with its load. What clouds show above that is passed under."),
        clouds: reader.names("topics.clouds", &[], 4, "The PointCloud2 topic of each depth camera or 3D lidar."),
        ranges: reader.names("topics.ranges", &[], 24, "The Range topic of each sonar, infrared or cliff sensor."),
        detects_drops: reader.flag("cloud.detect_drops", true,
            "Points below the floor show a drop, such as stairs. Turn it off only if a mirroring floor fakes them."),
    }
}
