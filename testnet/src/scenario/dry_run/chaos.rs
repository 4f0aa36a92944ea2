//! Draws the steps of a `chaos`, as the text that a person would have written.

use std::collections::BTreeSet;

use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::{DryRun, Status};
use crate::Link;
use crate::net::NodeId;
use crate::scenario::syntax::{self, FaultKind, Mistake, Names};

const MAX_FAULTS: usize = 1000;
const ALL_KINDS: [FaultKind; 5] =
    [FaultKind::Kill, FaultKind::Restart, FaultKind::Pause, FaultKind::Cut, FaultKind::Link];
/// After each fault and each repair. The longest outlasts a holder's head start over the next.
const WAITS_S: [f64; 7] = [0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 1.5];
const BAD_LINKS: [&[&str]; 4] = [
    &["delay_ms = 200", "jitter_ms = 50"],
    &["delay_ms = 20", "loss = 0.05"],
    &["kbit = 256"],
    &["loss = 1"],
];

/// One step's `key = value` pairs.
pub(in crate::scenario) type Drawn = Vec<String>;

/// A fault that has not been undone yet.
struct OpenFault {
    node: NodeId,
    cuts: Vec<[NodeId; 2]>,
    undo: Drawn,
}

struct Draw<'a> {
    dry_run: &'a DryRun,
    rng: ChaCha8Rng,
    kinds: &'a [FaultKind],
    /// No step names these.
    kept: &'a [NodeId],
    cut: BTreeSet<[NodeId; 2]>,
    open: Vec<OpenFault>,
    steps: Vec<Drawn>,
}

impl DryRun {
    /// At their end every node is as it was before them.
    pub(in crate::scenario) fn draw_chaos(
        &mut self,
        names: &Names,
        keys: &syntax::Chaos,
    ) -> Result<Vec<Drawn>, Mistake> {
        let mut nodes = self.declared.all(names)?;
        nodes.iter().try_for_each(|node| self.require(*node, &[Status::Running], names))?;
        let (faults, keep_up) =
            (*keys.faults.get_ref(), keys.keep_up.as_ref().map_or(1, |n| *n.get_ref()));
        if !(1..=MAX_FAULTS).contains(&faults) {
            return Err(Mistake::at(
                &keys.faults,
                format!("faults must be from 1 to {MAX_FAULTS}"),
            ));
        }
        if keep_up >= nodes.len() {
            let problem = format!(
                "with keep_up = {keep_up}, no node is left to fail; name more, or lower it"
            );
            return Err(Mistake {
                at: keys.keep_up.as_ref().map_or(names.span(), |n| n.span()),
                problem,
            });
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream(self.chaos_steps);
        self.chaos_steps += 1;
        nodes.shuffle(&mut rng);
        let (kept, victims) = nodes.split_at(keep_up);
        let kinds = keys.kinds.as_ref().map_or(&ALL_KINDS[..], |kinds| kinds.get_ref());
        let (cut, open, steps) = (self.cut.clone(), Vec::new(), Vec::new());
        let mut draw = Draw { dry_run: self, rng, kinds, kept, cut, open, steps };
        if draw.choices(victims).is_empty() {
            let problem = "none of these kinds of fault can befall these nodes here";
            return Err(Mistake {
                at: keys.kinds.as_ref().map_or(names.span(), |k| k.span()),
                problem: problem.into(),
            });
        }
        for _ in 0..faults {
            while !draw.open.is_empty()
                && (draw.choices(victims).is_empty() || draw.rng.random_bool(0.5))
            {
                draw.repair();
            }
            let choices = draw.choices(victims);
            choices
                .choose(&mut draw.rng)
                .into_iter()
                .for_each(|(node, kind)| draw.fail(*node, *kind));
        }
        while !draw.open.is_empty() {
            draw.repair();
        }
        Ok(draw.steps)
    }
}

impl Draw<'_> {
    /// A node has one fault at a time, and one that is asking keeps its process.
    fn choices(&self, victims: &[NodeId]) -> Vec<(NodeId, FaultKind)> {
        let whole =
            victims.iter().filter(|node| self.open.iter().all(|fault| fault.node != **node));
        let all = whole.flat_map(|node| self.kinds.iter().map(|kind| (*node, *kind)));
        let can_befall = |&(node, kind): &(NodeId, FaultKind)| match kind {
            FaultKind::Link => true,
            FaultKind::Cut => !self.still_joined_to(node).is_empty(),
            _ => !self.dry_run.asking.contains(&node),
        };
        all.filter(can_befall).collect()
    }

    fn still_joined_to(&self, node: NodeId) -> Vec<NodeId> {
        let is_joined = |other: &NodeId| {
            *other != node && !self.kept.contains(other) && !self.cut.contains(&pair(node, *other))
        };
        (0..self.dry_run.states.len()).filter(is_joined).collect()
    }

    fn fail(&mut self, node: NodeId, kind: FaultKind) {
        let quoted = |node: &NodeId| format!("{:?}", self.dry_run.declared.name(*node));
        let (name, mut cuts) = (quoted(&node), Vec::new());
        let step = |verb: &str| vec![format!("{verb} = {name}")];
        let (fault, undo) = match kind {
            FaultKind::Restart => return self.push(step("restart")),
            FaultKind::Kill => (step("kill"), step("start")),
            FaultKind::Pause => (step("pause"), step("resume")),
            FaultKind::Link => {
                let keys = BAD_LINKS[self.rng.random_range(0..BAD_LINKS.len())]
                    .iter()
                    .map(|key| (*key).into());
                let former = link_keys(self.dry_run.states[node].link);
                ([step("link"), keys.collect()].concat(), [step("link"), former].concat())
            }
            FaultKind::Cut => {
                // Half the time from everyone, and else from some.
                let mut others = self.still_joined_to(node);
                if self.rng.random_bool(0.5) {
                    others.shuffle(&mut self.rng);
                    others.truncate(self.rng.random_range(1..=others.len()));
                    others.sort();
                }
                cuts.extend(others.iter().map(|other| pair(node, *other)));
                let sides =
                    format!("[{name}, [{}]]", Vec::from_iter(others.iter().map(quoted)).join(", "));
                (vec![format!("cut = {sides}")], vec![format!("heal = {sides}")])
            }
        };
        self.cut.extend(&cuts);
        self.open.push(OpenFault { node, cuts, undo });
        self.push(fault);
    }

    fn repair(&mut self) {
        let fault = self.open.remove(self.rng.random_range(0..self.open.len()));
        self.cut.retain(|pair| !fault.cuts.contains(pair));
        self.push(fault.undo);
    }

    fn push(&mut self, step: Drawn) {
        let wait_s = WAITS_S[self.rng.random_range(0..WAITS_S.len())];
        self.steps.extend([step, vec![format!("wait_s = {wait_s}")]]);
    }
}

fn pair(one: NodeId, other: NodeId) -> [NodeId; 2] {
    [one.min(other), one.max(other)]
}

/// The keys in which it differs from a perfect link.
fn link_keys(link: Link) -> Drawn {
    let [keys, perfect] =
        [link, Link::default()].map(|link| toml::Table::try_from(link).unwrap_or_default());
    let given = keys.iter().filter(|(key, value)| perfect.get(*key) != Some(value));
    given.map(|(key, value)| format!("{key} = {value}")).collect()
}
