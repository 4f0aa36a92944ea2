//! The adverts a node knows: the newest epoch of each provider, and who holds it.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};
use lru::LruCache;
use olbsq_protocol::limits::MAX_ADVERTS;
use olbsq_protocol::{Advert, Header};
use tokio::sync::watch;

use crate::net::Origin;
use crate::runtime::lock;
use crate::{Error, Event, Summary};

/// An advert that claims to last longer is ignored.
pub(crate) const MAX_ADVERT_LIFETIME: Duration = Duration::from_secs(3600);
/// Providers whose newest epoch is remembered after their adverts expire.
const MAX_PROVIDERS: NonZeroUsize = NonZeroUsize::new(2 * MAX_ADVERTS).unwrap();

/// A node that claims to hold a publication.
#[derive(Clone, Debug)]
pub(crate) struct Holder {
    pub(crate) peer: PeerId,
    pub(crate) addresses: Vec<Multiaddr>,
    pub(crate) answers: bool,
}

/// The newest epoch of one provider.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(crate) header: Header,
    /// A second header for the same epoch.
    pub(crate) rival: Option<Header>,
    pub(crate) holders: Vec<Holder>,
}

/// A provider as its adverts describe it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ProviderInfo {
    /// Its newest header.
    #[serde(flatten)]
    pub summary: Summary,
    /// Nodes that claim to answer for it, its own included.
    pub replicas: usize,
    /// Nodes that only hold its files.
    pub mirrors: usize,
    /// Whether it signed two headers for this epoch, and is therefore refused.
    pub conflict: bool,
}

