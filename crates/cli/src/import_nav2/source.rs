//! A Nav2 parameter file that remembers which of its keys have been used.

use sidestep_core::params::{ParameterFile, Value, Values, as_flag, as_number};
use std::collections::{BTreeMap, BTreeSet};

pub const CONTROLLER: &str = "controller_server";
pub const COSTMAPS: [&str; 2] = ["local_costmap", "global_costmap"];
/// Nodes that are not replaced, and keep their parameters.
const KEPT: [&str; 4] = ["amcl", "map_saver", "slam_toolbox", "robot_state_publisher"];
/// Nodes whose work Sidestep does not do.
const LACKING: [(&str, &str); 4] = [
    ("collision_monitor", "its stop and slow-down zones no longer apply, unless you run it behind Sidestep"),
    ("docking_server", "there is no docking"),
    ("route_server", "there are no route graphs"),
    ("smoother_server", "there is no smooth_path action"),
];

pub struct Source {
    /// By the last part of the node's name.
    nodes: BTreeMap<String, Values>,
    used: BTreeSet<(String, String)>,
    remarks: Vec<String>,
}

impl Source {
    pub fn new(file: &ParameterFile) -> Self {
        let names = file.sections().iter().filter_map(|(pattern, _)| pattern.rsplit('/').next());
        let nodes = names
            .filter(|name| !name.contains('*'))
            .map(|name| (name.to_owned(), file.values_for(name)))
            .collect();
        Self { nodes, used: BTreeSet::new(), remarks: Vec::new() }
    }

    pub fn get(&mut self, node: &str, key: &str) -> Option<Value> {
        let value = self.nodes.get(node)?.get(key)?.clone();
        self.used.insert((node.to_owned(), key.to_owned()));
        Some(value)
    }

    pub fn text(&mut self, node: &str, key: &str) -> Option<String> {
        Some(self.get(node, key)?.as_str()?.trim().to_owned())
    }

    pub fn number(&mut self, node: &str, key: &str) -> Option<f64> {
        as_number(&self.get(node, key)?)
    }

    pub fn flag(&mut self, node: &str, key: &str) -> Option<bool> {
        as_flag(&self.get(node, key)?)
    }

    /// One entry of a list.
    pub fn entry(&mut self, node: &str, key: &str, index: usize) -> Option<Value> {
        self.get(node, key)?.get(index).cloned()
    }

    pub fn keys(&self, node: &str) -> Vec<String> {
        self.nodes.get(node).into_iter().flat_map(Values::keys).cloned().collect()
    }

    pub fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// What needs attention, and for each node what was not used.
    pub fn notes(self) -> (Vec<String>, Vec<String>) {
        let mut checks: Vec<_> = self.remarks.iter().map(|remark| format!("check: {remark}")).collect();
        let mut notes = Vec::new();
        for (node, values) in &self.nodes {
            let unused = values.keys().filter(|&key| !self.used.contains(&(node.clone(), key.clone())));
            let groups: BTreeSet<_> = unused
                .map(|key| key.split_once('.').map_or(key.clone(), |(group, _)| format!("{group}.*")))
                .collect();
            if KEPT.contains(&node.as_str()) {
                notes.push(format!("left out: {node}: keep running it with the old file"));
            } else if let Some((_, consequence)) = LACKING.iter().find(|(name, _)| name == node) {
                checks.push(format!("check: {node}: {consequence}"));
            } else if !groups.is_empty() {
                notes.push(format!("left out: {node}: {}", Vec::from_iter(groups).join(", ")));
            }
        }
        (checks, notes)
    }
}

/// A topic or a frame within the robot's namespace.
pub fn relative(name: &str) -> String {
    name.trim_start_matches("<robot_namespace>").trim_start_matches('/').to_owned()
}
