//! Oblivious location-based service query, with no I/O, no clock and no async.
//!
//! A provider encrypts its places cell by cell ([`Publication::new`]) and publishes the lot. A user
//! checks the public parameters ([`CheckedParameters`]), obtains the keys of one [`Window`] in two
//! rounds ([`Query`], [`Provider`]) and opens those cells of her copy of the [`Catalog`]. The
//! provider learns the window's size and nothing else about it.
//!
//! In a *nearest publication* ([`NearestPlan`]) the cells are regions of the sphere. Her window is
//! the one [`Region`] that the [`Atlas`] gives her, and it holds her K nearest [`Neighbours`].
//! She need not download the pages if the publication offers their private [`Retrieval`].
//!
//! The [`Scheme::Paper`] construction is from Jinguang Han, "Oblivious Location-Based Service
//! Query". [`Scheme::Hardened`] is this project's own. Neither has been audited.
//!
//! ```
//! use olbsq_protocol::{
//!     Catalog, CheckedParameters, Manifest, Peers, Place, Plan, Position, Provider, Publication, Query,
//!     identity::{PeerId, ed25519},
//! };
//!
//! let rng = &mut olbsq_protocol::system_rng();
//! let places = [Place::at(Position::new(60.17, 24.94)?), Place::at(Position::new(60.2, 25.0)?)];
//! let publisher = ed25519::Keypair::generate();
//! let made = Publication::new(&Plan::new("sample"), &places, &publisher, rng, &mut |_, _| {})?;
//! let [parameters, index, catalog] = [Manifest::PARAMETERS, Manifest::INDEX, Manifest::CATALOG]
//!     .map(|name| made.file(name).unwrap().to_vec());
//! let provider = Provider::new(&made.manifest, parameters.clone(), made.secret, &[7; 32])?;
//!
//! let checked = CheckedParameters::check(&made.manifest, parameters, rng)?;
//! let window = checked.header().grid().window(Position::new(60.171, 24.941)?, 300.0);
//! let (peers, now) = (Peers { user: PeerId::random(), provider: PeerId::random() }, 0);
//! let (user, hello) = Query::new(&checked, window, rng)?.begin(peers);
//! let (user, query) = user.ask(&provider.offer(&hello, peers, now, rng)?)?;
//! let answer = provider.answer(&provider.admit(query, peers, now)?, rng)?;
//! let keys = user.accept(&answer, rng)?.keys();
//!
//! let found = Catalog::new(&made.manifest, &index)?.open_in_memory(&keys, &catalog)?;
//! assert_eq!(found, places[..1]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalog;
mod category;
mod compact;
mod curve;
mod error;
mod format;
mod grid;
pub mod limits;
mod merkle;
pub mod message;
mod nearest;
mod place;
mod position;
mod publication;
mod retrieval;
mod scheme;
mod storage;
#[cfg(test)]
mod tests;
mod text;
mod transcript;
mod transfer;
mod window;

pub use catalog::{Catalog, CellKey, Element};
pub use category::{category_names, fold_text};
pub use compact::CompactPlaces;
pub use error::Error;
pub use format::Format;
pub use grid::{Grid, GridError};
pub use libp2p_identity as identity;
pub use nearest::{Atlas, Locator, NearestReport, Neighbour, Neighbours, Region};
pub use place::Place;
pub use position::{EARTH_RADIUS_M, Position, PositionError};
pub use publication::{
    Advert, Announcement, CheckedParameters, Credential, FileEntry, Header, Manifest, ManifestHash,
    Nearest, NearestPlan, Plan, Publication, Secret, SetupError,
};
pub use retrieval::{AwaitingPage, PageServer, PrepareError, Retrieval};
pub use scheme::{Elements, ParseSchemeError, Scheme};
pub use storage::{Storage, Workspace};
pub use text::steers_terminal;
pub use transfer::{Admitted, Answered, AwaitingAnswer, AwaitingOffer, Peers, Provider, Query};
pub use window::{Cell, Size, Window};

/// The operating system's randomness, which every caller but a test should pass.
pub fn system_rng() -> impl rand::CryptoRng + Send {
    rand::rand_core::UnwrapErr(rand::rngs::SysRng)
}
