//! The asking side: find the provider, download its publication or just the tables, obtain one
//! window's keys and perhaps its page, hang up, and only then open the cells.
//!
//! Up to the hang-up, only the blinded requests depend on where the user is. After it, nothing touches
//! the network, unless the cache turns out to be damaged.

mod adverts;
mod candidates;
mod choice;
mod client;
mod condition;
mod contents;
mod discovery;
mod download;
mod fetcher;
mod filter;
mod geojson;
mod holders;
mod local_copy;
mod observer;
mod opener;
mod order;
mod page;
mod patience;
mod reputation;
mod request;
mod results;
mod retry;
mod round_two;
mod spelling;
mod transfer;

pub use client::User;
pub(crate) use discovery::Discovery;
pub(crate) use download::Download;
pub(crate) use fetcher::Fetcher;
pub use filter::Filter;
pub use geojson::property_key;
pub(crate) use local_copy::LocalCopy;
pub use request::{Area, Request};
pub use results::{Found, Results};
pub use spelling::{UnknownCategory, UnknownProperty};
