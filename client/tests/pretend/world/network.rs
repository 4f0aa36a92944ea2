//! The pretend [`Platform`]: it connects the client to holders, and plays their scripts.

use std::future::pending;
use std::io;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures::future::BoxFuture;
use futures::{AsyncReadExt, AsyncWriteExt, FutureExt};
use libp2p::core::muxing::StreamMuxerBox;
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use olbsq_client::platform::{Connected, Dial, Instant, Lane, Platform, Storage};
use olbsq_protocol::message::{AdvertReply, PageNotice};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::clock::Clock;
use super::holder::{Ask, Holder, Reply};
use super::memory::Memory;
use super::pipes::{Muxer, Pipe};
use super::trace::{Recorder, Seen};

/// For a dial, and for each reply.
const LATENCY: Duration = Duration::from_millis(20);
const START_MS: u64 = 1_800_000_000_000;

pub(super) struct Network {
    this: Weak<Self>,
    pub(super) clock: Arc<Clock>,
    pub(super) memory: Memory,
    pub(super) recorder: Arc<Recorder>,
    pub(super) opening_time: Mutex<Duration>,
    /// `None` for one that has been removed.
    holders: Mutex<Vec<Option<Arc<Holder>>>>,
    seeds: Mutex<StdRng>,
}

/// In a block that is reserved for examples. Nothing here opens a socket.
pub(super) fn address(holder: usize) -> Multiaddr {
    format!("/ip4/192.0.2.1/tcp/{}", holder + 1).parse().unwrap()
}

impl Network {
    pub(super) fn new(seed: u64) -> Arc<Self> {
        let clock = Arc::new(Clock::default());
        Arc::new_cyclic(|this| Self {
            this: this.clone(),
            recorder: Recorder::new(clock.clone()),
            clock,
            memory: Memory::default(),
            opening_time: Mutex::default(),
            holders: Mutex::default(),
            seeds: Mutex::new(StdRng::seed_from_u64(seed)),
        })
    }

    pub(super) fn add(&self, holder: Holder) -> usize {
        let holders = &mut *self.holders.lock().unwrap();
        holders.push(Some(Arc::new(holder.numbered(holders.len()))));
        holders.len() - 1
    }

    pub(super) fn remove(&self, holder: usize) {
        self.holders.lock().unwrap()[holder] = None;
    }

    /// Records a request, and waits for as long as the script says. `None` is a hang-up.
    async fn hear(&self, holder: &Holder, user: PeerId, ask: Ask, bytes: &[u8]) -> Option<Reply> {
        self.recorder.request(holder.number, user, ask, bytes);
        let reply = holder.next_reply(ask);
        self.clock.sleep(if let Reply::After(delay) = reply { delay } else { LATENCY }).await;
        match reply {
            Reply::Silence => pending().await,
            Reply::HangUp => None,
            reply => Some(reply),
        }
    }

    async fn serve(&self, holder: &Holder, user: PeerId, pipe: Pipe) -> io::Result<()> {
        let (protocol, mut stream) =
            multistream_select::listener_select_proto(pipe, holder.protocols()).await?;
        if protocol == "/olbsq/page/1" {
            stream.write_all(&PageNotice::Ready.frame()).await?;
        }
        let mut request = Vec::new();
        stream.read_to_end(&mut request).await?;
        let ask = Ask::of(protocol, &request);
        let Some(reply) = self.hear(holder, user, ask, &request).await else { return Ok(()) };
        let honest = || match ask {
            Ask::Adverts => self.adverts(),
            _ => holder.honest_reply(protocol, user, &request),
        };
        stream.write_all(&reply.bytes(ask, honest)).await
    }

    fn adverts(&self) -> Vec<u8> {
        let holders = self.holders.lock().unwrap();
        let adverts = holders
            .iter()
            .flatten()
            .filter_map(|one| one.advert(address(one.number), self.unix_ms()));
        AdvertReply::pieces(Vec::from_iter(adverts).iter()).flatten().collect()
    }

    async fn accept(&self, dial: Dial<'_>) -> Option<Connected> {
        let Some(Protocol::Tcp(port)) = dial.address.iter().nth(1) else {
            panic!("{}", dial.address)
        };
        let (number, user) = (usize::from(port) - 1, dial.identity.public().to_peer_id());
        let open = self.recorder.dial(number, user);
        let holder = self.holders.lock().unwrap()[number].clone()?;
        self.hear(&holder, user, Ask::Dial, &[]).await?;
        let (network, peer) = (self.this.upgrade()?, holder.peer_id());
        let connection = open.number;
        let open_stream = move || {
            let recorder = network.recorder.clone();
            let (near, far) =
                Pipe::pair(move |bytes| recorder.see(Seen::Write { connection, bytes }));
            let (server, holder) = (network.clone(), holder.clone());
            network.clock.spawn(async move { _ = server.serve(&holder, user, far).await });
            near
        };
        Some(Connected {
            peer,
            muxer: StreamMuxerBox::new(Muxer(Box::new(open_stream))),
            driver: Box::new(open),
        })
    }
}

impl Platform for Network {
    fn now(&self) -> Instant {
        Instant(self.clock.now())
    }

    fn unix_ms(&self) -> u64 {
        START_MS + self.clock.now().as_millis() as u64
    }

    fn sleep_until(&self, time: Instant) -> BoxFuture<'static, ()> {
        self.clock.sleep(time - self.now())
    }

    fn seed(&self) -> u64 {
        self.seeds.lock().unwrap().random()
    }

    fn spawn(&self, lane: Lane, work: Box<dyn FnOnce() + Send>) {
        if lane == Lane::Blocking {
            return work();
        }
        self.clock.spawn(self.clock.sleep(*self.opening_time.lock().unwrap()).map(|()| work()));
    }

    fn storage(&self) -> Arc<dyn Storage> {
        Arc::new(self.memory.clone())
    }

    fn resolve<'a>(
        &'a self,
        typed: &'a Multiaddr,
    ) -> BoxFuture<'a, Result<Vec<Multiaddr>, String>> {
        async { Ok(vec![typed.clone()]) }.boxed()
    }

    fn connect<'a>(&'a self, dial: Dial<'a>) -> BoxFuture<'a, Result<Connected, String>> {
        self.accept(dial).map(|accepted| accepted.ok_or("connection refused".into())).boxed()
    }
}
