//! Whether the provider answers only members, when its nodes may disagree.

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

/// Those of the newest epoch, and of these the first-hand ones if there are any.
pub(super) fn most_telling(mut statements: Vec<Statement>) -> Vec<Statement> {
    let rank = |statement: &Statement| (statement.epoch, statement.is_first_hand());
    let best = statements.iter().map(rank).max();
    statements.retain(|statement| Some(rank(statement)) == best);
    statements
}

/// The statement from which the replica knows that its provider is closed.
#[derive(Clone, Copy)]
pub(super) struct Closure(Statement);

impl Closure {
    /// Another node that answers anyone may just not have heard yet. So a first-hand closure ends only
    /// by the word of the same node, or of one with a later epoch, which a closed provider gives to no
    /// open replica.
    pub(super) fn after(known: Option<Self>, heeded: &[Statement]) -> Option<Self> {
        let lasts = |Self(closure): &Self| {
            let replaces = |new: &Statement| {
                new.epoch > closure.epoch
                    || (new.is_first_hand()
                        && (new.peer == closure.peer || !closure.is_first_hand()))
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
        let mut closure = None;
        let mut is_closed_by = |said: &[(PeerId, u64, Access)]| {
            let statement = |&(peer, epoch, access): &_| Statement {
                peer,
                epoch,
                policy: Policy { access, shares_ledger: false },
            };
            closure = Closure::after(closure, &most_telling(said.iter().map(statement).collect()));
            closure.is_some()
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
