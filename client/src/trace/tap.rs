//! Turns the bytes on one connection into records.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use libp2p::PeerId;
use olbsq_protocol::message::Refusal;

use super::Message;
use super::describe::{self, Asked};
use crate::platform::Platform;

/// Where the records of a trace go.
#[derive(Clone)]
pub struct Tracer(Arc<dyn Fn(Message) + Send + Sync>);

impl Tracer {
    /// `record` is called on the network's own tasks, so it should be quick.
    pub fn new(record: impl Fn(Message) + Send + Sync + 'static) -> Self {
        Self(Arc::new(record))
    }

    /// For the messages between this side, known to the peer as `own`, and `peer`.
    #[doc(hidden)]
    pub fn tap(
        &self,
        platform: &Arc<dyn Platform>,
        own: PeerId,
        peer: PeerId,
        relayed: bool,
    ) -> Tap {
        Tap { tracer: self.clone(), platform: platform.clone(), own, peer, relayed }
    }
}

// The settings that hold a tracer are promised to be unwind safe. A panic in it can at worst lose a record.
impl UnwindSafe for Tracer {}
impl RefUnwindSafe for Tracer {}

impl fmt::Debug for Tracer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tracer")
    }
}

/// Its methods' `sent` is whether this side is the sender.
#[doc(hidden)]
#[derive(Clone)]
pub struct Tap {
    tracer: Tracer,
    platform: Arc<dyn Platform>,
    own: PeerId,
    peer: PeerId,
    relayed: bool,
}

/// Takes a reply piece by piece, and records it when it is dropped.
#[doc(hidden)]
pub struct ReplyTap {
    tap: Tap,
    protocol: &'static str,
    asked: Asked,
    sent: bool,
    kept: Vec<u8>,
    bytes: usize,
    /// When its first piece left, or its last arrived.
    ms: u64,
}

#[doc(hidden)]
impl Tap {
    /// Records a request, and gives the tap for its reply.
    pub fn request(&self, protocol: &'static str, bytes: &[u8], sent: bool) -> Option<ReplyTap> {
        let (message, asked) = describe::request(protocol, bytes)?;
        self.record(protocol, message, sent, self.platform.unix_ms());
        Some(self.reply(protocol, asked, !sent))
    }

    /// For a list that arrives apart from its request.
    pub fn advert_list(&self, protocol: &'static str, bytes: &[u8]) {
        self.reply(protocol, Asked::Adverts, false).push(bytes);
    }

    pub fn gossip(&self, advert: &[u8], sent: bool) {
        self.record("/meshsub/1.1.0", describe::advert(advert), sent, self.platform.unix_ms());
    }

    /// A message of the page exchange, which has no public fields.
    pub fn page(&self, protocol: &'static str, kind: &str, bytes: usize, sent: bool) {
        self.record(protocol, describe::plain(kind, bytes), sent, self.platform.unix_ms());
    }

    pub fn refusal(&self, protocol: &'static str, refusal: Refusal, bytes: usize, sent: bool) {
        self.record(protocol, describe::refusal(refusal, bytes), sent, self.platform.unix_ms());
    }

    fn reply(&self, protocol: &'static str, asked: Asked, sent: bool) -> ReplyTap {
        ReplyTap { tap: self.clone(), protocol, asked, sent, kept: Vec::new(), bytes: 0, ms: 0 }
    }

    fn record(&self, protocol: &str, message: Message, sent: bool, ms: u64) {
        let (from, to) = if sent { (self.own, self.peer) } else { (self.peer, self.own) };
        let (from, to, protocol) = (from.to_string(), to.to_string(), protocol.into());
        (self.tracer.0)(Message { ms, from, to, sent, relayed: self.relayed, protocol, ..message });
    }
}

#[doc(hidden)]
impl ReplyTap {
    pub fn push(&mut self, piece: &[u8]) {
        if self.bytes == 0 || !self.sent {
            self.ms = self.tap.platform.unix_ms();
        }
        let room = self.asked.bytes_to_keep() - self.kept.len();
        self.kept.extend(&piece[..piece.len().min(room)]);
        self.bytes += piece.len();
    }
}

impl Drop for ReplyTap {
    fn drop(&mut self) {
        if self.bytes > 0 {
            for message in describe::reply(self.asked, &self.kept, self.bytes) {
                self.tap.record(self.protocol, message, self.sent, self.ms);
            }
        }
    }
}
