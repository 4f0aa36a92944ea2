//! The client's platform in a node: Tokio, two pools of threads, the disk, TCP and QUIC.

use std::future::pending;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use futures::FutureExt;
use futures::future::BoxFuture;
use libp2p::Multiaddr;
use olbsq_client::platform::{Connected, Dial, Instant, Lane, Platform, Storage};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::task::coop::unconstrained;

use crate::clock;
use crate::home::Disk;
use crate::net::{Resolver, transport};

pub(crate) struct Native {
    started: tokio::time::Instant,
    resolver: Resolver,
    /// Started by the first query, since most nodes of a network never ask. Parallel iterators in its
    /// work stay on it. It still shares the machine's cores with everything else.
    after_hang_up: OnceLock<Option<ThreadPool>>,
}

impl Native {
    /// `hosts` is [`UserConfig::hosts`](crate::UserConfig::hosts).
    pub(crate) fn new(hosts: Option<PathBuf>) -> Arc<Self> {
        let (started, resolver) = (tokio::time::Instant::now(), Resolver { hosts });
        Arc::new(Self { started, resolver, after_hang_up: OnceLock::new() })
    }
}

impl Platform for Native {
    fn now(&self) -> Instant {
        Instant(self.started.elapsed())
    }

    fn unix_ms(&self) -> u64 {
        clock::unix_ms()
    }

    fn sleep_until(&self, time: Instant) -> BoxFuture<'static, ()> {
        match self.started.checked_add(time.0) {
            // A peer that keeps a socket readable uses up the task's budget, and must not stop its timers.
            Some(time) => unconstrained(tokio::time::sleep_until(time)).boxed(),
            None => pending().boxed(),
        }
    }

    fn spawn(&self, lane: Lane, work: Box<dyn FnOnce() + Send>) {
        let start_pool = || {
            ThreadPoolBuilder::new().thread_name(|_| "open".into()).panic_handler(drop).build().ok()
        };
        match lane {
            Lane::Blocking => drop(tokio::task::spawn_blocking(work)),
            Lane::AfterHangUp => {
                if let Some(pool) = self.after_hang_up.get_or_init(start_pool) {
                    pool.spawn_fifo(work);
                }
            }
        }
    }

    fn storage(&self) -> Arc<dyn Storage> {
        Arc::new(Disk)
    }

    fn resolve<'a>(
        &'a self,
        typed: &'a Multiaddr,
    ) -> BoxFuture<'a, Result<Vec<Multiaddr>, String>> {
        self.resolver.resolve(typed).boxed()
    }

    fn connect<'a>(&'a self, dial: Dial<'a>) -> BoxFuture<'a, Result<Connected, String>> {
        transport::connect(dial).boxed()
    }
}
