//! Which holder to try next, when to try again, and when to give up.

mod candidates;
mod holders;
mod patience;
mod reputation;
mod retry;

pub(crate) use candidates::{Candidate, Candidates, STAGGER};
pub(crate) use holders::Holders;
pub(crate) use patience::Patience;
pub(crate) use reputation::Service;
pub(crate) use retry::{LONGEST_HINT, RetryPolicy, is_the_peers_fault, most_telling};
