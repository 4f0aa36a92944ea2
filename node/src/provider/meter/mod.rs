//! Counts the cells each user is given, since a user with unlimited queries would read everything.

mod addresses;
mod database;
mod disk;
mod embedded;
mod health;
mod members;
mod quotas;
mod rules;
mod shared;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(super) use self::embedded::Embedded;
use self::health::Health;
use self::members::Members;
pub(crate) use self::quotas::{Quota, Quotas};
pub(super) use self::rules::{Step, Usage, unavailable};
use self::shared::Monitor;
pub(super) use self::shared::Shared;
use super::ServedEpochs;
use crate::telemetry::Telemetry;
use crate::{Error, Home, NodeConfig};

#[derive(Clone)]
pub(crate) enum Meter {
    Embedded(Arc<Embedded>),
    Shared(Arc<Shared>),
}

impl Meter {
    pub(super) fn new(
        home: &Home,
        config: &NodeConfig,
        telemetry: Arc<Telemetry>,
    ) -> Result<Self, Error> {
        if let Some(server) = &config.ledger {
            if config.has_limits() {
                return Ok(Self::Shared(Shared::new(server, home, config, telemetry)?.into()));
            }
            tracing::warn!(
                "{server} is not used: with no quota and no members, nothing is counted"
            );
        }
        Ok(Self::Embedded(Embedded::new(home, config, telemetry)?.into()))
    }

    pub(crate) fn health(&self) -> &Health {
        match self {
            Self::Embedded(ledger) => &ledger.health,
            Self::Shared(ledger) => &ledger.health,
        }
    }

    /// Whether it admits only members.
    pub(crate) fn is_closed(&self) -> bool {
        self.members().is_some()
    }

    /// A hash that is equal on any two nodes with the same members and allowances.
    pub(super) fn members_hash(&self) -> Option<[u8; 32]> {
        self.members().map(Members::hash)
    }

    fn members(&self) -> Option<&Members> {
        match self {
            Self::Embedded(ledger) => ledger.members(),
            Self::Shared(ledger) => ledger.members(),
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        matches!(self, Self::Shared(_))
    }

    /// Makes the first try to connect to a shared ledger. A server that cannot be reached is tried again
    /// later, but one that is set up wrongly is an error.
    pub(crate) async fn open(&self, epochs: &ServedEpochs) -> Result<Maintenance, Error> {
        Ok(Maintenance(match self {
            Self::Embedded(ledger) => Maintainer::Embedded(ledger.clone()),
            Self::Shared(ledger) => {
                Maintainer::Shared(Monitor::start(ledger.clone(), epochs.clone()).await?)
            }
        }))
    }
}

/// The background work that brings a ledger back after a failure.
pub(crate) struct Maintenance(Maintainer);

enum Maintainer {
    Embedded(Arc<Embedded>),
    Shared(Monitor),
}

impl Maintenance {
    /// Maintains the ledger until `serving` ends, so that it is still there for the node's last charge.
    pub(crate) async fn during(self, serving: impl Future<Output = ()>) {
        match self.0 {
            Maintainer::Embedded(ledger) => tokio::select! {
                () = serving => {}
                () = ledger.maintain() => {}
            },
            Maintainer::Shared(mut monitor) => {
                tokio::select! {
                    () = serving => {}
                    () = monitor.run() => {}
                }
                monitor.finish().await;
            }
        }
    }
}
