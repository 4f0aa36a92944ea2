//! The providers in bounded memory, and which are evicted in a flood. Adverts cost nothing to make.

use std::collections::HashMap;

use libp2p::PeerId;
use olbsq_protocol::limits::MAX_ADVERTS;
use olbsq_protocol::{Advert, Header};

use super::arrival::Arrival;
use super::entry::ProviderEntry;
use super::evidence::{Evidence, is_only_evidence};
use super::news::News;
use super::timeliness::is_live;
use crate::net::Origin;

/// Providers whose newest epoch is remembered after their adverts expire.
const MAX_PROVIDERS: usize = 2 * MAX_ADVERTS;
/// Conflicts that outlast their adverts and are passed on.
pub(super) const MAX_CONFLICTS: usize = 64;
/// When the table is full, providers are cut down to this many holders before any is dropped.
const FEW_HOLDERS: usize = 4;

#[derive(Default)]
pub(super) struct Table {
    pub(super) entries: HashMap<PeerId, ProviderEntry>,
    /// Adverts so far.
    pub(super) arrivals: u64,
}

impl Table {
    /// What the advert brought, or `None` if it is stale or has found no room.
    pub(super) fn insert(
        &mut self,
        advert: &Advert,
        source: Option<Origin>,
        now_ms: u64,
    ) -> Option<Vec<News>> {
        let mut news = Vec::new();
        let (entry, arrival) = self.note_header(advert.header(), source, &mut news);
        let known_news = news.len();
        let is_added =
            !is_only_evidence(advert) && entry.add(advert.clone(), arrival, now_ms, &mut news);
        self.make_room();
        let adverts = &self.entries.get(&advert.header().provider())?.adverts;
        if is_added && adverts.iter().any(|(kept, _)| kept.announcer() == advert.announcer()) {
            return Some(news);
        }
        news.truncate(known_news);
        Some(news).filter(|news| !news.is_empty())
    }

    /// The provider's record, which takes up `header` if it is a new epoch or a rival.
    pub(super) fn note_header(
        &mut self,
        header: &Header,
        source: Option<Origin>,
        news: &mut Vec<News>,
    ) -> (&mut ProviderEntry, Arrival) {
        self.arrivals += 1;
        let arrival = Arrival { source, number: self.arrivals };
        let (provider, epoch) = (header.provider(), header.epoch());
        let known = self.entries.get(&provider).map(|entry| entry.header.epoch());
        let entry = self
            .entries
            .entry(provider)
            .or_insert_with(|| ProviderEntry::new(header.clone(), arrival));
        if entry.adverts.is_empty() {
            entry.listed = arrival;
        }
        if known < Some(epoch) {
            (entry.header, entry.evidence) = (header.clone(), None);
            news.push(News::Provider { provider, name: header.name().to_owned(), epoch });
        } else if known == Some(epoch) && entry.header != *header && entry.evidence.is_none() {
            entry.evidence = Some(Evidence::new(header.clone(), arrival));
            news.push(News::Conflict { provider, epoch });
        }
        (entry, arrival)
    }

    pub(super) fn expire(&mut self, now_ms: u64) {
        for entry in self.entries.values_mut() {
            entry.adverts.retain(|(advert, _)| is_live(advert, now_ms));
        }
    }

    /// The providers whose evidence is kept and passed on, in the order they were heard of. Anyone can
    /// make conflicts of their own, so the room is shared among the sources. Each source keeps its earliest and
    /// latest conflicts, and loses those in between.
    pub(super) fn conflicts(&self) -> Vec<PeerId> {
        let mut by_source: HashMap<Option<Origin>, Vec<(u64, PeerId)>> = HashMap::new();
        for (provider, entry) in &self.entries {
            if let Some(Evidence { arrival, .. }) = &entry.evidence {
                by_source.entry(arrival.source).or_default().push((arrival.number, *provider));
            }
        }
        let mut ranked = Vec::new();
        for mut heard in by_source.into_values() {
            heard.sort();
            let last = heard.len() - 1;
            ranked.extend(heard.into_iter().enumerate().map(|(at, one)| (at.min(last - at), one)));
        }
        ranked.sort();
        ranked.truncate(MAX_CONFLICTS);
        ranked.sort_by_key(|(_, (number, _))| *number);
        ranked.into_iter().map(|(_, (_, provider))| provider).collect()
    }

