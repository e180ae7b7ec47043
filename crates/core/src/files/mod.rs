//! The one place that reads users' text files and writes output files.

mod destination;
mod output;
mod yaml;

#[doc(hidden)]
pub use destination::check_outputs;
pub use output::OutputFile;
pub(crate) use yaml::read_yaml_as_ros;
pub use yaml::{parse_yaml, read_yaml};

use std::path::{Path, PathBuf};

/// A file that could not be used, and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    path: PathBuf,
    cause: String,
}

impl FileError {
    /// Blames a file.
    pub fn new(path: &Path, cause: impl ToString) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }
}
