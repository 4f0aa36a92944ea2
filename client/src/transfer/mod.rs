//! The paper's Service-Transfer at the user: two rounds for a window's keys, and then any page.

mod page;
mod prepared;
mod round_two;
mod rounds;
mod view;

pub(crate) use prepared::PreparedTransfer;
pub(crate) use rounds::{CompletedTransfer, Transfers};
pub use view::Transfer;
