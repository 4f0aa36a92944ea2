//! Addresses, and the throwaway connections on which a user asks.

pub mod address;
mod circuit;
mod connection;
mod dial_filter;
mod dialer;
mod origin;
mod page;
mod shape;
mod traffic;
pub mod wire;

pub use address::Address;
pub(crate) use connection::Incoming;
pub use connection::{Connection, LEAST_BYTES, PERIOD};
pub use dial_filter::{DialFilter, Scope};
pub use dialer::{Dialer, Target};
pub use origin::Origin;
pub use shape::{ip_of, is_circuit, is_quic};
pub use traffic::{Traffic, TrafficCounter};
