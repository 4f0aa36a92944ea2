//! A node's policy: whom it answers, and with what quotas. It tells its replicas, which compare it with their
//! own but still meter by their own flags.

use olbsq_protocol::Format;
use olbsq_protocol::message::Refusal;
use serde::{Deserialize, Serialize};

use super::meter::{Quota, Quotas};

/// The request is the version alone, and the reply a [`PolicyReply`].
pub(crate) const POLICY_REQUEST: Format<16> = Format::new("request", b"");
pub(crate) const POLICY_REPLY: Format<256> = Format::new("reply", b"");

pub(crate) type PolicyReply = Result<Policy, Refusal>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Access {
    Anyone(Quotas),
    /// With the hash of the members and their allowances.
    Members([u8; 32]),
    /// It answers nobody: it is a replica without a members file, and has heard that its provider answers
    /// only members.
    Suspended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Policy {
    pub(crate) access: Access,
    pub(crate) shares_ledger: bool,
}

impl Policy {
    pub(crate) fn is_closed(&self) -> bool {
        !matches!(self.access, Access::Anyone(_))
    }

    /// Where a replica with this policy departs from its `provider`'s, in words for its operator.
    pub(crate) fn differences(&self, provider: &Self, is_nearest: bool) -> Vec<String> {
        let mut found = match (self.access, provider.access) {
            (Access::Anyone(own), Access::Anyone(theirs)) => {
                quota_differences(own.of(is_nearest), theirs.of(is_nearest))
            }
            (Access::Members(own), Access::Members(theirs)) if own != theirs => {
                vec!["the provider lists other members or allowances than this replica".into()]
            }
            (Access::Members(_), Access::Anyone(_)) => {
                vec!["the provider answers anyone, and this replica only its members".into()]
            }
            _ => Vec::new(),
        };
        if provider.shares_ledger && !self.shares_ledger {
            found.push(
                "the provider counts in a shared ledger, but without --ledger this replica counts for itself".into(),
            );
        }
        found
    }
}

fn quota_differences(own: Quota, theirs: Quota) -> Vec<String> {
    let in_words = |limit: Option<u64>| limit.map_or("off".into(), |cells| format!("{cells}/h"));
    let differs = |flag: &str, own, theirs| {
        let (own, theirs) = (in_words(own), in_words(theirs));
        (own != theirs)
            .then(|| format!("the provider's {flag} is {theirs}, and this replica's {own}"))
    };
    // Without `--relay-quota` the relayed quota equals the direct one. Report it only if either node sets it,
    // so that one difference is not reported twice.
    let is_set = own.relayed != own.direct || theirs.relayed != theirs.direct;
    let relayed = differs("--relay-quota", own.relayed, theirs.relayed).filter(|_| is_set);
    differs("--quota", own.direct, theirs.direct).into_iter().chain(relayed).collect()
}
