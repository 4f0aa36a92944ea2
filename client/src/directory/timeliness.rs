//! Which adverts are in date, and what those that are not say about a clock.

use std::collections::VecDeque;
use std::time::Duration;

use olbsq_protocol::{Advert, Header};

use super::listing::is_called;
use crate::Error;

/// An advert that claims to last longer is ignored, with as much again allowed for its clock.
pub const MAX_ADVERT_LIFETIME: Duration = Duration::from_secs(3600);
const MAX_LIFETIME_MS: u64 = MAX_ADVERT_LIFETIME.as_millis() as u64;
/// Nodes pass on only live adverts, so none can have run out on its way longer ago than this.
const IN_TRANSIT_MS: u64 = 10_000;
const REMEMBERED: usize = 16;

pub(super) fn is_live(advert: &Advert, now_ms: u64) -> bool {
    (now_ms + 1..=now_ms + 2 * MAX_LIFETIME_MS).contains(&advert.announcement().expires_ms)
}

struct Misdated {
    header: Header,
    issued_ms: u64,
    heard_ms: u64,
}

/// The providers last heard of in adverts whose dates cannot be right by this machine's clock.
#[derive(Default)]
pub(super) struct MisdatedAdverts(VecDeque<Misdated>);

impl MisdatedAdverts {
    /// Says whether a wrong clock explains why the advert is not live.
    pub(super) fn note(&mut self, advert: &Advert, now_ms: u64) -> bool {
        let (header, announced) = (advert.header(), advert.announcement());
        self.0.retain(|known| known.header.provider() != header.provider());
        let is_long_over = announced.expires_ms < now_ms.saturating_sub(IN_TRANSIT_MS);
        let is_far_ahead = announced.issued_ms > now_ms + MAX_LIFETIME_MS;
        let is_misdated = !is_live(advert, now_ms) && (is_long_over || is_far_ahead);
        if is_misdated {
            self.0.truncate(REMEMBERED - 1);
            let (header, issued_ms) = (header.clone(), announced.issued_ms);
            self.0.push_front(Misdated { header, issued_ms, heard_ms: now_ms });
        }
        is_misdated
    }

    /// About the provider with this name or id, or about any.
    pub(super) fn error(&self, wanted: Option<&str>, now_ms: u64) -> Option<Error> {
        let Misdated { header, issued_ms, heard_ms } = self.0.iter().find(|known| {
            known.heard_ms.abs_diff(now_ms) < MAX_LIFETIME_MS
                && wanted.is_none_or(|wanted| is_called(&known.header, wanted))
        })?;
        Some(Error::Clock {
            name: header.name().to_owned(),
            offset: Duration::from_millis(issued_ms.abs_diff(*heard_ms)),
            is_in_future: issued_ms > heard_ms,
        })
    }
}
