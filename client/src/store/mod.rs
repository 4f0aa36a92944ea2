//! The user's part of a home, over the platform's storage.
//!
//! ```text
//! identity.key               her lasting identity
//! cache/<provider>/<epoch>/  header, manifest, checked or tables, files/…
//! seen/<provider>            the newest header used, with marks beside it
//! ```

mod cache;
pub mod folder;
pub mod keys;
mod partial;
mod records;
mod root;
mod seen;

pub(crate) use cache::Cache;
pub(crate) use folder::ChunkRun;
pub use folder::{Extent, Folder};
pub use keys::peer_id_of;
pub(crate) use partial::PartialDownload;
pub use root::Store;
pub(crate) use seen::{Mark, UsedProvider};
