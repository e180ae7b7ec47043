//! The one place that reads users' text files and replaces output files.

use serde::de::DeserializeOwned;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const MAX_TEXT_BYTES: u64 = 8 << 20;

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

/// Reads a YAML file saved as UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_yaml<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    parse_yaml(&read_text(path)?).map_err(|cause| FileError::new(path, cause))
}

/// As [`read_yaml`], but a key may be given twice, as in ROS.
pub(crate) fn read_yaml_as_ros<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    let options = serde_saphyr::options! { duplicate_keys: serde_saphyr::DuplicateKeyPolicy::LastWins };
    serde_saphyr::from_str_with_options(&read_text(path)?, options)
        .map_err(|cause| FileError::new(path, cause))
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
    serde_saphyr::from_str(text).map_err(|error| error.to_string())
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

/// A file that takes the place of the old one only once it is complete.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    draft: io::BufWriter<NamedTempFile>,
}

impl OutputFile {
    /// Starts a draft beside `path`.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if path.is_dir() || !folder.is_dir() {
            return Err(FileError::new(path, "it must be a file in a folder that exists"));
        }
        let draft = tempfile::Builder::new().make_in(folder, |draft| std::fs::File::create_new(draft));
        let draft = io::BufWriter::new(draft.map_err(|cause| FileError::new(path, cause))?);
        Ok(Self { path: path.to_owned(), draft })
    }

    /// Puts the finished file in place.
    pub fn finish(self) -> Result<(), FileError> {
        let draft = self.draft.into_inner().map_err(|cause| FileError::new(&self.path, cause.error()))?;
        draft.persist(&self.path).map(drop).map_err(|cause| FileError::new(&self.path, cause.error))
    }
}

impl io::Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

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

    #[test]
    fn an_abandoned_draft_leaves_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.txt");
        std::fs::write(&path, "old").unwrap();
        for (finish, expected) in [(false, "old"), (true, "new")] {
            let mut file = OutputFile::create(&path).unwrap();
            file.write_all(b"new").unwrap();
            if finish {
                file.finish().unwrap()
            } else {
                drop(file)
            }
            assert_eq!(std::fs::read_to_string(&path).unwrap(), expected);
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}
