//! Output files that are whole or not there.

use super::FileError;
use super::destination::{Destination, folder_of};
use rustix::fs::{AtFlags, CWD, linkat};
use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

/// A file that takes the place of the old one only once it is complete.
///
/// It keeps the old one's mode, and a symbolic link to it stays a link. The draft has no name, so none is left
/// however the process ends. A FIFO or a device is written to as the bytes come.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    writer: io::BufWriter<File>,
    /// The file that the draft will replace; `None` if `writer` is no draft, but the stream itself.
    replaced: Option<PathBuf>,
}

impl OutputFile {
    /// Starts a draft beside `path`.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let open = || {
            io::Result::Ok(match Destination::of(path)? {
                Destination::File(replaced) => (tempfile::tempfile_in(folder_of(&replaced))?, Some(replaced)),
                Destination::Stream => (File::options().append(true).open(path)?, None),
                Destination::Standard(stream) => (stream, None),
            })
        };
        let (file, replaced) = open().map_err(|cause| FileError::new(path, cause))?;
        Ok(Self { path: path.to_owned(), writer: io::BufWriter::new(file), replaced })
    }

    /// As [`Self::create`], but a regular file's name must have this extension. `content` is for the error, such
    /// as "a trace".
    #[doc(hidden)]
    pub fn create_as(path: &Path, content: &str, extension: &str) -> Result<Self, FileError> {
        let file = Self::create(path)?;
        if file.replaced.is_some() && !path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
        {
            return Err(FileError::new(path, format!("{content}'s name must end in .{extension}")));
        }
        Ok(file)
    }

    /// As it was given.
    #[doc(hidden)]
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the finished file in place.
    pub fn finish(self) -> Result<(), FileError> {
        let file = self.writer.into_inner().map_err(|cause| FileError::new(&self.path, cause.error()))?;
        let Some(replaced) = self.replaced else { return Ok(()) };
        link_in_place(&file, &replaced)
            .or_else(|_| copy_in_place(&file, &replaced))
            .map_err(|cause| FileError::new(&self.path, cause))
    }
}

/// Names the draft and renames it at once, since a link cannot replace a file. It needs `O_TMPFILE` and `/proc`.
fn link_in_place(draft: &File, replaced: &Path) -> io::Result<()> {
    prepare_to_replace(draft, replaced)?;
    let descriptor = format!("/proc/self/fd/{}", draft.as_raw_fd());
    let link = |name: &Path| Ok(linkat(CWD, &descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
    Ok(tempfile::Builder::new().make_in(folder_of(replaced), link)?.persist(replaced)?)
}

/// For file systems that cannot name an open file, such as NFS and FAT.
fn copy_in_place(mut draft: &File, replaced: &Path) -> io::Result<()> {
    let mut copy = tempfile::Builder::new().make_in(folder_of(replaced), |name| File::create_new(name))?;
    draft.rewind()?;
    io::copy(&mut draft, copy.as_file_mut())?;
    prepare_to_replace(copy.as_file(), replaced)?;
    Ok(copy.persist(replaced).map(drop)?)
}

/// Gives the new file the old one's owner and mode, and waits until it is on the disk.
fn prepare_to_replace(new: &File, replaced: &Path) -> io::Result<()> {
    if let Ok(old) = replaced.metadata() {
        // Only root may give a file away, but anyone may keep a group of their own.
        let _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
        if new.metadata()?.permissions() != old.permissions() {
            new.set_permissions(old.permissions())?;
        }
    }
    new.sync_all()
}

impl io::Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;
    use std::os::unix::fs::PermissionsExt;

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

    #[test]
    fn a_draft_that_is_copied_in_place_keeps_the_mode_too() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut draft) = (folder.path().join("out.txt"), tempfile::tempfile().unwrap());
        std::fs::write(&path, "old").unwrap();
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
        draft.write_all(b"new").unwrap();
        copy_in_place(&draft, &path).unwrap();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(
            (path.metadata().unwrap().mode() & 0o777, folder.path().read_dir().unwrap().count()),
            (0o640, 1)
        );
    }
}
