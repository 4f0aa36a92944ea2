//! One holder's part in a download.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use olbsq_protocol::limits::{CHUNK_BYTES, MAX_MANIFEST_BYTES};
use olbsq_protocol::message::{FileReplyHead, FileRequest, Reason, Refusal};
use olbsq_protocol::{Error as ProtocolError, Header, Manifest};

use super::missing::{Claim, Missing};
use super::pace::Pace;
use crate::Error;
use crate::net::wire::{FILES, FILES_IN_TURN};
use crate::net::{Connection, Incoming};
use crate::store::ChunkRun;

/// How long a holder with nothing to do leaves the last chunks to the others.
const ENDGAME: Duration = Duration::from_secs(1);
const SHORTEST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(5);

pub(super) struct Source {
    connection: Connection,
    speaks_only_version_1: AtomicBool,
    has_sent: AtomicBool,
}

/// What a holder is doing for her.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Sending,
    Crowded,
}

enum Reply<'a> {
    Bytes(u64, Incoming<'a>),
    Wait(Duration),
}

/// How a request for chunks went.
enum Outcome {
    Stored { chunks: u32, began: Duration, ended: Duration },
    Wait(Duration),
}

impl Source {
    pub(super) fn new(connection: Connection) -> Self {
        Self {
            connection,
            speaks_only_version_1: AtomicBool::new(false),
            has_sent: AtomicBool::new(false),
        }
    }

    /// Whether it has brought a chunk that was missing.
    pub(super) fn has_sent(&self) -> bool {
        self.has_sent.load(Ordering::Relaxed)
    }

    pub(super) async fn manifest(&self, header: &Header) -> Result<Manifest, Error> {
        let bad = Error::bad_peer(self.connection.peer);
        let bytes = self.connection.drive(async {
            match self.ask(FileRequest::Manifest(header.manifest())).await? {
                Reply::Bytes(length, _)
                    if length > header.total_bytes().min(MAX_MANIFEST_BYTES as u64) =>
                {
                    Err(bad(ProtocolError::Hash("manifest")))
                }
                Reply::Bytes(length, mut incoming) => {
                    match incoming.read_to_end(length as usize).await? {
                        bytes if bytes.len() as u64 == length => Ok(bytes),
                        _ => Err(bad(ProtocolError::CutShort("reply"))),
                    }
                }
                Reply::Wait(wait) => Err(busy(wait)),
            }
        });
        Manifest::decode(header, bytes.await?).map_err(|cause| match cause {
            ProtocolError::Hash(_) => bad(cause),
            cause => Error::BadPublication(cause),
        })
    }

    /// Fetches chunks until it fails, or has kept her waiting for `longest_queue` on end.
    pub(super) async fn fetch(
        &self,
        missing: &Missing,
        longest_queue: Duration,
        note: impl Fn(State),
    ) -> Error {
        let mut served_at = missing.platform.now();
        loop {
            let mut has_sent = false;
            let told = self.connection.drive(self.turn(missing, || {
                has_sent = true;
                note(State::Sending);
            }));
            let told = told.await;
            if has_sent {
                served_at = missing.platform.now();
            }
            let wait = match told {
                Ok(Some(wait)) if missing.platform.now() - served_at >= longest_queue => {
                    return busy(wait);
                }
                Ok(Some(wait)) => {
                    note(State::Crowded);
                    wait
                }
                Ok(None) => ENDGAME,
                Err(error) => return error,
            };
            if let Err(error) = self.connection.pause(wait).await {
                return error;
            }
            if matches!(told, Ok(None)) {
                missing.ask_again();
            }
        }
    }

