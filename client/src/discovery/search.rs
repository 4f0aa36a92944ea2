//! Looks for a provider in the directory, and notes in the store which one a name meant.

use std::sync::Arc;

use olbsq_protocol::Header;

use super::adverts;
use super::choice::{ChosenProvider, UsedProviders};
use crate::directory::{Directory, Listing, as_provider_id, is_called};
use crate::failover::RetryPolicy;
use crate::net::Dialer;
use crate::progress::Observer;
use crate::store::{Mark, Store};
use crate::{Address, Error, ProviderInfo};

pub(crate) struct Discovery {
    pub(crate) directory: Arc<Directory>,
    pub(crate) store: Store,
    pub(crate) dialer: Dialer,
    /// Whom to ask for adverts; `None` if a node's gossip fills the directory.
    pub(crate) peers: Option<Vec<Address>>,
}

impl Discovery {
    /// The provider for a query. If the epoch on offer is the `abandoned` one, it gives the epoch before.
    pub(crate) async fn find(
        &self,
        wanted: Option<&str>,
        is_member: bool,
        abandoned: Option<u64>,
        retry: &RetryPolicy,
        observer: &Observer,
    ) -> Result<ChosenProvider, Error> {
        let used = self.used(is_member).await?;
        let on_offer = |listing: Listing| match listing.former {
            Some(former) if Some(listing.header.epoch()) == abandoned => *former,
            _ => listing,
        };
        let choose = || used.choose(self.listings().into_iter().map(on_offer).collect(), wanted);
        let is_found = || choose().is_ok_and(|chosen| !chosen.is_namesake);
        let refreshed = self.refresh(is_found, retry, observer).await;
        // Adverts heard before still serve when her peers are gone.
        let mut chosen = choose()
            .map_err(|unknown| refreshed.err().unwrap_or_else(|| self.explained(unknown)))?;
        if is_member {
            used.check_for_member(&chosen.listing.header, wanted)?;
        }
        // By giving its id she accepts a namesake, and the name may mean it from now on. That is not so if
        // it renamed itself, since she may have been using the id before. A member accepts it even then,
        // since she is about to show it her lasting id.
        let is_by_id = wanted.and_then(as_provider_id).is_some();
        if is_by_id && (is_member || !chosen.is_renamed) {
            (chosen.is_namesake, chosen.is_renamed) = (false, false);
        }
        let chosen = self.remember(chosen).await?;
        Ok(ChosenProvider { is_namesake: chosen.is_namesake && !is_by_id, ..chosen })
    }

    /// Looks among the providers heard of so far, without asking any peer. Unlike [`Self::find`], it does
    /// not take an id in `wanted` as her acceptance of a namesake: maps and mirrors send ids by themselves.
    pub(crate) async fn find_known(&self, wanted: &str) -> Result<Listing, Error> {
        let chosen = self.used(false).await?.choose(self.listings(), Some(wanted));
        Ok(self.remember(chosen.map_err(|unknown| self.explained(unknown))?).await?.listing)
    }

    /// Turns `NoProvider` into `Clock`, if the provider's adverts were ignored for their dates.
    pub(crate) fn explained(&self, error: Error) -> Error {
        let Error::NoProvider { wanted, .. } = &error else { return error };
        self.directory
            .wrong_clock(wanted.as_deref(), self.dialer.platform.unix_ms())
            .unwrap_or(error)
    }

    /// The same epoch with the holders that are known now.
    pub(crate) async fn find_again(
        &self,
        header: &Header,
        retry: &RetryPolicy,
        observer: &Observer,
    ) -> Option<Listing> {
        let with_former = |mut one: Listing| [one.former.take().map(|former| *former), Some(one)];
        let epochs = || self.listings().into_iter().flat_map(with_former).flatten();
        let find = || epochs().find(|listing| listing.header == *header);
        let _ = self.refresh(|| find().is_some(), retry, observer).await;
        find()
    }

    /// The newest header of the provider that the home has used under this name or id.
    pub(crate) async fn remembered(&self, wanted: &str) -> Option<Header> {
        self.used(false).await.ok()?.only(wanted)
    }

    /// Whether `error` is about a name or id that the home has never used. One that it has used may
    /// be restarting, and is worth waiting for, as is the first provider of a network that is starting.
    pub(crate) async fn is_about_an_unused_provider(&self, error: &Error) -> bool {
        let Error::NoProvider { wanted: Some(wanted), known: heard } = error else { return false };
        let used = self.used(false).await.unwrap_or_default();
        !heard.is_empty() && !used.0.iter().any(|known| is_called(&known.header, wanted))
    }

    pub(crate) async fn providers(&self) -> Vec<ProviderInfo> {
        let used = self.used(false).await.unwrap_or_default();
        self.listings()
            .iter()
            .map(|listing| listing.info(used.is_namesake(&listing.header)))
            .collect()
    }

    /// Tells the directory which providers the home has used, so that no flood of adverts evicts them.
    pub(crate) async fn protect_used(&self) {
        let _ = self.used(false).await;
    }

    pub(crate) fn listings(&self) -> Vec<Listing> {
        self.directory.listings(self.dialer.platform.unix_ms())
    }

    /// Skips records that cannot be read, unless `must_be_whole`. A member needs that: the damaged record
    /// could be the one that shows a provider to be a namesake.
    async fn used(&self, must_be_whole: bool) -> Result<UsedProviders, Error> {
        let store = self.store.clone();
        let records = self.dialer.platform.blocking(move || store.used_providers()).await?;
        let records = records.into_iter().filter(|record| must_be_whole || record.is_ok());
        let used = UsedProviders(records.collect::<Result<_, _>>()?);
        used.0.iter().for_each(|known| self.directory.protect(known.header.provider()));
        Ok(used)
    }

    async fn remember(&self, chosen: ChosenProvider) -> Result<ChosenProvider, Error> {
        let (store, provider) = (self.store.clone(), chosen.listing.header.provider());
        self.directory.protect(provider);
        self.dialer
            .platform
            .blocking(move || {
                store.set_mark(provider, Mark::Renamed, chosen.is_renamed)?;
                store.set_mark(provider, Mark::Namesake, chosen.is_namesake).map(|()| chosen)
            })
            .await
    }

    /// Asks her peers for adverts, unless a node's gossip brings them.
    pub(crate) async fn refresh(
        &self,
        is_enough: impl Fn() -> bool,
        retry: &RetryPolicy,
        observer: &Observer,
    ) -> Result<(), Error> {
        let Some(peers) = &self.peers else { return Ok(()) };
        let is_enough = || is_enough() || !retry.is_first_try();
        adverts::ask_peers(peers, &self.dialer, &self.directory, is_enough, observer).await
    }
}
