//! Decides whether the provider answers only members, when the replica's suppliers may disagree about that.

use libp2p::PeerId;

use crate::provider::{Access, Policy};

/// The policy that a supplier gave while it advertised `epoch`.
#[derive(Clone, Copy)]
pub(super) struct Statement {
    pub(super) peer: PeerId,
    pub(super) epoch: u64,
    pub(super) policy: Policy,
}

impl Statement {
    /// A suspended replica only repeats what it has heard.
    fn is_first_hand(&self) -> bool {
        self.policy.access != Access::Suspended
    }
}

/// Keeps the statements of the newest epoch, and of those only the first-hand ones if there are any.
pub(super) fn most_authoritative(mut statements: Vec<Statement>) -> Vec<Statement> {
    let rank = |statement: &Statement| (statement.epoch, statement.is_first_hand());
    let best = statements.iter().map(rank).max();
    statements.retain(|statement| Some(rank(statement)) == best);
    statements
}

/// The statement from which the replica knows that its provider answers only members.
#[derive(Clone, Copy)]
pub(super) struct MembersOnly(Statement);

impl MembersOnly {
    /// What the replica believes once it has heard `heeded`; `None` if the provider answers anyone.
    ///
    /// A supplier that answers anyone may just not have heard of the change yet. So a first-hand statement is
    /// replaced only by another from the same node, or by one of a later epoch. A later epoch counts because
    /// a closed provider gives none to a replica that answers anyone. A second-hand statement is also
    /// replaced by any first-hand one.
    pub(super) fn after(known: Option<Self>, heeded: &[Statement]) -> Option<Self> {
        let lasts = |Self(members_only): &Self| {
            let replaces = |new: &Statement| {
                new.epoch > members_only.epoch
                    || (new.is_first_hand()
                        && (new.peer == members_only.peer || !members_only.is_first_hand()))
            };
            !heeded.iter().any(replaces)
        };
        let newly =
            || heeded.iter().find(|statement| statement.policy.is_closed()).copied().map(Self);
        known.filter(lasts).or_else(newly)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NodeConfig;
    use crate::provider::Quotas;

    #[test]
    fn only_the_node_that_closed_or_a_later_epoch_opens_again() {
        let [provider, other] = [(); 2].map(|()| PeerId::random());
        let (open, members) =
            (Access::Anyone(Quotas::new(&NodeConfig::default())), Access::Members([0; 32]));
        let mut members_only = None;
        let mut is_closed_by = |said: &[(PeerId, u64, Access)]| {
            let statement = |&(peer, epoch, access): &_| Statement {
                peer,
                epoch,
                policy: Policy { access, shares_ledger: false },
            };
            members_only = MembersOnly::after(
                members_only,
                &most_authoritative(said.iter().map(statement).collect()),
            );
            members_only.is_some()
        };
        assert!(is_closed_by(&[(provider, 1, members), (other, 1, open)]));
        assert!(is_closed_by(&[(other, 1, open)]), "it has not heard");
        assert!(is_closed_by(&[(other, 1, Access::Suspended)]));
        assert!(!is_closed_by(&[(provider, 1, open), (other, 1, Access::Suspended)]));
        assert!(is_closed_by(&[(other, 1, Access::Suspended)]));
        assert!(!is_closed_by(&[(provider, 1, open)]));
        assert!(is_closed_by(&[(other, 1, members)]));
        assert!(!is_closed_by(&[(provider, 2, open), (other, 1, members)]), "it was dismissed");
    }
}
