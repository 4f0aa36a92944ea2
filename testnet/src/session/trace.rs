//! Joins the nodes' traces into one, in which each message stands once and nodes go by name.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::File;
use std::io::{BufRead, BufReader};

use olbsq_node::trace::Message;
use serde::Serialize;

use crate::net::{NodeId, Testnet};

/// Records that are read, from all nodes together.
const MAX_RECORDS: usize = 1_000_000;
/// A one-time id of another build, or a node of another network.
const UNKNOWN: &str = "(unknown)";
const GOSSIP: &str = "/meshsub/1.1.0";
/// The order of messages within one millisecond. Any other kind comes last.
const STAGES: [&str; 15] = [
    "advert_request",
    "advert",
    "secret_request",
    "policy_request",
    "manifest_request",
    "manifest",
    "chunk_request",
    "chunks",
    "hello",
    "offer",
    "query",
    "answer",
    "page_ready",
    "page_request",
    "page",
];

/// Its times are from the start of the run.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Traced {
    #[serde(flatten)]
    pub(super) message: Message,
    /// `None` unless both ends recorded it.
    arrived_ms: Option<u64>,
    /// Numbers the connections that carried a transfer, from 1.
    transfer: Option<usize>,
}

pub(super) fn joined(net: &Testnet, began_ms: u64) -> Vec<Traced> {
    let mut owners = known_ids(net);
    let lasting = HashSet::<_>::from_iter(owners.keys().cloned());
    let mut records = Vec::new();
    for node in net.ids() {
        for message in read(net, node).take(MAX_RECORDS - records.len()) {
            owners.insert(if message.sent { &message.from } else { &message.to }.clone(), node);
            records.push(message);
        }
    }
    records.sort_by_key(|message| (message.ms, !message.sent));
    let mut all = paired(records, &lasting);

    // Gossipsub drops a copy that it has had from another neighbour before the node hears of it.
    let would_record =
        |id: &String| owners.get(id).is_some_and(|node| net.has_flag(*node, "--trace"));
    all.retain(|Traced { message, arrived_ms, .. }| {
        !(message.protocol == GOSSIP
            && message.sent
            && arrived_ms.is_none()
            && would_record(&message.to))
    });
    let stage = |kind: &str| STAGES.iter().position(|stage| *stage == kind).unwrap_or(STAGES.len());
    all.sort_by_key(|one| (one.message.ms, stage(&one.message.message)));
    number_transfers(&mut all);

    let name = |id: &str| owners.get(id).map_or(UNKNOWN, |node| net.name(*node)).to_owned();
    for Traced { message, arrived_ms, .. } in &mut all {
        (message.from, message.to) = (name(&message.from), name(&message.to));
        message.ms = message.ms.saturating_sub(began_ms);
        *arrived_ms = arrived_ms.map(|ms| ms.saturating_sub(began_ms));
        if let Some(holder) = message.fields.get_mut("holder") {
            *holder = name(holder.as_str().unwrap_or_default()).into();
        }
        if let Some(issued) = message.fields.get_mut("issued_ms") {
            *issued = issued.as_u64().unwrap_or(0).saturating_sub(began_ms).into();
        }
    }
    all
}

/// A node that was killed may have left half a line.
fn read(net: &Testnet, node: NodeId) -> impl Iterator<Item = Message> {
    let lines = File::open(net.trace_file(node))
        .into_iter()
        .flat_map(|file| BufReader::new(file).split(b'\n'));
    lines.map_while(Result::ok).filter_map(|line| serde_json::from_slice(&line).ok())
}

fn known_ids(net: &Testnet) -> HashMap<String, NodeId> {
    net.read(|journal| {
        let mut owners = HashMap::new();
        for (node, record) in journal.nodes.iter().enumerate() {
            let ids = record.ready.iter().map(|ready| &ready.peer_id).chain(&record.aliases);
            owners.extend(ids.map(|id| (id.to_string(), node)));
        }
        owners
    })
}

/// Folds each receiver's record into its sender's. One without a partner stands alone: it was lost, or the
/// other end keeps no trace.
fn paired(records: Vec<Message>, lasting: &HashSet<String>) -> Vec<Traced> {
    let (mut all, mut on_their_way) = (Vec::<Traced>::new(), HashMap::<_, VecDeque<usize>>::new());
    for message in records {
        let Message { from, to, protocol, message: kind, fields, .. } = &message;
        let alike =
            on_their_way.entry(format!("{from} {to} {protocol} {kind} {fields:?}")).or_default();
        // Between lasting ids, an earlier message like it may have been lost with an earlier connection.
        let partner = match (message.sent, lasting.contains(from) && lasting.contains(to)) {
            (true, _) => None,
            (false, true) => alike.pop_back(),
            (false, false) => alike.pop_front(),
        };
        if let Some(sent) = partner {
            all[sent].arrived_ms = Some(message.ms);
            // Gossipsub does not tell a sender which connection it used.
            all[sent].message.relayed |= message.relayed;
            continue;
        }
        alike.extend(message.sent.then_some(all.len()));
        all.push(Traced { message, arrived_ms: None, transfer: None });
    }
    all
}

fn number_transfers(all: &mut [Traced]) {
    let mut numbers = HashMap::new();
    for Traced { message, transfer, .. } in all {
        let mut ends = [message.from.clone(), message.to.clone()];
        ends.sort();
        if message.message == "hello" {
            let next = numbers.len() + 1;
            numbers.entry(ends.clone()).or_insert(next);
        }
        let is_of_a_transfer =
            ["transfer", "member", "page"].iter().any(|word| message.protocol.contains(word));
        *transfer = numbers.get(&ends).copied().filter(|_| is_of_a_transfer);
    }
}
