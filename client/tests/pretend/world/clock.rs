//! An executor on one thread, whose clock jumps to the next timer when nothing else can move.

use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use futures::channel::oneshot;
use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};

/// No rule of the client's waits for this long, so whatever does is stuck in a loop.
const LONGEST_RUN: Duration = Duration::from_secs(6 * 3600);

#[derive(Default)]
pub(super) struct Clock {
    now: Mutex<Duration>,
    timers: Mutex<BTreeMap<Duration, Vec<oneshot::Sender<()>>>>,
    new_tasks: Mutex<Vec<BoxFuture<'static, ()>>>,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Clock {
    pub(super) fn now(&self) -> Duration {
        *self.now.lock().unwrap()
    }

    pub(super) fn sleep(&self, time: Duration) -> BoxFuture<'static, ()> {
        let (ring, rung) = oneshot::channel();
        self.timers.lock().unwrap().entry(self.now() + time).or_default().push(ring);
        rung.map(drop).boxed()
    }

    /// The task lasts no longer than the present [`Self::run`].
    pub(super) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.new_tasks.lock().unwrap().push(task.boxed());
    }

    pub(super) fn run<T>(&self, work: impl Future<Output = T>) -> T {
        let (mut work, mut tasks) = (pin!(work), FuturesUnordered::new());
        let (woken, began) = (Arc::new(Woken::default()), self.now());
        let waker = Waker::from(woken.clone());
        let cx = &mut Context::from_waker(&waker);
        loop {
            if let Poll::Ready(outcome) = work.as_mut().poll(cx) {
                self.new_tasks.lock().unwrap().clear();
                return outcome;
            }
            tasks.extend(std::mem::take(&mut *self.new_tasks.lock().unwrap()));
            while let Poll::Ready(Some(())) = tasks.poll_next_unpin(cx) {}
            if !woken.0.swap(false, Ordering::Relaxed) && self.new_tasks.lock().unwrap().is_empty()
            {
                // Dropping the senders rings their timers.
                let next = self.timers.lock().unwrap().pop_first();
                *self.now.lock().unwrap() = next.expect("everything waits, and not for a timer").0;
                assert!(self.now() - began < LONGEST_RUN, "it does not end");
            }
        }
    }
}
