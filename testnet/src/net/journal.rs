//! All that the nodes have said, folded into their present state.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use olbsq_node::protocol::Header;
use olbsq_node::{Event, Multiaddr, PeerId, Transfer};
use tokio::sync::broadcast;

use super::NodeId;
use crate::Dataset;
use crate::error::{Mismatch, ensure};

const LAST_LINES: usize = 12;
const LINES_FOR_NARRATOR: usize = 4096;
const MAX_WARNINGS: usize = 1000;

pub(crate) struct Journal {
    pub(crate) nodes: Vec<Record>,
    /// Oldest first.
    pub(crate) published: Vec<Published>,
    /// Each line that a node prints, for whoever narrates.
    pub(crate) lines: broadcast::Sender<(NodeId, String)>,
}

/// One epoch, and the data behind it.
#[derive(Clone)]
pub(crate) struct Published {
    pub(crate) by: NodeId,
    /// Which of its provider's epochs it is, counted from one.
    pub(crate) number: usize,
    pub(crate) header: Header,
    pub(crate) dataset: Dataset,
}

/// One node, across its restarts.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) current: ProcessState,
    /// From its latest `ready` event; others go on dialling it there while it is down.
    pub(crate) ready: Option<Ready>,
    pub(crate) transfers: Vec<Transfer>,
    /// Counts by reason.
    pub(crate) refusals: BTreeMap<String, u64>,
    /// The first of its lines that are no events.
    pub(crate) warnings: Vec<String>,
    /// The most that any of its processes was measured to use.
    pub(crate) peak_memory_bytes: Option<u64>,
    /// Whether a publication has been copied to it.
    pub(crate) has_copy: bool,
    /// One-time ids that are known to be its own.
    pub(crate) aliases: Vec<PeerId>,
    /// The last of its lines that are no events.
    pub(crate) last_warnings: VecDeque<String>,
    pub(super) last_lines: VecDeque<String>,
}

/// What holds for one process only.
#[derive(Default)]
pub(crate) struct ProcessState {
    pub(crate) is_ready: bool,
    pub(crate) has_ended: bool,
    /// The newest epoch of each provider.
    pub(crate) knows: HashMap<PeerId, u64>,
    /// Provider, epoch and the node that holds it.
    pub(crate) holders: HashSet<(PeerId, u64, PeerId)>,
    pub(crate) serving: HashSet<(PeerId, u64)>,
    pub(crate) retired: HashSet<(PeerId, u64)>,
    pub(crate) conflicts: HashSet<(PeerId, u64)>,
    pub(crate) neighbours: HashSet<PeerId>,
    /// How often each peer has become a neighbour or stopped being one.
    pub(crate) neighbour_changes: HashMap<PeerId, u64>,
    pub(crate) cut: HashSet<PeerId>,
}

#[derive(Clone)]
pub(crate) struct Ready {
    pub(crate) peer_id: PeerId,
    pub(crate) addresses: Vec<Multiaddr>,
    pub(crate) api: String,
}

impl Ready {
    /// Its own sockets, TCP first, without the circuits it holds at a relay.
    pub(crate) fn direct_addresses(&self) -> impl Iterator<Item = String> {
        self.addresses.iter().map(Multiaddr::to_string).filter(|at| !at.contains("/p2p-circuit"))
    }
}

impl Published {
    pub(crate) fn key(&self) -> (PeerId, u64) {
        (self.header.provider(), self.header.epoch())
    }

    pub(crate) fn label(&self) -> String {
        format!("epoch {} of {}", self.number, self.header.name())
    }
}

impl Journal {
    pub(super) fn new() -> Self {
        Self {
            nodes: Vec::new(),
            published: Vec::new(),
            lines: broadcast::Sender::new(LINES_FOR_NARRATOR),
        }
    }

    /// Takes in one line of a node's stdout or stderr.
    pub(super) fn hear(&mut self, node: NodeId, line: String) {
        // It fails if nobody narrates.
        let _ = self.lines.send((node, line.clone()));
        self.nodes[node].hear(line);
    }

