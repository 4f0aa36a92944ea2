//! The `expect` step: waits until the nodes' own events and counters show what the scenario says,
//! but not for what can no longer happen.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::run::Runner;
use super::script::{Check, Epoch, Seen};
use super::syntax::Count;
use super::transfers::{check_seen, expected_count};
use crate::Error;
use crate::error::{Mismatch, ensure};
use crate::net::{Deadline, Journal, NodeId, ProcessState, Published};

pub(crate) const OFFENCES: &str = "olbsq_offences_total";
const TOLD_TO_WAIT: &str = "olbsq_told_to_wait_total";
const SERVED_BYTES: &str = "olbsq_served_bytes_total";
/// How long the events of queries that have ended may take to be read.
const LATE_EVENTS: Duration = Duration::from_secs(2);
/// A counter raises no event, so it is read this often.
const POLL: Duration = Duration::from_millis(100);

impl Runner<'_> {
    /// Waits until every check passes, and then requires them to stay so for `holds`.
    pub(super) async fn expect_all(
        &self,
        nodes: &[NodeId],
        checks: &[Check],
        holds: Duration,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let all = async |deadline| {
            for check in checks {
                self.expect(nodes, check, deadline).await?;
            }
            Ok(())
        };
        all(deadline).await?;
        let (began, changes_before) = (Instant::now(), self.neighbour_changes(nodes, checks)?);
        let (mut journal, mut is_last) = (self.net.changes(), holds.is_zero());
        while !is_last {
            let left = holds.saturating_sub(began.elapsed());
            Deadline::after(left.min(POLL)).limit(journal.changed()).await;
            is_last = began.elapsed() >= holds;
            let mut outcome = all(Deadline::after(Duration::ZERO)).await;
            // A connection can come and go between two looks.
            let mut changes =
                self.neighbour_changes(nodes, checks)?.into_iter().zip(&changes_before);
            if let Some(((node, to, _), _)) = changes.find(|(now, before)| now != *before) {
                let expected = format!("no change in its connection to {}", self.net.name(to));
                outcome = outcome.and(Err(self.net.blame(node, Mismatch::new(expected, "one"))));
            }
            if let Err(Error::Unmet(unmet)) = &mut outcome {
                unmet.found +=
                    &format!(", {:.1?} into the {holds:?} for which it must hold", began.elapsed());
            }
            outcome?;
        }
        Ok(())
    }

    /// For each pair of nodes whose connection is checked, how often it has come or gone.
    fn neighbour_changes(
        &self,
        nodes: &[NodeId],
        checks: &[Check],
    ) -> Result<Vec<(NodeId, NodeId, u64)>, Error> {
        let mut counts = Vec::new();
        for check in checks {
            let Check::Connected { to, .. } = *check else { continue };
            let peer = self.net.peer_id(to)?;
            let count = |journal: &Journal, node: NodeId| {
                journal.nodes[node].current.neighbour_changes.get(&peer).copied()
            };
            counts.extend(
                nodes
                    .iter()
                    .map(|&node| (node, to, self.net.read(|it| count(it, node)).unwrap_or(0))),
            );
        }
        Ok(counts)
    }

    async fn expect(
        &self,
        nodes: &[NodeId],
        check: &Check,
        deadline: Deadline,
    ) -> Result<(), Error> {
        // Transfers are taken together, and all else node by node.
        let nodes_each = if matches!(check, Check::Saw(_)) { nodes.len().max(1) } else { 1 };
        for group in nodes.chunks(nodes_each) {
            let node = group[0];
            match check {
                Check::Knows { epoch, held_by } => {
                    self.knows(node, *epoch, held_by, deadline).await
                }
                Check::Serves(epoch) => self.serves(node, *epoch, deadline).await,
                Check::Retired(epoch) => self.retired(node, *epoch, deadline).await,
                Check::Conflict(epoch) => self.conflict(node, *epoch, deadline).await,
                Check::Connected { to, is_wanted } => {
                    self.connected(node, *to, *is_wanted, deadline).await
                }
                Check::Refused(reason) => self.refused(node, reason, deadline).await,
                Check::Warned(text) => self.warned(node, text, deadline).await,
                Check::Saw(seen) => self.saw(group, seen, deadline).await,
                Check::SentFiles(is_wanted) => self.sent_files(node, *is_wanted).await,
                Check::Metric(name, range) => {
                    self.metric_in(node, name, range.clone(), deadline).await
                }
                Check::Offences(count) => self.counted(node, OFFENCES, *count, deadline).await,
                Check::ToldToWait(count) => {
                    self.counted(node, TOLD_TO_WAIT, *count, deadline).await
                }
            }?;
        }
        Ok(())
    }

    /// Waits until the node's present process `holds`, unless there is a reason why it `cannot`.
    async fn until(
        &self,
        node: NodeId,
        holds: impl Fn(&ProcessState) -> bool,
        (expected, found): (String, &str),
        cannot: Option<String>,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let check = |journal: &Journal| {
            ensure(holds(&journal.nodes[node].current), || (&expected, found))
                .map_err(|mismatch| mismatch.final_if(cannot.as_ref()))
        };
        self.net.wait(node, deadline, check).await
    }

    /// Why the node has never held, and will not hold, that provider's files.
    fn cannot_hold(&self, node: NodeId, published: &Published) -> Result<Option<String>, Error> {
        let (net, header) = (self.net, &published.header);
        let follows = net.spec(node).follows().any(|name| name == header.name());
        let has_copy =
            net.home(node).header()?.is_some_and(|own| own.provider() == header.provider());
        Ok(if !follows && !has_copy {
            Some(format!("{} is no replica or mirror of {}", net.name(node), header.name()))
        } else {
            (!net.was_started(node)).then(|| format!("{} has not been started", net.name(node)))
        })
    }

    async fn knows(
        &self,
        node: NodeId,
        epoch: Epoch,
        held_by: &[NodeId],
        deadline: Deadline,
    ) -> Result<(), Error> {
        let (net, wanted) = (self.net, self.published(epoch)?);
        let is_unheld =
            net.ids().all(|holder| matches!(self.cannot_hold(holder, &wanted), Ok(Some(_))));
        let cannot = is_unheld.then_some("no node that holds it has been started");
        let knows =
            |journal: &Journal| journal.knows(node, &wanted).map_err(|why| why.final_if(cannot));
        net.wait(node, deadline, knows).await?;
        for &holder in held_by {
            let ((provider, epoch), peer) = (wanted.key(), net.peer_id(holder)?);
            let expected = format!("it to know that {} holds {}", net.name(holder), wanted.label());
            let has_heard =
                |process: &ProcessState| process.holders.contains(&(provider, epoch, peer));
            let texts = (expected, "it has heard no such advert");
            self.until(node, has_heard, texts, self.cannot_hold(holder, &wanted)?, deadline)
                .await?;
        }
        Ok(())
    }

    async fn serves(&self, node: NodeId, epoch: Epoch, deadline: Deadline) -> Result<(), Error> {
        let wanted = self.published(epoch)?;
        let cannot = self.cannot_hold(node, &wanted)?;
        let serves = |journal: &Journal| {
            journal.serves(node, &wanted).map_err(|why| why.final_if(cannot.as_ref()))
        };
        self.net.wait(node, deadline, serves).await
    }

    async fn retired(&self, node: NodeId, epoch: Epoch, deadline: Deadline) -> Result<(), Error> {
        let former = self.published(epoch)?;
        let is_latest = self.published(Epoch { number: epoch.number + 1, ..epoch }).is_err();
        let cannot = is_latest
            .then(|| "there is no later epoch".into())
            .or(self.cannot_hold(node, &former)?);
        let texts = (format!("it to retire {}", former.label()), "it has not");
        self.until(node, |process| process.retired.contains(&former.key()), texts, cannot, deadline)
            .await
    }

    async fn conflict(&self, node: NodeId, epoch: Epoch, deadline: Deadline) -> Result<(), Error> {
        let (net, published) = (self.net, self.published(epoch)?);
        let is_honest = net.spec(epoch.by).misbehaves.is_none();
        let cannot = is_honest.then(|| format!("{} does not misbehave", net.name(epoch.by)));
        let texts = (format!("it to see two headers for {}", published.label()), "it has not");
        self.until(
            node,
            |process| process.conflicts.contains(&published.key()),
            texts,
            cannot,
            deadline,
        )
        .await
    }

    async fn connected(
        &self,
        node: NodeId,
        to: NodeId,
        is_wanted: bool,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let (net, peer, name) = (self.net, self.net.peer_id(to)?, self.net.name(to));
        let holds =
            |process: &ProcessState| node == to || process.neighbours.contains(&peer) == is_wanted;
        if !is_wanted {
            let texts = (format!("no connection to {name}"), "one");
            return self.until(node, holds, texts, None, deadline).await;
        }
        let cannot = net.process_id(to).is_none().then(|| format!("{name} is not running"));
        let cannot = cannot.or(net.is_cut(node, to).then(|| "the two are cut apart".into()));
        self.until(node, holds, (format!("a connection to {name}"), "none"), cannot, deadline).await
    }

    async fn warned(&self, node: NodeId, text: &str, deadline: Deadline) -> Result<(), Error> {
        let cannot = self.net.process_id(node).is_none().then_some("it is not running");
        let has_warned = |journal: &Journal| {
            let warnings = &journal.nodes[node].warnings;
            ensure(warnings.iter().any(|line| line.contains(text)), || {
                (format!("a warning with {text:?}"), format!("{} others", warnings.len()))
            })
            .map_err(|mismatch| mismatch.final_if(cannot))
        };
        self.net.wait(node, deadline, has_warned).await
    }

    /// Waits for what only a query can bring about.
    async fn after_queries<T>(
        &self,
        node: NodeId,
        deadline: Deadline,
        check: impl Fn(&Journal) -> Result<T, Mismatch>,
    ) -> Result<T, Error> {
        tokio::select! {
            outcome = self.net.wait(node, deadline, &check) => outcome,
            () = tokio::time::sleep(LATE_EVENTS), if !self.is_under_load.get() => {
                let cannot = Some("no query is under way");
                self.net.read(&check).map_err(|why| self.net.blame(node, why.final_if(cannot)))
            }
        }
    }

    async fn refused(&self, node: NodeId, reason: &str, deadline: Deadline) -> Result<(), Error> {
        let has_refused = |journal: &Journal| {
            let refusals = &journal.nodes[node].refusals;
            ensure(refusals.contains_key(reason), || {
                (format!("a refusal for {reason:?}"), format!("these refusals: {refusals:?}"))
            })
        };
        self.after_queries(node, deadline, has_refused).await
    }

    /// Only too few transfers are worth waiting for; nothing else can come right by itself.
    async fn saw(&self, nodes: &[NodeId], seen: &Seen, deadline: Deadline) -> Result<(), Error> {
        let transfers = self.after_queries(nodes[0], deadline, |journal| {
            let all = nodes.iter().flat_map(|node| &journal.nodes[*node].transfers);
            let count = all.clone().count();
            ensure(count >= seen.at_least, || (expected_count(seen), count))?;
            Ok(Vec::from_iter(all.copied()))
        });
        check_seen(seen, &transfers.await?).map_err(|mismatch| self.net.blame(nodes[0], mismatch))
    }

    async fn sent_files(&self, node: NodeId, is_wanted: bool) -> Result<(), Error> {
        let bytes = self.net.metric(node, SERVED_BYTES).await?;
        let expected = if is_wanted { "it to have sent files" } else { "it to have sent no file" };
        ensure((bytes > 0.0) == is_wanted, || (expected, format!("it sent {bytes} bytes")))
            .map_err(|mismatch| self.net.blame(node, mismatch))
    }

    async fn counted(
        &self,
        node: NodeId,
        name: &str,
        count: Count,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let range = match count {
            Count::Any(true) => 1.0..=f64::INFINITY,
            Count::Any(false) => 0.0..=0.0,
            Count::Exactly(count) => count as f64..=count as f64,
        };
        self.metric_in(node, name, range, deadline).await
    }

    /// A counter only grows, so one that is too high is not waited for.
    async fn metric_in(
        &self,
        node: NodeId,
        name: &str,
        range: RangeInclusive<f64>,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let (least, most) = (*range.start(), *range.end());
        let expected = match (least.is_finite(), most.is_finite()) {
            _ if least == most => format!("{name} to be {least}"),
            (true, true) => format!("{name} to be from {least} to {most}"),
            (true, false) => format!("{name} to be at least {least}"),
            (false, _) => format!("{name} to be at most {most}"),
        };
        let is_counter = name.split('{').next().is_some_and(|name| name.ends_with("_total"));
        loop {
            let found = self.net.metric(node, name).await?;
            let mismatch = Mismatch::new(&expected, found);
            if range.contains(&found) {
                return Ok(());
            } else if is_counter && found > most {
                return Err(self.net.blame(node, mismatch));
            } else if deadline.has_passed() {
                return Err(self.net.blame(node, deadline.missed(mismatch)));
            }
            tokio::time::sleep(POLL).await;
        }
    }
}
