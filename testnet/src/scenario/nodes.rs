//! A scenario's nodes, and the names that stand for them.

use std::collections::BTreeMap;
use std::path::Path;

use olbsq_node::Misbehaviour;
use toml::Spanned;

use super::binaries::Binaries;
use super::syntax::{Mistake, Name, Names, Node, OneOrMany};
use crate::MAX_NODES;
use crate::net::{NodeId, NodeSpec};

const MAX_NAME_BYTES: usize = 32;
const MAX_LABEL_BYTES: usize = 63;

#[derive(Clone, Debug, Default)]
pub(super) struct Nodes {
    pub(super) specs: Vec<NodeSpec>,
    /// A node's name, or a group's.
    called: BTreeMap<String, Vec<NodeId>>,
    /// The providers that nodes mirror or replicate, which some step must publish.
    pub(super) followed: Vec<Spanned<NodeId>>,
    /// The nodes that misbehave, which must come to have something to misbehave with.
    pub(super) dishonest: Vec<Spanned<NodeId>>,
    pub(super) binaries: Binaries,
}

impl Nodes {
    pub(super) fn new(tables: BTreeMap<Name, Node>, folder: &Path) -> Result<Self, Mistake> {
        let (mut tables, mut declared) = (Vec::from_iter(tables), Self::default());
        tables.sort_by_key(|(name, _)| name.span().start);
        declared.declare(&tables, folder).map(|()| declared)
    }

