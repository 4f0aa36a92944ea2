//! Shares the node's link among downloads: a few at a time, in turns, and evenly among origins.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;

/// How long a download goes on while others wait.
const TURN: Duration = Duration::from_secs(10);
/// The nearer a user is to the front, the sooner she is told to ask again, so that no turn lies unused for
/// long.
const WAIT_FOR_EACH_AHEAD: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

struct Download {
    connection: ConnectionId,
    origin: Origin,
    /// When its turn began, or when it last asked for one.
    since: Instant,
}

/// A connection has at most one entry, so the limit on connections bounds both lists.
pub(crate) struct Turns {
    at_once: usize,
    /// Both in order of arrival.
    serving: Vec<Download>,
    waiting: Vec<Download>,
}

impl Turns {
    pub(crate) fn new(at_once: NonZeroUsize) -> Self {
        Self { at_once: at_once.get(), serving: Vec::new(), waiting: Vec::new() }
    }

    /// How long the connection is to wait before it asks again; `None` if it is its turn.
    pub(crate) fn ask(
        &mut self,
        connection: ConnectionId,
        origin: Origin,
        now: Instant,
    ) -> Option<Duration> {
        let is_hers = |download: &Download| download.connection == connection;
        self.waiting.retain(|download| is_hers(download) || now - download.since < TURN);
        if let Some(hers) = self.waiting.iter_mut().find(|download| is_hers(download)) {
            hers.since = now;
        } else if !self.serving.iter().any(is_hers) {
            self.waiting.push(Download { connection, origin, since: now });
        }
        self.assign(now);
        if self.serving.iter().any(is_hers) {
            return None;
        }
        let ahead = self.waiting.iter().position(is_hers).unwrap_or_else(|| {
            // Her turn has just ended.
            self.waiting.push(Download { connection, origin, since: now });
            self.waiting.len() - 1
        });
        Some((WAIT_FOR_EACH_AHEAD * (ahead as u32 + 1)).min(LONGEST_WAIT))
    }

    pub(crate) fn leave(&mut self, connection: ConnectionId) {
        for downloads in [&mut self.serving, &mut self.waiting] {
            downloads.retain(|download| download.connection != connection);
        }
    }

    /// The next turn goes to whoever has waited longest at the origin with the fewest turns. If no turn is
    /// free, a download loses its own: at once if its origin has at least two more turns than hers, or after
    /// `TURN` if its origin has at least as many.
    fn assign(&mut self, now: Instant) {
        while !self.waiting.is_empty() {
            let mut served: HashMap<Origin, usize> = HashMap::new();
            self.serving
                .iter()
                .for_each(|download| *served.entry(download.origin).or_default() += 1);
            let share = |download: &Download| served.get(&download.origin).copied().unwrap_or(0);
            let next =
                (0..self.waiting.len()).min_by_key(|at| share(&self.waiting[*at])).unwrap_or(0);
            if self.serving.len() >= self.at_once {
                let least = share(&self.waiting[next]);
                let must_yield = |download: &Download| match share(download) {
                    more if more > least + 1 => true,
                    as_many => as_many >= least && now - download.since >= TURN,
                };
                let Some(over) = self.serving.iter().position(must_yield) else { return };
                self.serving.remove(over);
            }
            self.serving.push(Download { since: now, ..self.waiting.remove(next) });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_takes_turns_and_one_address_cannot_have_them_all() {
        let (mut turns, start) = (Turns::new(NonZeroUsize::new(2).unwrap()), Instant::now());
        let ask = |turns: &mut Turns, id: usize, host: u8, after_s: u64| {
            let (id, origin) =
                (ConnectionId::new_unchecked(id), Origin::Ip([127, 0, 0, host].into()));
            turns.ask(id, origin, start + Duration::from_secs(after_s)).is_none()
        };
        assert_eq!([1, 2, 3, 4].map(|id| ask(&mut turns, id, 1, 0)), [true, true, false, false]);
        assert_eq!([1, 2, 3, 4].map(|id| ask(&mut turns, id, 1, 9)), [true, true, false, false]);
        assert_eq!([1, 2, 3, 4].map(|id| ask(&mut turns, id, 1, 10)), [false, false, true, true]);

        assert!(ask(&mut turns, 5, 2, 11), "another address goes ahead at once");
        assert_eq!([3, 4].map(|id| ask(&mut turns, id, 1, 11)), [false, true]);
        turns.leave(ConnectionId::new_unchecked(4));
        assert_eq!([3, 1].map(|id| ask(&mut turns, id, 1, 12)), [false, true]);
    }
}
