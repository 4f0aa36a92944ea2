//! The local API's JSON, without its HTTP, so that a page gets the same from a node as from a client of
//! its own. `docs/cli.md` describes the requests, the replies and the errors' codes.

mod document;
mod failure;
mod listings;
mod query;

pub use document::Document;
pub use failure::Failure;
pub use listings::{atlas, backdrop, downloads, providers};
pub use query::query;