    /// All are named before any is set up, since they may name each other.
    pub(super) fn declare(
        &mut self,
        tables: &[(Name, Node)],
        folder: &Path,
    ) -> Result<(), Mistake> {
        let groups: Vec<_> =
            tables.iter().map(|(name, table)| self.add(name, table)).collect::<Result<_, _>>()?;
        for ((_, table), group) in tables.iter().zip(groups) {
            for node in group {
                self.set_up(node, table)?;
                self.set_host(node, table)?;
                self.set_binary(node, table, folder)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, name: &Name, table: &Node) -> Result<Vec<NodeId>, Mistake> {
        let stem = name.get_ref();
        // It becomes a folder's name and a provider's.
        let is_plain = |c: u8| c.is_ascii_lowercase() || c.is_ascii_digit() || b"-_".contains(&c);
        if !(1..=MAX_NAME_BYTES).contains(&stem.len()) || !stem.bytes().all(is_plain) {
            let rule = format!("1 to {MAX_NAME_BYTES} of the characters a-z, 0-9, - and _");
            return Err(Mistake::at(name, format!("a node's name takes {rule}")));
        }
        let (first, count) = (self.specs.len(), table.count.as_ref().map_or(1, |n| *n.get_ref()));
        if !(1..=MAX_NODES - first).contains(&count) {
            let at = table.count.as_ref().map_or(name.span(), Spanned::span);
            let rule =
                format!("a count is at least 1, and a scenario has at most {MAX_NODES} nodes");
            return Err(Mistake { at, problem: rule });
        }
        let group = Vec::from_iter(first..first + count);
        let mut call = |text: &str, nodes| match self.called.insert(text.into(), nodes) {
            Some(_) => Err(Mistake::at(name, format!("there are two nodes called {text}"))),
            None => Ok(()),
        };
        call(stem, group.clone())?;
        for (number, &node) in (1..).zip(&group) {
            let mut own = stem.clone();
            if table.count.is_some() {
                own += &format!("-{number}");
                call(&own, vec![node])?;
            }
            let numbered =
                |name: &String| if count > 1 { format!("{name}-{number}") } else { name.clone() };
            let provider_name = table.provider_name.as_ref().map(numbered);
            self.specs.push(NodeSpec { provider_name, ..NodeSpec::new(own, &[]) });
        }
        Ok(group)
    }

    fn set_up(&mut self, node: NodeId, table: &Node) -> Result<(), Mistake> {
        let mut spec = NodeSpec {
            dials: self.any(&table.dials)?,
            transport: table.transport,
            relay: table.relay.as_ref().map(|relay| self.one(relay)).transpose()?,
            relay_server: table.relay_server,
            allows_replicas: self.any(&table.allows_replicas)?,
            quota: table.quota.map(u64::from),
            member: table.member,
            grace: table.grace_s.map(|time| time.0),
            timeout: table.timeout_s.map(|time| time.0),
            max_downloads: table.max_downloads,
            link: table.link.map(|link| link.0),
            misbehaves: table.misbehaves.as_ref().map(|how| *how.get_ref()),
            args: table.args.clone(),
            ..self.specs[node].clone()
        };
        if let Some(dials) = table.dials.as_ref().filter(|_| spec.dials.contains(&node)) {
            return Err(Mistake::at(dials, format!("{} cannot dial itself", spec.name)));
        }
        self.dishonest.extend(table.misbehaves.iter().map(|how| Spanned::new(how.span(), node)));
        if let Some(lifetime) = &table.advert_lifetime_s {
            if lifetime.get_ref().0.as_secs() == 0 {
                return Err(Mistake::at(lifetime, "an advert lasts at least 1 second"));
            }
            spec.advert_lifetime = Some(lifetime.get_ref().0);
        }
        if let Some(mirrors) = &table.mirrors {
            for provider in self.all(mirrors)? {
                spec.mirrors.push(self.specs[provider].publishes_as().into());
                self.followed.push(Spanned::new(mirrors.span(), provider));
            }
        }
        if let Some(name) = &table.replica_of {
            let provider = self.one(name)?;
            if provider == node {
                return Err(Mistake::at(name, format!("{name} cannot be its own replica")));
            }
            spec.replica_of = Some(self.specs[provider].publishes_as().into());
            self.followed.push(Spanned::new(name.span(), provider));
        }
        if let Some(members) = &table.members {
            let mut allowances = BTreeMap::new();
            for (name, cells) in members {
                let group = self.look_up(name.get_ref(), name)?;
                allowances.extend(group.iter().map(|member| (*member, u64::from(*cells))));
            }
            spec.members = Some(Vec::from_iter(allowances));
        }
        self.specs[node] = spec;
        Ok(())
    }

    fn set_host(&mut self, node: NodeId, table: &Node) -> Result<(), Mistake> {
        let Some(host) = &table.host else { return Ok(()) };
        let name = host.get_ref();
        let is_plain = |c: u8| c.is_ascii_lowercase() || c.is_ascii_digit() || b"-.".contains(&c);
        let is_name = name.len() <= MAX_LABEL_BYTES
            && name.bytes().all(is_plain)
            && name.starts_with(|c: char| c.is_ascii_lowercase())
            && !name.split('.').any(str::is_empty);
        if !is_name {
            let rule = format!("up to {MAX_LABEL_BYTES} of a-z, 0-9, - and dots");
            return Err(Mistake::at(host, format!("a host is a name like \"city.test\": {rule}")));
        }
        if let Some(other) = self.specs.iter().find(|other| other.host.as_ref() == Some(name)) {
            return Err(Mistake::at(host, format!("{name} is already the host of {}", other.name)));
        }
        self.specs[node].host = Some(name.clone());
        Ok(())
    }

    fn set_binary(&mut self, node: NodeId, table: &Node, folder: &Path) -> Result<(), Mistake> {
        let Some(binary) = &table.binary else { return Ok(()) };
        if self.specs[node].misbehaves == Some(Misbehaviour::BadTable) {
            return Err(Mistake::at(binary, "bad_table needs this build, so not with binary"));
        }
        self.specs[node].binary = self.binaries.build_for(&self.specs[node], binary, folder)?;
        Ok(())
    }

    pub(super) fn name(&self, node: NodeId) -> &str {
        &self.specs[node].name
    }

    pub(super) fn one(&self, name: &Name) -> Result<NodeId, Mistake> {
        match self.look_up(name.get_ref(), name)? {
            [node] => Ok(*node),
            _ => Err(Mistake::at(name, format!("{name} is a group; name one node, like {name}-1"))),
        }
    }

    /// In the order written, each once.
    pub(super) fn all(&self, names: &Names) -> Result<Vec<NodeId>, Mistake> {
        let list = match names.get_ref() {
            OneOrMany::One(name) => std::slice::from_ref(name),
            OneOrMany::Many(list) => list,
        };
        let mut nodes = Vec::new();
        for name in list {
            for node in self.look_up(name, names)? {
                if nodes.contains(node) {
                    return Err(Mistake::at(names, format!("{} is named twice", self.name(*node))));
                }
                nodes.push(*node);
            }
        }
        if nodes.is_empty() { Err(Mistake::at(names, "name at least one node")) } else { Ok(nodes) }
    }

    pub(super) fn any(&self, names: &Option<Names>) -> Result<Vec<NodeId>, Mistake> {
        names.as_ref().map_or(Ok(Vec::new()), |names| self.all(names))
    }

    fn look_up<T>(&self, name: &str, place: &Spanned<T>) -> Result<&[NodeId], Mistake> {
        self.called.get(name).map(Vec::as_slice).ok_or_else(|| {
            let mut known: Vec<&str> = self.called.keys().map(String::as_str).take(12).collect();
            known.extend((known.len() < self.called.len()).then_some("…"));
            Mistake::at(
                place,
                format!("no node is called {name:?}; there are: {}", known.join(", ")),
            )
        })
    }
}
