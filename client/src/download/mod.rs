//! Downloads a publication, from several holders, in an order that says nothing of the user.

mod fetcher;
mod missing;
mod pace;
mod schedule;
mod source;
mod under_way;

pub(crate) use fetcher::Fetcher;
pub(crate) use under_way::Downloads;
