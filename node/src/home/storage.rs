//! The disk as the client's storage.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::UNIX_EPOCH;

use olbsq_client::platform::{ChunkedFile, Entry, Lock, Storage};

use super::disk::{self, FileLock};
use crate::Error;

pub(crate) struct Disk;

impl Storage for Disk {
    fn read(&self, path: &Path, limit: usize) -> Result<Option<Vec<u8>>, Error> {
        disk::read_capped(path, limit)
    }

    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        disk::replace(path, bytes)
    }

    fn exists(&self, path: &Path) -> bool {
        path.exists()
    }

    fn remove(&self, path: &Path) -> Result<(), Error> {
        if path.is_dir() { disk::remove_dir(path) } else { disk::remove_file(path) }
    }

    fn list(&self, folder: &Path) -> Result<Vec<Entry>, Error> {
        // An entry that cannot be examined is still listed, so that reading it reports why.
        let describe = |entry: fs::DirEntry| {
            let file = entry.metadata().ok().filter(fs::Metadata::is_file);
            let modified = file
                .as_ref()
                .and_then(|file| file.modified().ok()?.duration_since(UNIX_EPOCH).ok());
            let (name, bytes) =
                (entry.file_name().into_string().ok()?, file.map(|file| file.len()));
            Some(Entry { name, bytes, modified: modified.unwrap_or_default() })
        };
        let listing =
            disk::absent_as_none(fs::read_dir(folder)).map_err(Error::io("read", folder))?;
        Ok(listing.into_iter().flatten().flatten().filter_map(describe).collect())
    }

    fn open(&self, path: &Path) -> Result<Box<dyn ChunkedFile>, Error> {
        Ok(Box::new(OpenFile(File::open(path).map_err(Error::io("read", path))?)))
    }

    fn allocate(&self, path: &Path, size: u64) -> Result<Box<dyn ChunkedFile>, Error> {
        let file = disk::open_private(path)?;
        file.set_len(size).map_err(Error::io("write", path))?;
        Ok(Box::new(OpenFile(file)))
    }

    fn try_lock(&self, path: &Path) -> Result<Option<Lock>, Error> {
        Ok(FileLock::try_take(path)?.map(|lock| Box::new(lock) as Lock))
    }

    fn lock(&self, path: &Path) -> Result<Lock, Error> {
        Ok(Box::new(FileLock::wait(path)?))
    }
}

struct OpenFile(File);

impl ChunkedFile for OpenFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_exact_at(buffer, offset)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }

    fn flush(&self) -> io::Result<()> {
        self.0.sync_all()
    }
}
