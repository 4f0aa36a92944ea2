//! The waits between one try and the next.

use std::time::Duration;

use rand::{Rng, RngExt};

/// Doubling waits, jittered so that peers who failed together do not return together.
#[derive(Clone, Copy, Debug)]
pub struct Backoff {
    shortest: Duration,
    longest: Duration,
    current: Duration,
}

impl Backoff {
    pub fn new(shortest: Duration, longest: Duration) -> Self {
        Self { shortest, longest, current: shortest }
    }

    pub fn next_wait(&mut self) -> Duration {
        self.next_wait_with(&mut rand::rng())
    }

    pub(crate) fn next_wait_with(&mut self, rng: &mut impl Rng) -> Duration {
        let wait = self.current.mul_f64(rng.random_range(0.5..1.0));
        self.current = (self.current * 2).min(self.longest);
        wait
    }

    pub fn is_unused(&self) -> bool {
        self.current == self.shortest
    }

    pub fn reset(&mut self) {
        self.current = self.shortest;
    }
}
