//! The files that a nearest publication is built in.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use olbsq_client::store::folder;
use olbsq_protocol::{Manifest, SetupError, Storage, Workspace};

use super::disk;
use crate::Error;

/// Lets `set_up` write the pages of the epoch in `staging`, and returns once they are on the disk.
pub(super) fn on_disk<T>(
    staging: &Path,
    set_up: impl FnOnce(Workspace) -> Result<T, SetupError>,
) -> Result<T, Error> {
    let (scratch_path, path) =
        (staging.join("scratch"), folder::file_path(staging, Manifest::PAGES));
    let scratch = OnDisk(disk::open_private(&scratch_path)?);
    // The places in it are not encrypted. Without a name it goes with the process, however that ends.
    disk::remove_file(&scratch_path)?;
    let pages = OnDisk(disk::open_private(&path)?);
    let made = set_up(Workspace::new(&scratch, &pages)).map_err(|refusal| match refusal {
        SetupError::Storage(cause) => Error::io("write", &path)(io::Error::other(cause)),
        refusal => refusal.into(),
    })?;
    drop(scratch);
    pages.0.sync_all().map_err(Error::io("write", &path))?;
    Ok(made)
}

/// For a rehearsal, which shows only sizes and so may as well seal zeros.
pub(super) fn nowhere() -> Workspace<'static> {
    Workspace::new(&Nowhere, &Nowhere)
}

struct OnDisk(File);

impl Storage for OnDisk {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.0.read_exact_at(bytes, offset)
    }
}

struct Nowhere;

impl Storage for Nowhere {
    fn write_at(&self, _: u64, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read_at(&self, _: u64, bytes: &mut [u8]) -> io::Result<()> {
        bytes.fill(0);
        Ok(())
    }
}
