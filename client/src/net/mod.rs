//! Addresses, and the throwaway connections on which a user asks.

pub mod address;
mod circuit;
mod dial_filter;
mod dialer;
mod link;
mod origin;
mod page;
mod shape;
mod traffic;
pub mod wire;

pub use address::Address;
pub use dial_filter::{DialFilter, Scope};
pub use dialer::{Dialer, Target};
pub(crate) use link::Incoming;
pub use link::{LEAST_BYTES, Link, PERIOD};
pub use origin::Origin;
pub use shape::{ip_of, is_circuit, is_quic};
pub use traffic::{Traffic, TrafficCounter};
