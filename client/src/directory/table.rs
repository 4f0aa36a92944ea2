//! Records in bounded memory, and what gives way to a flood of adverts, which cost nothing to make.

use std::collections::HashMap;

use libp2p::PeerId;
use olbsq_protocol::limits::MAX_ADVERTS;
use olbsq_protocol::{Advert, Header};

use super::arrival::Arrival;
use super::evidence::{Evidence, is_only_evidence};
use super::news::News;
use super::record::Record;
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
    pub(super) records: HashMap<PeerId, Record>,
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
        let (record, arrival) = self.note_header(advert.header(), source, &mut news);
        let known_news = news.len();
        let is_added =
            !is_only_evidence(advert) && record.add(advert.clone(), arrival, now_ms, &mut news);
        self.make_room();
        let adverts = &self.records.get(&advert.header().provider())?.adverts;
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
    ) -> (&mut Record, Arrival) {
        self.arrivals += 1;
        let arrival = Arrival { source, number: self.arrivals };
        let (provider, epoch) = (header.provider(), header.epoch());
        let known = self.records.get(&provider).map(|record| record.header.epoch());
        let record =
            self.records.entry(provider).or_insert_with(|| Record::new(header.clone(), arrival));
        if record.adverts.is_empty() {
            record.listed = arrival;
        }
        if known < Some(epoch) {
            (record.header, record.evidence) = (header.clone(), None);
            news.push(News::Provider { provider, name: header.name().to_owned(), epoch });
        } else if known == Some(epoch) && record.header != *header && record.evidence.is_none() {
            record.evidence = Some(Evidence::new(header.clone(), arrival));
            news.push(News::Conflict { provider, epoch });
        }
        (record, arrival)
    }

    pub(super) fn expire(&mut self, now_ms: u64) {
        for record in self.records.values_mut() {
            record.adverts.retain(|(advert, _)| is_live(advert, now_ms));
        }
    }

    /// The providers whose evidence is kept and passed on, in the order they were heard of. Sources
    /// share the places, and each keeps its earliest and its latest, since conflicts are free to make.
    pub(super) fn conflicts(&self) -> Vec<PeerId> {
        let mut by_source: HashMap<Option<Origin>, Vec<(u64, PeerId)>> = HashMap::new();
        for (provider, record) in &self.records {
            if let Some(Evidence { arrival, .. }) = &record.evidence {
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

    /// The evidence, then the adverts by seniority, which whoever reads the list thus inherits.
    pub(super) fn list(&mut self, now_ms: u64) -> Vec<Advert> {
        let conflicts = self.conflicts();
        let mut list: Vec<Advert> =
            conflicts.iter().flat_map(|id| self.evidence(*id, now_ms)).collect();
        // Nobody is shown one side of a conflict alone.
        let is_shown = |record: &&Record| {
            record.evidence.is_none() || conflicts.contains(&record.header.provider())
        };
        let mut records: Vec<&Record> = self.records.values().filter(is_shown).collect();
        records.sort_by_key(|record| record.listed.number);
        list.extend(
            records.iter().flat_map(|record| &record.adverts).map(|(advert, _)| advert.clone()),
        );
        list
    }

    pub(super) fn evidence(&mut self, provider: PeerId, now_ms: u64) -> Vec<Advert> {
        match self.records.get_mut(&provider) {
            Some(Record { header, evidence: Some(evidence), .. }) => {
                evidence.adverts(header, now_ms).to_vec()
            }
            _ => Vec::new(),
        }
    }

    fn make_room(&mut self) {
        // A list has the evidence too, and must fit one reply.
        let conflicts = self.records.values().filter(|record| record.evidence.is_some()).count();
        let room = MAX_ADVERTS - 2 * conflicts.min(MAX_CONFLICTS);
        while self.records.values().map(|record| record.adverts.len()).sum::<usize>() > room {
            let most_held = self.records.values().map(|record| record.adverts.len()).max();
            let evicted = self.provider_to_evict().filter(|_| most_held <= Some(FEW_HOLDERS));
            if let Some(record) = evicted.and_then(|provider| self.records.get_mut(&provider)) {
                record.adverts.clear();
            } else if let Some(record) =
                self.records.values_mut().max_by_key(|record| record.adverts.len())
            {
                record.drop_one_holder();
            }
        }
        if self.records.len() > MAX_PROVIDERS {
            let conflicts = self.conflicts();
            let is_spare = |(id, record): &(&PeerId, &Record)| {
                record.adverts.is_empty() && !conflicts.contains(id)
            };
            let oldest =
                self.records.iter().filter(is_spare).min_by_key(|(_, record)| record.listed.number);
            if let Some((&provider, _)) = oldest {
                self.records.remove(&provider);
            }
        }
    }

    /// Of the source that has brought the most providers, the middle one by seniority. Dropping the
    /// oldest would let a flood push out everyone before it, and the newest, everyone after it.
    fn provider_to_evict(&self) -> Option<PeerId> {
        let mut by_source: HashMap<Option<Origin>, Vec<&Record>> = HashMap::new();
        for record in
            self.records.values().filter(|record| !record.adverts.is_empty() && !record.is_own())
        {
            by_source.entry(record.listed.source).or_default().push(record);
        }
        let mut brought = by_source.into_values().max_by_key(Vec::len)?;
        let middle = brought.len() / 2;
        let (_, evicted, _) =
            brought.select_nth_unstable_by_key(middle, |record| record.listed.number);
        Some(evicted.header.provider())
    }
}
