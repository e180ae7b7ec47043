//! Where an output's path leads, and whether another path leads there too.

use super::FileError;
use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The most symbolic links that are followed in a row, as in Linux. It ends a loop.
const MAX_LINKS: usize = 40;

/// What an output's path leads to.
pub enum Destination {
    /// A regular file at this path, or none yet. The path is no symbolic link.
    File(PathBuf),
    /// A FIFO, a device, or a file that the caller has opened, such as `/dev/fd/3`.
    Stream,
    /// This process's standard output or standard error.
    Standard(File),
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        let misplaced = || io::Error::other("it must be a file in a folder that exists");
        if let Ok(existing) = path.metadata() {
            if existing.is_dir() {
                return Err(misplaced());
            } else if let Some(stream) = standard_stream(&existing) {
                return Ok(Self::Standard(stream));
            } else if !existing.is_file() {
                return Ok(Self::Stream);
            }
        }
        let mut path = path.to_owned();
        for _ in 0..=MAX_LINKS {
            let folder = folder_of(&path).canonicalize().ok().filter(|folder| folder.is_dir());
            let folder = folder.ok_or_else(misplaced)?;
            match path.read_link() {
                Ok(_) if folder.starts_with("/proc") => return Ok(Self::Stream),
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// Standard output or standard error, if it goes to this file.
fn standard_stream(file: &Metadata) -> Option<File> {
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_it = |stream: &File| stream.metadata().is_ok_and(|own| Inode::of(&own) == Inode::of(file));
    streams.into_iter().flatten().map(File::from).find(is_it)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[derive(PartialEq)]
struct Inode {
    device: u64,
    number: u64,
}

impl Inode {
    fn of(file: &Metadata) -> Self {
        Self { device: file.dev(), number: file.ino() }
    }
}

/// The same for all paths to one file, whatever links they go through.
#[derive(PartialEq)]
enum Identity {
    Existing(Inode),
    New { folder: Inode, name: OsString },
}

impl Identity {
    /// `None` if no file can be there.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(existing) = path.metadata() {
            return Some(Self::Existing(Inode::of(&existing)));
        }
        let Ok(Destination::File(path)) = Destination::of(path) else { return None };
        let folder = Inode::of(&folder_of(&path).metadata().ok()?);
        Some(Self::New { folder, name: path.file_name()?.to_owned() })
    }
}

/// Fails if an output is the same file as an input or as another output. Each output comes with the option that
/// names it. Any number of them may be `/dev/null`.
pub fn check_outputs(
    outputs: &[(&str, impl AsRef<Path>)],
    inputs: &[impl AsRef<Path>],
) -> Result<(), FileError> {
    let discarded = Identity::of(Path::new("/dev/null"));
    for (index, (option, path)) in outputs.iter().enumerate() {
        let (path, identity) = (path.as_ref(), Identity::of(path.as_ref()));
        if identity.is_none() || identity == discarded {
            continue;
        }
        let is_same = |other: &Path| Identity::of(other) == identity;
        if let Some(input) = inputs.iter().map(AsRef::as_ref).find(|input| is_same(input)) {
            let cause = format!("{option} would replace the input {}; give another name", input.display());
            return Err(FileError::new(path, cause));
        }
        if let Some((other, _)) = outputs[..index].iter().find(|(_, other)| is_same(other.as_ref())) {
            let cause = format!("{other} and {option} would write the same file; give each its own");
            return Err(FileError::new(path, cause));
        }
    }
    Ok(())
}
