//! Nearest publications: regions of the sphere, each with the K nearest places to all its points.
//!
//! A region is sealed as one cell, so every query is a transfer of a 1×1 window. There is a layer of
//! regions for all places and one for each category. `docs/nearest-format.md` has the bytes.

mod atlas;
mod cube;
mod layers;
mod neighbours;
mod pages;
mod regions;
mod setup;
#[cfg(test)]
mod tests;

pub use atlas::{Atlas, Locator, Region};
pub use neighbours::{Neighbour, Neighbours};
pub use setup::NearestReport;
pub(crate) use setup::Unsealed;
