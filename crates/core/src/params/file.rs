//! The structure of ROS 2 parameter files.

use super::tree::Tree;
use super::{Value, Values, pattern};
use crate::files::{self, FileError};
use std::path::Path;

const SHAPE: &str = "a parameter file starts with `/**:` and, indented below it, `ros__parameters:`";

/// A ROS 2 parameter file.
#[derive(Clone, Debug, Default)]
pub struct ParameterFile {
    /// Node name patterns without their leading slash, and their values, in the file's order.
    sections: Vec<(String, Values)>,
    /// The same patterns as the file writes them, since `/guard` covers fewer nodes than `guard`.
    headings: Vec<String>,
}

impl ParameterFile {
    /// Reads the file's structure; [`crate::Config`] checks its values.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let mut file = Self::default();
        let flaws = file.add_sections("", &files::read_yaml_as_ros(path)?);
        flaws.first().map_or(Ok(file), |flaw| Err(FileError::new(path, flaw)))
    }

    /// Merges the `--params-file` and `-p` options of a ROS command line, in their order. ROS must have accepted
    /// the command line already, so a group without parameters is passed over.
    #[doc(hidden)]
    pub fn from_ros_arguments(arguments: impl IntoIterator<Item = String>) -> Result<Self, FileError> {
        let (mut file, mut words, mut is_for_ros) = (Self::default(), arguments.into_iter(), false);
        while let Some(word) = words.next() {
            match word.as_str() {
                "--ros-args" => is_for_ros = true,
                "--" => is_for_ros = false,
                "--params-file" if is_for_ros => {
                    let path = words.next().unwrap_or_default();
                    file.add_sections("", &files::read_yaml_as_ros(path.as_ref())?);
                }
                "-p" | "--param" if is_for_ros => file.add_rule(&words.next().unwrap_or_default()),
                _ => {}
            }
        }
        Ok(file)
    }

    /// The node name patterns, each with its own values.
    pub fn sections(&self) -> &[(String, Values)] {
        &self.sections
    }

    /// As [`Self::sections`], with each pattern as the file writes it.
    #[doc(hidden)]
    pub fn headed_sections(&self) -> impl Iterator<Item = (&str, &Values)> {
        self.headings.iter().zip(&self.sections).map(|(heading, (_, values))| (heading.as_str(), values))
    }

    /// The values for a node in any namespace. As in ROS, later sections win.
    pub fn values_for(&self, node: &str) -> Values {
        self.values_where(|heading| {
            heading.rsplit('/').next().is_some_and(|name| ["**", "*", node].contains(&name))
        })
    }

    /// The values for the node with this full name, such as `/robot1/guard`. Later sections win.
    #[doc(hidden)]
    pub fn values_of(&self, full_name: &str) -> Values {
        self.values_where(|heading| pattern::covers(heading, full_name))
    }

    pub(crate) fn values_where(&self, applies: impl Fn(&str) -> bool) -> Values {
        let sections = self.headed_sections().filter(|(heading, _)| applies(heading));
        sections.flat_map(|(_, values)| values.clone()).collect()
    }

    /// A copy in which every node has these values.
    pub fn with(&self, values: &Values) -> Self {
        let mut copy = Self::default();
        for (heading, own) in self.headed_sections() {
            let replaced =
                own.iter().map(|(key, value)| (key.clone(), values.get(key).unwrap_or(value).clone()));
            copy.add_section(heading, replaced.collect());
        }
        copy.add_section("/**", values.clone());
        copy
    }

    /// As in ROS, a heading that comes again adds to its first section, and keeps that one's place.
    fn add_section(&mut self, heading: &str, values: Values) {
        let heading = if heading.starts_with('*') { format!("/{heading}") } else { heading.to_owned() };
        match self.headings.iter().position(|known| *known == heading) {
            Some(index) => self.sections[index].1.extend(values),
            None if values.is_empty() => {}
            None => {
                self.sections.push((heading.trim_start_matches('/').to_owned(), values));
                self.headings.push(heading);
            }
        }
    }

    /// `rule` is `key:=value` or `node:key:=value`. A value that is not YAML is taken for text.
    fn add_rule(&mut self, rule: &str) {
        let Some((name, text)) = rule.split_once(":=") else { return };
        let (heading, key) = name.split_once(':').unwrap_or(("/**", name));
        let value = match files::parse_yaml(text) {
            Ok(Tree::Leaf(value)) if !value.is_null() => value,
            _ => Value::from(text),
        };
        self.add_section(heading, Values::from([(key.replace('/', "."), value)]));
    }

    /// Adds all that has the right shape, and returns what is wrong with the rest.
    fn add_sections(&mut self, heading: &str, tree: &Tree) -> Vec<String> {
        let entries = match tree {
            Tree::Mapping(entries) if !entries.is_empty() => entries,
            _ if heading.is_empty() => return vec![format!("it holds no `ros__parameters`; {SHAPE}")],
            _ => return vec![format!("`{heading}` holds no `ros__parameters`; {SHAPE}")],
        };
        let mut flaws = Vec::new();
        for (name, subtree) in entries {
            if name != "ros__parameters" {
                let inner = format!("{}/{}", heading.trim_end_matches('/'), name.trim_start_matches('/'));
                flaws.extend(self.add_sections(if heading.is_empty() { name } else { &inner }, subtree));
            } else if heading.is_empty() || matches!(subtree, Tree::Leaf(_)) {
                flaws
                    .push(format!("`ros__parameters` needs a node name above it and keys below it; {SHAPE}"));
            } else {
                let mut values = Values::new();
                subtree.flatten("", &mut values);
                self.add_section(heading, values);
            }
        }
        flaws
    }
}
