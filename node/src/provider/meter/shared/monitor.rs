//! Keeps the shared ledger connected, and in step with this node's own record.

use std::sync::Arc;
use std::time::Duration;

use olbsq_client::lock::lock;
use tokio::time::{Instant, sleep_until, timeout};

use super::connection::{Connection, Fault};
use super::script::Calls;
use super::settings::Settings;
use super::{MemberAccounts, Shared};
use crate::Error;
use crate::home::LedgerKey;
use crate::provider::ServedEpochs;
use crate::runtime::blocking;

const HEARTBEAT: Duration = Duration::from_secs(1);
const RECONNECT_AFTER: Duration = Duration::from_millis(250);
/// How often the settings are read, and every member's tally is exchanged and saved.
const REVIEW_EVERY: Duration = Duration::from_secs(15);
/// After the server may have lost data, queries are refused for this long, so that the other replicas can
/// write back what they know.
const RESTORING: Duration = Duration::from_secs(2);
/// Redis runs one script at a time, so a call is kept to a few milliseconds of work.
const MEMBERS_IN_A_CALL: usize = 256;
const LAST_REVIEW_LIMIT: Duration = Duration::from_secs(5);

pub(in crate::provider::meter) struct Monitor {
    ledger: Arc<Shared>,
    epochs: ServedEpochs,
    settings: Settings,
    /// Whether this node has written a heartbeat. From then on, a missing one means that the server has lost
    /// data.
    has_sent_heartbeat: bool,
    review_at: Instant,
    save_at: Instant,
    restored_at: Instant,
}

impl Monitor {
    pub(in crate::provider::meter) async fn start(
        ledger: Arc<Shared>,
        epochs: ServedEpochs,
    ) -> Result<Self, Error> {
        let now = Instant::now();
        let mut monitor = Self {
            ledger,
            epochs,
            settings: Settings::default(),
            has_sent_heartbeat: false,
            review_at: now,
            save_at: now,
            restored_at: now,
        };
        match monitor.maintain().await {
            Err(fault @ Fault::Unfit(_)) => {
                return Err(Error::Invalid(fault.describe(&monitor.ledger.server)));
            }
            Err(fault) => monitor.fail(&fault),
            Ok(()) => {}
        }
        Ok(monitor)
    }

    /// Never returns.
    pub(in crate::provider::meter) async fn run(&mut self) {
        let mut epochs = self.epochs.subscribe();
        loop {
            let wait = if self.ledger.health.is_up() { HEARTBEAT } else { RECONNECT_AFTER };
            // The ledger key comes with the first epoch. Review at once, so that the server gets the embedded
            // ledger's tallies without delay.
            if timeout(wait, epochs.changed()).await.is_ok() {
                self.review_at = Instant::now();
            }
            if let Err(fault) = self.maintain().await {
                self.fail(&fault);
            }
            if Instant::now() >= self.save_at {
                self.save().await;
            }
        }
    }

    /// Saves the day's spending in the embedded ledger, in case the node is next started without the shared
    /// one.
    pub(in crate::provider::meter) async fn finish(&mut self) {
        let connection = lock(&self.ledger.connection).clone();
        if let Some((connection, key)) = connection.zip(self.key()) {
            let calls = Calls { connection: &connection, key: &key, node: self.ledger.node };
            let _ = timeout(LAST_REVIEW_LIMIT, self.reconcile(&calls)).await;
        }
        self.save().await;
    }

    async fn maintain(&mut self) -> Result<(), Fault> {
        let open = lock(&self.ledger.connection).clone();
        let is_new = open.is_none();
        let connection = match open {
            Some(connection) => connection,
            None => Arc::new(Connection::open(&self.ledger.server).await?),
        };
        let is_review_due = is_new || Instant::now() >= self.review_at;
        if is_review_due {
            self.review_at = Instant::now() + REVIEW_EVERY;
            self.note_settings(Settings::of(&connection).await?);
        }
        if let Some(key) = self.key() {
            let calls = Calls { connection: &connection, key: &key, node: self.ledger.node };
            let has_lost_data = !calls.heartbeat().await? && self.has_sent_heartbeat;
            self.has_sent_heartbeat = true;
            if has_lost_data {
                self.suspect_data_loss("has lost its data");
            }
            if is_review_due || has_lost_data {
                self.reconcile(&calls).await?;
            }
        }
        if is_new {
            sleep_until(self.restored_at).await;
            // Mark the ledger as up before queries can use the connection. In the other order, this could
            // overwrite the failure that a query has just recorded.
            self.ledger.health.recover();
            *lock(&self.ledger.connection) = Some(connection);
        }
        Ok(())
    }

    fn note_settings(&mut self, settings: Settings) {
        let former = std::mem::replace(&mut self.settings, settings.clone());
        self.ledger.health.set_durable(settings.weakness.is_none());
        if let Some(weakness) = settings.weakness.filter(|_| settings.weakness != former.weakness) {
            tracing::warn!("{} may lose charges in a crash: {weakness}", self.ledger.server);
        }
        if former.run_id.is_some() && former.run_id != settings.run_id {
            self.suspect_data_loss("has restarted or been replaced");
        }
    }

    /// What addresses have spent is let go, as it is when a node with an embedded ledger restarts. What
    /// members have spent must be restored, so a closed provider refuses queries meanwhile.
    fn suspect_data_loss(&mut self, event: &str) {
        let Shared { server, connection, health, .. } = &*self.ledger;
        if self.ledger.is_closed() {
            self.restored_at = Instant::now() + RESTORING;
            lock(connection).take();
            health
                .fail(format!("{server} {event}, so the replicas restore what members have spent"));
        } else {
            tracing::warn!("{server} {event}");
        }
    }

    fn fail(&self, fault: &Fault) {
        lock(&self.ledger.connection).take();
        self.ledger.health.fail(fault.describe(&self.ledger.server));
    }

    async fn reconcile(&self, calls: &Calls<'_>) -> Result<(), Fault> {
        let Some(MemberAccounts { tallies, .. }) = &self.ledger.accounts else { return Ok(()) };
        let ledger = self.ledger.clone();
        let listed = blocking(move || {
            Ok(ledger.accounts.as_ref().map(|accounts| accounts.members.listed()))
        });
        for batch in listed.await.ok().flatten().unwrap_or_default().chunks(MEMBERS_IN_A_CALL) {
            let known = Vec::from_iter(batch.iter().map(|member| (*member, tallies.of(*member))));
            for (member, heard) in batch.iter().zip(calls.reconcile(&known).await?) {
                tallies.hear(*member, heard);
            }
        }
        Ok(())
    }

    /// Saves the tallies on the disk. A failure is only logged, because the shared ledger has every charge.
    async fn save(&mut self) {
        self.save_at = Instant::now() + REVIEW_EVERY;
        let ledger = self.ledger.clone();
        let save =
            move || ledger.accounts.as_ref().map_or(Ok(()), |accounts| accounts.tallies.save());
        if let Err(error) = blocking(save).await {
            tracing::warn!("{error}; this node's own copy of the day's spending is out of date");
        }
    }

    /// `None` until the node answers for an epoch.
    fn key(&self) -> Option<LedgerKey> {
        self.epochs.own()?.answerer?.ledger_key.clone()
    }
}
