//! Plays the steps through on paper: who runs, who holds what, and which links are cut.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use olbsq_node::protocol::{Grid, Place};
use toml::Spanned;

use super::cast::Cast;
use super::script::{Action, Check, Control, Epoch, Outcome, Queries, Seen, Spots};
use super::syntax::{self, Mistake, Name, Names, Pair};
use crate::Dataset;
use crate::net::NodeId;

const DEFAULT_RADIUS_M: f64 = 150.0;
const MAX_TIMES: usize = 1000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Down,
    Running,
    Paused,
}

#[derive(Clone, Default)]
struct Part {
    state: State,
    /// Whether it has listened, so that others know where to dial it.
    has_address: bool,
    /// Whose publication its home holds.
    holds: Option<NodeId>,
    epochs: usize,
    latest: Option<Dataset>,
}

pub(super) struct Stage<'a> {
    cast: &'a Cast,
    sample: &'a Dataset,
    /// Data files are named relative to it.
    folder: &'a Path,
    data_files: HashMap<String, Dataset>,
    parts: Vec<Part>,
    cut: BTreeSet<[NodeId; 2]>,
    /// The users whose queries go on around the present step.
    pub(super) asking: Vec<NodeId>,
}

impl<'a> Stage<'a> {
    pub(super) fn new(cast: &'a Cast, sample: &'a Dataset, folder: &'a Path) -> Self {
        let (parts, data_files) = (vec![Part::default(); cast.specs.len()], HashMap::new());
        Self { cast, sample, folder, data_files, parts, cut: BTreeSet::new(), asking: Vec::new() }
    }

    pub(super) fn finish(&self) -> Result<(), Mistake> {
        self.cast.mirrored.iter().try_for_each(|by| self.epoch(*by.get_ref(), None, by).map(drop))
    }

    fn about<T>(&self, node: NodeId, place: &Spanned<T>, fact: impl AsRef<str>) -> Mistake {
        Mistake::at(place, format!("{} {}", self.cast.name(node), fact.as_ref()))
    }

    fn require<T>(&self, node: NodeId, fits: &[State], place: &Spanned<T>) -> Result<(), Mistake> {
        match self.parts[node].state {
            state if fits.contains(&state) => Ok(()),
            State::Down => Err(self.about(node, place, "is not running at this point")),
            State::Running => Err(self.about(node, place, "is already running at this point")),
            State::Paused => Err(self.about(node, place, "is paused at this point")),
        }
    }

    fn require_contacts(&self, node: NodeId, place: &Names) -> Result<(), Mistake> {
        let spec = &self.cast.specs[node];
        if let Some(relay) = spec.relay.filter(|relay| !self.cast.specs[*relay].relay_server) {
            return Err(self.about(
                relay,
                place,
                "is used as a relay but lacks relay_server = true",
            ));
        }
        spec.contacts().find(|other| !self.parts[*other].has_address).map_or(Ok(()), |other| {
            let why = "which has no address yet: it must start first, and not hide behind a relay";
            Err(self.about(node, place, format!("dials {}, {why}", self.cast.name(other))))
        })
    }

    /// The epoch of this number, or else the latest so far.
    fn epoch<T>(
        &self,
        by: NodeId,
        number: Option<&Spanned<usize>>,
        place: &Spanned<T>,
    ) -> Result<Epoch, Mistake> {
        match (self.parts[by].epochs, number) {
            (0, _) => Err(self.about(by, place, "has published nothing")),
            (latest, Some(number)) if !(1..=latest).contains(number.get_ref()) => {
                Err(self.about(by, number, format!("has epochs 1 to {latest} at this point")))
            }
            (latest, _) => Ok(Epoch { by, number: number.map_or(latest, |n| *n.get_ref()) }),
        }
    }

    pub(super) fn check_epoch(
        &self,
        provider: Option<NodeId>,
        number: Option<&Spanned<usize>>,
    ) -> Result<(), Mistake> {
        let Some(number) = number else { return Ok(()) };
        let busiest = (0..self.parts.len()).max_by_key(|node| self.parts[*node].epochs);
        provider.or(busiest).map_or(Ok(()), |by| self.epoch(by, Some(number), number).map(drop))
    }

    /// Makes the node's home hold the publication of `by`.
    fn hold<T>(&mut self, node: NodeId, by: NodeId, place: &Spanned<T>) -> Result<(), Mistake> {
        self.require(node, &[State::Down, State::Running], place)?;
        match self.parts[node].holds.replace(by).filter(|former| *former != by) {
            Some(former) => {
                let fact = format!("already holds the publication of {}", self.cast.name(former));
                Err(self.about(node, place, fact))
            }
            None => Ok(()),
        }
    }

