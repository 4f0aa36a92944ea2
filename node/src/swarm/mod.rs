//! The node's one long-lived swarm, which gossips and serves under its lasting identity.

mod actor;
mod addresses;
mod advert_dates;
mod behaviour;
mod codec;
mod connection_limits;
mod contact;
mod gossip;
mod gossip_screen;
mod heartbeat;
mod listen;
mod lookup;
mod neighbours;
mod offences;
mod page_streams;
mod passive;
mod relay_limits;
mod relay_pacing;

pub(crate) use actor::{Actor, Status};
