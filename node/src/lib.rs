//! The olbsq node: a home directory, a libp2p network, and the provider's and the user's roles.
//!
//! - [`Home`] holds keys, a publication and a cache; [`Setup`] publishes into it.
//! - [`Node`] gossips, serves what its home holds, and offers the local API.
//! - [`User`] asks, through a node or by herself.
//!
//! ```no_run
//! use olbsq_node::protocol::Position;
//! use olbsq_node::{Area, Home, Request, User, UserConfig};
//!
//! # async fn ask() -> Result<(), Box<dyn std::error::Error>> {
//! let mut config = UserConfig::default();
//! config.peers.push("127.0.0.1:4001".parse()?);
//! let user = User::new(Home::new("my-home"), config)?;
//! let area = Area::Nearest { position: Position::new(60.17, 24.94)?, count: 5, radius_m: None };
//! for found in user.query(&Request::new(area)).await?.places {
//!     println!("{:?}", found.place.name);
//! }
//! # Ok(())
//! # }
//! ```

mod api;
mod clock;
mod config;
mod conflicts;
mod event;
mod home;
mod ledger_config;
mod mirror;
mod misbehaviour;
mod net;
mod node;
mod platform;
mod provider;
mod rate_limiter;
mod replica;
mod runtime;
mod swarm;
mod telemetry;
mod user;
mod web_origin;

pub use config::NodeConfig;
pub use event::Event;
pub use home::{
    Cached, Home, Inspection, OwnPublication, Places, Published, Publisher, Setup, rehearse,
    rehearse_compact, rehearse_with_report,
};
pub use ledger_config::LedgerConfig;
pub use libp2p::{Multiaddr, PeerId};
#[doc(hidden)]
pub use misbehaviour::Misbehaviour;
pub use node::{Events, Node};
pub use olbsq_client::{
    Address, Area, Error, ErrorKind, Fetch, Filter, Found, NearestSummary, Progress, ProviderInfo,
    Request, Results, Summary, Traffic, Transfer, UnknownCategory, UnknownProperty, UserConfig,
    property_key, trace,
};
pub use olbsq_protocol as protocol;
pub use user::User;
pub use web_origin::WebOrigin;
