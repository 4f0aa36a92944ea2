//! When a packet gets through, and whether. Nothing here reads a clock or touches a socket.
//!
//! A queue books a time slot for each packet, after that of the one before. So a rate is exact, however
//! coarse or late the timers are that later act on those times.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tokio::sync::watch;
use tokio::time::Instant;

use crate::Link;

/// What TCP fits in an Ethernet frame.
pub(super) const PACKET_BYTES: usize = 1448;
pub(super) const MAX_SEGMENT_BYTES: usize = 16 * PACKET_BYTES;
/// A slot shorter than a timer's tick would let one connection take several in a row.
const SHORTEST_SLOT_MS: usize = 2;
/// A queue holds this many milliseconds' worth of datagrams, but at least `MIN_QUEUE_BYTES`, so that QUIC's
/// first flight always fits.
const QUEUE_MS: usize = 200;
const MIN_QUEUE_BYTES: usize = 16 << 10;

fn bytes_in(milliseconds: usize, kbit: u32) -> usize {
    kbit as usize * milliseconds / 8
}

/// The packets that wait for one bottleneck.
#[derive(Default)]
struct Queue {
    free_at: Option<Instant>,
    /// When each datagram will have left, and its size. TCP segments are not counted, because they wait for
    /// room and are never dropped.
    datagrams: VecDeque<(Instant, usize)>,
    datagram_bytes: usize,
}

impl Queue {
    /// When the last of the bytes will have left.
    fn book(&mut self, at: Instant, bytes: usize, kbit: u32) -> Instant {
        let slot = Duration::from_nanos(bytes as u64 * 8_000_000 / u64::from(kbit));
        *self.free_at.insert(self.free_at.map_or(at, |free_at| free_at.max(at)) + slot)
    }

    /// The same, or `None` if the queue is full.
    fn book_datagram(&mut self, now: Instant, bytes: usize, kbit: u32) -> Option<Instant> {
        while let Some((_, gone)) = self.datagrams.pop_front_if(|(left_at, _)| *left_at <= now) {
            self.datagram_bytes -= gone;
        }
        if self.datagram_bytes + bytes > bytes_in(QUEUE_MS, kbit).max(MIN_QUEUE_BYTES) {
            return None;
        }
        let left_at = self.book(now, bytes, kbit);
        self.datagrams.push_back((left_at, bytes));
        self.datagram_bytes += bytes;
        Some(left_at)
    }
}

/// One direction of one node's link.
pub(super) struct Line {
    /// Keeps lines with the same seed from losing the same packets.
    number: u64,
    state: Mutex<State>,
    /// The bytes that have reached its far end.
    pub(super) delivered: watch::Sender<u64>,
}

struct State {
    link: Link,
    queue: Queue,
    losses: StdRng,
    jitter: StdRng,
}

impl State {
    fn new(link: Link, line: u64) -> Self {
        let mut seeds = StdRng::seed_from_u64(link.seed ^ line.rotate_right(16));
        let (losses, jitter) = (StdRng::from_rng(&mut seeds), StdRng::from_rng(&mut seeds));
        Self { link, queue: Queue::default(), losses, jitter }
    }
}

impl Line {
    pub(super) fn new(link: Link, number: u64) -> Arc<Self> {
        let state = Mutex::new(State::new(link, number));
        Arc::new(Self { number, state, delivered: watch::Sender::new(0) })
    }

    /// Packets that are on their way keep their times.
    pub(super) fn set(&self, link: Link) {
        *self.state() = State::new(link, self.number);
    }

