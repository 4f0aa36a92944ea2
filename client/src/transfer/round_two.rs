//! Carries the bytes of round 2, and any page, over a connection.

use std::time::Duration;

use olbsq_protocol::message::{Reason, Refusal, TransferReply};

use super::page::PageRequest;
use crate::Error;
use crate::failover::{LONGEST_HINT, RetryPolicy};
use crate::net::Connection;
use crate::net::wire::Wire;
use crate::progress::Observer;

const SHORTEST_WAIT: Duration = Duration::from_millis(200);

pub(crate) struct RoundTwo<'a> {
    /// The protocols to try, the newest first.
    pub(crate) wires: &'a [Wire],
    pub(crate) request: Vec<u8>,
}

impl RoundTwo<'_> {
    /// The reply, and after an answer the page. `None` if the peer speaks none of the protocols.
    pub(crate) async fn exchange(
        &self,
        connection: &Connection,
        page: Option<&PageRequest>,
        retry: &RetryPolicy,
        observer: &Observer,
        mut may_have_paid: bool,
    ) -> Result<Option<(Vec<u8>, Option<Vec<u8>>)>, Error> {
        loop {
            let Some(reply) = self.send(connection).await? else { return Ok(None) };
            match (TransferReply::decode_with_balance(&reply), page) {
                (Ok((TransferReply::Answer(_), _)), Some(page)) => {
                    return Ok(Some((
                        reply,
                        Some(page.send(connection, &retry.waiting, observer).await?),
                    )));
                }
                (Ok((TransferReply::Refused(refusal), _)), _)
                    if refusal.is_waitlisted()
                        && retry.waiting.wait(connection, &refusal, observer).await? => {}
                (Ok((TransferReply::Refused(refusal), _)), _) => {
                    // Only these very bytes, at this very node, are sure not to be charged twice.
                    may_have_paid |= refusal.may_have_charged();
                    match temporary_wait(&refusal).filter(|_| may_have_paid && !retry.is_over()) {
                        Some(wait) => connection.pause(wait).await?,
                        None => return Ok(Some((reply, None))),
                    }
                }
                _ => return Ok(Some((reply, None))),
            }
        }
    }

    async fn send(&self, connection: &Connection) -> Result<Option<Vec<u8>>, Error> {
        for wire in self.wires {
            if let Some(reply) = connection.try_call(*wire, &self.request).await? {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }
}

/// How long to wait, if the cause of the refusal is temporary.
fn temporary_wait(refusal: &Refusal) -> Option<Duration> {
    let wait = refusal.wait().map(|wait| wait.clamp(SHORTEST_WAIT, LONGEST_HINT));
    wait.filter(|_| [Reason::UNAVAILABLE, Reason::BUSY].contains(&refusal.reason))
}
