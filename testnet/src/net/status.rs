//! What each node is, and how it is doing.

use serde::{Deserialize, Serialize};

use super::{Journal, NodeId, Testnet};
use crate::Link;

/// One node of a running testnet, as `olbsq testnet status` shows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its name in the scenario.
    pub name: String,
    /// Whether it has a process, even a paused one.
    pub running: bool,
    /// Whether that is paused.
    pub paused: bool,
    /// Any of `provider`, `replica`, `mirror` and `relay`; or else `bootstrap` or `user`.
    pub roles: Vec<String>,
    /// The newest epoch that it serves, or else that it has heard of, counted from 1 as in a scenario.
    pub epoch: Option<usize>,
    /// Its gossip neighbours. Those of another network go by their ids.
    pub neighbours: Vec<String>,
    /// Its link, unless that is a perfect one.
    pub link: Option<Link>,
    /// The nodes that it is cut off from.
    pub cuts: Vec<String>,
    /// Its process id.
    pub pid: Option<u32>,
    /// Where to dial it, for `--peer`.
    pub address: Option<String>,
    /// The URL of its map and local API.
    pub api: Option<String>,
}

impl Testnet {
    pub(crate) fn status(&self, node: NodeId) -> NodeStatus {
        let pid = self.process_id(node);
        let (cuts, address) =
            (self.node(node).cut_from.borrow(), pid.and_then(|_| self.short_address(node)));
        self.read(|journal| {
            let record = &journal.nodes[node];
            let current = pid.map(|_| &record.current);
            let neighbours = current.iter().flat_map(|current| &current.neighbours);
            let mut neighbours =
                Vec::from_iter(neighbours.map(|peer| match journal.node_with(*peer) {
                    Some(other) => (other, self.name(other).to_owned()),
                    None => (NodeId::MAX, peer.to_string()),
                }));
            neighbours.sort();
            let number = |key| journal.find(key).map(|published| published.number);
            let epoch = current.and_then(|current| {
                let known =
                    || current.knows.iter().filter_map(|(id, epoch)| number((*id, *epoch))).max();
                current.serving.iter().copied().filter_map(number).max().or_else(known)
            });
            NodeStatus {
                name: self.name(node).into(),
                running: pid.is_some(),
                paused: self.is_paused(node),
                roles: self.roles(node, journal).into_iter().map(String::from).collect(),
                epoch,
                neighbours: neighbours.into_iter().map(|(_, name)| name).collect(),
                link: self.link(node).filter(|link| *link != Link::default()),
                cuts: cuts.iter().map(|other| self.name(*other).into()).collect(),
                pid,
                address,
                api: pid.and(record.ready.as_ref()).map(|ready| ready.api.clone()),
            }
        })
    }

    fn roles(&self, node: NodeId, journal: &Journal) -> Vec<&'static str> {
        let (spec, is_provider) = (self.spec(node), journal.latest_by(node).is_some());
        let roles = [
            ("provider", is_provider),
            ("replica", spec.replica_of.is_some() || journal.nodes[node].has_copy),
            ("mirror", !spec.mirrors.is_empty()),
            ("relay", spec.relay_server),
        ];
        let roles = Vec::from_iter(roles.into_iter().filter_map(|(role, has)| has.then_some(role)));
        let other = if spec.contacts().next().is_none() { "bootstrap" } else { "user" };
        if roles.is_empty() { vec![other] } else { roles }
    }

    /// `HOST:PORT` if it listens on TCP. A user behind a relay has none.
    pub(crate) fn short_address(&self, node: NodeId) -> Option<String> {
        let listens = self.read(|journal| journal.nodes[node].listens());
        let address = self.address(node, None).ok().filter(|_| listens)?;
        Some(match address.split('/').collect::<Vec<_>>()[..] {
            ["", "ip4", host, "tcp", port, ..] => format!("{host}:{port}"),
            _ => address,
        })
    }
}
