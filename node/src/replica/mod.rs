//! A node that follows a provider: it takes up each epoch with its secret, and keeps to the
//! provider's choice of whom to answer.

mod closure;
mod epochs;
mod oversight;
mod supplier;

pub(crate) use epochs::{Replica, provider_to_follow};
pub(crate) use oversight::Oversight;
pub(crate) use supplier::MEMBERS_ONLY;
