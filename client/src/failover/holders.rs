//! Whom to turn to for one publication. Anyone can announce that it holds any header.

use std::sync::Arc;

use libp2p::identity::Keypair;
use rand::seq::SliceRandom;

use super::candidates::{Candidate, Candidates, Trust};
use super::reputation::{Purpose, Reputation};
use super::retry::RetryPolicy;
use crate::Error;
use crate::directory::{Holder, Listing};
use crate::net::{Connection, Dialer, Target, is_circuit};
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

    pub(crate) async fn connect(
        &self,
        holder: &Holder,
        identity: &Keypair,
        observer: &Observer,
    ) -> Result<Connection, Error> {
        let target = Target { peer: Some(holder.peer), addresses: holder.addresses.clone() };
        self.dialer.connect(identity, &target, &observer.traffic).await
    }

    /// The most trusted come first, and among equals those that have been demoted come last. Otherwise the
    /// order is random, which spreads the load.
    pub(crate) fn candidates<'a>(
        &'a self,
        listing: &'a Listing,
        purpose: Purpose,
        retry: &RetryPolicy,
    ) -> Candidates<'a> {
        let offers = |holder: &&Holder| {
            (holder.answers || purpose == Purpose::Files) && !retry.dishonest.contains(&holder.peer)
        };
        let (platform, reputation) = (&*self.dialer.platform, self.reputation_for(listing, retry));
        let rank = |holder: &'a Holder| {
            let standing =
                reputation.of((listing.header.provider(), purpose, holder.peer), platform.now());
            let is_named = self.dialer.is_named(holder.peer);
            let is_known = is_named || standing.has_served_her;
            // Anyone can hold the files, so for those a credential is worth no more than her own choice.
            let trust = match (holder.is_certified, is_known, purpose) {
                (true, _, _) | (_, true, Purpose::Files) => Trust::Full,
                (_, true, Purpose::Answers) => Trust::Partial,
                _ => Trust::Untrusted,
            };
            // A peer that she named is likely the nearest source of a download.
            let is_near = is_named && purpose == Purpose::Files;
            (
                (trust, standing.demoted_at, !is_near),
                Candidate { holder, trust, is_requeued: false },
            )
        };
        let mut ranked: Vec<_> = listing.holders.iter().filter(offers).map(rank).collect();
        ranked.shuffle(&mut platform.rng());
        ranked.sort_by_key(|(rank, _)| *rank);
        let queue = ranked.into_iter().map(|(_, candidate)| candidate).collect();
        Candidates::new(platform, reputation, listing, purpose, queue)
    }

    /// If she always chose or avoided the same replica, the provider could link her queries by that, even
    /// through a relay. So wherever a relay may be used, each query starts with an empty reputation.
    fn reputation_for(&self, listing: &Listing, retry: &RetryPolicy) -> Arc<Reputation> {
        let mut addresses = listing.holders.iter().flat_map(|holder| &holder.addresses);
        match self.dialer.relay.is_some() || addresses.any(is_circuit) {
            true => retry.reputation.clone(),
            false => self.reputation.clone(),
        }
    }
}
