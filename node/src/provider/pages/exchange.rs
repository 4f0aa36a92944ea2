//! Serves one stream of the page exchange: takes the connection's right to a page, gets a permit, reads the
//! request, has a worker answer it, and sends the reply.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use olbsq_client::net::wire::PAGE;
use olbsq_client::net::{LEAST_BYTES, Origin, PERIOD};
use olbsq_client::trace::Tap;
use olbsq_protocol::message::{PageNotice, Reason, Refusal};
use olbsq_protocol::{Error as ProtocolError, ManifestHash};
use tokio::time::{sleep, timeout};

use super::PageRight;
use super::admission::{Admission, Permit, Stage};
use crate::home::Answerer;
use crate::provider::ServedEpochs;
use crate::provider::caller::{Caller, Declined, busy};
use crate::provider::workers::{Pool, Workers};
use crate::telemetry::Telemetry;

/// How often she is sent a notice of progress. She receives nothing else while she uploads or waits, and
/// gives up after 8 s of silence.
const NOTICE_INTERVAL: Duration = Duration::from_secs(2);
/// Yamux lets more be written only when she has read 128 KiB, which takes minutes on a slow link.
const LONGEST_WRITE: Duration = Duration::from_secs(5 * 60);

pub(crate) struct Pages {
    epochs: ServedEpochs,
    telemetry: Arc<Telemetry>,
    admission: Admission,
    workers: Workers,
}

impl Pages {
    pub(in crate::provider) fn new(
        threads: NonZeroUsize,
        epochs: ServedEpochs,
        telemetry: Arc<Telemetry>,
    ) -> Self {
        Self {
            admission: Admission::new(threads.get(), telemetry.page_memory.clone()),
            workers: Workers::new(Pool::Pages, threads, telemetry.page_queue_depth.clone()),
            epochs,
            telemetry,
        }
    }

    /// Whether a page request is likely to be admitted. If not, the caller refuses round 1, which costs
    /// neither side anything. By the time of the page request she has been charged.
    pub(in crate::provider) fn has_room_for(&self, origin: Origin, answerer: &Answerer) -> bool {
        self.admission.has_room_for(origin, permit_bytes(answerer), Instant::now())
    }

    /// Returns whether the caller committed an offence. Drop the future when the connection closes.
    pub(crate) async fn serve(
        &self,
        stream: impl AsyncRead + AsyncWrite,
        page_right: &PageRight,
        caller: &Caller,
        tap: Option<&Tap>,
    ) -> bool {
        let (mut from, mut to) = stream.split();
        let has_begun = Arc::new(AtomicBool::new(false));
        let outcome = match page_right.take() {
            Some(publication) => {
                match self.answer((&mut from, &mut to), publication, caller, &has_begun, tap).await
                {
                    Err(declined) if declined.refusal.reason != Reason::BUSY => Err(declined),
                    // `busy` gives her the right to a page back. Once a worker has begun, the refusal must be
                    // another, or one charge would get her that work again and again.
                    Err(_) if has_begun.load(Ordering::Relaxed) => Err(unread()),
                    outcome => outcome.inspect_err(|_| page_right.grant(publication)),
                }
            }
            None => Err(Declined { refusal: Refusal::new(Reason::NO_TRANSFER), is_offence: true }),
        };
        // Writing fails only if she has gone or stalled.
        match outcome {
            Ok((reply, permit)) => {
                let periods = reply.len().div_ceil(LEAST_BYTES) as u32;
                trace(tap, "page", PageNotice::Page.frame().len() + reply.len(), true);
                let sending = finish(&mut to, PageNotice::Page, &reply);
                let sent = permit.revoked().run_until_cancelled_owned(sending).await;
                drop((reply, permit));
                if matches!(sent, Some(Ok(()))) {
                    // The reply may still be in a buffer. Keep the stream open for as long as the slowest
                    // user needs, so that the connection is not closed as idle.
                    sleep(PERIOD * periods).await;
                }
                false
            }
            Err(declined) => {
                declined.report(caller.peer, &self.telemetry);
                let notice = PageNotice::Refused(declined.refusal);
                tap.inspect(|tap| {
                    tap.refusal(PAGE.name, declined.refusal, notice.frame().len(), true)
                });
                let _ = finish(&mut to, notice, &[]).await;
                declined.is_offence
            }
        }
    }

