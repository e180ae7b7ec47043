use crate::params::Reader;
use std::path::PathBuf;

/// Where flight recordings go.
#[derive(Clone, Debug, PartialEq)]
pub struct RecorderConfig {
    pub folder: PathBuf,
    /// Of all recordings in it together.
    pub max_bytes: u64,
}

#[rustfmt::skip]
pub fn read_recorder(reader: &mut Reader) -> RecorderConfig {
    RecorderConfig {
        folder: reader.text("recorder.folder", "recordings", "a path",
            "Where the flight recorder writes. The launch argument `record` sets it, and starts the recorder.").into(),
        max_bytes: (1e6 * reader.number("recorder.max_megabytes", 200.0, 1.0..=1e6, "MB",
            "Beyond this the oldest recordings in that folder are deleted.")) as u64,
    }
}
