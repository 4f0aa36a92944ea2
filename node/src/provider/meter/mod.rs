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
pub(super) use self::rules::{Bill, Step, unavailable};
use self::shared::Keeper;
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

    /// The same for any two nodes with the same members and allowances.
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

    /// Makes a first try at a shared ledger. One that is away is no error, but one that is unfit is.
    pub(crate) async fn open(&self, epochs: &ServedEpochs) -> Result<Upkeep, Error> {
        Ok(Upkeep(match self {
            Self::Embedded(ledger) => Tending::Embedded(ledger.clone()),
            Self::Shared(ledger) => {
                Tending::Shared(Keeper::start(ledger.clone(), epochs.clone()).await?)
            }
        }))
    }
}

/// Brings a ledger back after a failure.
pub(crate) struct Upkeep(Tending);

enum Tending {
    Embedded(Arc<Embedded>),
    Shared(Keeper),
}

impl Upkeep {
    /// Tends the ledger for as long as `serving` lasts, and so past the node's last charge.
    pub(crate) async fn during(self, serving: impl Future<Output = ()>) {
        match self.0 {
            Tending::Embedded(ledger) => tokio::select! {
                () = serving => {}
                () = ledger.keep() => {}
            },
            Tending::Shared(mut keeper) => {
                tokio::select! {
                    () = serving => {}
                    () = keeper.run() => {}
                }
                keeper.finish().await;
            }
        }
    }
}
