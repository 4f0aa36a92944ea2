//! A cache entry that a download is filling.

use libp2p::PeerId;
use olbsq_protocol::{CheckedParameters, Error as ProtocolError, Manifest, system_rng};

use super::{Cache, ChunkRun, Folder};
use crate::Error;

pub(crate) struct PartialDownload {
    pub(super) cache: Cache,
    pub(super) folder: Folder,
}

impl PartialDownload {
    pub(crate) fn manifest(&self) -> &Manifest {
        self.folder.manifest()
    }

    pub(crate) fn total_bytes(&self) -> u64 {
        self.cache.extent().bytes(self.manifest())
    }

    pub(crate) fn bytes_in(&self, run: &ChunkRun) -> u64 {
        let span = self.manifest().files()[run.file].span(run.chunks.clone());
        span.end - span.start
    }

    /// Stores a run that `sender` sent, if it matches the manifest.
    pub(crate) fn store(&self, run: &ChunkRun, bytes: &[u8], sender: PeerId) -> Result<(), Error> {
        let entry = &self.manifest().files()[run.file];
        let checked = entry.check_run(run.chunks.clone(), bytes);
        checked.map_err(|cause| Error::BadPeer { peer: sender, cause })?;
        let written =
            self.folder.files[run.file].write_at(entry.span(run.chunks.clone()).start, bytes);
        written.map_err(Error::io("write", &self.folder.path_of(run.file)))
    }

    pub(crate) fn flush(&self) -> Result<(), Error> {
        let Folder { path, files, .. } = &self.folder;
        files.iter().try_for_each(|file| file.flush()).map_err(Error::io("write", path))
    }

    pub(crate) fn check_parameters(&self) -> Result<CheckedParameters, Error> {
        let bytes = self.folder.read_whole(Manifest::PARAMETERS)?;
        let checked = CheckedParameters::check(self.manifest(), bytes, &mut system_rng());
        checked.map_err(|cause| match cause {
            ProtocolError::Hash(_) => self.folder.damaged(cause),
            cause => Error::BadPublication(cause),
        })
    }

    /// Only once it has been flushed.
    pub(crate) fn finish(&self, parameters: &CheckedParameters) -> Result<(), Error> {
        self.cache.store_receipt(parameters)
    }
}
