//! Which holder to try next, when to try again, and when to give up.

mod candidates;
mod holders;
mod reputation;
mod retry;
mod waiting;

pub(crate) use candidates::{Candidate, Candidates, STAGGER};
pub(crate) use holders::Holders;
pub(crate) use reputation::Purpose;
pub(crate) use retry::{LONGEST_HINT, RetryPolicy, is_the_peers_fault, most_telling};
pub(crate) use waiting::WaitBudget;
