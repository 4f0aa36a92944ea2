//! What an advert changed.

use libp2p::PeerId;

/// The node reports each as the event of the same name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum News {
    Provider { provider: PeerId, name: String, epoch: u64 },
    Holder { provider: PeerId, epoch: u64, peer: PeerId, answers: bool },
    Conflict { provider: PeerId, epoch: u64 },
}
