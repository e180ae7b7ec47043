//! Writing ROS 2 parameter files.

use anyhow::{Result, ensure};
use sidestep_core::params::Values;
use std::path::Path;

pub fn refuse_to_replace(input: &Path, out: &Path) -> Result<()> {
    let is_same_file = out.canonicalize().is_ok_and(|out| input.canonicalize().ok() == Some(out));
    ensure!(!is_same_file, "--out would replace {}; give another name", input.display());
    Ok(())
}

/// Each node's pattern with its values. They are written as JSON, which is YAML whatever they hold.
pub fn to_yaml(sections: &[(String, Values)]) -> String {
    let mut text = String::new();
    for (pattern, values) in sections {
        let (slash, mut open) = (if pattern.starts_with('*') { "/" } else { "" }, "");
        text += &format!("{slash}{pattern}:\n  ros__parameters:\n");
        for (key, value) in values {
            match key.split_once('.') {
                Some((group, name)) => {
                    if std::mem::replace(&mut open, group) != group {
                        text += &format!("    {group}:\n");
                    }
                    text += &format!("      {name}: {value}\n");
                }
                None => text += &format!("    {key}: {value}\n"),
            }
        }
    }
    text
}
