//! Brings a dry run up to date with a running testnet, so that it can check a step that is given by hand.

use super::{DryRun, Status};
use crate::net::Testnet;

impl DryRun {
    /// Steps may have failed, and nodes may have died, so nothing is taken from the steps so far.
    pub(crate) fn follow(&mut self, net: &Testnet) {
        // A file of places may have been edited since it was last published.
        self.data_files.clear();
        let pairs =
            net.ids().flat_map(|one| (one + 1..net.ids().end).map(move |other| [one, other]));
        self.cut = pairs.filter(|[one, other]| net.is_cut(*one, *other)).collect();
        for (node, state) in self.states.iter_mut().enumerate() {
            state.status = match net.process_id(node) {
                None => Status::Down,
                Some(_) if net.is_paused(node) => Status::Paused,
                Some(_) => Status::Running,
            };
            state.link = net.link(node).unwrap_or_default();
            net.read(|journal| {
                let latest = journal.latest_by(node);
                state.epochs = latest.map_or(0, |published| published.number);
                state.latest = latest.map(|published| published.dataset.clone());
                state.has_address = journal.nodes[node].listens();
                let holds_any = latest.is_some() || journal.nodes[node].has_copy;
                state.holds =
                    state.holds.filter(|_| holds_any || net.spec(node).replica_of.is_some());
            });
        }
    }
}