    fn link(&self) -> Link {
        self.state().link
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The lines that one direction of one connection crosses, each with the connection's own queue.
pub(super) struct Path(Vec<(Arc<Line>, Queue)>);

impl Path {
    pub(super) fn over<'a>(lines: impl IntoIterator<Item = &'a Arc<Line>>) -> Self {
        Self(lines.into_iter().map(|line| (line.clone(), Queue::default())).collect())
    }

    /// A second path over the same lines, on which the receiving side counts the bytes delivered.
    pub(super) fn far_end(&self) -> Self {
        Self::over(self.0.iter().map(|(line, _)| line))
    }

    pub(super) fn note_delivered(&self, bytes: usize) {
        self.0.iter().for_each(|(line, _)| line.delivered.send_modify(|all| *all += bytes as u64));
    }

    pub(super) fn round_trip(&self) -> Duration {
        let one_way =
            |(line, _): &(Arc<Line>, _)| Duration::from_millis(line.link().delay_ms.into());
        2 * self.0.iter().map(one_way).sum::<Duration>()
    }

    /// How long the next packet travels once it has left the queues.
    pub(super) fn delay(&self) -> Duration {
        let draw = |(line, _): &(Arc<Line>, _)| {
            let State { link, jitter, .. } = &mut *line.state();
            let off_ms = f64::from(link.jitter_ms) * jitter.random_range(-1.0..=1.0);
            Duration::from_secs_f64((f64::from(link.delay_ms) + off_ms).max(0.0) / 1000.0)
        };
        self.0.iter().map(draw).sum()
    }

    /// Whether the next packet is lost.
    pub(super) fn loses(&self) -> bool {
        self.0.iter().any(|(line, _)| {
            let State { link, losses, .. } = &mut *line.state();
            losses.random_bool(link.loss)
        })
    }

    /// How much a TCP connection sends in one slot. The slowest shared line decides, so that all connections
    /// on that line get slots of one size.
    pub(super) fn segment_bytes(&self) -> usize {
        let slowest = |rate: fn(Link) -> Option<u32>| {
            self.0.iter().filter_map(|(line, _)| rate(line.link())).min()
        };
        let kbit = slowest(|link| link.kbit).or(slowest(|link| link.per_connection_kbit));
        let bytes = kbit.map_or(usize::MAX, |kbit| bytes_in(SHORTEST_SLOT_MS, kbit));
        bytes.clamp(PACKET_BYTES, MAX_SEGMENT_BYTES)
    }

    /// When a segment that is ready `at` will have left the slowest queue.
    pub(super) fn book(&mut self, at: Instant, bytes: usize) -> Instant {
        self.through(at, |queue, kbit| Some(queue.book(at, bytes, kbit))).unwrap_or(at)
    }

    /// When a datagram arrives, if it does.
    pub(super) fn carry_datagram(&mut self, now: Instant, bytes: usize) -> Option<Instant> {
        let left_at = self.through(now, |queue, kbit| queue.book_datagram(now, bytes, kbit))?;
        (!self.loses()).then(|| left_at + self.delay())
    }

    fn through(
        &mut self,
        at: Instant,
        book: impl Fn(&mut Queue, u32) -> Option<Instant>,
    ) -> Option<Instant> {
        let mut left_at = at;
        for (line, own) in &mut self.0 {
            let State { link, queue: shared, .. } = &mut *line.state();
            for (queue, kbit) in [(own, link.per_connection_kbit), (shared, link.kbit)] {
                if let Some(kbit) = kbit {
                    left_at = left_at.max(book(queue, kbit)?);
                }
            }
        }
        Some(left_at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(link: &str) -> Arc<Line> {
        Line::new(link.parse().unwrap(), 0)
    }

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    #[test]
    fn connections_share_a_line_and_each_keeps_to_its_own_rate() {
        let (shared, now) = (line("kbit=800,per_connection_kbit=400"), Instant::now());
        let mut paths = [(); 4].map(|()| Path::over([&shared]));
        let slots = paths.each_mut().map(|path| path.book(now, 1000) - now);
        assert_eq!(slots, [20, 20, 30, 40].map(ms));
        // An idle line saves up nothing.
        assert_eq!(paths[0].book(now + ms(500), 1000) - now, ms(520));
        shared.set(Link::default());
        assert_eq!(paths[0].book(now, 1000), now);
    }

    #[test]
    fn delays_add_up_and_a_full_queue_drops_its_tail() {
        let lines = [line("delay_ms=30"), line("delay_ms=20,kbit=8000")];
        let (mut path, now) = (Path::over(&lines), Instant::now());
        assert_eq!(path.round_trip(), ms(100));
        let arrivals = Vec::from_iter((0..300).map_while(|_| path.carry_datagram(now, 1000)));
        assert_eq!(arrivals, Vec::from_iter((51..=250).map(|after| now + ms(after))));
        assert_eq!(path.carry_datagram(now + ms(1), 1000), Some(now + ms(251)));
        assert_eq!(path.carry_datagram(now + ms(1), 1000), None);
    }

    #[test]
    fn loss_and_jitter_follow_the_seed_and_keep_their_bounds() {
        let now = Instant::now();
        let fates = |seed: u64| {
            let mut path =
                Path::over([&line(&format!("delay_ms=10,jitter_ms=4,loss=0.1,seed={seed}"))]);
            Vec::from_iter((0..10_000).map(|_| path.carry_datagram(now, 100).map(|at| at - now)))
        };
        assert!(fates(1) == fates(1) && fates(1) != fates(2));
        let delays = Vec::from_iter(fates(1).into_iter().flatten());
        assert!((8900..9100).contains(&delays.len()), "{}", delays.len());
        assert!((ms(6)..ms(7)).contains(delays.iter().min().unwrap()));
        assert!((ms(13)..=ms(14)).contains(delays.iter().max().unwrap()));
    }
}
