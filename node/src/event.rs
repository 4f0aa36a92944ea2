//! What a node tells its operator.

use libp2p::{Multiaddr, PeerId};
use olbsq_client::directory::News;
use serde::{Deserialize, Serialize};

use crate::Transfer;

/// Something that happened at a node; `olbsq node --json` prints one a line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// Always the first: the node is listening.
    Ready {
        /// Its lasting identity.
        peer_id: PeerId,
        /// Where it can be dialled, each ending in its peer id.
        addresses: Vec<Multiaddr>,
        /// The base URL of its local API.
        api: Option<String>,
    },
    /// A new provider, or a new epoch of a known one, was heard of.
    Provider {
        /// The provider id.
        provider: PeerId,
        /// The name it gave itself.
        name: String,
        /// Its newest epoch.
        epoch: u64,
    },
    /// A node was heard to hold an epoch.
    Holder {
        /// The provider id.
        provider: PeerId,
        /// The epoch held.
        epoch: u64,
        /// The node.
        peer: PeerId,
        /// Whether it claims to answer queries, and not only to hold the files.
        answers: bool,
    },
    /// A provider signed two headers for one epoch.
    Conflict {
        /// The provider id.
        provider: PeerId,
        /// The epoch.
        epoch: u64,
    },
    /// This node is preparing an epoch for private fetch, and serves the former one meanwhile.
    #[non_exhaustive]
    Preparing {
        /// The provider id.
        provider: PeerId,
        /// Its name.
        name: String,
        /// The epoch.
        epoch: u64,
        /// The memory that it takes.
        memory_bytes: u64,
        /// How far it has come: 0 before any memory is taken, and then in steps of 10 or more.
        percent: u8,
    },
    /// This node began to serve an epoch.
    Serving {
        /// The provider id.
        provider: PeerId,
        /// Its name.
        name: String,
        /// The epoch.
        epoch: u64,
        /// Whether this node has the secret.
        answers: bool,
    },
    /// The grace period of a former epoch ended.
    Retired {
        /// The provider id.
        provider: PeerId,
        /// The epoch no longer served.
        epoch: u64,
    },
    /// A peer became a gossip neighbour.
    Connected {
        /// The neighbour.
        peer: PeerId,
    },
    /// The last connection to a gossip neighbour closed.
    Disconnected {
        /// The former neighbour.
        peer: PeerId,
    },
    /// [`Node::set_cut`](crate::Node::set_cut) has taken effect.
    Cut {
        /// The other end of the link.
        peer: PeerId,
        /// Whether the link is now cut or healed.
        is_cut: bool,
    },
    /// This node answered round 2.
    Transfer(Transfer),
    /// This node handed an epoch's secret to a replica that it lists.
    #[non_exhaustive]
    SecretSent {
        /// The provider id.
        provider: PeerId,
        /// The epoch.
        epoch: u64,
        /// The replica.
        peer: PeerId,
        /// Whether it asked through a relay.
        relayed: bool,
    },
    /// This node refused a request of Service-Transfer, or one for a secret.
    Refused {
        /// The peer id the request came under.
        peer: PeerId,
        /// The [name of the reason](olbsq_protocol::message::Reason::name).
        reason: String,
    },
}

impl Event {
    pub(crate) fn from_news(news: News) -> Self {
        match news {
            News::Provider { provider, name, epoch } => Self::Provider { provider, name, epoch },
            News::Holder { provider, epoch, peer, answers } => {
                Self::Holder { provider, epoch, peer, answers }
            }
            News::Conflict { provider, epoch } => Self::Conflict { provider, epoch },
        }
    }
}
