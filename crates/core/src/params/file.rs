//! The structure of ROS 2 parameter files.

use super::{Value, Values};
use crate::files::{self, FileError};
use std::path::Path;

/// A ROS 2 parameter file.
#[derive(Clone, Debug, Default)]
pub struct ParameterFile {
    /// Node name patterns and their values, in the file's order.
    sections: Vec<(String, Values)>,
}

impl ParameterFile {
    /// Reads the file's structure; [`crate::Config`] checks its values.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let mut file = Self::default();
        file.add_sections("", &files::read_yaml_as_ros(path)?)
            .map_err(|cause| FileError::new(path, cause))?;
        Ok(file)
    }

    /// The node name patterns, each with its own values.
    pub fn sections(&self) -> &[(String, Values)] {
        &self.sections
    }

    /// The values for a node in any namespace. As in ROS, later sections win.
    pub fn values_for(&self, node: &str) -> Values {
        let applies =
            |pattern: &str| pattern.rsplit('/').next().is_some_and(|name| ["**", "*", node].contains(&name));
        self.sections
            .iter()
            .filter(|(pattern, _)| applies(pattern))
            .flat_map(|(_, values)| values.clone())
            .collect()
    }

    /// A copy in which every node has these values.
    pub fn with(&self, values: &Values) -> Self {
        let mut sections = self.sections.clone();
        for (key, value) in sections.iter_mut().flat_map(|(_, own)| own) {
            *value = values.get(key).unwrap_or(value).clone();
        }
        match sections.iter_mut().find(|(pattern, _)| pattern == "**") {
            Some((_, shared)) => shared.extend(values.clone()),
            None => sections.push(("**".to_owned(), values.clone())),
        }
        sections.retain(|(_, own)| !own.is_empty());
        Self { sections }
    }

    fn add_sections(&mut self, pattern: &str, tree: &Value) -> Result<(), String> {
        let shape = "a parameter file starts with `/**:` and, indented below it, `ros__parameters:`";
        let Some(entries) = tree.as_object().filter(|entries| !entries.is_empty()) else {
            return Err(format!("`{pattern}` holds no `ros__parameters`; {shape}").replace("``", "it"));
        };
        for (name, subtree) in entries {
            if name != "ros__parameters" {
                self.add_sections(format!("{pattern}/{name}").trim_start_matches('/'), subtree)?;
            } else if pattern.is_empty() || !subtree.is_object() {
                return Err(format!(
                    "`ros__parameters` needs a node name above it and keys below it; {shape}"
                ));
            } else {
                let mut values = Values::new();
                flatten("", subtree, &mut values);
                self.sections.push((pattern.to_owned(), values));
            }
        }
        Ok(())
    }
}

fn flatten(key: &str, tree: &Value, values: &mut Values) {
    match tree.as_object() {
        Some(entries) => {
            entries.iter().for_each(|(name, subtree)| flatten(&format!("{key}.{name}"), subtree, values));
        }
        None => drop(values.insert(key.trim_start_matches('.').to_owned(), tree.clone())),
    }
}
