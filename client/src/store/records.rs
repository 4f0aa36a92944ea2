//! Ways of reading storage that several parts of a home share.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::Error;
use crate::platform::{Entry, Storage};

#[doc(hidden)]
impl dyn Storage {
    pub(crate) fn read_required(&self, path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
        self.read(path, limit)?.ok_or_else(|| Error::io("read", path)(ErrorKind::NotFound.into()))
    }

    /// The entries of a folder whose names parse, in order.
    pub fn entries<T: FromStr + Ord>(&self, folder: &Path) -> Result<Vec<(T, PathBuf)>, Error> {
        let named = |entry: Entry| Some((entry.name.parse().ok()?, folder.join(entry.name)));
        let mut entries: Vec<_> = self.list(folder)?.into_iter().filter_map(named).collect();
        entries.sort();
        Ok(entries)
    }

    /// The files of one epoch's folder, as far as they can be listed.
    pub fn files_in(&self, folder: &Path) -> Vec<Entry> {
        let listings = [self.list(folder), self.list(&folder.join("files"))];
        listings.into_iter().flatten().flatten().filter(|entry| entry.bytes.is_some()).collect()
    }
}
