//! The atlas: the public file that names the categories, and says where each region lies on the
//! sphere and in the pages.

mod encoding;
mod locator;
mod read;

pub(super) use encoding::{Node, encode};
pub use locator::Locator;
pub use read::{Atlas, Region};
