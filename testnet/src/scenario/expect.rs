//! The `expect` step: waits until the nodes' own events show what the scenario says.

use std::collections::HashSet;

use olbsq_node::Transfer;

use super::run::Runner;
use super::script::{Check, Seen};
use crate::Error;
use crate::error::{Mismatch, ensure};
use crate::net::{Deadline, Journal, NodeId, Record};

impl Runner<'_> {
    pub(super) async fn expect(
        &self,
        nodes: &[NodeId],
        check: &Check,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let net = self.net;
        let each = async |holds: &dyn Fn(&Journal, NodeId) -> Result<(), Mismatch>| {
            for &node in nodes {
                net.wait(node, deadline, |journal| holds(journal, node)).await?;
            }
            Ok::<_, Error>(())
        };
        match check {
            Check::Knows { epoch, held_by } => {
                let wanted = self.published(*epoch)?;
                each(&|journal, node| journal.knows(node, &wanted)).await?;
                for &holder in held_by {
                    let ((provider, epoch), peer) = (wanted.key(), net.home(holder).peer_id()?);
                    let fact = format!("{} holds {}", net.name(holder), wanted.label());
                    each(&|journal, node| {
                        ensure(
                            journal.nodes[node].life.holders.contains(&(provider, epoch, peer)),
                            || (format!("it to know that {fact}"), "it has heard no such advert"),
                        )
                    })
                    .await?;
                }
                Ok(())
            }
            Check::Serves(epoch) => {
                let wanted = self.published(*epoch)?;
                each(&|journal, node| journal.serves(node, &wanted)).await
            }
            Check::Retired(epoch) => {
                let former = self.published(*epoch)?;
                each(&|journal, node| {
                    ensure(journal.nodes[node].life.retired.contains(&former.key()), || {
                        (format!("it to retire {}", former.label()), "it has not")
                    })
                })
                .await
            }
            Check::Connected { to, is_wanted } => {
                let (peer, name) = (net.home(*to).peer_id()?, net.name(*to));
                each(&|journal, node| {
                    let is_connected = journal.nodes[node].life.neighbours.contains(&peer);
                    ensure(node == *to || is_connected == *is_wanted, || match is_wanted {
                        true => (format!("a connection to {name}"), "none"),
                        false => (format!("no connection to {name}"), "one"),
                    })
                })
                .await
            }
            Check::Refused(reason) => {
                each(&|journal, node| check_refused(&journal.nodes[node], reason)).await
            }
            Check::SentFiles(is_wanted) => self.sent_files(nodes, *is_wanted, deadline).await,
            Check::Saw(seen) => self.saw(nodes, seen, deadline).await,
        }
    }

    async fn sent_files(
        &self,
        nodes: &[NodeId],
        is_wanted: bool,
        deadline: Deadline,
    ) -> Result<(), Error> {
        for &node in nodes {
            let bytes = self.net.served_bytes(node, deadline).await?;
            let expected =
                if is_wanted { "it to have sent files" } else { "it to have sent no file" };
            ensure((bytes > 0) == is_wanted, || (expected, format!("it sent {bytes} bytes")))
                .map_err(|mismatch| self.net.blame(node, mismatch))?;
        }
        Ok(())
    }

    /// Only too few transfers are worth waiting for; nothing else can come right by itself.
    async fn saw(&self, nodes: &[NodeId], seen: &Seen, deadline: Deadline) -> Result<(), Error> {
        let Some(&first) = nodes.first() else { return Ok(()) };
        let transfers = self.net.wait(first, deadline, |journal| {
            let all = nodes.iter().flat_map(|node| &journal.nodes[*node].transfers);
            let count = all.clone().count();
            ensure(count >= seen.at_least, || (expected_count(seen), count))?;
            Ok(Vec::from_iter(all.copied()))
        });
        check_seen(seen, &transfers.await?).map_err(|mismatch| self.net.blame(first, mismatch))
    }
}

fn check_refused(record: &Record, reason: &str) -> Result<(), Mismatch> {
    ensure(record.refusals.contains_key(reason), || {
        (format!("a refusal for {reason:?}"), format!("these refusals: {:?}", record.refusals))
    })
}

fn expected_count(seen: &Seen) -> String {
    let bound = if seen.at_least == seen.at_most { "" } else { "at least " };
    format!("{bound}{} transfers", seen.at_least)
}

fn peer_ids(transfers: &[Transfer]) -> usize {
    HashSet::<_>::from_iter(transfers.iter().map(|transfer| transfer.peer)).len()
}

fn check_seen(seen: &Seen, transfers: &[Transfer]) -> Result<(), Mismatch> {
    ensure(transfers.len() <= seen.at_most, || (expected_count(seen), transfers.len()))?;
    for Transfer { size, relayed, .. } in transfers {
        if let Some(wanted) = seen.size {
            ensure(*size == wanted, || (format!("size = {wanted:?}"), format!("size = {size:?}")))?;
        }
        if let Some(wanted) = seen.relayed {
            ensure(*relayed == wanted, || {
                (format!("relayed = {wanted}"), format!("relayed = {relayed}"))
            })?;
        }
    }
    if let Some(wanted) = seen.peer_ids {
        ensure(peer_ids(transfers) == wanted, || {
            (format!("{wanted} peer ids"), peer_ids(transfers))
        })?;
    }
    match (seen.alike, check_alike(transfers)) {
        (Some(true), verdict) => verdict,
        (Some(false), Ok(())) => Err(Mismatch::new("transfers that differ", "all are alike")),
        _ => Ok(()),
    }
}

/// Whether nothing tells the transfers apart or links them: one size, the same byte counts, and no
/// peer id twice.
pub(crate) fn check_alike(transfers: &[Transfer]) -> Result<(), Mismatch> {
    let shape = |Transfer { size: [columns, rows], bytes_in, bytes_out, .. }: &Transfer| {
        format!("{columns}x{rows} cells, {bytes_in} bytes in, {bytes_out} out")
    };
    for (one, next) in transfers.iter().zip(transfers.iter().skip(1)) {
        ensure(shape(one) == shape(next), || (format!("all alike: {}", shape(one)), shape(next)))?;
    }
    ensure(peer_ids(transfers) == transfers.len(), || {
        (format!("a new peer id for each of {} transfers", transfers.len()), peer_ids(transfers))
    })
}
