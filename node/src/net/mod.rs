//! The sockets that both the swarm and the client use: libp2p's TCP and QUIC, and the lookup of host names.

mod activities;
mod quic_driver;
mod reply;
mod resolver;
pub(crate) mod transport;

pub(crate) use activities::Activities;
pub(crate) use reply::Reply;
pub(crate) use resolver::Resolver;
