//! The chunks that a download still lacks, and which of them no holder has been asked for.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use libp2p::PeerId;
use tokio::sync::watch;

use crate::Error;
use crate::lock::lock;
use crate::platform::Platform;
use crate::store::{ChunkRun, PartialDownload};

/// A file's place in the manifest, and a chunk's in the file.
type Chunk = (usize, u32);

struct Chunks {
    missing: BTreeSet<Chunk>,
    unasked: BTreeSet<Chunk>,
}

pub(super) struct Missing {
    pub(super) platform: Arc<dyn Platform>,
    pub(super) partial: Arc<PartialDownload>,
    chunks: Mutex<Chunks>,
    pub(super) bytes: watch::Sender<u64>,
}

/// Chunks that a holder has been asked for. Dropping it hands back those that have not come.
pub(super) struct Claim<'a> {
    missing: &'a Missing,
    pub(super) run: ChunkRun,
}

fn chunks_of(run: &ChunkRun) -> impl Iterator<Item = Chunk> {
    run.chunks.clone().map(|chunk| (run.file, chunk))
}

impl Missing {
    pub(super) fn new(
        platform: Arc<dyn Platform>,
        partial: PartialDownload,
        runs: &[ChunkRun],
    ) -> Self {
        let bytes = watch::Sender::new(runs.iter().map(|run| partial.bytes_in(run)).sum());
        let missing: BTreeSet<Chunk> = runs.iter().flat_map(chunks_of).collect();
        Self {
            platform,
            partial: Arc::new(partial),
            chunks: Mutex::new(Chunks { unasked: missing.clone(), missing }),
            bytes,
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        *self.bytes.borrow()
    }

    /// The first chunks that nobody has been asked for, at most `most` in a row.
    pub(super) fn claim(&self, most: u32) -> Option<Claim<'_>> {
        let unasked = &mut lock(&self.chunks).unasked;
        let (file, first) = unasked.pop_first()?;
        let more =
            (first + 1..first + most).take_while(|chunk| unasked.remove(&(file, *chunk))).count();
        Some(Claim {
            missing: self,
            run: ChunkRun { file, chunks: first..first + 1 + more as u32 },
        })
    }

    /// Lets an idle holder be asked for what a slow one still owes.
    pub(super) fn ask_again(&self) {
        let Chunks { missing, unasked } = &mut *lock(&self.chunks);
        unasked.clone_from(missing);
    }

    /// Checks and writes chunks that `sender` sent, and says whether any was still missing.
    pub(super) async fn store(
        &self,
        run: ChunkRun,
        bytes: Vec<u8>,
        sender: PeerId,
    ) -> Result<bool, Error> {
        let partial = self.partial.clone();
        let run = self
            .platform
            .blocking(move || partial.store(&run, &bytes, sender).map(|()| run))
            .await?;
        let Chunks { missing, unasked } = &mut *lock(&self.chunks);
        let mut new_bytes = 0;
        for (file, chunk) in chunks_of(&run).filter(|chunk| missing.remove(chunk)) {
            unasked.remove(&(file, chunk));
            new_bytes += self.partial.bytes_in(&ChunkRun { file, chunks: chunk..chunk + 1 });
        }
        Ok(self.bytes.send_if_modified(|bytes| {
            *bytes -= new_bytes;
            new_bytes > 0
        }))
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let Chunks { missing, unasked } = &mut *lock(&self.missing.chunks);
        unasked.extend(chunks_of(&self.run).filter(|chunk| missing.contains(chunk)));
    }
}
