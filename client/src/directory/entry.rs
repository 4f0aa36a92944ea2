//! One provider's newest header, and the latest advert of each node that holds one of its epochs.

use olbsq_protocol::{Advert, Header};

use super::arrival::Arrival;
use super::evidence::Evidence;
use super::listing::{Holder, Listing};
use super::news::News;
use crate::clock::CLOCK_TOLERANCE_MS;

/// Anyone can announce that it holds any header.
pub(super) const MAX_HOLDERS: usize = 32;

#[derive(Clone)]
pub(super) struct ProviderEntry {
    /// Of the newest epoch heard of, which nobody may hold any more.
    pub(super) header: Header,
    pub(super) evidence: Option<Evidence>,
    /// The longest known first.
    pub(super) adverts: Vec<(Advert, Arrival)>,
    /// Since when some node has held it without a break, through all its epochs.
    pub(super) listed: Arrival,
}

impl ProviderEntry {
    pub(super) fn new(header: Header, listed: Arrival) -> Self {
        Self { header, evidence: None, adverts: Vec::new(), listed }
    }

    /// Returns `false` if the announcer's last advert is newer. An announcer keeps its first arrival.
    pub(super) fn add(
        &mut self,
        advert: Advert,
        arrival: Arrival,
        now_ms: u64,
        news: &mut Vec<News>,
    ) -> bool {
        let (peer, epoch) = (advert.announcer(), advert.header().epoch());
        let known = self.adverts.iter_mut().find(|(known, _)| known.announcer() == peer);
        let last = known.as_ref().map(|(last, _)| last);
        if last.is_some_and(|last| !replaces(&advert, last, now_ms)) {
            return false;
        }
        if last.is_none_or(|last| claim(last) != claim(&advert)) {
            let (provider, answers) = (self.header.provider(), advert.announcement().answers);
            news.push(News::Holder { provider, epoch, peer, answers });
        }
        match known {
            Some((known, _)) => *known = advert,
            None => self.adverts.push((advert, arrival)),
        }
        if self.adverts.len() > MAX_HOLDERS {
            self.drop_one_holder();
        }
        true
    }

    /// Evicts the newest holder of the source that has brought the most. Among those that others passed on,
    /// holders with a credential go last.
    ///
    /// Holders of former epochs go first once they are over a quarter of all. A dismissed replica can still
    /// make any number of credentials for the epochs that it had.
    pub(super) fn drop_one_holder(&mut self) {
        let is_former = |advert: &Advert| advert.header().epoch() < self.header.epoch();
        let former = self.adverts.iter().filter(|(advert, _)| is_former(advert)).count();
        let rank = |(advert, Arrival { source, number }): &(Advert, Arrival)| {
            let is_surplus = is_former(advert) && 4 * former > self.adverts.len();
            let brought = self.adverts.iter().filter(|(_, other)| other.source == *source).count();
            (source.is_some(), is_surplus, !advert.is_certified(), brought, *number)
        };
        if let Some(last) = (0..self.adverts.len()).max_by_key(|at| rank(&self.adverts[*at])) {
            self.adverts.remove(last);
        }
    }

    pub(super) fn is_own(&self) -> bool {
        self.adverts.iter().any(|(_, arrival)| arrival.source.is_none())
    }

    /// The newest epoch that some node answers for, or else that some node holds.
    pub(super) fn listing(&self) -> Option<Listing> {
        let adverts = || self.adverts.iter().map(|(advert, _)| advert);
        let best = adverts()
            .max_by_key(|advert| (advert.announcement().answers, advert.header().epoch()))?;
        if let Some(evidence) = &self.evidence {
            let rival = Some(evidence.rival.clone());
            return Some(Listing { rival, ..self.listing_of(&self.header) });
        }
        let former = adverts()
            .filter(|advert| advert.announcement().answers)
            .filter(|advert| advert.header().epoch() < best.header().epoch())
            .max_by_key(|advert| (advert.is_certified(), advert.header().epoch()));
        let former = former.map(|advert| Box::new(self.listing_of(advert.header())));
        Some(Listing { former, ..self.listing_of(best.header()) })
    }

    fn listing_of(&self, header: &Header) -> Listing {
        let adverts = self.adverts.iter().map(|(advert, _)| advert);
        let adverts = adverts.filter(|advert| advert.header().epoch() == header.epoch());
        Listing {
            header: header.clone(),
            rival: adverts.clone().map(Advert::header).find(|other| *other != header).cloned(),
            holders: adverts.map(Holder::from).collect(),
            former: None,
        }
    }
}

/// What an advert says, apart from its times.
fn claim(advert: &Advert) -> (u64, bool, &[Vec<u8>]) {
    let announced = advert.announcement();
    (advert.header().epoch(), announced.answers, &announced.addresses)
}

/// An advert replaces its announcer's last if it has a later epoch, or the same epoch and a later date.
/// If the last was dated in the future, one dated now replaces it too, so that correcting a fast clock
/// takes effect at once.
fn replaces(new: &Advert, last: &Advert, now_ms: u64) -> bool {
    let (new_ms, last_ms) = (new.announcement().issued_ms, last.announcement().issued_ms);
    let is_put_right =
        last_ms > now_ms + CLOCK_TOLERANCE_MS && new_ms.abs_diff(now_ms) <= CLOCK_TOLERANCE_MS;
    let by_epoch = new.header().epoch().cmp(&last.header().epoch());
    by_epoch.is_gt() || (by_epoch.is_eq() && (new_ms > last_ms || is_put_right))
}
