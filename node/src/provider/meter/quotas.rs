//! How many cells an origin may have in an hour, by the kind of publication and by whether it is relayed.

use serde::{Deserialize, Serialize};

use crate::NodeConfig;

/// In cells an hour; `None` sets no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Quota {
    pub(crate) direct: Option<u64>,
    /// For everyone behind one relay together.
    pub(crate) relayed: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Quotas {
    grid: Quota,
    nearest: Quota,
}

impl Quotas {
    pub(crate) fn new(config: &NodeConfig) -> Self {
        let quota = |direct: Option<u64>| Quota {
            direct,
            relayed: config.relay_quota.or(direct).filter(|cells| *cells < u64::MAX),
        };
        Self { grid: quota(config.quota), nearest: quota(config.nearest_quota) }
    }

    pub(crate) fn of(self, is_nearest: bool) -> Quota {
        if is_nearest { self.nearest } else { self.grid }
    }

    pub(super) fn limit(self, is_nearest: bool, is_relayed: bool) -> Option<u64> {
        let quota = self.of(is_nearest);
        if is_relayed { quota.relayed } else { quota.direct }
    }
}
