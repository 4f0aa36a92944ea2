//! The waiting list: users who have been told `busy`, and stay connected to ask again.
//!
//! A user waits only behind others of her own origin. Between origins, the workers and the capacity for pages
//! are shared evenly anyway.

use std::time::{Duration, Instant};

use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;
use olbsq_protocol::message::{Reason, Refusal};

/// This many users at the front of an origin's list may begin a transfer. If only the first could, capacity
/// would lie unused until she asked again.
const FRONT: usize = 16;
/// One newcomer in this many may skip the list. Clients of format 2 hang up on `busy`, so they would
/// otherwise be last on every try.
const NEWCOMERS_FOR_ONE_SKIP: u64 = 4;
/// The nearer a user is to the front, the sooner she is told to ask again.
const SHORTEST_WAIT: Duration = Duration::from_millis(200);
const WAIT_FOR_EACH_AHEAD: Duration = Duration::from_millis(40);
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// A user who has not asked again within this time is dropped from the list.
const ENTRY_KEPT: Duration = Duration::from_secs(6);

struct Waiter {
    connection: ConnectionId,
    origin: Origin,
    asked_at: Instant,
}

/// The waiting users of all origins, in order of arrival. A connection has at most one entry, so the limit on
/// connections bounds the list.
#[derive(Default)]
pub(super) struct WaitingList {
    waiters: Vec<Waiter>,
    newcomers: u64,
}

impl WaitingList {
    /// Whether the list lets her begin a transfer now. She may still find the workers busy.
    pub(super) fn may_begin(
        &mut self,
        connection: ConnectionId,
        origin: Origin,
        now: Instant,
    ) -> bool {
        if self.ahead_of(connection, origin, now) < FRONT {
            return true;
        }
        let is_new = self.waiters.iter().all(|waiter| waiter.connection != connection);
        self.newcomers += u64::from(is_new);
        is_new && self.newcomers.is_multiple_of(NEWCOMERS_FOR_ONE_SKIP)
    }

    /// Adds her to the list or renews her entry. Returns a `busy` refusal with her position and when to ask
    /// again.
    pub(super) fn join(
        &mut self,
        connection: ConnectionId,
        origin: Origin,
        now: Instant,
    ) -> Refusal {
        self.waiters.retain(|waiter| now - waiter.asked_at < ENTRY_KEPT);
        match self.waiters.iter_mut().find(|waiter| waiter.connection == connection) {
            Some(hers) => hers.asked_at = now,
            None => self.waiters.push(Waiter { connection, origin, asked_at: now }),
        }
        let ahead = self.ahead_of(connection, origin, now);
        let wait = (SHORTEST_WAIT + WAIT_FOR_EACH_AHEAD * ahead as u32).min(LONGEST_WAIT);
        Refusal { limit: ahead as u64 + 1, ..Refusal::new(Reason::BUSY).retry_after(wait) }
    }

    pub(super) fn leave(&mut self, connection: ConnectionId) {
        self.waiters.retain(|waiter| waiter.connection != connection);
    }

    fn ahead_of(&self, connection: ConnectionId, origin: Origin, now: Instant) -> usize {
        let earlier = self.waiters.iter().take_while(|waiter| waiter.connection != connection);
        earlier
            .filter(|waiter| waiter.origin == origin && now - waiter.asked_at < ENTRY_KEPT)
            .count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_served_in_order_and_holds_up_no_other() {
        let (mut list, now, id) =
            (WaitingList::default(), Instant::now(), ConnectionId::new_unchecked);
        let [crowd, other] = [1, 2].map(|host| Origin::Ip([127, 0, 0, host].into()));
        let positions = Vec::from_iter((0..=FRONT).map(|n| list.join(id(n), crowd, now).limit));
        assert_eq!(positions, Vec::from_iter(1..=FRONT as u64 + 1));
        assert!(!list.may_begin(id(FRONT), crowd, now) && list.may_begin(id(99), other, now));
        list.leave(id(3));
        assert!(list.may_begin(id(FRONT), crowd, now) && !list.may_begin(id(99), crowd, now));
        assert_eq!(list.join(id(5), crowd, now + ENTRY_KEPT / 2).limit, 5);
        assert_eq!(list.join(id(99), crowd, now + ENTRY_KEPT).limit, 2, "the silent have left");
    }
}
