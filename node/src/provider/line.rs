//! The users who have been told `busy`, and stay connected for their turn.
//!
//! Each origin has a line of its own. Between origins, the workers and the room for pages are shared
//! evenly anyway.

use std::time::{Duration, Instant};

use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;
use olbsq_protocol::message::{Reason, Refusal};

/// So many at the head of a line may take any room that is free, so that none lies unused while the
/// very first is on her way.
const FRONT: usize = 16;
/// Users of format 2 hang up on `busy`, and would be last on every try. So some newcomers pass the line.
const NEWCOMERS_FOR_ONE_CHANCE: u64 = 4;
/// She asks again sooner the nearer she is to the front.
const SHORTEST_WAIT: Duration = Duration::from_millis(200);
const WAIT_FOR_EACH_AHEAD: Duration = Duration::from_millis(40);
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// Whoever has not asked again in this time loses her place.
const PLACE_KEPT: Duration = Duration::from_secs(6);

struct Place {
    connection: ConnectionId,
    origin: Origin,
    asked_at: Instant,
}

/// In order of arrival, and no longer than the node has connections.
#[derive(Default)]
pub(super) struct Line {
    places: Vec<Place>,
    newcomers: u64,
}

impl Line {
    /// Whether she may take any room that is free.
    pub(super) fn may_begin(
        &mut self,
        connection: ConnectionId,
        origin: Origin,
        now: Instant,
    ) -> bool {
        if self.ahead_of(connection, origin, now) < FRONT {
            return true;
        }
        let is_new = self.places.iter().all(|place| place.connection != connection);
        self.newcomers += u64::from(is_new);
        is_new && self.newcomers.is_multiple_of(NEWCOMERS_FOR_ONE_CHANCE)
    }

    /// Gives her a place or keeps the one that she has, and says which.
    pub(super) fn join(
        &mut self,
        connection: ConnectionId,
        origin: Origin,
        now: Instant,
    ) -> Refusal {
        self.places.retain(|place| now - place.asked_at < PLACE_KEPT);
        match self.places.iter_mut().find(|place| place.connection == connection) {
            Some(hers) => hers.asked_at = now,
            None => self.places.push(Place { connection, origin, asked_at: now }),
        }
        let ahead = self.ahead_of(connection, origin, now);
        let wait = (SHORTEST_WAIT + WAIT_FOR_EACH_AHEAD * ahead as u32).min(LONGEST_WAIT);
        Refusal { limit: ahead as u64 + 1, ..Refusal::new(Reason::BUSY).retry_after(wait) }
    }

    pub(super) fn leave(&mut self, connection: ConnectionId) {
        self.places.retain(|place| place.connection != connection);
    }

    fn ahead_of(&self, connection: ConnectionId, origin: Origin, now: Instant) -> usize {
        let earlier = self.places.iter().take_while(|place| place.connection != connection);
        earlier.filter(|place| place.origin == origin && now - place.asked_at < PLACE_KEPT).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_served_in_order_and_holds_up_no_other() {
        let (mut line, now, id) = (Line::default(), Instant::now(), ConnectionId::new_unchecked);
        let [crowd, other] = [1, 2].map(|host| Origin::Ip([127, 0, 0, host].into()));
        let places = Vec::from_iter((0..=FRONT).map(|n| line.join(id(n), crowd, now).limit));
        assert_eq!(places, Vec::from_iter(1..=FRONT as u64 + 1));
        assert!(!line.may_begin(id(FRONT), crowd, now) && line.may_begin(id(99), other, now));
        line.leave(id(3));
        assert!(line.may_begin(id(FRONT), crowd, now) && !line.may_begin(id(99), crowd, now));
        assert_eq!(line.join(id(5), crowd, now + PLACE_KEPT / 2).limit, 5);
        assert_eq!(line.join(id(99), crowd, now + PLACE_KEPT).limit, 2, "the silent have left");
    }
}
