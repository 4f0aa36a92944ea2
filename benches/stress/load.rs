//! More than a provider can take, from honest users and from one bad address.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::future::join_all;
use futures::stream::{self, FuturesUnordered};
use olbsq_protocol::message::{Reason, TransferReply};
use olbsq_protocol::{Cell, CheckedParameters, Size, Window};
use tokio::time::{interval, timeout};

use crate::support::{
    ADVERTS, FILES, Node, Proxy, RawPeer, Sandbox, TRANSFER, checked_parameters, memory_mb,
};

fn window(side: u32) -> Window {
    Window { first: Cell { column: 0, row: 0 }, size: Size { columns: side, rows: side } }
}

fn provider(flags: &str) -> (Sandbox, Node, CheckedParameters) {
    let sandbox = Sandbox::helsinki("--cell 7m --max-window 128");
    let (node, parameters) =
        (sandbox.node(&format!("--home p {flags}")), checked_parameters(&sandbox.publication("p")));
    (sandbox, node, parameters)
}

/// A connection with a valid round 2. Resending it costs the provider a whole answer and the load
/// nothing, which is what lets one machine offer ten times its own capacity.
async fn caller(node: &Node, parameters: &CheckedParameters) -> (RawPeer, Vec<u8>) {
    let peer = RawPeer::connect(&node.address).await.unwrap();
    let query = peer.prepare(parameters, window(128)).await.unwrap().1;
    (peer, query)
}

/// Runs a one-shot `olbsq query` without holding up this thread's tasks.
async fn one_shot(sandbox: &Sandbox, node: &Node) -> Duration {
    let started = Instant::now();
    let command =
        sandbox.command(&format!("query --peer {} --at 60.17,24.94 --radius 14", node.address));
    crate::support::Output::from(tokio::process::Command::from(command).output().await.unwrap())
        .ok();
    started.elapsed()
}

pub(crate) async fn overload() {
    let (sandbox, node, parameters) = provider("--quota off --max-connections-per-ip off");
    one_shot(&sandbox, &node).await;
    let calm = one_shot(&sandbox, &node).await;
    let callers = join_all((0..8).map(|_| caller(&node, &parameters))).await;
    let (started, length) = (Instant::now(), Duration::from_secs(10));
    let answers = join_all(callers.iter().map(async |(peer, query)| {
        let mut answers = 0;
        while started.elapsed() < length {
            answers += u32::from(peer.refusal(query).await.is_none());
        }
        answers
    }));
    let peak = f64::from(answers.await.iter().sum::<u32>()) / started.elapsed().as_secs_f64();

    // A token lasts a minute, so each half of the run has its own.
    let ([mut answered, mut busy, mut lost], mut seconds) = ([0u32; 3], 0.0);
    for _ in 0..2 {
        let callers = join_all((0..64).map(|_| caller(&node, &parameters))).await;
        let (started, mut in_flight) = (Instant::now(), FuturesUnordered::new());
        let (mut next, mut sent, total) = (callers.iter().cycle(), 0, (10.0 * peak * 30.0) as u32);
        let mut tick = interval(Duration::from_millis(5));
        while sent < total || !in_flight.is_empty() {
            tokio::select! {
                _ = tick.tick(), if sent < total => {
                    let due = ((10.0 * peak * started.elapsed().as_secs_f64()) as u32).min(total);
                    in_flight.extend(next.by_ref().take((due - sent) as usize).map(|(peer, query)| peer.transfer(query)));
                    sent = due;
                }
                Some(reply) = in_flight.next() => match reply {
                    Some(TransferReply::Answer(_)) => answered += 1,
                    Some(TransferReply::Refused(refusal)) if refusal.reason == Reason::BUSY => busy += 1,
                    _ => lost += 1,
                },
            }
            // What is left of the backlog is the recovery's to measure.
            if sent == total && seconds > 0.0 {
                seconds += started.elapsed().as_secs_f64();
                let (after, memory) =
                    (one_shot(&sandbox, &node).await, memory_mb(&node.child, "VmHWM").unwrap());
                let (offered, rate) =
                    (f64::from(2 * total) / seconds, f64::from(answered) / seconds);
                println!(
                    "overload: peak {peak:.0} answers/s at 128×128; offered {offered:.0}/s for {seconds:.0} s: {rate:.0} answers/s \
                     ({:.0}% of peak), {busy} busy, {lost} without a reply; peak memory {memory:.0} MB; a query begun as the \
                     load ends takes {after:.2?} ({calm:.2?} when calm)",
                    100.0 * rate / peak
                );
                return;
            }
        }
        seconds += started.elapsed().as_secs_f64();
    }
}

pub(crate) async fn identities() {
    let (_sandbox, node, parameters) = provider("--quota 1000000/h");
    let (mut samples, started) = (Vec::new(), Instant::now());
    for _ in 0..10 {
        let transfers = stream::iter(0..2000).for_each_concurrent(4, async |_| {
            let peer = RawPeer::connect(&node.address).await.unwrap();
            assert_eq!(
                peer.refusal(&peer.prepare(&parameters, window(2)).await.unwrap().1).await,
                None
            );
        });
        timeout(Duration::from_secs(120), transfers).await.unwrap();
        samples.push(format!("{:.1}", memory_mb(&node.child, "VmRSS").unwrap()));
    }
    println!(
        "identities: MB after each 2,000 of 20,000 transfers in {:.0?}: {}",
        started.elapsed(),
        samples.join(", ")
    );
}

pub(crate) async fn junk() {
    let (sandbox, node, _) = provider("--quota off --api 127.0.0.1:0");
    one_shot(&sandbox, &node).await;
    let proxy = Arc::new(Proxy::from_host(2, &node.address).await);
    let mut pests = tokio::task::JoinSet::new();
    for pest in 0..100 {
        let proxy = proxy.clone();
        pests.spawn(async move {
            let mut pace = interval(Duration::from_millis(100));
            for _ in 0..300 {
                pace.tick().await;
                let Some(peer) = RawPeer::connect(&proxy.address).await else { continue };
                let protocol = [TRANSFER, FILES, ADVERTS][pest % 3].clone();
                let _stalled = join_all((0..16).map(|_| peer.send(protocol.clone(), &[1]))).await;
                // Half of them only stall, until they are dropped for it.
                if pest % 2 == 0 {
                    peer.call(TRANSFER, &rand::random::<[u8; 32]>().repeat(pest)).await;
                } else {
                    peer.dropped().await;
                }
            }
        });
    }
    let (started, mut times) = (Instant::now(), Vec::new());
    while started.elapsed() < Duration::from_secs(20) {
        times.push(one_shot(&sandbox, &node).await);
    }
    times.sort();
    println!(
        "junk: 100 connections from 127.0.0.2 send junk and stall for 20 s ({} offences); all {} queries from 127.0.0.1 \
         answered, median {:.0?}, slowest {:.0?}; peak memory {:.0} MB",
        node.metric("olbsq_offences_total"),
        times.len(),
        times[times.len() / 2],
        times[times.len() - 1],
        memory_mb(&node.child, "VmHWM").unwrap()
    );
}
