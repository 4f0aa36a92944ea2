//! Which node a socket belongs to, as Linux tells it. Elsewhere the answer is always "none".

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Mutex, PoisonError};

/// How often the kernel's table of sockets is read, since it can skip a row when it changes while being read.
const READINGS: usize = 3;

/// A socket that has reached a front.
#[derive(Clone, Copy)]
pub(super) enum Caller {
    Tcp { from: SocketAddr, to: SocketAddr },
    Udp { from: SocketAddr },
}

/// The processes whose own connections matter, each with its node.
#[derive(Default)]
pub(super) struct Owners(Mutex<Vec<(u32, usize)>>);

impl Owners {
    /// Runs `spawn` and records its process as the node's. Lookups wait meanwhile, so that even the process's
    /// first socket is found.
    pub(super) fn adopt<T>(&self, node: usize, spawn: impl FnOnce() -> (Option<u32>, T)) -> T {
        let mut processes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        processes.retain(|(process, _)| fs::exists(format!("/proc/{process}")).unwrap_or(true));
        let (process, spawned) = spawn();
        processes.extend(process.map(|process| (process, node)));
        spawned
    }

    /// The node that made the call, unless it is `callee` itself. It blocks.
    pub(super) fn find(&self, caller: Caller, callee: usize) -> Option<usize> {
        let mut processes = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        processes.retain(|(_, node)| *node != callee);
        if processes.is_empty() {
            return None;
        }
        let socket = format!("socket:[{}]", (0..READINGS).find_map(|_| caller.inode())?);
        let holds = |process: u32| {
            let files = fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
            files.flat_map(|file| fs::read_link(file.path())).any(|to| to.as_os_str() == &*socket)
        };
        processes.into_iter().rev().find(|(process, _)| holds(*process)).map(|(_, node)| node)
    }
}

impl Caller {
    fn inode(self) -> Option<u64> {
        let (table, ends) = match self {
            Self::Tcp { from, to } => ("tcp", vec![format!(": {} {} ", row(from)?, row(to)?)]),
            Self::Udp { from } => {
                let anywhere = SocketAddr::from(([0; 4], from.port()));
                ("udp", vec![format!(": {} ", row(from)?), format!(": {} ", row(anywhere)?)])
            }
        };
        let rows = BufReader::new(File::open(format!("/proc/net/{table}")).ok()?).lines();
        let mut its = rows.map_while(Result::ok).filter(|row| ends.iter().any(|e| row.contains(e)));
        // A socket that has been closed is listed with inode 0.
        its.find_map(|row| row.split_whitespace().nth(9)?.parse().ok().filter(|inode| *inode != 0))
    }
}

/// An address as the table spells it.
fn row(address: SocketAddr) -> Option<String> {
    let IpAddr::V4(ip) = address.ip() else { return None };
    Some(format!("{:08X}:{:04X}", u32::from_ne_bytes(ip.octets()), address.port()))
}
