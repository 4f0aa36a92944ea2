//! Private fetch at the provider: preparing an epoch, and one page for each transfer.

mod admission;
mod exchange;
mod memory;
mod page_right;
mod preparation;

pub(crate) use exchange::Pages;
pub(super) use memory::available_bytes;
pub(crate) use page_right::PageRight;
pub(super) use preparation::{Conditions, Preparation};