    pub(super) fn publish(
        &mut self,
        name: &Name,
        keys: syntax::Publish,
    ) -> Result<Action, Mistake> {
        let node = self.cast.one(name)?;
        self.hold(node, node, name)?;
        let mut dataset = self.dataset(&keys)?;
        let plan = &mut dataset.plan;
        plan.name = self.cast.name(node).into();
        plan.cell_m = keys.cell_m.map(|cell| cell.0).or(plan.cell_m);
        plan.window_cap = keys.max_window.unwrap_or(plan.window_cap);
        if let Some(scheme) = &keys.scheme {
            plan.scheme = scheme.get_ref().parse().map_err(|why| Mistake::at(scheme, why))?;
        }
        plan.check().map_err(|why| Mistake::at(name, why))?;
        let positions = dataset.places().iter().map(|place| place.position);
        Grid::covering(positions, dataset.plan.cell_m).map_err(|why| Mistake::at(name, why))?;
        self.parts[node].epochs += 1;
        self.parts[node].latest = Some(dataset.clone());
        Ok(Action::Publish(node, dataset))
    }

    fn dataset(&mut self, keys: &syntax::Publish) -> Result<Dataset, Mistake> {
        match (&keys.data, &keys.places) {
            (None, None) => Ok(self.sample.clone()),
            (Some(_), Some(places)) => Err(Mistake::at(places, "give data or places, not both")),
            (Some(file), None) => {
                if let Some(known) = self.data_files.get(file.get_ref()) {
                    return Ok(known.clone());
                }
                let dataset = Dataset::read(&self.folder.join(file.get_ref()));
                let dataset = dataset.map_err(|why| Mistake::at(file, why))?;
                self.data_files.insert(file.get_ref().clone(), dataset.clone());
                Ok(dataset)
            }
            (None, Some(places)) => {
                let place = |syntax::Place { name, at, category }: &syntax::Place| Place {
                    name: Some(name.clone()),
                    category: category.clone(),
                    ..Place::at(at.0)
                };
                Dataset::of(places.get_ref().iter().map(place).collect())
                    .map_err(|why| Mistake::at(places, why))
            }
        }
    }

    pub(super) fn copy(&mut self, from: &Name, keys: &syntax::Copy) -> Result<Action, Mistake> {
        let epoch = self.epoch(self.cast.one(from)?, None, from)?;
        let replicas = self.cast.all(&keys.to)?;
        for &replica in &replicas {
            if replica == epoch.by {
                return Err(self.about(replica, &keys.to, "cannot be its own replica"));
            }
            self.hold(replica, epoch.by, &keys.to)?;
        }
        Ok(Action::Copy(epoch, replicas))
    }

    pub(super) fn control(&mut self, control: Control, names: &Names) -> Result<Action, Mistake> {
        let (fits, next): (&[State], _) = match control {
            Control::Start => (&[State::Down], State::Running),
            Control::Stop => (&[State::Running], State::Down),
            Control::Kill => (&[State::Running, State::Paused], State::Down),
            Control::Restart => (&[State::Running], State::Running),
            Control::Pause => (&[State::Running], State::Paused),
            Control::Resume => (&[State::Paused], State::Running),
        };
        let nodes = self.cast.all(names)?;
        for &node in &nodes {
            self.require(node, fits, names)?;
            if self.asking.contains(&node) {
                return Err(self.about(node, names, "is busy with the queries of this step"));
            }
            if control == Control::Start {
                self.require_contacts(node, names)?;
                let (spec, part) = (&self.cast.specs[node], &mut self.parts[node]);
                let serves = part.holds.is_some() || spec.relay_server || !spec.mirrors.is_empty();
                part.has_address = spec.relay.is_none() || serves;
            }
            self.parts[node].state = next;
        }
        Ok(Action::Control(control, nodes))
    }

    pub(super) fn links(&mut self, sides: &Pair<Names>, is_cut: bool) -> Result<Action, Mistake> {
        let ([left, right], mut ends) = (&sides.0, Vec::new());
        for one in self.cast.all(left)? {
            for other in self.cast.all(right)? {
                self.require(one, &[State::Running], left)?;
                self.require(other, &[State::Running], right)?;
                if one == other {
                    return Err(self.about(one, right, "is on both sides"));
                }
                let link = [one.min(other), one.max(other)];
                if !(if is_cut { self.cut.insert(link) } else { self.cut.remove(&link) }) {
                    let fact = if is_cut { "is already cut" } else { "is not cut" };
                    let fact = format!("{fact} from {} at this point", self.cast.name(other));
                    return Err(self.about(one, right, fact));
                }
                ends.push(link);
            }
        }
        Ok(Action::Links { ends, is_cut })
    }

