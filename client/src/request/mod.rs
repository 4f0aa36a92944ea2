//! What a user asks for: an area, and a filter that never leaves her machine.

mod area;
mod condition;
mod filter;
mod terms;

pub use area::Area;
pub(crate) use condition::{Condition, values_under};
pub use filter::Filter;
pub use terms::Request;
