//! Finds the provider that a user means, in her node's gossip or by asking her peers.

mod adverts;
mod choice;
mod search;

pub(crate) use choice::ChosenProvider;
pub(crate) use search::Discovery;
