//! Writing ROS 2 parameter files.

use anyhow::{Result, ensure};
use sidestep_core::params::{Value, Values};
use std::path::Path;

pub fn refuse_to_replace(input: &Path, out: &Path) -> Result<()> {
    let is_same_file = out.canonicalize().is_ok_and(|out| input.canonicalize().ok() == Some(out));
    ensure!(!is_same_file, "--out would replace {}; give another name", input.display());
    Ok(())
}

/// Each node's pattern with its values. No pattern may stand twice.
pub fn to_yaml(sections: &[(String, Values)]) -> String {
    let mut text = String::new();
    for (pattern, values) in sections {
        let (slash, mut open) = (if pattern.starts_with('*') { "/" } else { "" }, "");
        text += &format!("{}:\n  ros__parameters:\n", name(&format!("{slash}{pattern}")));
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
