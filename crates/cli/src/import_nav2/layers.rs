//! The costmaps' layers and filters: their sensors are carried over, and whatever else they do is named.

use super::source::{COSTMAPS, Source, relative};
use sidestep_core::params::{Value, Values};

/// Nav2's files often mark all up to 2 m, which would take a door's lintel for an obstacle.
const MAX_HEIGHT: f64 = 1.8;
/// Plug-ins whose work Sidestep does anyway.
const BUILT_IN: [&str; 3] = ["StaticLayer", "InflationLayer", "DenoiseLayer"];
/// The topics on which Sidestep looks for a mask's CostmapFilterInfo.
const INFO_TOPICS: [&str; 3] =
    ["costmap_filter_info", "keepout_costmap_filter_info", "speed_costmap_filter_info"];

#[derive(Default)]
struct Sensors {
    scans: Vec<String>,
    clouds: Vec<String>,
    ranges: Vec<String>,
    /// Up to which the clouds count, m.
    height: Option<f64>,
}

pub fn layers(source: &mut Source) -> Values {
    let mut sensors = Sensors::default();
    for costmap in COSTMAPS {
        let keys = source.keys(costmap);
        let mut layers: Vec<_> = keys
            .iter()
            .filter_map(|key| key.strip_suffix(".plugin").or(key.strip_suffix(".observation_sources")))
            .collect();
        layers.dedup();
        layers.into_iter().for_each(|layer| sensors.add_layer(source, costmap, layer));
    }
    sensors.into_values(source)
}

fn names(list: Option<Value>) -> Vec<String> {
    list.iter().filter_map(Value::as_array).flatten().filter_map(Value::as_str).map(str::to_owned).collect()
}

fn add(topics: &mut Vec<String>, topic: &str) {
    if !topics.contains(&relative(topic)) {
        topics.push(relative(topic));
    }
}

impl Sensors {
    fn add_layer(&mut self, source: &mut Source, costmap: &str, layer: &str) {
        let own = |key: &str| format!("{layer}.{key}");
        let plugin = source.text(costmap, &own("plugin")).unwrap_or_default();
        let kind = plugin.rsplit([':', '/']).next().unwrap_or_default();
        let listed = [names(source.get(costmap, "plugins")), names(source.get(costmap, "filters"))];
        let is_listed = listed[0].is_empty() || listed.concat().iter().any(|name| name == layer);
        let sources = source.text(costmap, &own("observation_sources"));
        match kind {
            _ if BUILT_IN.contains(&kind) => {}
            _ if !is_listed || source.flag(costmap, &own("enabled")) == Some(false) => {
                source.remark(format!(
                    "`{layer}` of {costmap} is left out, since it is not enabled or not listed"
                ));
            }
            "KeepoutFilter" | "SpeedFilter" => {
                let topic = relative(
                    &source.text(costmap, &own("filter_info_topic")).unwrap_or(INFO_TOPICS[0].into()),
                );
                let remap = if INFO_TOPICS.contains(&topic.as_str()) {
                    String::new()
                } else {
                    format!(", and have it published on `{}`", INFO_TOPICS[0])
                };
                source.remark(format!("`{layer}` holds only while its mask is served: keep the servers behind `{topic}` running{remap}"));
            }
            "RangeSensorLayer" => {
                names(source.get(costmap, &own("topics"))).iter().for_each(|it| add(&mut self.ranges, it))
            }
            _ if sources.is_none() => source.remark(format!("`{layer}` is a {kind}, which Sidestep lacks")),
            _ => sources
                .unwrap_or_default()
                .split_whitespace()
                .for_each(|name| self.add_source(source, costmap, layer, name)),
        }
    }

    fn add_source(&mut self, source: &mut Source, costmap: &str, layer: &str, name: &str) {
        let own = |key: &str| format!("{layer}.{name}.{key}");
        let topic = source.text(costmap, &own("topic")).unwrap_or(name.into());
        if source.flag(costmap, &own("marking")) == Some(false) {
            source.remark(format!("`{}` is left out, since it only clears", relative(&topic)));
        } else if source.text(costmap, &own("data_type")).is_none_or(|kind| kind == "LaserScan") {
            add(&mut self.scans, &topic);
        } else {
            add(&mut self.clouds, &topic);
            let top = source.number(costmap, &own("max_obstacle_height")).filter(|&top| top > 0.0);
            self.height = self.height.into_iter().chain(top).reduce(f64::max);
        }
    }

    fn into_values(self, source: &mut Source) -> Values {
        let Self { mut scans, clouds, ranges, height } = self;
        for topic in scans.iter().skip(1).chain(&clouds).chain(&ranges) {
            source.remark(format!(
                "the robot will stand while `{topic}` is silent; remove it if that sensor is not fitted"
            ));
        }
        let mut values = Values::new();
        if !clouds.is_empty() {
            source.remark(
                "set robot.height to the robot's own, since it drives under all that is higher; frames.base must lie on the floor".into(),
            );
            values.extend(
                height.map(|height| ("robot.height".to_owned(), height.clamp(0.05, MAX_HEIGHT).into())),
            );
            if scans.is_empty() {
                source.remark(format!(
                    "people will be tracked in `{}`; put a 3D lidar first in topics.clouds",
                    clouds[0]
                ));
                values.insert("topics.scans".to_owned(), "none".into());
            }
        }
        if scans == ["scan"] {
            scans.clear();
        }
        let lists = [("topics.scans", scans), ("topics.clouds", clouds), ("topics.ranges", ranges)];
        values.extend(
            lists.into_iter().filter(|(_, it)| !it.is_empty()).map(|(key, it)| (key.to_owned(), it.into())),
        );
        values
    }
}