impl From<&Listing> for ProviderInfo {
    fn from(listing: &Listing) -> Self {
        let replicas = listing.holders.iter().filter(|holder| holder.answers).count();
        Self {
            summary: Summary::from(&listing.header),
            replicas,
            mirrors: listing.holders.len() - replicas,
            conflict: listing.rival.is_some(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    provider: PeerId,
    announcer: PeerId,
    /// Both sides of a conflict are kept, so that the evidence reaches others.
    is_rival: bool,
}

struct Entry {
    advert: Advert,
    /// Who passed it on; `None` for this node's own.
    source: Option<Origin>,
    arrival: u64,
}

struct State {
    entries: HashMap<Key, Entry>,
    newest: LruCache<PeerId, (Header, Option<Header>)>,
    arrivals: u64,
}

pub(crate) struct Directory {
    state: Mutex<State>,
    changed: watch::Sender<()>,
}

impl Directory {
    pub(crate) fn new() -> Self {
        let state =
            State { entries: HashMap::new(), newest: LruCache::new(MAX_PROVIDERS), arrivals: 0 };
        Self { state: Mutex::new(state), changed: watch::Sender::new(()) }
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    /// Whether these very bytes are known, which saves checking their signatures again.
    pub(crate) fn knows(&self, bytes: &[u8]) -> bool {
        lock(&self.state).entries.values().any(|entry| entry.advert.as_bytes() == bytes)
    }

    /// What the advert brought, or `None` if it is stale and not worth passing on.
    pub(crate) fn insert(
        &self,
        advert: Advert,
        source: Option<Origin>,
        now_ms: u64,
    ) -> Option<Vec<Event>> {
        let latest_expiry = now_ms + 2 * MAX_ADVERT_LIFETIME.as_millis() as u64;
        if !(now_ms + 1..=latest_expiry).contains(&advert.announcement().expires_ms) {
            return None;
        }
        let news = self.live(now_ms).insert(advert, source);
        if news.is_some() {
            self.changed.send_replace(());
        }
        news
    }

    pub(crate) fn adverts(&self, now_ms: u64) -> Vec<Advert> {
        self.live(now_ms).entries.values().map(|entry| entry.advert.clone()).collect()
    }

    /// Every provider that some node holds, by name.
    pub(crate) fn listings(&self, now_ms: u64) -> Vec<Listing> {
        let state = self.live(now_ms);
        let mut listings: HashMap<PeerId, Listing> = HashMap::new();
        for (key, Entry { advert, .. }) in &state.entries {
            let Some((header, rival)) = state.newest.peek(&key.provider).cloned() else { continue };
            let listing = Listing { header, rival, holders: Vec::new() };
            let announced = advert.announcement();
            let addresses =
                announced.addresses.iter().cloned().flat_map(Multiaddr::try_from).collect();
            let holder = Holder { peer: key.announcer, addresses, answers: announced.answers };
            listings.entry(key.provider).or_insert(listing).holders.push(holder);
        }
        let mut listings: Vec<Listing> = listings.into_values().collect();
        listings.sort_by_cached_key(|one| (one.header.name().to_owned(), one.header.provider()));
        listings
    }

    /// The provider with this id or name, or the only one.
    pub(crate) fn select(&self, wanted: Option<&str>, now_ms: u64) -> Result<Listing, Error> {
        let is_wanted =
            |listing: &Listing| wanted.is_none_or(|wanted| is_called(&listing.header, wanted));
        let (mut fitting, others): (Vec<_>, Vec<_>) =
            self.listings(now_ms).into_iter().partition(is_wanted);
        let describe = |listings: Vec<Listing>| {
            let headers = listings.into_iter().take(20).map(|listing| listing.header);
            headers.map(|header| format!("{} ({})", header.name(), header.provider())).collect()
        };
        match fitting.len() {
            1 => Ok(fitting.remove(0)),
            0 => Err(Error::NoProvider {
                wanted: wanted.map(str::to_owned),
                known: describe(others),
            }),
            _ => Err(Error::Ambiguous(describe(fitting))),
        }
    }

    fn live(&self, now_ms: u64) -> std::sync::MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        state.entries.retain(|_, entry| entry.advert.announcement().expires_ms > now_ms);
        state
    }
}

/// An id matches only the id, so that nobody can take another's id as a name.
pub(crate) fn is_called(header: &Header, wanted: &str) -> bool {
    // Short names can parse as peer ids too; a provider id always holds a whole key.
    match wanted.parse::<PeerId>() {
        Ok(id) if id.as_ref().size() >= 32 => header.provider() == id,
        _ => header.name() == wanted,
    }
}

impl State {
    fn insert(&mut self, advert: Advert, source: Option<Origin>) -> Option<Vec<Event>> {
        let (provider, epoch) = (advert.header().provider(), advert.header().epoch());
        let mut news = Vec::new();
        let is_rival = self.note_header(advert.header(), &mut news)?;
        let key = Key { provider, announcer: advert.announcer(), is_rival };
        let (announced, known) = (advert.announcement(), self.entries.get(&key));
        let known = known.map(|entry| entry.advert.announcement());
        if known.is_some_and(|known| known.issued_ms >= announced.issued_ms) {
            return None;
        }
        if known
            .is_none_or(|k| (k.answers, &k.addresses) != (announced.answers, &announced.addresses))
        {
            news.push(Event::Holder {
                provider,
                epoch,
                peer: key.announcer,
                answers: announced.answers,
            });
        }
        self.arrivals += 1;
        // A renewal keeps its place, so that a flood cannot push out what was there first.
        let (source, arrival) =
            self.entries.get(&key).map_or((source, self.arrivals), |e| (e.source, e.arrival));
        self.entries.insert(key, Entry { advert, source, arrival });
        if self.entries.len() > MAX_ADVERTS {
            self.evict();
        }
        self.entries.contains_key(&key).then_some(news)
    }

    /// Whether the header is the second of its epoch; `None` if it is of no interest.
    fn note_header(&mut self, header: &Header, news: &mut Vec<Event>) -> Option<bool> {
        let (provider, epoch) = (header.provider(), header.epoch());
        match self.newest.get_mut(&provider) {
            Some((known, _)) if known.epoch() > epoch => None,
            Some((known, _)) if known == header => Some(false),
            Some((known, rival)) if known.epoch() == epoch => {
                let rival = rival.get_or_insert_with(|| {
                    news.push(Event::Conflict { provider, epoch });
                    header.clone()
                });
                (rival == header).then_some(true)
            }
            _ => {
                self.entries.retain(|key, _| key.provider != provider);
                // Providers that are still listed must outlast a flood of new ones.
                if self.newest.len() == MAX_PROVIDERS.get() {
                    self.entries.keys().for_each(|key| _ = self.newest.promote(&key.provider));
                }
                self.newest.put(provider, (header.clone(), None));
                news.push(Event::Provider { provider, name: header.name().to_owned(), epoch });
                Some(false)
            }
        }
    }

    /// Drops the latest arrival from the source that has brought the most.
    fn evict(&mut self) {
        let mut brought: HashMap<Origin, usize> = HashMap::new();
        for source in self.entries.values().filter_map(|entry| entry.source) {
            *brought.entry(source).or_default() += 1;
        }
        let rank = |entry: &Entry| (entry.source.map(|source| brought[&source]), entry.arrival);
        if let Some((&key, _)) = self.entries.iter().max_by_key(|(_, entry)| rank(entry)) {
            self.entries.remove(&key);
        }
    }
}

#[cfg(test)]
mod tests;
