//! The serving side: what a node holds, how it answers, and whom it charges.

mod activator;
mod caller;
mod epochs;
mod files;
mod meter;
mod outcome;
mod pages;
mod policy;
mod round_two;
mod secrets;
mod service;
mod turns;
mod waiting_list;
mod watcher;
mod workers;

pub(crate) use caller::Caller;
pub(crate) use epochs::{ServedEpoch, ServedEpochs};
pub(crate) use files::serve_files;
#[cfg(test)]
pub(crate) use meter::Quotas;
pub(crate) use outcome::Handled;
pub(crate) use pages::PageRight;
pub(crate) use policy::{Access, POLICY_REPLY, POLICY_REQUEST, Policy, PolicyReply};
pub(crate) use service::Service;
pub(crate) use turns::Turns;
pub(crate) use watcher::Watcher;
