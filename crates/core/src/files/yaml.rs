//! Users' YAML files, within limits that bound memory.

use super::FileError;
use serde::de::DeserializeOwned;
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::granit_parser::ErrorKind;
use serde_saphyr::{DuplicateKeyPolicy, Error, ExternalMessageSource, NonFiniteFloatPolicy, Options};
use std::io::Read;
use std::path::Path;

/// Bytes. It holds a scenario of 200,000 walls, and keeps a log that is given by mistake out of memory.
const MAX_TEXT_BYTES: u64 = 8 << 20;
/// Levels of lists and mappings. It bounds the stack.
const MAX_DEPTH: usize = 64;
/// Values that aliases may repeat in all. It stops a small file that would expand without end.
const MAX_REPEATED_VALUES: usize = 1_000_000;

/// Reads a YAML file saved as UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_yaml<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    parse_yaml(&read_text(path)?).map_err(|cause| FileError::new(path, cause))
}

/// As [`read_yaml`], but a key may be given twice, as in ROS.
pub(crate) fn read_yaml_as_ros<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    let mut options = options();
    options.duplicate_keys = DuplicateKeyPolicy::LastWins;
    parse(&read_text(path)?, options).map_err(|cause| FileError::new(path, cause))
}

fn read_text(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| FileError::new(path, cause))?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(FileError::new(path, "it is larger than the limit of 8 MB for YAML files"));
    }
    decode(&bytes).ok_or_else(|| FileError::new(path, "it is not UTF-8 or UTF-16 text; save it as UTF-8"))
}

/// Parses YAML text. The error points at the line.
pub fn parse_yaml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    parse(text, options())
}

/// The parser's own limits on counts would refuse files far below [`MAX_TEXT_BYTES`], which bounds them anyway.
fn options() -> Options {
    let mut budget = serde_saphyr::Budget::default();
    budget.max_depth = MAX_DEPTH;
    budget.max_events = usize::MAX;
    budget.max_nodes = usize::MAX;
    budget.max_aliases = usize::MAX;
    budget.max_anchors = usize::MAX;
    budget.max_merge_keys = usize::MAX;
    budget.max_recorded_anchor_events = MAX_REPEATED_VALUES;
    budget.enforce_alias_anchor_ratio = false;
    let mut options = Options::default();
    options.budget = Some(budget);
    // So that the complaint about a `.nan` or `.inf` is that of its key.
    options.non_finite_float_policy = NonFiniteFloatPolicy::AsString;
    options.alias_limits.max_total_replayed_events = MAX_REPEATED_VALUES;
    options
}

fn parse<T: DeserializeOwned>(text: &str, options: Options) -> Result<T, String> {
    serde_saphyr::from_str_with_options(text, options)
        .map_err(|error| broken_limit(&error).unwrap_or_else(|| error.to_string()))
}

/// In the manual's words, if the error is that of a limit.
fn broken_limit(error: &Error) -> Option<String> {
    let too_deep = || format!("it is nested deeper than the limit of {MAX_DEPTH} levels");
    match error.without_snippet() {
        Error::AliasError { error, .. } => broken_limit(error),
        Error::Budget { breach: BudgetBreach::Depth { .. }, .. } => Some(too_deep()),
        Error::ExternalMessage { source, .. } => match &**source {
            ExternalMessageSource::Parser(cause) => {
                matches!(cause.kind(), ErrorKind::RecursionLimitExceeded).then(too_deep)
            }
            _ => None,
        },
        Error::AliasReplayLimitExceeded { .. }
        | Error::Budget {
            breach:
                BudgetBreach::RecordedAnchorEvents { .. }
                | BudgetBreach::RecordedAnchorBytes { .. }
                | BudgetBreach::ScalarBytes { .. },
            ..
        } => Some(format!(
            "its anchors and aliases repeat more than the limit of {MAX_REPEATED_VALUES} values or 64 MB"
        )),
        _ => None,
    }
}

fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        rest.is_empty().then(|| {
            char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok()
        })?
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).ok()?,
    };
    Some(text.trim_start_matches('\u{feff}').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "name: café";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let units = || marked.encode_utf16();
            let little = units().flat_map(u16::to_le_bytes).collect();
            let big = units().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.as_bytes().to_vec(), little, big] {
                assert_eq!(decode(&bytes).as_deref(), Some(text));
            }
        }
        assert_eq!(decode(b"name: caf\xe9"), None);
    }
}
