//! A downloaded publication, and where its two kinds differ: the windows and pages that a request
//! needs, and what they hold.

mod cells;
mod local_copy;
mod locators;
mod regions;
mod traits;

pub(crate) use local_copy::LocalCopy;
pub(crate) use locators::Locators;
pub(crate) use traits::{OpenedPlaces, Selection, Unblinded, WantedPage};
