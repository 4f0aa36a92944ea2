//! Notices within seconds that the connection to the node's relay has died in silence, as it does when
//! a NAT's public address changes. Until then no user can reach the node.
//!
//! It counts the actor's ticks and not time, so that a stall of the node itself is not taken for a dead
//! connection.

use std::time::Duration;

use olbsq_client::platform::Bytes;

const BETWEEN_PINGS: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
/// A ping waits behind all that was sent before it. That backlog is assumed to drain at 64 kbit/s or faster.
const SLOWEST_BYTES_A_SECOND: u64 = 8000;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Beat {
    Rest,
    Ping,
    Dead,
}

#[derive(Default)]
pub(super) struct Heartbeat {
    /// Since the last ping, its reply, or any byte while the reply is due.
    quiet_for: Duration,
    /// The bytes that had been sent before the ping that is under way.
    ping_after: Option<u64>,
    /// The bytes sent that are known to have arrived, because a later ping was answered.
    delivered: u64,
    received: u64,
}

impl Heartbeat {
    /// Call it every `tick`, with the connection's bytes so far.
    pub(super) fn beat(&mut self, tick: Duration, bytes: Bytes) -> Beat {
        self.quiet_for += tick;
        let has_heard = std::mem::replace(&mut self.received, bytes.received) != bytes.received;
        let backlog = bytes.sent.saturating_sub(self.delivered) / SLOWEST_BYTES_A_SECOND;
        match self.ping_after {
            None if self.quiet_for >= BETWEEN_PINGS => {
                (self.quiet_for, self.ping_after) = (Duration::ZERO, Some(bytes.sent));
                return Beat::Ping;
            }
            Some(_) if has_heard => self.quiet_for = Duration::ZERO,
            Some(_) if self.quiet_for >= LONGEST_SILENCE + Duration::from_secs(backlog) => {
                return Beat::Dead;
            }
            _ => {}
        }
        Beat::Rest
    }

    pub(super) fn answered(&mut self) {
        self.delivered = self.ping_after.take().unwrap_or(self.delivered);
        self.quiet_for = Duration::ZERO;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds_until(
        wanted: &Beat,
        heartbeat: &mut Heartbeat,
        bytes: impl Fn(u64) -> Bytes,
    ) -> u64 {
        (1..=100)
            .find(|s| heartbeat.beat(Duration::from_secs(1), bytes(*s)) == *wanted)
            .unwrap_or(0)
    }

    #[test]
    fn a_silent_connection_is_dead_unless_its_link_is_still_busy() {
        let (mut heartbeat, sent) =
            (Heartbeat::default(), |sent| move |_| Bytes { sent, received: 0 });
        assert_eq!(seconds_until(&Beat::Ping, &mut heartbeat, sent(80_000)), 2);
        assert_eq!(seconds_until(&Beat::Dead, &mut heartbeat, sent(80_000)), 15);
        heartbeat.answered();
        assert_eq!(seconds_until(&Beat::Dead, &mut heartbeat, sent(80_100)), 7);
        heartbeat.answered();
        let trickle = |received| Bytes { sent: 80_200, received };
        assert_eq!(seconds_until(&Beat::Dead, &mut heartbeat, trickle), 0, "never");
    }
}
