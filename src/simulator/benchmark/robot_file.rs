//! The parameter file that tells a stack which robot it drives.

use anyhow::Result;
use sidestep_core::{Config, Drive, Footprint, Robot, Steering};
use std::io::Write;
use tempfile::NamedTempFile;

pub fn write(config: &Config) -> Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().suffix(".yaml").tempfile()?;
    file.write_all(text_of(config).as_bytes())?;
    Ok(file)
}

/// It has the keys in which the benchmarks' robots differ from the defaults.
fn text_of(Config { robot, goal, .. }: &Config) -> String {
    let Robot {
        max_speed, max_reverse_speed, max_turn_rate, max_acceleration, max_turn_acceleration, ..
    } = robot;
    let drive = match robot.drive {
        Drive::Holonomic => "holonomic".to_owned(),
        Drive::Differential => "differential".to_owned(),
        Drive::Ackermann(Steering { min_turning_radius, wheelbase, max_rate }) => format!(
            "ackermann
      min_turning_radius: {min_turning_radius:?}
      wheelbase: {wheelbase:?}
      max_steering_rate: {max_rate:?}"
        ),
    };
    let shape = match &robot.footprint {
        Footprint::Disc(radius) => format!("radius: {radius:?}"),
        Footprint::Polygon(corners) => {
            format!(
                "footprint: \"{:?}\"",
                corners.iter().map(|corner| [corner.x, corner.y]).collect::<Vec<_>>()
            )
        }
    };
    format!(
        "/**:
  ros__parameters:
    use_sim_time: true
    robot:
      drive: {drive}
      {shape}
      max_speed: {max_speed:?}
      max_reverse_speed: {max_reverse_speed:?}
      max_turn_rate: {max_turn_rate:?}
      max_acceleration: {max_acceleration:?}
      max_turn_acceleration: {max_turn_acceleration:?}
    goal:
      position_tolerance: {:?}
      heading_tolerance: {:?}
",
        goal.position, goal.heading
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::Point;
    use sidestep_core::params::ParameterFile;

    #[test]
    fn the_nodes_read_back_the_same_robot() {
        let mut car = sidestep_sim::example_config();
        car.robot.drive =
            Drive::Ackermann(Steering { min_turning_radius: 0.8, wheelbase: 0.46, max_rate: 2.0 });
        car.robot.footprint =
            Footprint::Polygon([[0.3, 0.2], [-0.2, 0.0], [0.3, -0.2]].map(Point::from).into());
        car.goal.heading = 3.15;
        for config in [sidestep_sim::example_config(), car] {
            let file = write(&config).unwrap();
            let arguments =
                ["node", "--ros-args", "--params-file", file.path().to_str().unwrap()].map(str::to_owned);
            let values = ParameterFile::from_ros_arguments(arguments).unwrap().values_of("/guard");
            let (read, _) = Config::for_node("guard", &values).unwrap();
            assert_eq!((read.robot, read.goal), (config.robot, config.goal));
        }
    }
}
