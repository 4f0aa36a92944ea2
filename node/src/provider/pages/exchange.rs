//! One stream of the page exchange: a ticket, a permit, the request, a worker, the reply.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use olbsq_client::net::{LEAST_BYTES, Origin, PERIOD};
use olbsq_protocol::message::{PageNotice, Reason, Refusal};
use olbsq_protocol::{Error as ProtocolError, ManifestHash};
use tokio::time::{sleep, timeout};

use super::Ticket;
use super::admission::{Admission, Permit, Stage};
use crate::home::Answerer;
use crate::provider::ServedEpochs;
use crate::provider::caller::{Caller, Declined, busy};
use crate::provider::workers::{Lane, Workers};
use crate::telemetry::Telemetry;

/// Her line brings nothing else while she uploads or waits, and she gives up after 8 s of that.
const NOTICE_INTERVAL: Duration = Duration::from_secs(2);
/// Yamux makes room for more only when she has read 128 KiB.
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
            workers: Workers::new(Lane::Pages, threads, telemetry.page_queue_depth.clone()),
            epochs,
            telemetry,
        }
    }

    /// Lets round 1 be refused, which costs neither side anything, rather than the page after it.
    pub(in crate::provider) fn has_room_for(&self, origin: Origin, answerer: &Answerer) -> bool {
        self.admission.has_room_for(origin, permit_bytes(answerer), Instant::now())
    }

    /// Says whether the caller did what no honest user would. Drop it when the connection closes.
    pub(crate) async fn serve(
        &self,
        stream: impl AsyncRead + AsyncWrite,
        ticket: &Ticket,
        caller: &Caller,
    ) -> bool {
        let (mut from, mut to) = stream.split();
        let has_begun = Arc::new(AtomicBool::new(false));
        let outcome = match ticket.take() {
            Some(publication) => {
                match self.answer((&mut from, &mut to), publication, caller, &has_begun).await {
                    Err(declined) if declined.refusal.reason != Reason::BUSY => Err(declined),
                    // `busy` gives the ticket back, which work that has been done must not.
                    Err(_) if has_begun.load(Ordering::Relaxed) => Err(unread()),
                    outcome => outcome.inspect_err(|_| ticket.grant(publication)),
                }
            }
            None => Err(Declined { refusal: Refusal::new(Reason::NO_TRANSFER), is_offence: true }),
        };
        // Writing fails only if she has gone or stalled.
        match outcome {
            Ok((reply, permit)) => {
                let periods = reply.len().div_ceil(LEAST_BYTES) as u32;
                let sending = finish(&mut to, PageNotice::Page, &reply);
                let sent = permit.revoked().run_until_cancelled_owned(sending).await;
                drop((reply, permit));
                if matches!(sent, Some(Ok(()))) {
                    // The reply is only buffered, and an open stream keeps its connection from idling out.
                    sleep(PERIOD * periods).await;
                }
                false
            }
            Err(declined) => {
                declined.report(caller.peer, &self.telemetry);
                let _ = finish(&mut to, PageNotice::Refused(declined.refusal), &[]).await;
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
        loop {
            let frame = notice.frame();
            // Meanwhile the request is not read, and its own time limit stands still.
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

fn permit_bytes(answerer: &Answerer) -> usize {
    let retrieval = answerer.pages.as_ref().map(|pages| pages.retrieval());
    retrieval.map_or(0, |retrieval| retrieval.request_bytes() + retrieval.reply_bytes())
}

/// A lost connection looks the same as a short request, so it is no offence. It does use up the ticket.
fn unread() -> Declined {
    Refusal::new(Reason::MALFORMED).into()
}

/// It may take as long as it keeps the least pace of a download.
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
