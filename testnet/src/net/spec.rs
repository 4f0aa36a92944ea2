//! How one node is set up, and the flags that say so.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use olbsq_node::Misbehaviour;
use serde::Deserialize;

use super::{Build, NodeId, Testnet};
use crate::{Error, Link};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Transport {
    Tcp,
    Quic,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct NodeSpec {
    /// Also the name of its home.
    pub(crate) name: String,
    pub(crate) dials: Vec<NodeId>,
    /// `None` listens on both.
    pub(crate) transport: Option<Transport>,
    pub(crate) relay: Option<NodeId>,
    pub(crate) relay_server: bool,
    /// Names of providers.
    pub(crate) mirrors: Vec<String>,
    /// The name of a provider.
    pub(crate) replica_of: Option<String>,
    pub(crate) allows_replicas: Vec<NodeId>,
    /// Cells an hour.
    pub(crate) quota: Option<u64>,
    /// Each with her cells a day.
    pub(crate) members: Option<Vec<(NodeId, u64)>>,
    pub(crate) member: bool,
    pub(crate) grace: Option<Duration>,
    pub(crate) advert_lifetime: Option<Duration>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_downloads: Option<NonZeroUsize>,
    /// The link it begins with; `None` if it never has one.
    pub(crate) link: Option<Link>,
    /// The name by which it is dialled.
    pub(crate) host: Option<String>,
    pub(crate) misbehaves: Option<Misbehaviour>,
    /// The other build that it begins with.
    pub(crate) binary: Option<Build>,
    /// What it publishes under, if not its own name.
    pub(crate) provider_name: Option<String>,
    /// More flags for `olbsq node`.
    pub(crate) args: Vec<String>,
}

impl NodeSpec {
    pub(crate) fn new(name: impl Into<String>, dials: &[NodeId]) -> Self {
        Self { name: name.into(), dials: dials.to_vec(), ..Self::default() }
    }

    pub(crate) fn publishes_as(&self) -> &str {
        self.provider_name.as_ref().unwrap_or(&self.name)
    }

    /// A key that it has, and the flag for it that `build` lacks.
    pub(crate) fn key_beyond(&self, build: &Build) -> Option<(&'static str, &'static str)> {
        let keys = [
            ("host", "--hosts", self.host.is_some()),
            ("misbehaves", "--misbehave", self.misbehaves.is_some()),
            ("max_downloads", "--max-downloads", self.max_downloads.is_some()),
            ("replica_of", "--replica-of", self.replica_of.is_some()),
            ("allows_replicas", "--allow-replica", !self.allows_replicas.is_empty()),
        ];
        keys.into_iter()
            .find(|(_, flag, is_given)| *is_given && !build.has_flag(flag))
            .map(|(key, flag, _)| (key, flag))
    }

    /// One of the testnet's own choices, unless its `args` make another.
    fn default_flag(&self, flag: &str, value: &str) -> Option<String> {
        let is_given = self.args.iter().any(|arg| arg.split('=').next() == Some(flag));
        (!is_given).then(|| format!("{flag}={value}"))
    }

    /// The nodes whose addresses it needs.
    pub(crate) fn contacts(&self) -> impl Iterator<Item = NodeId> {
        self.dials.iter().copied().chain(self.relay)
    }

    /// Whether it listens, as all do but a user behind a relay.
    pub(crate) fn listens(&self, has_publication: bool) -> bool {
        self.relay.is_none()
            || has_publication
            || self.relay_server
            || self.follows().next().is_some()
    }

    /// The providers whose epochs it fetches by itself.
    pub(crate) fn follows(&self) -> impl Iterator<Item = &String> {
        self.mirrors.iter().chain(&self.replica_of)
    }

    pub(crate) fn needs_front(&self) -> bool {
        self.link.is_some() || self.host.is_some()
    }
}

fn time_flag(name: &str, time: Option<Duration>) -> Option<String> {
    time.map(|time| format!("--{name}={}s", time.as_secs_f64()))
}

impl Testnet {
    pub(crate) fn own_binary(&self) -> &Path {
        &self.binary
    }

    pub(super) fn binary(&self, node: NodeId) -> PathBuf {
        self.node(node).build.borrow().as_ref().map_or(&self.binary, |build| &build.path).clone()
    }

    /// From its next start on. `None` is this build.
    pub(crate) fn set_build(&self, node: NodeId, build: Option<Build>) {
        self.node(node).build.replace(build);
    }

    pub(crate) fn has_flag(&self, node: NodeId, flag: &str) -> bool {
        self.node(node).build.borrow().as_ref().is_none_or(|build| build.has_flag(flag))
    }

    pub(crate) fn trace_file(&self, node: NodeId) -> PathBuf {
        self.folder().join(format!("{}.trace.jsonl", self.name(node)))
    }

    pub(crate) fn log_file(&self, node: NodeId) -> PathBuf {
        self.folder().join(format!("{}.log", self.name(node)))
    }

    /// `olbsq node` or `olbsq query`, with the flags that they share.
    pub(super) fn command(&self, verb: &str, node: NodeId) -> Result<Command, Error> {
        let (spec, mut command) = (&self.node(node).spec, Command::new(self.binary(node)));
        command.args([verb, "--json", "--home"]).arg(self.home(node).path());
        for peer in &spec.dials {
            command.args(["--peer", &self.address(*peer, Some(node))?]);
        }
        if let Some(relay) = spec.relay {
            command.args(["--relay", &self.address(relay, Some(node))?]);
        }
        if let Some(hosts) = self.hosts_file().filter(|_| self.has_flag(node, "--hosts")) {
            command.arg("--hosts").arg(hosts);
        }
        if spec.contacts().next().is_none() {
            command.args(self.settings.outside_peers.iter().map(|peer| format!("--peer={peer}")));
        }
        if self.settings.is_traced && self.has_flag(node, "--trace") {
            command.arg("--trace").arg(self.trace_file(node));
        }
        command.args(spec.member.then_some("--member")).args(time_flag("timeout", spec.timeout));
        Ok(command)
    }

    pub(super) fn node_command(&self, node: NodeId) -> Result<Command, Error> {
        let (spec, mut command) = (&self.node(node).spec, self.command("node", node)?);
        // Every node has the same IP address, so limits by address would fall on all together.
        command.args(spec.default_flag("--max-connections-per-ip", "off"));
        command.arg("--supervised").args(spec.default_flag("--api", "127.0.0.1:0"));
        let quota = spec.quota.map_or("off".into(), |cells| format!("{cells}/h"));
        command.args(spec.default_flag("--quota", &quota));
        command.args(self.listen_addresses(node).iter().map(|at| format!("--listen={at}")));
        let has_publication = self.home(node).header()?.is_some() || spec.replica_of.is_some();
        if spec.listens(has_publication) {
            command
                .args(self.front_addresses(node, true).iter().map(|at| format!("--announce={at}")));
        }
        command.args(spec.misbehaves.map(|how| format!("--misbehave={}", how.name())));
        command.args(spec.max_downloads.map(|users| format!("--max-downloads={users}")));
        command.args(spec.mirrors.iter().map(|provider| format!("--mirror={provider}")));
        command.args(spec.replica_of.iter().map(|provider| format!("--replica-of={provider}")));
        for replica in &spec.allows_replicas {
            command.arg(format!("--allow-replica={}", self.peer_id(*replica)?));
        }
        command.args(spec.relay_server.then_some("--relay-server"));
        command.args(time_flag("grace", spec.grace));
        command.args(time_flag("advert-lifetime", spec.advert_lifetime));
        if let Some(members) = &spec.members {
            command.arg("--members").arg(self.write_members(node, members)?);
        }
        // The others do their arithmetic on one thread, which saves memory and leaves providers the cores.
        if !has_publication {
            command.args(spec.default_flag("--workers", "1"));
            command.env("RAYON_NUM_THREADS", "1");
        }
        command.args(&spec.args);
        Ok(command)
    }

    /// A restarted node takes its former ports, where the others are looking for it, unless a
    /// front keeps its place.
    fn listen_addresses(&self, node: NodeId) -> Vec<String> {
        let former = self.read(|journal| journal.nodes[node].ready.clone());
        match (former.filter(|_| self.shaper.is_none()), self.node(node).spec.transport) {
            (Some(former), _) => {
                let own_id = format!("/p2p/{}", former.peer_id);
                former.direct_addresses().map(|at| at.replace(&own_id, "")).collect()
            }
            (None, Some(Transport::Tcp)) => vec!["/ip4/127.0.0.1/tcp/0".into()],
            (None, Some(Transport::Quic)) => vec!["/ip4/127.0.0.1/udp/0/quic-v1".into()],
            (None, None) => Vec::new(),
        }
    }

    fn write_members(&self, node: NodeId, members: &[(NodeId, u64)]) -> Result<PathBuf, Error> {
        let entry = |(member, cells): &(NodeId, u64)| {
            let id = self.peer_id(*member)?;
            Ok(format!("[[member]]\nid = \"{id}\"\ncells_per_day = {cells}\n"))
        };
        let text = members.iter().map(entry).collect::<Result<String, Error>>()?;
        let path = self.folder().join(format!("{}.members.toml", self.name(node)));
        std::fs::write(&path, text).map_err(Error::system("write a members file"))?;
        Ok(path)
    }
}
