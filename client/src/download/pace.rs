//! How much to ask of one holder at a time: enough to fill the link, too little to clog it.
//!
//! Whatever has been asked for sits in some queue on the way, ahead of other users' handshakes and
//! queries. So the window grows while replies come promptly, and shrinks when they lag.

use std::time::Duration;

use olbsq_protocol::limits::MAX_CHUNKS_PER_REQUEST;

const REQUESTS_AT_ONCE: u32 = 4;
/// In chunks. Two keep the link busy while the next request travels.
const SMALLEST_WINDOW: u32 = 2;
const FIRST_WINDOW: u32 = 4;
const LARGEST_WINDOW: u32 = REQUESTS_AT_ONCE * MAX_CHUNKS_PER_REQUEST;
/// How much longer than two round trips a reply may take and count as prompt, or as not yet late.
const PROMPT: Duration = Duration::from_millis(500);
const LATE: Duration = Duration::from_millis(1500);

pub(super) struct Pace {
    window: u32,
    round_trip: Duration,
    requests_in_flight: u32,
    chunks_in_flight: u32,
}

impl Pace {
    pub(super) fn new() -> Self {
        Self { window: FIRST_WINDOW, round_trip: LATE, requests_in_flight: 0, chunks_in_flight: 0 }
    }

    /// How many chunks the next request may name; `None` until a reply has ended.
    pub(super) fn room(&self) -> Option<u32> {
        let size =
            if self.window < FIRST_WINDOW { 1 } else { (self.window / REQUESTS_AT_ONCE).max(2) };
        (self.requests_in_flight < REQUESTS_AT_ONCE && self.chunks_in_flight + size <= self.window)
            .then_some(size)
    }

    pub(super) fn asked(&mut self, chunks: u32) {
        self.requests_in_flight += 1;
        self.chunks_in_flight += chunks;
    }

    /// The reply to a request for `chunks` began and ended this long after it.
    pub(super) fn received(&mut self, chunks: u32, began: Duration, ended: Duration) {
        self.requests_in_flight -= 1;
        self.chunks_in_flight -= chunks;
        self.round_trip = self.round_trip.min(began);
        let lag = ended.saturating_sub(2 * self.round_trip);
        if lag < PROMPT {
            self.window = (self.window + chunks).min(LARGEST_WINDOW);
        } else if lag > LATE {
            self.window = self.window.saturating_sub(chunks.div_ceil(2)).max(SMALLEST_WINDOW);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_opens_on_a_fast_link_and_closes_on_a_slow_one() {
        let mut pace = Pace::new();
        let mut settle = |reply_ms: u64| {
            let mut sizes = Vec::new();
            for _ in 0..12 {
                sizes.clear();
                while let Some(size) = pace.room() {
                    pace.asked(size);
                    sizes.push(size);
                }
                let [began, ended] = [600, reply_ms].map(Duration::from_millis);
                sizes.iter().for_each(|size| pace.received(*size, began, ended));
            }
            sizes
        };
        assert_eq!(settle(900), [32; 4], "a long round trip alone is no lag");
        assert_eq!(settle(5000), [1; 2]);
        assert_eq!(settle(900), [32; 4]);
    }
}
