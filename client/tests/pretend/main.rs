//! The client on a pretend platform: a clock that jumps, storage in memory, and pipes to scripted holders.

mod cache;
mod downloads;
mod failover;
mod names;
mod privacy;
mod retry;
mod rollback;
mod trust;
mod world;

/// Shared with the tests of the binary.
#[path = "../../../tests/support"]
pub mod support {
    pub mod forgery;
    pub mod merkle;
}
