//! Local testnets of real `olbsq node` processes, on loopback and free ports.
//!
//! - [`Playground`] is a network to try things on.
//! - [`Tour`] is three users' queries beside what the provider saw of them.
//! - [`Load`] measures one provider.
//! - [`Scenario`] is a scripted test, read from a file.
//! - [`Session`] is a scenario's network while it is up, which a [`Remote`] steers and a [`Recording`] shows.
//! - [`Link`] gives a node of these a link with delay, limits and loss.
//!
//! Nodes end with the value or future that started them, and on Linux also with its thread. So none
//! of these is `Send`: await them in a Tokio runtime's `block_on`.
//!
//! ```no_run
//! use olbsq_testnet::{Dataset, Scenario};
//!
//! # async fn test() -> Result<(), olbsq_testnet::Error> {
//! let sample = Dataset::read("places.csv".as_ref())?;
//! let scenario = Scenario::read("failover.toml".as_ref(), &sample)?;
//! let report = scenario.run("target/release/olbsq".as_ref(), None, &|_step| {}).await?;
//! assert!(report.failure.is_none());
//! # Ok(())
//! # }
//! ```

mod dataset;
mod error;
mod link;
mod load;
mod made_up;
mod net;
mod playground;
mod sample;
mod scan;
mod scenario;
mod session;
mod shaper;
mod tour;

pub use dataset::Dataset;
pub use error::{Error, Unmet};
pub use link::Link;
pub use load::{Latency, Load, LoadReport, Plot, RemoteLoad, Sweep, latency_chart, load_chart};
pub use net::NodeStatus;
pub use playground::{Layout, Links, Playground, Role, RunningNode};
pub use sample::Sample;
pub use scan::Nearby;
pub use scenario::{NodeReport, Reply, Report, Scenario, StepFailure, StepReport, junit};
pub use session::{Recording, Remote, Session, SessionOptions, StepOutcome, write_report};
pub use tour::{Tour, Visit};

/// The most node processes in one testnet.
pub const MAX_NODES: usize = 128;
