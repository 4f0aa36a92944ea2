//! Downloads a publication, from several holders, in an order that says nothing of the user.

mod downloader;
mod missing;
mod pace;
mod schedule;
mod source;
mod under_way;

pub(crate) use downloader::Downloader;
pub(crate) use under_way::Downloads;
