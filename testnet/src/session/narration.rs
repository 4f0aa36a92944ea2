//! A network that stays up: what it is, and what happens on it, by the nodes' names.

use olbsq_node::protocol::Position;
use olbsq_node::{Event, PeerId, Summary, Transfer};

use super::Session;
use super::remote::Signpost;
use crate::net::{Journal, NodeId, NodeStatus};
use crate::{Error, Role, RunningNode};

impl Session<'_> {
    /// Every node, in the order in which they were declared.
    pub fn status(&self) -> Vec<NodeStatus> {
        self.net.ids().map(|node| self.net.status(node)).collect()
    }

    /// The nodes that are running.
    pub fn nodes(&self) -> Vec<RunningNode> {
        let describe = |(node, status): (NodeId, NodeStatus)| {
            let role = match &status.roles[0][..] {
                "provider" | "replica" | "mirror" => Role::Provider,
                "user" => Role::User,
                _ => Role::Bootstrap,
            };
            RunningNode::new(&self.net, node, role).filter(|_| status.running)
        };
        self.status().into_iter().enumerate().filter_map(describe).collect()
    }

    /// Each provider's node and newest publication, with its count of places and the position of one of them.
    #[doc(hidden)]
    pub fn publications(&self) -> Vec<(String, Summary, usize, Position)> {
        self.net.read(|journal| {
            let latest = self.net.ids().filter_map(|node| journal.latest_by(node));
            Vec::from_iter(latest.map(|it| {
                (
                    self.net.name(it.by).into(),
                    Summary::from(&it.header),
                    it.dataset.places().len(),
                    it.dataset.spot(1),
                )
            }))
        })
    }

    /// Serves [`Remote`](crate::Remote)s, and tells what happens, until every node has died by itself. From the
    /// moment of this call, a `Remote` that is given no folder can find the network.
    pub fn stay_up(&self, tell: &dyn Fn(&str), warn: &dyn Fn(&str)) -> impl Future<Output = Error> {
        let signpost = Signpost::to(self.folder());
        let mut lines = self.net.read(|journal| journal.lines.subscribe());
        let narrate = async move {
            let _signpost = signpost?;
            loop {
                tokio::select! {
                    // It skips what it has fallen too far behind on.
                    line = lines.recv() => if let Ok((node, line)) = line {
                        let words = self.net.read(|journal| self.in_words(&line, journal));
                        words.iter().for_each(|words| tell(&format!("{} {words}", self.net.name(node))));
                    },
                    // Ending a node by its process id is one of the things to try, so the others carry on.
                    death = self.net.next_death() => {
                        warn(&format!("a node has ended\n{death}"));
                        if self.net.ids().all(|node| self.net.process_id(node).is_none()) {
                            return Ok(Error::Input("every node has ended".into()));
                        }
                    }
                }
            }
        };
        async move {
            tokio::select! {
                never = self.serve_control(tell) => match never {},
                ended = narrate => ended.unwrap_or_else(|error| error),
            }
        }
    }

    fn in_words(&self, line: &str, journal: &Journal) -> Option<String> {
        let Ok(event) = serde_json::from_str(line) else {
            let warning = line.split_once(" WARN ").map(|(_time, text)| format!("warns: {text}"));
            return Some(warning.unwrap_or(format!("says: {line}")));
        };
        let name = |id: PeerId| journal.node_with(id).map(|node| self.net.name(node).to_owned());
        let peer_name = |id: PeerId| name(id).unwrap_or(id.to_string());
        let user_name = |id: PeerId| name(id).unwrap_or("a one-time id".into());
        let label = |provider, epoch| match journal.find((provider, epoch)) {
            Some(published) => published.label(),
            None => format!("epoch {epoch} of {provider}"),
        };
        Some(match event {
            Event::Ready { .. } => "is ready".into(),
            Event::Holder { provider, epoch, peer, .. } => {
                format!("heard that {} holds {}", peer_name(peer), label(provider, epoch))
            }
            Event::Conflict { provider, epoch } => {
                format!("saw two headers for {}", label(provider, epoch))
            }
            Event::Preparing { provider, epoch, percent: 0, .. } => {
                format!("is preparing {} for private fetch", label(provider, epoch))
            }
            Event::Serving { provider, epoch, .. } => format!("serves {}", label(provider, epoch)),
            Event::Retired { provider, epoch } => {
                format!("no longer serves {}", label(provider, epoch))
            }
            Event::Connected { peer } => format!("connected to {}", peer_name(peer)),
            Event::Disconnected { peer } => format!("disconnected from {}", peer_name(peer)),
            Event::Transfer(Transfer {
                peer, size: [columns, rows], bytes_in, bytes_out, ..
            }) => {
                format!(
                    "answered {} for {columns}x{rows} cells ({bytes_in} bytes in, {bytes_out} out)",
                    user_name(peer)
                )
            }
            Event::SecretSent { peer, .. } => format!("sent the secret to {}", peer_name(peer)),
            Event::Refused { peer, reason } => format!("refused {}: {reason}", user_name(peer)),
            _ => return None,
        })
    }
}
