//! A node that follows a provider: it takes up each epoch with its secret, and keeps to the
//! provider's choice of whom to answer.

mod epochs;
mod members_only;
mod policy_watcher;
mod supplier;

pub(crate) use epochs::{Replica, provider_to_follow};
pub(crate) use policy_watcher::PolicyWatcher;
pub(crate) use supplier::MEMBERS_ONLY;
