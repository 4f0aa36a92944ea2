//! The hold that a testnet has on the nodes it starts.

use std::io::BufRead;

use olbsq_node::PeerId;
use tokio::sync::mpsc;

/// A peer, and whether this node is to be cut off from it or healed.
type Order = (PeerId, bool);

/// The orders on stdin. They end when the testnet closes it or dies.
pub(super) fn orders() -> mpsc::Receiver<Order> {
    // A paused node cannot notice the end of stdin.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
    let (sender, orders) = mpsc::channel(16);
    std::thread::spawn(move || {
        let lines = std::io::stdin().lock().lines().map_while(Result::ok);
        lines.filter_map(|line| parse(&line)).try_for_each(|order| sender.blocking_send(order))
    });
    orders
}

/// Without a supervisor, no order ever comes.
pub(super) async fn next(orders: &mut Option<mpsc::Receiver<Order>>) -> Option<Order> {
    match orders {
        Some(orders) => orders.recv().await,
        None => std::future::pending().await,
    }
}

fn parse(line: &str) -> Option<Order> {
    let (verb, peer) =
        line.trim().split_once(' ').filter(|(verb, _)| ["cut", "heal"].contains(verb))?;
    Some((peer.parse().ok()?, verb == "cut"))
}
