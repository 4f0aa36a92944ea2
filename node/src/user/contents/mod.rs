//! Where the two kinds of publication differ: the windows and pages that a request needs, and what
//! they hold.

mod cells;
mod locators;
mod regions;
mod traits;

pub(super) use cells::Cells;
pub(super) use locators::Locators;
pub(super) use regions::Regions;
pub(super) use traits::{Contents, Need, Obtained, Opened};
