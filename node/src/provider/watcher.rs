//! Takes up a new epoch in `publications/`, whether published here or copied in.
//!
//! It polls, because a copy arrives file by file and only its hashes can say when it is whole.

use std::time::Duration;

use super::activator::Activator;
use super::{ServedEpochs, Service};
use crate::home::Stamp;
use crate::runtime::blocking;
use crate::{Error, Home};

const POLL: Duration = Duration::from_millis(250);
/// A copy that has failed to load and then not changed for this many polls is reported.
const POLLS_UNTIL_STUCK: u32 = 8;

pub(crate) struct Watcher {
    home: Home,
    epochs: ServedEpochs,
    activator: Activator,
    needs_ledger_key: bool,
    /// The epoch that was last loaded.
    epoch: u64,
    /// The folder that was last tried, and why it failed.
    tried: Option<(Stamp, Option<Error>)>,
    unchanged_polls: u32,
}

impl Watcher {
    /// Starts serving the home's publication, or with private fetch starts preparing it. A publication that
    /// cannot be loaded is an error.
    pub(crate) fn start(home: Home, service: &Service) -> Result<Self, Error> {
        let (epochs, activator) = (service.epochs.clone(), Activator::new(service));
        home.remove_staging()?;
        let needs_ledger_key = service.meter.is_shared();
        let mut watcher = Self {
            home,
            epochs,
            activator,
            needs_ledger_key,
            epoch: 0,
            tried: None,
            unchanged_polls: 0,
        };
        loop {
            let stamps = watcher.home.stamps()?;
            let mut failures = Vec::new();
            // Try the newest first. If it is an unfinished copy, a former epoch may still be whole.
            let is_loaded =
                stamps.iter().rev().any(|s| watcher.load(s).map_err(|e| failures.push(e)).is_ok());
            match failures.into_iter().next() {
                // A publish replaced it while it was being read.
                Some(_) if !is_loaded && watcher.home.stamps()? != stamps => continue,
                Some(error) if !is_loaded || error.is_from_later_version() => return Err(error),
                _ => return watcher.remove_replaced().map(|()| watcher),
            }
        }
    }

    pub(crate) async fn run(mut self) {
        loop {
            tokio::time::sleep(POLL).await;
            let polled = blocking(move || {
                if let Err(error) = self.poll() {
                    tracing::error!("{error}");
                }
                Ok(self)
            });
            let Ok(watcher) = polled.await else { return };
            self = watcher;
        }
    }

    fn poll(&mut self) -> Result<(), Error> {
        if self.epochs.retire_due() {
            self.remove_replaced()?;
        }
        let was_preparing = self.activator.is_preparing();
        self.activator.poll()?;
        if self.activator.is_preparing() {
            return Ok(());
        } else if was_preparing {
            // Replaced epochs are usually removed when their grace ends. After a restart none is in its
            // grace, so remove them now.
            self.remove_replaced()?;
        }
        // An unreadable folder is most likely being swapped for a new copy.
        let newest = self.home.stamps().unwrap_or_default().pop();
        let Some(newest) = newest.filter(|newest| newest.epoch >= self.epoch) else {
            return Ok(());
        };
        match &mut self.tried {
            Some((tried, failure)) if *tried == newest => {
                self.unchanged_polls = self.unchanged_polls.saturating_add(1);
                failure.take_if(|_| self.unchanged_polls >= POLLS_UNTIL_STUCK).map_or(Ok(()), Err)
            }
            _ => {
                self.unchanged_polls = 0;
                match self.load(&newest) {
                    Ok(()) => {}
                    Err(error @ Error::TooLittleMemory { .. }) => {
                        tracing::error!("{error}; it will be prepared as soon as there is enough");
                    }
                    Err(failure) => self.tried = Some((newest, Some(failure))),
                }
                Ok(())
            }
        }
    }

    fn load(&mut self, stamp: &Stamp) -> Result<(), Error> {
        let (folder, mut answerer) = self.home.load(stamp)?;
        self.tried = Some((stamp.clone(), None));
        let uncounted = answerer.take_if(|it| self.needs_ledger_key && it.ledger_key.is_none());
        let lack = match uncounted {
            Some(_) => {
                "no ledger-key, which --ledger needs and a new publish or --replica-of brings"
            }
            None => "no secret",
        };
        // The secret or the ledger key may be the last file of a copy to arrive. Until it does, the former
        // epoch stays in use.
        if answerer.is_none() && self.epochs.held().iter().any(|held| held.answerer.is_some()) {
            let epoch = stamp.epoch;
            return Err(Error::Invalid(format!("epoch {epoch} has {lack}, so it is not served")));
        } else if uncounted.is_some() {
            tracing::error!("epoch {} has {lack}, so only its files are served", stamp.epoch);
        }
        self.epoch = stamp.epoch;
        self.activator.activate(folder, answerer)
    }

    fn remove_replaced(&self) -> Result<(), Error> {
        self.epochs.own().map_or(Ok(()), |own| self.home.remove_replaced(own.folder.header()))
    }
}
