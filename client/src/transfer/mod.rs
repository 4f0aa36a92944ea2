//! The paper's Service-Transfer at the user: two rounds for a window's keys, and then any page.

mod order;
mod page;
mod round_two;
mod rounds;
mod view;

pub(crate) use order::Order;
pub(crate) use rounds::{Purchase, Transfers};
pub use view::Transfer;
