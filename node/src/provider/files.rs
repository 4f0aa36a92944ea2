//! Serves manifests and chunks from the disk, a piece at a time.

use std::io;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use olbsq_client::store::Folder;
use olbsq_protocol::limits::{CHUNK_BYTES, MAX_CHUNKS_PER_REQUEST};
use olbsq_protocol::message::{FileReply, FileRequest};

use super::ServedEpochs;
use crate::net::Reply;
use crate::runtime::blocking;
use crate::telemetry::Telemetry;

/// A piece is 128 KiB, which is all the memory that a stalled reader can hold.
const CHUNKS_PER_PIECE: u32 = 4;

type Pieces = stream::BoxStream<'static, io::Result<Vec<u8>>>;

/// `spoils_chunks` is set only for a testnet's dishonest holder.
pub(crate) fn serve_files(
    epochs: &ServedEpochs,
    request: FileRequest,
    spoils_chunks: bool,
    telemetry: &Telemetry,
) -> Reply {
    let found = match request {
        FileRequest::Manifest(hash) => epochs.find(hash).map(|held| manifest(held.folder)),
        FileRequest::Chunks { manifest, file, first, count } => {
            epochs.find(manifest).and_then(|held| chunks(held.folder, file as usize, first, count))
        }
    };
    let Some((length, pieces)) = found else { return Reply::Whole(FileReply::NotHeld.encode()) };
    let error = u8::from(spoils_chunks && matches!(request, FileRequest::Chunks { .. }));
    let pieces = pieces.map_ok(move |mut piece| {
        piece.iter_mut().take(1).for_each(|byte| *byte ^= error);
        piece
    });
    let served = telemetry.served_bytes.clone();
    let counted = pieces
        .inspect(move |piece| _ = served.inc_by(piece.as_ref().map_or(0, |p| p.len() as u64)));
    Reply::Pieces(stream::iter([Ok(FileReply::bytes_head(length))]).chain(counted).boxed())
}

fn manifest(folder: Arc<Folder>) -> (u64, Pieces) {
    let length = folder.manifest().as_bytes().len();
    let piece = move |start: usize| {
        Ok(folder.manifest().as_bytes()[start..length.min(start + CHUNK_BYTES)].to_vec())
    };
    (length as u64, stream::iter((0..length).step_by(CHUNK_BYTES).map(piece)).boxed())
}

fn chunks(folder: Arc<Folder>, file: usize, first: u32, count: u32) -> Option<(u64, Pieces)> {
    let entry = folder.manifest().files().get(file)?;
    let end = first
        .checked_add(count)
        .filter(|end| *end <= entry.chunks() && count <= MAX_CHUNKS_PER_REQUEST)?;
    let span = entry.span(first..end);
    let pieces = stream::iter((first..end).step_by(CHUNKS_PER_PIECE as usize)).then(move |start| {
        let folder = folder.clone();
        let read = blocking(move || folder.read(file, start..end.min(start + CHUNKS_PER_PIECE)));
        async { read.await.map_err(io::Error::other) }
    });
    Some((span.end - span.start, pieces.boxed()))
}