    /// Goes on until she is told how long to wait, or there is nothing left to ask for.
    async fn turn(
        &self,
        missing: &Missing,
        mut on_chunks: impl FnMut(),
    ) -> Result<Option<Duration>, Error> {
        let (mut pace, mut requests, mut told) = (Pace::new(), FuturesUnordered::new(), None);
        loop {
            while told.is_none()
                && let Some(claim) = pace.room().and_then(|most| missing.claim(most))
            {
                pace.asked(claim.run.chunks.len() as u32);
                requests.push(self.chunks(claim, missing));
            }
            match requests.next().await.transpose()? {
                Some(Outcome::Stored { chunks, began, ended }) => {
                    pace.received(chunks, began, ended);
                    on_chunks();
                }
                Some(Outcome::Wait(wait)) => told = Some(wait),
                None => return Ok(told),
            }
        }
    }

    /// Stores each chunk as it comes, so that a lost connection loses less than one.
    async fn chunks(&self, claim: Claim<'_>, missing: &Missing) -> Result<Outcome, Error> {
        let (ChunkRun { file, chunks }, asked) = (claim.run.clone(), missing.platform.now());
        let (manifest, count) =
            (missing.partial.manifest().header().manifest(), chunks.len() as u32);
        let request =
            FileRequest::Chunks { manifest, file: file as u32, first: chunks.start, count };
        let (bad, length) =
            (Error::bad_peer(self.connection.peer), missing.partial.bytes_in(&claim.run));
        let mut incoming = match self.ask(request).await? {
            Reply::Bytes(claimed, incoming) if claimed == length => incoming,
            Reply::Bytes(..) => return Err(bad(ProtocolError::Hash("chunk"))),
            Reply::Wait(wait) => return Ok(Outcome::Wait(wait)),
        };
        let (began, mut buffer) = (missing.platform.now() - asked, vec![0; length as usize]);
        let (mut stored, mut filled) = (0, 0);
        while stored < buffer.len() {
            while filled < buffer.len().min(stored + CHUNK_BYTES) {
                match incoming.read(&mut buffer[filled..]).await? {
                    0 => return Err(bad(ProtocolError::CutShort("reply"))),
                    read => filled += read,
                }
            }
            // Whatever else is ready goes along, since on a fast link each trip to the disk counts.
            while filled < buffer.len()
                && let Some(Ok(read @ 1..)) = incoming.read(&mut buffer[filled..]).now_or_never()
            {
                filled += read;
            }
            let whole = if filled == buffer.len() { filled } else { filled - filled % CHUNK_BYTES };
            let chunk_at = |offset: usize| chunks.start + offset.div_ceil(CHUNK_BYTES) as u32;
            let run = ChunkRun { file, chunks: chunk_at(stored)..chunk_at(whole) };
            let is_new =
                missing.store(run, buffer[stored..whole].to_vec(), self.connection.peer).await?;
            self.has_sent.fetch_or(is_new, Ordering::Relaxed);
            stored = whole;
        }
        Ok(Outcome::Stored { chunks: count, began, ended: missing.platform.now() - asked })
    }

    async fn ask(&self, request: FileRequest) -> Result<Reply<'_>, Error> {
        let (connection, request) = (&self.connection, request.encode());
        let mut incoming = None;
        if !self.speaks_only_version_1.load(Ordering::Relaxed) {
            incoming = connection.send(FILES_IN_TURN, &request).await?;
        }
        if incoming.is_none() {
            self.speaks_only_version_1.store(true, Ordering::Relaxed);
            incoming = connection.send(FILES, &request).await?;
        }
        let mut incoming = incoming.ok_or_else(|| connection.does_not_speak(FILES))?;
        let head = incoming.read_to_end(FileReplyHead::MAX_BYTES).await?;
        match FileReplyHead::decode(&head).map_err(Error::bad_peer(connection.peer))? {
            FileReplyHead::Bytes(length) => Ok(Reply::Bytes(length, incoming)),
            FileReplyHead::Wait(ms) => {
                Ok(Reply::Wait(Duration::from_millis(ms).clamp(SHORTEST_WAIT, LONGEST_WAIT)))
            }
            _ => Err(Error::unreachable(connection.peer, "it no longer holds this epoch")),
        }
    }
}

fn busy(wait: Duration) -> Error {
    Error::Refused(Refusal::new(Reason::BUSY).retry_after(wait))
}