    pub(crate) fn latest_by(&self, provider: NodeId) -> Option<&Published> {
        self.published.iter().rfind(|published| published.by == provider)
    }

    /// The node that has, or last had, this id.
    pub(crate) fn node_with(&self, id: PeerId) -> Option<NodeId> {
        self.nodes
            .iter()
            .position(|record| record.ready.as_ref().is_some_and(|it| it.peer_id == id))
    }

    pub(crate) fn find(&self, key: (PeerId, u64)) -> Option<&Published> {
        self.published.iter().find(|published| published.key() == key)
    }

    /// Whether `wanted` is the newest epoch of its provider that `node` has heard of.
    pub(crate) fn knows(&self, node: NodeId, wanted: &Published) -> Result<(), Mismatch> {
        let (provider, epoch) = wanted.key();
        let known = self.nodes[node].current.knows.get(&provider);
        ensure(known == Some(&epoch), || {
            let known = known.and_then(|epoch| self.find((provider, *epoch)));
            let known = known.map_or("no epoch of it".into(), Published::label);
            (format!("it to know {}", wanted.label()), format!("it knows {known}"))
        })
        .map_err(|mismatch| mismatch.final_if((known > Some(&epoch)).then_some("never goes back")))
    }

    pub(crate) fn serves(&self, node: NodeId, wanted: &Published) -> Result<(), Mismatch> {
        let (current, (provider, epoch)) = (&self.nodes[node].current, wanted.key());
        ensure(current.serving.contains(&wanted.key()), || {
            (format!("it to serve {}", wanted.label()), "it does not")
        })
        .map_err(|mismatch| {
            let has_moved_on =
                current.serving.iter().any(|held| held.0 == provider && held.1 > epoch);
            mismatch.final_if(has_moved_on.then_some("has gone on to a later epoch"))
        })
    }
}

impl Record {
    pub(crate) fn listens(&self) -> bool {
        self.ready.as_ref().is_some_and(|ready| !ready.addresses.is_empty())
    }

    fn hear(&mut self, line: String) {
        if let Ok(event) = serde_json::from_str(&line) {
            self.apply(event);
        } else {
            self.warnings.extend((self.warnings.len() < MAX_WARNINGS).then(|| line.clone()));
            push_last(&mut self.last_warnings, line.clone());
        }
        push_last(&mut self.last_lines, line);
    }

    fn apply(&mut self, event: Event) {
        let current = &mut self.current;
        if let Event::Connected { peer } | Event::Disconnected { peer } = event {
            *current.neighbour_changes.entry(peer).or_default() += 1;
        }
        match event {
            Event::Ready { peer_id, addresses, api } => {
                current.is_ready = true;
                self.ready = Some(Ready { peer_id, addresses, api: api.unwrap_or_default() });
            }
            Event::Provider { provider, epoch, .. } => _ = current.knows.insert(provider, epoch),
            Event::Holder { provider, epoch, peer, .. } => {
                current.holders.insert((provider, epoch, peer));
            }
            Event::Serving { provider, epoch, .. } => _ = current.serving.insert((provider, epoch)),
            Event::Retired { provider, epoch } => {
                current.serving.remove(&(provider, epoch));
                current.retired.insert((provider, epoch));
            }
            Event::Conflict { provider, epoch } => _ = current.conflicts.insert((provider, epoch)),
            Event::Connected { peer } => _ = current.neighbours.insert(peer),
            Event::Disconnected { peer } => _ = current.neighbours.remove(&peer),
            Event::Cut { peer, is_cut: true } => _ = current.cut.insert(peer),
            Event::Cut { peer, is_cut: false } => _ = current.cut.remove(&peer),
            Event::Transfer(transfer) => self.transfers.push(transfer),
            Event::Refused { reason, .. } => *self.refusals.entry(reason).or_default() += 1,
            _ => {}
        }
    }
}

fn push_last(lines: &mut VecDeque<String>, line: String) {
    if lines.len() == LAST_LINES {
        lines.pop_front();
    }
    lines.push_back(line);
}