    pub(super) fn query(&self, names: &Names, keys: syntax::Query) -> Result<Queries, Mistake> {
        let users = self.cast.all(names)?;
        for &user in &users {
            if !keys.one_shot {
                self.require(user, &[State::Running], names)?;
            } else if self.cast.specs[user].contacts().next().is_none() {
                return Err(self.about(user, names, "dials nobody, so has nobody to ask"));
            } else if self.cut.iter().any(|link| link.contains(&user)) {
                return Err(self.about(user, names, "has a cut link, which one_shot would ignore"));
            } else {
                self.require_contacts(user, names)?;
            }
        }
        let times = keys.times.as_ref().map_or(Ok(1), |times| match *times.get_ref() {
            count @ 1..=MAX_TIMES => Ok(count),
            _ => Err(Mistake::at(times, format!("times must be from 1 to {MAX_TIMES}"))),
        })?;
        let provider = keys.provider.as_ref().map(|name| self.cast.one(name)).transpose()?;
        let data = match provider {
            Some(provider) => self.parts[provider].latest.as_ref(),
            None => self.parts.iter().find_map(|part| part.latest.as_ref()),
        };
        if data.is_none() && keys.error.is_none() {
            return Err(Mistake::at(names, "there is no such publication to ask at this point"));
        }
        let among = || Spots::Among(data.unwrap_or(self.sample).clone());
        Ok(Queries {
            users,
            provider,
            spots: keys.at.map_or_else(among, |at| Spots::At(at.0)),
            radius_m: keys.radius_m.map_or(DEFAULT_RADIUS_M, |radius| radius.0),
            times,
            is_one_shot: keys.one_shot,
            outcome: outcome(keys)?,
            meanwhile: Vec::new(),
        })
    }

    pub(super) fn expect(&self, names: &Names, keys: syntax::Expect) -> Result<Action, Mistake> {
        let epochs = |providers: &Option<Names>| {
            let Some(providers) = providers else { return Ok(Vec::new()) };
            let epoch = |by| self.epoch(by, keys.epoch.as_ref(), providers);
            self.cast.all(providers)?.into_iter().map(epoch).collect::<Result<Vec<_>, Mistake>>()
        };
        let held_by = self.cast.any(&keys.held_by)?;
        let knows = |epoch| Check::Knows { epoch, held_by: held_by.clone() };
        let mut checks = Vec::from_iter(epochs(&keys.knows)?.into_iter().map(knows));
        if let Some(holders) = keys.held_by.as_ref().filter(|_| checks.is_empty()) {
            return Err(Mistake::at(holders, "held_by goes with knows"));
        }
        checks.extend(epochs(&keys.serves)?.into_iter().map(Check::Serves));
        checks.extend(epochs(&keys.retired)?.into_iter().map(Check::Retired));
        if let Some(epoch) = keys.epoch.as_ref().filter(|_| checks.is_empty()) {
            return Err(Mistake::at(epoch, "epoch goes with knows, serves or retired"));
        }
        for (others, is_wanted) in [(&keys.connected_to, true), (&keys.not_connected_to, false)] {
            let others = self.cast.any(others)?.into_iter();
            checks.extend(others.map(|to| Check::Connected { to, is_wanted }));
        }
        checks.extend(keys.sent_files.map(Check::SentFiles));

        let nodes = self.cast.all(names)?;
        // What a node saw and refused is on record even when it has gone; the rest is its present.
        if !checks.is_empty() {
            nodes.iter().try_for_each(|node| self.require(*node, &[State::Running], names))?;
        }
        checks.extend(keys.refused.map(Check::Refused));
        checks.extend(keys.saw.as_ref().map(seen).transpose()?.map(Check::Saw));
        if checks.is_empty() {
            return Err(Mistake::at(names, "this step expects nothing; add a key such as knows"));
        }
        Ok(Action::Expect(nodes, checks))
    }
}

fn outcome(keys: syntax::Query) -> Result<Outcome, Mistake> {
    let syntax::Query { finds, count, epoch, error, saying, .. } = keys;
    match (error, saying) {
        (None, None) => Ok(Outcome::Answer { finds, count, epoch: epoch.map(Spanned::into_inner) }),
        (None, Some(saying)) => Err(Mistake::at(&saying, "saying goes with error")),
        (Some(error), _) if finds.is_some() || count.is_some() || epoch.is_some() => {
            Err(Mistake::at(&error, "a query that ends in an error has no finds, count or epoch"))
        }
        (Some(code), saying) => Ok(Outcome::Error {
            code: code.into_inner(),
            saying: saying.map(Spanned::into_inner).unwrap_or_default(),
        }),
    }
}

fn seen(saw: &Spanned<syntax::Saw>) -> Result<Seen, Mistake> {
    let syntax::Saw { transfers, at_least, ref size, peer_ids, alike, relayed } = *saw.get_ref();
    let (at_least, at_most) = match (transfers, at_least) {
        (Some(_), Some(_)) => return Err(Mistake::at(saw, "give transfers or at_least, not both")),
        (Some(exactly), None) => (exactly, exactly),
        (None, at_least) => (at_least.unwrap_or(1), usize::MAX),
    };
    Ok(Seen { at_least, at_most, size: size.as_ref().map(|size| size.0), peer_ids, alike, relayed })
}
