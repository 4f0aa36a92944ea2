//! The `expect` step, on paper.

use toml::Spanned;

use super::{DryRun, Status};
use crate::scenario::script::{Action, Check, Seen};
use crate::scenario::syntax::{self, Mistake, Names};

impl DryRun {
    pub(in crate::scenario) fn expect(
        &self,
        names: &Names,
        keys: syntax::Expect,
    ) -> Result<Action, Mistake> {
        let epochs = |providers: &Option<Names>| {
            let Some(providers) = providers else { return Ok(Vec::new()) };
            let epoch = |by| self.epoch(by, keys.epoch.as_ref(), providers);
            self.declared
                .all(providers)?
                .into_iter()
                .map(epoch)
                .collect::<Result<Vec<_>, Mistake>>()
        };
        let held_by = self.declared.any(&keys.held_by)?;
        let knows = |epoch| Check::Knows { epoch, held_by: held_by.clone() };
        let mut checks = Vec::from_iter(epochs(&keys.knows)?.into_iter().map(knows));
        if let Some(holders) = keys.held_by.as_ref().filter(|_| checks.is_empty()) {
            return Err(Mistake::at(holders, "held_by goes with knows"));
        }
        checks.extend(epochs(&keys.serves)?.into_iter().map(Check::Serves));
        checks.extend(epochs(&keys.retired)?.into_iter().map(Check::Retired));
        checks.extend(epochs(&keys.conflict)?.into_iter().map(Check::Conflict));
        if let Some(epoch) = keys.epoch.as_ref().filter(|_| checks.is_empty()) {
            return Err(Mistake::at(epoch, "epoch goes with knows, serves, retired or conflict"));
        }
        for (others, is_wanted) in [(&keys.connected_to, true), (&keys.not_connected_to, false)] {
            let others = self.declared.any(others)?.into_iter();
            checks.extend(others.map(|to| Check::Connected { to, is_wanted }));
        }
        checks.extend(keys.sent_files.map(Check::SentFiles));
        checks.extend(keys.offences.map(Check::Offences));
        checks.extend(keys.told_to_wait.map(Check::ToldToWait));
        checks.extend(metric(&keys)?);

        let nodes = self.declared.all(names)?;
        // What a node saw, refused and warned of is on record even when it has gone; the rest is its present.
        if !checks.is_empty() {
            nodes.iter().try_for_each(|node| self.require(*node, &[Status::Running], names))?;
        }
        checks.extend(keys.refused.map(Check::Refused));
        checks.extend(keys.warned.map(Check::Warned));
        checks.extend(keys.saw.as_ref().map(seen).transpose()?.map(Check::Saw));
        if checks.is_empty() {
            return Err(Mistake::at(names, "this step expects nothing; add a key such as knows"));
        }
        Ok(Action::Expect {
            nodes,
            checks,
            holds: keys.holds_s.map(|time| time.0).unwrap_or_default(),
        })
    }
}

fn metric(keys: &syntax::Expect) -> Result<Option<Check>, Mistake> {
    let bounds = [&keys.at_least, &keys.at_most];
    let (name, bound) = match (&keys.metric, bounds.into_iter().flatten().next()) {
        (None, None) => return Ok(None),
        (None, Some(bound)) => {
            return Err(Mistake::at(bound, "at_least and at_most go with metric"));
        }
        (Some(name), None) => return Err(Mistake::at(name, "a metric needs at_least or at_most")),
        (Some(name), Some(bound)) => (name.get_ref().clone(), bound),
    };
    let [least, most] = bounds.map(|bound| bound.as_ref().map(|bound| *bound.get_ref()));
    let range = least.unwrap_or(f64::NEG_INFINITY)..=most.unwrap_or(f64::INFINITY);
    if range.is_empty() {
        return Err(Mistake::at(bound, "no number is within these bounds"));
    }
    Ok(Some(Check::Metric(name, range)))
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
