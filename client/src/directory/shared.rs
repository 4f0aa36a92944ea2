//! The directory as the swarm and the user share it.
//!
//! Providers that the home has used are also kept in a table of their own, which no flood of others
//! can reach. Nothing that is sent reads that table, or a neighbour could flood the node and see from
//! what survives which providers she uses.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use libp2p::PeerId;
use olbsq_protocol::{Advert, Header};
use tokio::sync::watch;

use super::entry::ProviderEntry;
use super::listing::Listing;
use super::news::News;
use super::table::Table;
use super::timeliness::{MisdatedAdverts, is_live};
use crate::Error;
use crate::lock::lock;
use crate::net::Origin;

#[derive(Default)]
struct State {
    public: Table,
    private: Table,
    used: HashSet<PeerId>,
    misdated: MisdatedAdverts,
}

#[derive(Default)]
pub struct Directory {
    state: Mutex<State>,
    changed: watch::Sender<()>,
    is_caught_up: AtomicBool,
}

/// What an advert brought.
#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    pub news: Vec<News>,
    pub is_worth_passing_on: bool,
    /// Whether it was ignored for its date, which [`Directory::wrong_clock`] then describes.
    pub is_misdated: bool,
}

impl Directory {
    pub fn subscribe(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    /// Whether a node's peers have told it all that they know, so that only news can be missing.
    pub fn is_caught_up(&self) -> bool {
        self.is_caught_up.load(Ordering::Acquire)
    }

    pub fn set_caught_up(&self, is_caught_up: bool) {
        if !self.is_caught_up.swap(is_caught_up, Ordering::AcqRel) && is_caught_up {
            self.changed.send_replace(());
        }
    }

    /// From now on no flood of other providers pushes this one out.
    pub(crate) fn protect(&self, provider: PeerId) {
        let State { public, private, used, .. } = &mut *lock(&self.state);
        if used.insert(provider) {
            private.arrivals = private.arrivals.max(public.arrivals);
            private
                .entries
                .extend(public.entries.get(&provider).map(|entry| (provider, entry.clone())));
        }
    }

    /// Whether these very bytes are known, which saves checking their signatures again.
    pub fn knows(&self, bytes: &[u8]) -> bool {
        let state = lock(&self.state);
        let mut adverts = state.public.entries.values().flat_map(|entry| &entry.adverts);
        adverts.any(|(advert, _)| advert.as_bytes() == bytes)
    }

    pub fn insert(&self, advert: &Advert, source: Option<Origin>, now_ms: u64) -> Heard {
        let mut state = self.live(now_ms);
        let is_misdated = state.misdated.note(advert, now_ms);
        if !is_live(advert, now_ms) {
            return Heard { is_misdated, ..Heard::default() };
        }
        let public = state.public.insert(advert, source, now_ms);
        let is_used = state.used.contains(&advert.header().provider());
        let private = is_used.then(|| state.private.insert(advert, source, now_ms)).flatten();
        drop(state);
        if public.is_some() || private.is_some() {
            self.changed.send_replace(());
        }
        Heard {
            is_worth_passing_on: public.is_some(),
            news: public.or(private).unwrap_or_default(),
            is_misdated,
        }
    }

    /// Why the provider with this name or id, or any, is not listed, if a clock is the cause.
    pub fn wrong_clock(&self, wanted: Option<&str>, now_ms: u64) -> Option<Error> {
        lock(&self.state).misdated.error(wanted, now_ms)
    }

    /// What a peer who asks is told.
    pub fn adverts(&self, now_ms: u64) -> Vec<Advert> {
        self.live(now_ms).public.list(now_ms)
    }

    /// Fresh adverts of both headers, if the provider has signed two.
    pub fn evidence(&self, provider: PeerId, now_ms: u64) -> Vec<Advert> {
        lock(&self.state).public.evidence(provider, now_ms)
    }

    /// The pairs of headers that should outlast a restart.
    pub fn conflicts(&self) -> Vec<[Header; 2]> {
        let public = &lock(&self.state).public;
        let pair = |entry: &ProviderEntry| {
            Some([entry.header.clone(), entry.evidence.as_ref()?.rival.clone()])
        };
        public
            .conflicts()
            .iter()
            .filter_map(|provider| pair(public.entries.get(provider)?))
            .collect()
    }

    /// Takes up what [`Self::conflicts`] gave before a restart, ahead of any [`Self::protect`].
    pub fn restore(&self, conflicts: &[[Header; 2]]) -> Vec<News> {
        let (public, mut news) = (&mut lock(&self.state).public, Vec::new());
        conflicts
            .as_flattened()
            .iter()
            .for_each(|header| _ = public.note_header(header, None, &mut news));
        news
    }

    /// The newest epoch heard of, whether or not some node still holds it.
    pub fn newest_epoch(&self, provider: PeerId) -> Option<u64> {
        let State { public, private, .. } = &*lock(&self.state);
        let entries = [public, private].into_iter().flat_map(|table| table.entries.get(&provider));
        entries.map(|entry| entry.header.epoch()).max()
    }

    /// Every provider that some node holds, by name.
    pub fn listings(&self, now_ms: u64) -> Vec<Listing> {
        let state = self.live(now_ms);
        let unused =
            state.public.entries.iter().filter(|(provider, _)| !state.used.contains(provider));
        let entries = state.private.entries.iter().chain(unused);
        let mut listings: Vec<Listing> = entries.filter_map(|(_, entry)| entry.listing()).collect();
        listings.sort_by_cached_key(|one| (one.header.name().to_owned(), one.header.provider()));
        listings
    }

    fn live(&self, now_ms: u64) -> MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        state.public.expire(now_ms);
        state.private.expire(now_ms);
        state
    }
}
