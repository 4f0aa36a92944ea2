//! Whom to turn to for one publication. Anyone can announce that it holds any header.

use std::sync::Arc;

use libp2p::identity::Keypair;
use rand::seq::SliceRandom;

use super::candidates::{Candidate, Candidates, Trust};
use super::reputation::{Reputation, Service};
use super::retry::RetryPolicy;
use crate::Error;
use crate::directory::{Holder, Listing};
use crate::net::{Dialer, Link, Target, is_circuit};
use crate::progress::Observer;

pub(crate) struct Holders {
    pub(crate) dialer: Dialer,
    /// What her direct queries have learnt.
    reputation: Arc<Reputation>,
}

impl Holders {
    pub(crate) fn new(dialer: Dialer) -> Self {
        Self { dialer, reputation: Arc::default() }
    }

    pub(crate) async fn link(
        &self,
        holder: &Holder,
        identity: &Keypair,
        observer: &Observer,
    ) -> Result<Link, Error> {
        let target = Target { peer: Some(holder.peer), addresses: holder.addresses.clone() };
        self.dialer.link(identity, &target, &observer.traffic).await
    }

    /// In random order, which spreads the load, but the most trusted first, and of those the demoted last.
    pub(crate) fn candidates<'a>(
        &'a self,
        listing: &'a Listing,
        service: Service,
        retry: &RetryPolicy,
    ) -> Candidates<'a> {
        let offers = |holder: &&Holder| {
            (holder.answers || service == Service::Files) && !retry.liars.contains(&holder.peer)
        };
        let (platform, reputation) = (&*self.dialer.platform, self.reputation_for(listing, retry));
        let rank = |holder: &'a Holder| {
            let standing =
                reputation.of((listing.header.provider(), service, holder.peer), platform.now());
            let is_named = self.dialer.is_named(holder.peer);
            let is_known = is_named || standing.has_proved_itself;
            // Anyone can hold the files, so for those a credential is worth no more than her own choice.
            let trust = match (holder.is_certified, is_known, service) {
                (true, _, _) | (_, true, Service::Files) => Trust::Full,
                (_, true, Service::Answers) => Trust::Partial,
                _ => Trust::Stranger,
            };
            // A peer that she named is likely the nearest source of a download.
            let is_near = is_named && service == Service::Files;
            (
                (trust, standing.demoted_at, !is_near),
                Candidate { holder, trust, is_requeued: false },
            )
        };
        let mut ranked: Vec<_> = listing.holders.iter().filter(offers).map(rank).collect();
        ranked.shuffle(&mut platform.rng());
        ranked.sort_by_key(|(rank, _)| *rank);
        let queue = ranked.into_iter().map(|(_, candidate)| candidate).collect();
        Candidates::new(platform, reputation, listing, service, queue)
    }

    /// A replica that she keeps to, or avoids, marks her queries as a cookie would. So where a relay
    /// may hide her address, each query starts with no opinion.
    fn reputation_for(&self, listing: &Listing, retry: &RetryPolicy) -> Arc<Reputation> {
        let mut addresses = listing.holders.iter().flat_map(|holder| &holder.addresses);
        match self.dialer.relay.is_some() || addresses.any(is_circuit) {
            true => retry.reputation.clone(),
            false => self.reputation.clone(),
        }
    }
}
