//! The transport below both roles: addresses, libp2p's stack, and the throwaway [`Link`]s that ask.

mod activity;
pub(crate) mod address;
mod circuit;
mod dial_filter;
mod dialer;
mod link;
mod origin;
mod page;
mod quic_driver;
mod reply;
mod resolver;
mod shape;
mod traffic;
pub(crate) mod transport;
pub(crate) mod wire;

pub(crate) use activity::{Activities, Bytes};
pub use address::Address;
pub(crate) use dial_filter::{DialFilter, Scope};
pub(crate) use dialer::{Dialer, Target};
pub(crate) use link::{Incoming, LEAST_BYTES, Link, PERIOD};
pub(crate) use origin::Origin;
pub(crate) use reply::Reply;
pub(crate) use resolver::Resolver;
pub(crate) use shape::{ip_of, is_circuit, is_quic};
pub use traffic::Traffic;
pub(crate) use traffic::TrafficCounter;
