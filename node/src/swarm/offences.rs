//! Peers that send bad messages are slowed, then dropped, and in time forgiven.

use std::time::{Duration, Instant};

use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;

use crate::rate_limiter::RateLimiter;

/// Offences that go unpunished.
const TOLERATED: u64 = 4;
/// Offences at which an offender is dropped.
const DROPPED_AT: u64 = 12;
const FORGIVEN_EVERY: Duration = Duration::from_secs(10);
/// Being dropped counts as this many more offences, so it lasts about a minute.
const DROP_PENALTY: u64 = 6;

/// Whom an offence counts against: its origin, or only its connection if many peers share the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Offender {
    Origin(Origin),
    Connection(ConnectionId),
}

pub(super) struct Offences(RateLimiter<Offender>);

impl Offences {
    pub(super) fn new() -> Self {
        Self(RateLimiter::new(DROPPED_AT, FORGIVEN_EVERY * DROPPED_AT as u32))
    }

    /// Counts an offence, and says whether the offender is now to be dropped.
    pub(super) fn offend(&mut self, offender: Offender, now: Instant) -> bool {
        if !self.is_dropped(offender, now) && !self.0.take(offender, 1, now) {
            self.0.add(offender, 1 + DROP_PENALTY, now);
        }
        self.is_dropped(offender, now)
    }

    pub(super) fn is_dropped(&self, offender: Offender, now: Instant) -> bool {
        !self.0.wait(&offender, 0, now).is_zero()
    }

    /// How long its requests are still refused without any work.
    pub(super) fn slowed_for(&self, offender: Offender, now: Instant) -> Option<Duration> {
        Some(self.0.wait(&offender, DROPPED_AT - TOLERATED, now)).filter(|wait| !wait.is_zero())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offender_is_tolerated_slowed_dropped_and_forgiven() {
        let offender = |id| Offender::Connection(ConnectionId::new_unchecked(id));
        let (mut offences, now) = (Offences::new(), Instant::now());
        let mut offend =
            || (offences.offend(offender(1), now), offences.slowed_for(offender(1), now).is_some());
        let standings: Vec<_> = (0..14).map(|_| offend()).collect();
        let expected = [vec![(false, false); 4], vec![(false, true); 8], vec![(true, true); 2]];
        assert_eq!(standings, expected.concat());
        assert_eq!(offences.slowed_for(offender(2), now), None);
        assert!(offences.is_dropped(offender(1), now + Duration::from_secs(69)));
        assert!(!offences.is_dropped(offender(1), now + Duration::from_secs(70)));
        assert_eq!(offences.slowed_for(offender(1), now + Duration::from_secs(150)), None);
    }
}
