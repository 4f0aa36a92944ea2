//! File operations that survive a crash and read no more than a limit.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use crate::Error;

pub(crate) fn create_dir(path: &Path) -> Result<(), Error> {
    DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(Error::io("create", path))
}

/// Opens or creates a file that only its owner can read.
pub(super) fn open_private(path: &Path) -> Result<File, Error> {
    path.parent().map_or(Ok(()), create_dir)?;
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false).mode(0o600);
    options.open(path).map_err(Error::io("write", path))
}

/// Returns once the bytes are on the disk.
pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let mut file = open_private(path)?;
    let written = file.set_len(0).and_then(|()| file.write_all(bytes));
    written.and_then(|()| file.sync_all()).map_err(Error::io("write", path))
}

/// Leaves the former file or the new one, never a part. The caller holds a lock on `path`.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let draft = path.with_added_extension("new");
    write(&draft, bytes)?;
    rename(&draft, path)
}

pub(super) fn rename(from: &Path, to: &Path) -> Result<(), Error> {
    fs::rename(from, to).map_err(Error::io("write", to))?;
    to.parent().map_or(Ok(()), sync_dir)
}

pub(crate) fn sync_dir(path: &Path) -> Result<(), Error> {
    File::open(path).and_then(|dir| dir.sync_all()).map_err(Error::io("write", path))
}

/// At most `limit + 1` bytes, so that a decoder sees when there are too many; `None` if it is absent.
pub(crate) fn read_capped(path: &Path, limit: usize) -> Result<Option<Vec<u8>>, Error> {
    let read = File::open(path).and_then(|file| {
        let length = file.metadata()?.len().min(limit as u64);
        // An exact buffer is never moved, which would leave a copy of a secret behind.
        let mut bytes = Vec::with_capacity(length as usize + 1);
        file.take(limit as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    });
    absent_as_none(read).map_err(Error::io("read", path))
}

pub(super) fn remove_file(path: &Path) -> Result<(), Error> {
    absent_as_none(fs::remove_file(path)).map(drop).map_err(Error::io("remove", path))
}

pub(super) fn remove_dir(path: &Path) -> Result<(), Error> {
    absent_as_none(fs::remove_dir_all(path)).map(drop).map_err(Error::io("remove", path))
}

pub(super) fn absent_as_none<T>(result: std::io::Result<T>) -> std::io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// An exclusive lock that the system releases when its process dies, however it dies.
#[derive(Debug)]
pub(crate) struct FileLock(File);

impl FileLock {
    pub(super) fn try_take(path: &Path) -> Result<Option<Self>, Error> {
        let file = open_private(path)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(Error::io("lock", path)(cause)),
        }
    }

    pub(super) fn wait(path: &Path) -> Result<Self, Error> {
        let file = open_private(path)?;
        file.lock().map_err(Error::io("lock", path))?;
        Ok(Self(file))
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        // Closing alone would leave it held by a child that another thread has just forked.
        let _ = self.0.unlock();
    }
}
