//! libp2p: one long-lived swarm that serves and gossips, and throwaway [`Link`]s that ask.

mod actor;
mod address;
mod behaviour;
mod codec;
mod conduct;
mod fence;
mod gate;
mod gossip;
mod link;
mod listen;
mod neighbours;
mod origin;
mod shy;
mod transport;

pub(crate) use actor::{Actor, Status};
pub use address::Address;
pub(crate) use address::is_circuit;
pub(crate) use codec::{ADVERTS, FILES, Reply, TRANSFER};
pub(crate) use fence::Fence;
pub(crate) use link::{Dialer, Link, Target};
pub(crate) use origin::Origin;
