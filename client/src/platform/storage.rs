//! Small records, chunked files and locks, named by paths.

use std::io;
use std::path::Path;
use std::time::Duration;

use crate::Error;

/// A file system as small as the client can do with. A folder comes into being when something is put in
/// it. Every method may block, and its errors name the path.
pub trait Storage: Send + Sync + 'static {
    /// A record, or `None` if it is absent. It gives at most `limit + 1` bytes, so that a decoder sees
    /// when there are too many.
    fn read(&self, path: &Path, limit: usize) -> Result<Option<Vec<u8>>, Error>;

    /// Writes a record. A crash leaves the former one or the new one, never a part. The caller holds a
    /// lock that covers `path`.
    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<(), Error>;

    /// Whether there is a record or a file.
    fn exists(&self, path: &Path) -> bool;

    /// Removes a record, a file or a whole folder, if it is there. Files that are open stay readable.
    fn remove(&self, path: &Path) -> Result<(), Error>;

    /// What a folder holds, in any order. An absent folder holds nothing.
    fn list(&self, folder: &Path) -> Result<Vec<Entry>, Error>;

    /// Opens a file for reading.
    fn open(&self, path: &Path) -> Result<Box<dyn ChunkedFile>, Error>;

    /// Opens or creates a file for reading and writing, and cuts or pads it to `size`.
    fn allocate(&self, path: &Path, size: u64) -> Result<Box<dyn ChunkedFile>, Error>;

    /// Takes an exclusive lock, or gives `None` if another client has it.
    fn try_lock(&self, path: &Path) -> Result<Option<Lock>, Error>;

    /// Waits for a lock that nobody holds for more than a moment.
    fn lock(&self, path: &Path) -> Result<Lock, Error>;
}

/// One of a publication's files, which several threads may use at once.
pub trait ChunkedFile: Send + Sync {
    /// Fills `buffer`, or fails with `UnexpectedEof`.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes`.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Returns once what has been written would survive a crash.
    fn flush(&self) -> io::Result<()>;
}

/// Dropping it releases the lock, and so does the death of its process.
pub type Lock = Box<dyn Send + Sync>;

/// Something in a folder.
pub struct Entry {
    /// Its name within the folder.
    pub name: String,
    /// Its length; `None` for anything but a file.
    pub bytes: Option<u64>,
    /// When a file was last written, since 1970.
    pub modified: Duration,
}
