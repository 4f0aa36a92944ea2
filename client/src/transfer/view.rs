//! What a provider learns from a transfer.

use libp2p::PeerId;
use serde::{Deserialize, Serialize};

/// Round 2 as the provider saw it. It also sees the IP address unless `relayed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transfer {
    /// The user's peer id: one made for this one transfer, or a member's lasting id.
    pub peer: PeerId,
    /// The window's columns and rows.
    pub size: [u32; 2],
    /// The length of the query.
    pub bytes_in: u64,
    /// The length of the answer.
    pub bytes_out: u64,
    /// Whether it came through a relay.
    pub relayed: bool,
}

impl Transfer {
    #[doc(hidden)]
    pub fn new(peer: PeerId, size: [u32; 2], bytes_in: u64, bytes_out: u64, relayed: bool) -> Self {
        Self { peer, size, bytes_in, bytes_out, relayed }
    }
}
