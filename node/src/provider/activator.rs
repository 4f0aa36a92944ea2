//! Starts serving an epoch that has been loaded and checked: at once, or when it has been prepared for
//! private fetch.

use std::sync::Arc;
use std::time::{Duration, Instant};

use olbsq_client::store::Folder;

use super::pages::{Conditions, Preparation, available_bytes};
use super::{ServedEpochs, Service};
use crate::home::Answerer;
use crate::telemetry::Telemetry;
use crate::{Error, Misbehaviour};

const RETRY_AFTER: Duration = Duration::from_secs(30);

/// An epoch that is neither served nor advertised yet.
struct Pending {
    folder: Arc<Folder>,
    answerer: Answerer,
    /// `None` while it waits for memory, or for another try.
    preparation: Option<Preparation>,
    failed_at: Option<Instant>,
}

pub(super) struct Activator {
    epochs: ServedEpochs,
    telemetry: Arc<Telemetry>,
    spoils_pages: bool,
    available_bytes: fn() -> Option<u64>,
    pending: Option<Pending>,
}

impl Activator {
    pub(super) fn new(service: &Service) -> Self {
        Self {
            epochs: service.epochs.clone(),
            telemetry: service.telemetry.clone(),
            spoils_pages: service.misbehaviour == Some(Misbehaviour::BadPage),
            available_bytes,
            pending: None,
        }
    }

    /// A newer epoch waits until the preparation under way has ended. If it replaced that one, publishing in
    /// a loop would keep every epoch from being served.
    pub(super) fn is_preparing(&self) -> bool {
        self.pending.as_ref().is_some_and(|pending| pending.preparation.is_some())
    }

    /// After [`Error::TooLittleMemory`] the epoch stays pending, until there is enough memory or another
    /// epoch comes.
    pub(super) fn activate(
        &mut self,
        folder: Folder,
        answerer: Option<Answerer>,
    ) -> Result<(), Error> {
        let has_private_fetch =
            folder.header().nearest().is_some_and(|terms| terms.has_private_fetch());
        let folder = Arc::new(folder);
        self.pending = None;
        // An epoch is loaded again when a late file, such as the certificate, is copied into its folder.
        // Pages that are already prepared are then reused.
        let served = self.epochs.answerer(folder.header().manifest()).ok();
        let pages = served.and_then(|served| served.pages.clone());
        match answerer.map(|answerer| Answerer { pages, ..answerer }) {
            Some(answerer) if has_private_fetch && answerer.pages.is_none() => {
                self.epochs.expect_one();
                self.begin(Pending { folder, answerer, preparation: None, failed_at: None })
            }
            answerer => {
                self.epochs.put(folder, answerer, false);
                Ok(())
            }
        }
    }

    pub(super) fn poll(&mut self) -> Result<(), Error> {
        let Some(mut pending) = self.pending.take() else { return Ok(()) };
        let Some(preparation) = &mut pending.preparation else {
            if pending.failed_at.is_some_and(|at| at.elapsed() < RETRY_AFTER) {
                self.pending = Some(pending);
                return Ok(());
            }
            return match self.begin(pending) {
                // The lack of memory was reported at the first try.
                Err(Error::TooLittleMemory { .. }) => Ok(()),
                outcome => outcome,
            };
        };
        match preparation.poll(&self.telemetry) {
            None => self.pending = Some(pending),
            Some(Err(error)) => {
                let failed_at = Some(Instant::now());
                self.pending = Some(Pending { preparation: None, failed_at, ..pending });
                return Err(error);
            }
            Some(Ok(pages)) => {
                let pages = Some(Arc::new(pages));
                self.epochs.put(pending.folder, Some(Answerer { pages, ..pending.answerer }), false)
            }
        }
        Ok(())
    }

    fn begin(&mut self, pending: Pending) -> Result<(), Error> {
        let conditions = Conditions {
            available_bytes: (self.available_bytes)(),
            is_serving: !self.epochs.held().is_empty(),
            spoils: self.spoils_pages,
        };
        match Preparation::start(pending.folder.clone(), conditions, &self.telemetry) {
            Ok(preparation) => {
                self.pending = Some(Pending { preparation: Some(preparation), ..pending });
                Ok(())
            }
            Err(error) => {
                self.pending = matches!(error, Error::TooLittleMemory { .. }).then_some(pending);
                Err(error)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use olbsq_protocol::{NearestPlan, Place, Plan, Position};

    use super::*;
    use crate::{Event, Home, NodeConfig};

    #[test]
    fn without_the_memory_the_former_epoch_stays_and_the_new_one_waits_for_it() {
        let (folder, (telemetry, mut events)) = (tempfile::tempdir().unwrap(), Telemetry::new());
        let home = Home::new(folder.path());
        let service = Service::new(&home, &NodeConfig::default(), Arc::new(telemetry)).unwrap();
        let mut activator =
            Activator { available_bytes: || Some(1 << 20), ..Activator::new(&service) };
        let mut publish = |private_fetch| {
            let (mut plan, mut nearest) = (Plan::new("shops"), NearestPlan::new(1));
            nearest.private_fetch = Some(private_fetch);
            plan.nearest = Some(nearest);
            let places = [Place::at(Position::new(60.17, 24.94).unwrap())];
            let header = home.publisher().unwrap().publish(plan, &places, &|_| {}).unwrap();
            let (folder, answerer) = home.load(&home.stamps().unwrap().pop().unwrap()).unwrap();
            (header, activator.activate(folder, answerer))
        };
        let (former, taken) = publish(false);
        assert!(taken.is_ok() && matches!(events.try_recv(), Ok(Event::Serving { .. })));
        let refusal = publish(true).1.unwrap_err().to_string();
        assert!(refusal.ends_with("for private fetch, and only 1 MB are available"), "{refusal}");
        activator.poll().unwrap();
        assert!(!activator.is_preparing() && events.is_empty());

        activator.available_bytes = || Some(1 << 40);
        activator.poll().unwrap();
        assert!(matches!(events.try_recv(), Ok(Event::Preparing { percent: 0, .. })));
        let held = service.epochs.held();
        assert!(held.len() == 1 && held[0].is_current() && *held[0].folder.header() == former);
    }
}
