//! The epochs a node serves: its own publication, those it mirrors, and former ones in their grace.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use olbsq_client::store::Folder;
use olbsq_protocol::{Error as ProtocolError, ManifestHash};
use tokio::sync::watch;

use crate::Event;
use crate::home::Answerer;
use crate::telemetry::Telemetry;

/// How many former epochs may be in their grace at once. Each keeps its files on the disk, so publishing in a
/// loop must not pile them up.
const MAX_RETIRING: usize = 8;

#[derive(Clone)]
pub(crate) struct ServedEpoch {
    pub(crate) folder: Arc<Folder>,
    /// `None` without the secret.
    pub(crate) answerer: Option<Arc<Answerer>>,
    pub(crate) is_mirrored: bool,
    retire_at: Option<Instant>,
}

impl ServedEpoch {
    /// Only current epochs are advertised.
    pub(crate) fn is_current(&self) -> bool {
        self.retire_at.is_none()
    }
}

#[derive(Clone)]
pub(crate) struct ServedEpochs {
    held: watch::Sender<Vec<ServedEpoch>>,
    is_one_coming: Arc<AtomicBool>,
    grace: Duration,
    telemetry: Arc<Telemetry>,
}

impl ServedEpochs {
    pub(crate) fn new(grace: Duration, telemetry: Arc<Telemetry>) -> Self {
        Self { held: watch::Sender::default(), is_one_coming: Arc::default(), grace, telemetry }
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Vec<ServedEpoch>> {
        self.held.subscribe()
    }

    pub(crate) fn held(&self) -> Vec<ServedEpoch> {
        self.held.borrow().clone()
    }

    /// The current epoch of the home's own publication.
    pub(crate) fn own(&self) -> Option<ServedEpoch> {
        self.held.borrow().iter().find(|held| held.is_current() && !held.is_mirrored).cloned()
    }

    /// Whether the node serves an epoch, or will when it has prepared it.
    pub(crate) fn has_any(&self) -> bool {
        self.is_one_coming.load(Ordering::Relaxed) || !self.held.borrow().is_empty()
    }

    pub(super) fn expect_one(&self) {
        self.is_one_coming.store(true, Ordering::Relaxed);
    }

    pub(super) fn answerer(&self, manifest: ManifestHash) -> Result<Arc<Answerer>, ProtocolError> {
        self.find(manifest).and_then(|held| held.answerer).ok_or(ProtocolError::OtherPublication)
    }

    pub(crate) fn find(&self, manifest: ManifestHash) -> Option<ServedEpoch> {
        self.held.borrow().iter().find(|held| held.folder.header().manifest() == manifest).cloned()
    }

    /// Serves an epoch from now on, and starts the grace period of the one it replaces.
    pub(crate) fn put(&self, folder: Arc<Folder>, answerer: Option<Answerer>, is_mirrored: bool) {
        let header = folder.header().clone();
        // A replica that also mirrors its provider may finish the download after its own copy.
        if is_mirrored && self.answerer(header.manifest()).is_ok() {
            return;
        }
        let answers = answerer.is_some();
        let new =
            ServedEpoch { folder, answerer: answerer.map(Arc::new), is_mirrored, retire_at: None };
        self.held.send_modify(|all| {
            all.retain(|held| *held.folder.header() != header);
            for held in all.iter_mut().filter(|held| held.is_current()) {
                let is_same_provider = held.folder.header().provider() == header.provider();
                if is_same_provider || !(held.is_mirrored || is_mirrored) {
                    held.retire_at = Some(Instant::now() + self.grace);
                }
            }
            all.push(new);
        });
        let (provider, name, epoch) = (header.provider(), header.name().to_owned(), header.epoch());
        self.telemetry.emit(Event::Serving { provider, name, epoch, answers });
    }

    /// Makes the node advertise its current epochs again now.
    pub(crate) fn advertise(&self) {
        self.held.send_modify(|_| ());
    }

    /// Stops serving the epochs whose grace has ended, and says whether there were any.
    pub(super) fn retire_due(&self) -> bool {
        let (now, mut retired) = (Instant::now(), Vec::new());
        // Epochs in their grace are not advertised, so subscribers need not be woken.
        self.held.send_if_modified(|all| {
            let mut retiring = all.iter().filter(|held| !held.is_current()).count();
            retired.extend(all.extract_if(.., |held| {
                let is_due = held.retire_at.is_some_and(|at| at <= now || retiring > MAX_RETIRING);
                retiring -= usize::from(is_due);
                is_due
            }));
            false
        });
        for header in retired.iter().map(|held| held.folder.header()) {
            self.telemetry
                .emit(Event::Retired { provider: header.provider(), epoch: header.epoch() });
        }
        !retired.is_empty()
    }
}
