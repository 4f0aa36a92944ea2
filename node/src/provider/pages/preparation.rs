//! Makes an epoch ready for private fetch, on threads of its own.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use olbsq_client::store::Folder;
use olbsq_protocol::{Error as ProtocolError, Manifest, PageServer, PrepareError, Retrieval};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::runtime::give_way;
use crate::telemetry::Telemetry;
use crate::{Error, Event};

const PERCENT_STEP: u8 = 10;
/// Preparing has a lower priority than answering page requests, which has a lower one than all other work.
const NICENESS: i32 = 12;

/// The state of the node that prepares.
pub(in crate::provider) struct Conditions {
    pub(in crate::provider) available_bytes: Option<u64>,
    /// Whether the node is serving another epoch meanwhile. If so, preparing runs at a low priority.
    pub(in crate::provider) is_serving: bool,
    /// For a testnet's dishonest provider.
    pub(in crate::provider) spoils: bool,
}

/// A preparation under way. Dropping it tells its thread to end, but does not wait for that.
pub(in crate::provider) struct Preparation {
    folder: Arc<Folder>,
    memory_bytes: u64,
    percent: Arc<AtomicU8>,
    reported: u8,
    outcome: Receiver<Result<PageServer, Error>>,
    _cancels: DropGuard,
}

impl Preparation {
    /// # Errors
    /// [`Error::TooLittleMemory`], before any memory is taken. It also fails if this release does not know
    /// the epoch's version of private fetch.
    pub(in crate::provider) fn start(
        folder: Arc<Folder>,
        Conditions { available_bytes, is_serving, spoils }: Conditions,
        telemetry: &Telemetry,
    ) -> Result<Self, Error> {
        let version = folder.header().nearest().map_or(0, |terms| terms.private_fetch);
        let unknown =
            || folder.damaged(ProtocolError::UnknownVersion { what: "private fetch", version });
        let retrieval = Retrieval::new(folder.manifest()).ok_or_else(unknown)?;
        let (epoch, needed) = (folder.header().epoch(), retrieval.server_memory_bytes());
        if let Some(available) = available_bytes.filter(|available| *available < needed) {
            return Err(Error::too_little_memory(epoch, needed, available));
        }
        let ((done, outcome), cancelled) = (mpsc::channel(), CancellationToken::new());
        let preparation = Self {
            folder: folder.clone(),
            memory_bytes: needed,
            percent: Arc::default(),
            reported: 0,
            outcome,
            _cancels: cancelled.clone().drop_guard(),
        };
        preparation.report(telemetry);
        let percent = preparation.percent.clone();
        let prepare = move || {
            if is_serving {
                // The threads that it starts inherit this.
                give_way(NICENESS);
            }
            let mut progress = |done: u64, total: u64| {
                percent.store((100 * done / total.max(1)).min(100) as u8, Ordering::Relaxed);
                if cancelled.is_cancelled() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            let pages = folder.reader(Manifest::PAGES);
            let prepared = match spoils {
                true => PageServer::prepare_spoilt(&retrieval, pages, &mut progress),
                false => PageServer::prepare(&retrieval, pages, &mut progress),
            };
            let _ = done.send(prepared.map_err(|cause| Error::prepare(epoch, cause)));
        };
        let thread = std::thread::Builder::new().name("prepare".into()).spawn(prepare);
        thread.map_err(|cause| Error::prepare(epoch, PrepareError::Threads(cause.to_string())))?;
        Ok(preparation)
    }

    /// Reports its progress, and gives the outcome once there is one.
    pub(in crate::provider) fn poll(
        &mut self,
        telemetry: &Telemetry,
    ) -> Option<Result<PageServer, Error>> {
        match self.outcome.try_recv() {
            Ok(outcome) => return Some(outcome),
            Err(TryRecvError::Disconnected) => return Some(Err(Error::Stopped)),
            Err(TryRecvError::Empty) => {}
        }
        let percent = self.percent.load(Ordering::Relaxed);
        if percent >= self.reported + PERCENT_STEP {
            self.reported = percent;
            self.report(telemetry);
        }
        None
    }

    fn report(&self, telemetry: &Telemetry) {
        let header = self.folder.header();
        telemetry.emit(Event::Preparing {
            provider: header.provider(),
            name: header.name().to_owned(),
            epoch: header.epoch(),
            memory_bytes: self.memory_bytes,
            percent: self.reported,
        });
    }
}
