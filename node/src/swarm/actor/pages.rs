//! The actor's side of the page exchange: each connection's right to a page, and a task for each stream.

use std::sync::Arc;

use libp2p::swarm::ConnectionId;
use olbsq_protocol::ManifestHash;
use tokio::sync::Semaphore;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Actor;
use crate::provider::{Caller, PageRight};
use crate::swarm::page_streams::PageStream;

const STREAMS_AT_ONCE: usize = 8;

/// What the page exchange keeps of one connection. Dropping it ends that connection's tasks.
pub(super) struct PageConnection {
    page_right: PageRight,
    streams: Arc<Semaphore>,
    closed: CancellationToken,
    _closes: DropGuard,
}

impl Default for PageConnection {
    fn default() -> Self {
        let (closed, streams) = (CancellationToken::new(), Semaphore::new(STREAMS_AT_ONCE).into());
        Self {
            page_right: PageRight::default(),
            streams,
            _closes: closed.clone().drop_guard(),
            closed,
        }
    }
}

impl Actor {
    pub(super) fn grant_page(&mut self, connection: ConnectionId, publication: ManifestHash) {
        self.page_connections.entry(connection).or_default().page_right.grant(publication);
    }

    pub(super) fn on_page_stream(&mut self, PageStream { peer, connection, stream }: PageStream) {
        let Some(origin) = self.swarm.behaviour().limits.origin(connection) else { return };
        let granted = self.page_connections.entry(connection).or_default();
        let Ok(permit) = granted.streams.clone().try_acquire_owned() else {
            return self.offend(connection, origin);
        };
        let (page_right, closed, service) =
            (granted.page_right.clone(), granted.closed.clone(), self.service.clone());
        let tap = self.tap(peer, origin);
        // On a task of its own, so that its bytes hold up no other request.
        self.page_tasks.spawn(async move {
            let (caller, _permit) = (Caller { peer, connection, origin, slowed_for: None }, permit);
            let is_offence = closed.run_until_cancelled(service.pages.serve(
                stream,
                &page_right,
                &caller,
                tap.as_ref(),
            ));
            (is_offence.await == Some(true)).then_some((connection, origin))
        });
    }
}
