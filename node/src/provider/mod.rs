//! The serving side: what a node holds, how it answers, and whom it charges.

mod files;
mod ledger;
mod members;
mod meter;
mod mirror;
mod service;
mod shelf;
mod watcher;
mod workers;

pub(crate) use files::serve_files;
pub(crate) use mirror::mirror;
pub(crate) use service::{Caller, Handled, Service};
pub(crate) use shelf::{Held, Shelf};
pub(crate) use watcher::Watcher;
