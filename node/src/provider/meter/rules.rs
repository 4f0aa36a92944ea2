//! What a query costs, and the rules that every ledger keeps.

use std::time::Duration;

use libp2p::PeerId;
use olbsq_client::net::Origin;
use olbsq_protocol::limits::TOKEN_LIFETIME_S;
use olbsq_protocol::message::{Balance, Reason, Refusal};

/// How often a query may be resent without a new charge. A resend opens the same cells, so it is free, but
/// each one still costs the provider time.
pub(super) const FREE_RESENDS: u8 = 3;
/// How long a charged query is remembered, which is well past the expiry of its token.
pub(super) const RESEND_WINDOW_S: u64 = 2 * TOKEN_LIFETIME_S;
pub(super) const HOUR: Duration = Duration::from_secs(3600);
pub(super) const DAY_S: u64 = 86_400;
/// The wait that users are told while the ledger is down. The node tries the ledger again sooner than this.
const RETRY_WHEN_UNAVAILABLE: Duration = Duration::from_secs(1);

/// The cells that one query uses, and whose quota they count against.
pub(in crate::provider) struct Usage {
    pub(in crate::provider) peer: PeerId,
    pub(in crate::provider) origin: Origin,
    pub(in crate::provider) cells: u64,
    /// Whether the cells are regions, which have a quota of their own.
    pub(in crate::provider) is_nearest: bool,
    pub(in crate::provider) fingerprint: [u8; 32],
}

/// A query is checked against the quota before any group operation, and charged only once its proof has been
/// verified.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::provider) enum Step {
    Check,
    Charge,
}

/// Her balance after the step (`None` if there is no limit), or the refusal.
pub(in crate::provider) type Settlement = Result<Option<Balance>, Refusal>;

/// In cells.
#[derive(Clone, Copy)]
pub(in crate::provider) enum Limit {
    /// An address's, which refills evenly.
    Hourly(u64),
    /// A member's, for a day of UTC.
    Daily(u64),
}

impl Limit {
    pub(super) fn leaving(self, left: u64) -> Settlement {
        Ok(Some(match self {
            Self::Hourly(limit) => Balance::new(left, limit, HOUR.as_secs() as u32),
            Self::Daily(limit) => Balance::new(left, limit, DAY_S as u32),
        }))
    }

    /// The refusal of a query that does not fit. It names a wait only if the window is within the limit,
    /// since a larger window will never fit.
    pub(super) fn exceeded(self, usage: &Usage, wait: Duration) -> Settlement {
        let (reason, limit) = match self {
            Self::Hourly(limit) => (Reason::QUOTA, limit),
            Self::Daily(limit) => (Reason::MEMBER_QUOTA, limit),
        };
        let refusal = Refusal { limit, ..Refusal::new(reason) };
        Err(if usage.cells <= limit { refusal.retry_after(wait) } else { refusal })
    }
}

pub(super) fn until_midnight(now_s: u64) -> Duration {
    Duration::from_secs(DAY_S - now_s % DAY_S)
}

/// The refusal while the ledger is down: no answer is sent unless it can be charged.
pub(in crate::provider) fn unavailable() -> Refusal {
    Refusal::new(Reason::UNAVAILABLE).retry_after(RETRY_WHEN_UNAVAILABLE)
}

/// The refusal when the ledger fails during a step. A failed charge may still have been recorded, so the
/// refusal then names the cells. That tells her to resend the same query, which is not charged twice.
pub(super) fn failed(usage: &Usage, step: Step) -> Refusal {
    Refusal { limit: if step == Step::Charge { usage.cells } else { 0 }, ..unavailable() }
}

/// What one member has spent in one day, as far as this node knows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tally {
    /// Counted from 1970.
    pub(super) day: u64,
    pub(super) total: u64,
    /// This node's part of the total.
    pub(super) own: u64,
}

impl Tally {
    /// Merges in a tally from the shared ledger. Replies can come out of order, and within a day spending
    /// only grows, so the larger counts win.
    pub(super) fn update(&mut self, heard: Self) {
        // A reply from before midnight can be handled after one of the new day.
        if self.day.checked_sub(1) == Some(heard.day) {
            return;
        }
        let known = if self.day == heard.day { *self } else { heard };
        *self =
            Self { total: known.total.max(heard.total), own: known.own.max(heard.own), ..heard };
    }
}