    async fn answer(
        &self,
        (from, to): (&mut (impl AsyncRead + Unpin), &mut (impl AsyncWrite + Unpin)),
        publication: ManifestHash,
        caller: &Caller,
        has_begun: &Arc<AtomicBool>,
        tap: Option<&Tap>,
    ) -> Result<(Vec<u8>, Permit), Declined> {
        let answerer = self.epochs.answerer(publication)?;
        let length = answerer
            .pages
            .as_ref()
            .ok_or(ProtocolError::OtherPublication)?
            .retrieval()
            .request_bytes();
        let permit = self.admission.permit(caller.origin, permit_bytes(&answerer), Instant::now());
        let (permit, received) = (permit.ok_or_else(busy)?, AtomicUsize::new(0));
        // A slow upload must not keep a retired epoch in memory.
        drop(answerer);
        let revoked = permit.revoked();
        let work = async {
            let reading = revoked.run_until_cancelled(read_exactly(from, length, &received));
            let request = reading.await.ok_or_else(busy)??;
            trace(tap, "page_request", request.len(), false);
            let (answerer, arrived) = (self.epochs.answerer(publication)?, Instant::now());
            let (answer_time, begins) = (self.telemetry.page_time.clone(), has_begun.clone());
            permit.enter(Stage::Queued);
            let job = self.workers.run(caller.origin, move || {
                let began = Instant::now();
                begins.store(true, Ordering::Relaxed);
                let pages = answerer.pages.as_ref().ok_or(ProtocolError::OtherPublication)?;
                let reply = pages.answer(&request)?;
                permit.answered_in(began.elapsed());
                answer_time.observe(began.elapsed().as_secs_f64());
                Ok::<_, ProtocolError>((reply, permit))
            });
            let answered = job.await.map_err(|_dropped| busy())??;
            self.telemetry.pages.inc();
            self.telemetry.page_latency.observe(arrived.elapsed().as_secs_f64());
            Ok(answered)
        };
        let (mut work, mut notice) = (std::pin::pin!(work), PageNotice::Ready);
        trace(tap, "page_ready", notice.frame().len(), true);
        loop {
            let frame = notice.frame();
            // While a notice is being written, `work` is not polled: the request is not read, and its timeout
            // cannot fire. So the write needs a timeout of its own.
            let told = revoked.run_until_cancelled(timeout(PERIOD, write(to, &frame))).await;
            if !matches!(told, Some(Ok(Ok(())))) {
                return Err(if told.is_none() { busy() } else { unread() });
            }
            match timeout(NOTICE_INTERVAL, &mut work).await {
                Ok(outcome) => return outcome,
                Err(_) => notice = PageNotice::Received(received.load(Ordering::Relaxed) as u32),
            }
        }
    }
}

fn trace(tap: Option<&Tap>, kind: &str, bytes: usize, sent: bool) {
    tap.inspect(|tap| tap.page(PAGE.name, kind, bytes, sent));
}

fn permit_bytes(answerer: &Answerer) -> usize {
    let retrieval = answerer.pages.as_ref().map(|pages| pages.retrieval());
    retrieval.map_or(0, |retrieval| retrieval.request_bytes() + retrieval.reply_bytes())
}

/// The refusal of an exchange that broke off. It is no offence, because a lost connection looks the same as a
/// short request. It does use up her right to a page.
fn unread() -> Declined {
    Refusal::new(Reason::MALFORMED).into()
}

/// Reads the request. That may take any time, as long as each `PERIOD` brings `LEAST_BYTES`, as in a
/// download.
async fn read_exactly(
    from: &mut (impl AsyncRead + Unpin),
    length: usize,
    received: &AtomicUsize,
) -> Result<Vec<u8>, Declined> {
    let mut request = vec![0; length];
    for piece in request.chunks_mut(LEAST_BYTES) {
        timeout(PERIOD, from.read_exact(piece)).await.or(Err(unread()))?.or(Err(unread()))?;
        received.fetch_add(piece.len(), Ordering::Relaxed);
    }
    match timeout(PERIOD, from.read(&mut [0])).await {
        Ok(Ok(0)) => Ok(request),
        Ok(Ok(_)) => Err(ProtocolError::TrailingBytes("request").into()),
        _ => Err(unread()),
    }
}

async fn write(to: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
    for piece in bytes.chunks(LEAST_BYTES) {
        timeout(LONGEST_WRITE, to.write_all(piece)).await??;
    }
    timeout(LONGEST_WRITE, to.flush()).await?
}

async fn finish(
    to: &mut (impl AsyncWrite + Unpin),
    notice: PageNotice,
    reply: &[u8],
) -> io::Result<()> {
    write(to, &notice.frame()).await?;
    write(to, reply).await?;
    timeout(LONGEST_WRITE, to.close()).await?
}

#[cfg(test)]
mod tests;
