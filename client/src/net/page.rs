//! The user's side of the page exchange, whose request is too long to be sent and forgotten.

use std::future::{pending, poll_fn};
use std::sync::atomic::Ordering;
use std::task::Poll;

use futures::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use olbsq_protocol::Error as ProtocolError;
use olbsq_protocol::message::{PageNotice, Refusal};

use super::connection::{Connection, Incoming};
use super::wire::PAGE;
use crate::Error;

impl Connection {
    /// Sends `request` if the peer has room for it, and gives a reply of exactly `reply_bytes`.
    pub async fn page(
        &self,
        request: &[u8],
        reply_bytes: usize,
    ) -> Result<Result<Vec<u8>, Refusal>, Error> {
        self.drive(async {
            let opened = async { Self::confirmed(self.open(PAGE).await?).await };
            let stream = opened.await.map_err(|error| self.broken(&error))?;
            let (mut from, mut to) = stream.ok_or_else(|| self.does_not_speak(PAGE))?.split();
            match self.verdict(&mut from, 0).await? {
                PageNotice::Ready => {}
                other => return self.as_refusal(other).map(Err),
            }
            self.trace_page("page_request", request.len(), true);
            let upload = async {
                // If it breaks off, the peer's notice or its silence says why.
                if to.write_all(request).await.is_ok() && to.close().await.is_ok() {
                    self.traffic.sent(request.len());
                }
                pending().await
            };
            let verdict = tokio::select! {
                biased;
                never = upload => never,
                verdict = self.verdict(&mut from, request.len()) => verdict?,
            };
            if verdict != PageNotice::Page {
                return self.as_refusal(verdict).map(Err);
            }
            let reply = Incoming { connection: self, stream: from, tap: None }
                .read_to_end(reply_bytes + 1)
                .await?;
            self.trace_page("page", PageNotice::Page.frame().len() + reply.len(), false);
            match reply.len() {
                length if length == reply_bytes => Ok(Ok(reply)),
                length if length < reply_bytes => Err(ProtocolError::CutShort("reply")),
                _ => Err(ProtocolError::TrailingBytes("reply")),
            }
            .map_err(Error::bad_peer(self.peer))
        })
        .await
    }

    /// The next notice that is more than a report on an upload of `length` bytes.
    ///
    /// Reports come by the clock, so they are no part of a query's traffic. What they confirm counts
    /// as progress, once, so that a peer cannot keep her for ever with them.
    async fn verdict(
        &self,
        from: &mut (impl AsyncRead + Unpin),
        length: usize,
    ) -> Result<PageNotice, Error> {
        let (mut confirmed, mut buffer) = (0, [0; PageNotice::MAX_BYTES]);
        loop {
            let mut size = [0];
            from.read_exact(&mut size).await.map_err(|error| self.broken(&error))?;
            let bytes = &mut buffer[..usize::from(size[0])];
            from.read_exact(bytes).await.map_err(|error| self.broken(&error))?;
            self.activity.touch();
            match PageNotice::decode(bytes).map_err(Error::bad_peer(self.peer))? {
                PageNotice::Received(so_far) => {
                    let so_far = (so_far as usize).clamp(confirmed, length);
                    self.received.fetch_add(so_far - confirmed, Ordering::Relaxed);
                    confirmed = so_far;
                    // A flood of them must leave the connection's time limits a turn.
                    yield_now().await;
                }
                notice => {
                    self.traffic.received(1 + bytes.len());
                    match (&notice, &self.tap) {
                        (PageNotice::Ready, _) => {
                            self.trace_page("page_ready", 1 + bytes.len(), false)
                        }
                        (PageNotice::Refused(refusal), Some(tap)) => {
                            tap.refusal(PAGE.name, *refusal, 1 + bytes.len(), false)
                        }
                        _ => {}
                    }
                    return Ok(notice);
                }
            }
        }
    }

    fn trace_page(&self, kind: &str, bytes: usize, sent: bool) {
        self.tap.iter().for_each(|tap| tap.page(PAGE.name, kind, bytes, sent));
    }

    fn as_refusal(&self, notice: PageNotice) -> Result<Refusal, Error> {
        let PageNotice::Refused(refusal) = notice else {
            let cause =
                ProtocolError::Malformed { what: "reply", cause: "it is out of turn".into() };
            return Err(Error::BadPeer { peer: self.peer, cause });
        };
        Ok(refusal)
    }
}

/// Lets the other futures of the task run once.
async fn yield_now() {
    let mut has_yielded = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}
