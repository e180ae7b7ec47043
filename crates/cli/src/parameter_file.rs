//! Reading and writing ROS 2 parameter files.

use anyhow::Result;
use sidestep_core::files::FileError;
use sidestep_core::params::{ParameterFile, Value, Values};
use sidestep_core::{Config, StackConfig};
use sidestep_output::{tell, warn};
use std::path::Path;

#[derive(clap::Args)]
pub struct Namespace {
    /// The robot's namespace in the parameter file [default: the one that the most sections apply to].
    #[arg(long, value_name = "NAME", requires = "params")]
    namespace: Option<String>,
}

/// A parameter file as one robot's nodes read it.
pub struct Resolved {
    pub file: ParameterFile,
    pub namespace: String,
    pub config: StackConfig,
}

/// Tells on standard error which namespace it chose, and which keys have no effect.
pub fn read(path: &Path, Namespace { namespace: given }: &Namespace) -> Result<Resolved> {
    let file = ParameterFile::read(path)?;
    let namespace = given.clone().unwrap_or_else(|| StackConfig::likeliest_namespace(&file));
    if given.is_none() && !namespace.is_empty() {
        tell(format_args!(
            "note: using the parameters of the robot in `{namespace}`; --namespace picks another"
        ));
    }
    for warning in Config::NODES.into_iter().flat_map(|node| StackConfig::misplaced_keys(&file, node)) {
        warn(warning);
    }
    let config = StackConfig::resolve(&file, &namespace).map_err(|invalid| FileError::new(path, invalid))?;
    if given.is_some()
        && !namespace.trim_matches('/').is_empty()
        && StackConfig::resolve(&file, "").ok().as_ref() == Some(&config)
    {
        warn(format_args!("the file has no parameters that are particular to `{namespace}`"));
    }
    Ok(Resolved { file, namespace, config })
}

/// Each section's heading with its values. No heading may stand twice.
pub fn to_yaml<'a>(sections: impl IntoIterator<Item = (&'a str, &'a Values)>) -> String {
    let mut text = String::new();
    for (heading, values) in sections {
        let mut open = "";
        text += &format!("{}:\n  ros__parameters:\n", name(heading));
        for (key, value) in values {
            match key.split_once('.').filter(|(group, _)| !values.contains_key(*group)) {
                Some((group, rest)) => {
                    if std::mem::replace(&mut open, group) != group {
                        text += &format!("    {}:\n", name(group));
                    }
                    text += &format!("      {}: {}\n", name(rest), written(value));
                }
                None => text += &format!("    {}: {}\n", name(key), written(value)),
            }
        }
    }
    text
}

fn name(text: &str) -> String {
    let is_plain = text.chars().all(|letter| letter.is_ascii_alphanumeric() || "_./*".contains(letter));
    if is_plain && !text.starts_with('*') { text.to_owned() } else { Value::from(text).to_string() }
}

/// As JSON, which is YAML whatever it holds. Python's YAML takes `1e-9` for text, so numbers get no exponent.
fn written(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(written).collect::<Vec<_>>().join(",")),
        Value::Number(number) if number.is_f64() => {
            let plain = number.as_f64().unwrap_or_default().to_string();
            if plain.contains('.') { plain } else { plain + ".0" }
        }
        other => other.to_string(),
    }
}
