//! The request-response protocols. A stream carries one request and one reply, each to its end.

use olbsq_protocol::limits::{
    MAX_ADVERT_REPLY_BYTES, MAX_FILE_REPLY_BYTES, MAX_TRANSFER_REPLY_BYTES,
};
use olbsq_protocol::message::SecretReply;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire {
    pub name: &'static str,
    pub max_reply: usize,
}

pub const ADVERTS: Wire = Wire { name: "/olbsq/adverts/1", max_reply: MAX_ADVERT_REPLY_BYTES };
pub const FILES: Wire = Wire { name: "/olbsq/files/1", max_reply: MAX_FILE_REPLY_BYTES };
/// The same, but the holder may tell her to wait.
pub const FILES_IN_TURN: Wire = Wire { name: "/olbsq/files/2", ..FILES };
pub const TRANSFER: Wire = Wire { name: "/olbsq/transfer/1", max_reply: MAX_TRANSFER_REPLY_BYTES };
/// Round 2 of a user who would like to hear what is left of her quota.
pub const METERED_QUERY: Wire = Wire { name: "/olbsq/transfer/2", ..TRANSFER };
/// The same with a proof of membership.
pub const MEMBER_QUERY: Wire = Wire { name: "/olbsq/member/1", ..TRANSFER };
/// Round 1 of a user who will want a page, so that she can be refused before she is charged.
pub const PAGE_HELLO: Wire = Wire { name: "/olbsq/page-hello/1", ..TRANSFER };
/// Private fetch. It has notices around its request and reply, whose lengths the publication sets.
pub const PAGE: Wire = Wire { name: "/olbsq/page/1", max_reply: 0 };
/// An epoch's secret, for a replica that connects under its lasting identity.
pub const SECRET: Wire = Wire { name: "/olbsq/secret/1", max_reply: SecretReply::MAX_BYTES };
/// Whom and how much a node answers, for the same replicas.
pub const POLICY: Wire = Wire { name: "/olbsq/policy/1", ..SECRET };
/// libp2p's ping. olbsq does not answer it, and a refusal is as good a sign of life.
pub const PING: Wire = Wire { name: "/ipfs/ping/1.0.0", max_reply: 32 };

impl AsRef<str> for Wire {
    fn as_ref(&self) -> &str {
        self.name
    }
}
