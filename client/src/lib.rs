//! The user's half of olbsq: it finds a provider, downloads what a query needs, obtains one window's
//! keys, hangs up, and only then opens the places.
//!
//! Up to the hang-up, only the blinded requests depend on where the user is. After it, nothing touches
//! the network, unless the cache turns out to be damaged.
//!
//! The crate has no socket, file, thread or clock of its own. A [`Client`] gets them from a
//! [`Platform`](platform::Platform). Most programs want `olbsq_node::User`, which is a client on Tokio
//! and a home directory.

pub mod api;
mod client;
mod config;
mod contents;
mod discovery;
mod download;
mod error;
mod failover;
mod opener;
pub mod platform;
mod progress;
mod query;
mod request;
mod results;
mod summary;
pub mod trace;
mod transfer;

// What the node's other roles share with its user. None of it is stable.
#[doc(hidden)]
pub mod backoff;
#[doc(hidden)]
pub mod clock;
#[doc(hidden)]
pub mod directory;
#[doc(hidden)]
pub mod follower;
#[doc(hidden)]
pub mod lock;
#[doc(hidden)]
pub mod net;
#[doc(hidden)]
pub mod store;

pub use client::Client;
pub use config::{Fetch, UserConfig};
pub use directory::ProviderInfo;
pub use error::{Error, ErrorKind};
pub use net::{Address, Traffic};
pub use progress::Progress;
pub use request::{Area, Filter, Request};
pub use results::{Found, Results, UnknownCategory, UnknownProperty, property_key};
pub use summary::{NearestSummary, Summary};
pub use transfer::Transfer;