    /// The evidence of conflicts, and then the adverts, the longest listed first. A peer that enters them in
    /// this order then ranks them as this node does.
    pub(super) fn list(&mut self, now_ms: u64) -> Vec<Advert> {
        let conflicts = self.conflicts();
        let mut list: Vec<Advert> =
            conflicts.iter().flat_map(|id| self.evidence(*id, now_ms)).collect();
        // Nobody is shown one side of a conflict alone.
        let is_shown = |entry: &&ProviderEntry| {
            entry.evidence.is_none() || conflicts.contains(&entry.header.provider())
        };
        let mut entries: Vec<&ProviderEntry> = self.entries.values().filter(is_shown).collect();
        entries.sort_by_key(|entry| entry.listed.number);
        list.extend(
            entries.iter().flat_map(|entry| &entry.adverts).map(|(advert, _)| advert.clone()),
        );
        list
    }

    pub(super) fn evidence(&mut self, provider: PeerId, now_ms: u64) -> Vec<Advert> {
        match self.entries.get_mut(&provider) {
            Some(ProviderEntry { header, evidence: Some(evidence), .. }) => {
                evidence.adverts(header, now_ms).to_vec()
            }
            _ => Vec::new(),
        }
    }

    fn make_room(&mut self) {
        // A list has the evidence too, and must fit one reply.
        let conflicts = self.entries.values().filter(|entry| entry.evidence.is_some()).count();
        let room = MAX_ADVERTS - 2 * conflicts.min(MAX_CONFLICTS);
        while self.entries.values().map(|entry| entry.adverts.len()).sum::<usize>() > room {
            let most_held = self.entries.values().map(|entry| entry.adverts.len()).max();
            let evicted = self.provider_to_evict().filter(|_| most_held <= Some(FEW_HOLDERS));
            if let Some(entry) = evicted.and_then(|provider| self.entries.get_mut(&provider)) {
                entry.adverts.clear();
            } else if let Some(entry) =
                self.entries.values_mut().max_by_key(|entry| entry.adverts.len())
            {
                entry.drop_one_holder();
            }
        }
        if self.entries.len() > MAX_PROVIDERS {
            let conflicts = self.conflicts();
            let is_spare = |(id, entry): &(&PeerId, &ProviderEntry)| {
                entry.adverts.is_empty() && !conflicts.contains(id)
            };
            let oldest =
                self.entries.iter().filter(is_spare).min_by_key(|(_, entry)| entry.listed.number);
            if let Some((&provider, _)) = oldest {
                self.entries.remove(&provider);
            }
        }
    }

    /// Takes the source that has brought the most providers, sorts those by when they were first listed, and
    /// picks the one in the middle. Evicting the oldest would let a flood push out every provider that came
    /// before it. Evicting the newest would let it shut out every one that comes after.
    fn provider_to_evict(&self) -> Option<PeerId> {
        let mut by_source: HashMap<Option<Origin>, Vec<&ProviderEntry>> = HashMap::new();
        for entry in
            self.entries.values().filter(|entry| !entry.adverts.is_empty() && !entry.is_own())
        {
            by_source.entry(entry.listed.source).or_default().push(entry);
        }
        let mut brought = by_source.into_values().max_by_key(Vec::len)?;
        let middle = brought.len() / 2;
        let (_, evicted, _) =
            brought.select_nth_unstable_by_key(middle, |entry| entry.listed.number);
        Some(evicted.header.provider())
    }
}
