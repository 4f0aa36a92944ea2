//! The sockets below both roles: libp2p's TCP and QUIC, and host names.

mod activities;
mod quic_driver;
mod reply;
mod resolver;
pub(crate) mod transport;

pub(crate) use activities::Activities;
pub(crate) use reply::Reply;
pub(crate) use resolver::Resolver;
