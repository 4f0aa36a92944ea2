//! What became of a transfer request, as a reply, an event and metrics.

use std::time::Instant;

use olbsq_protocol::ManifestHash;
use olbsq_protocol::message::{Offer, TransferReply};

use super::caller::{Caller, Declined};
use super::round_two::Answered;
use crate::telemetry::Telemetry;
use crate::{Event, Transfer};

pub(crate) struct Handled {
    pub(crate) reply: Vec<u8>,
    /// Whether the reply is an offer or an answer.
    pub(crate) is_served: bool,
    /// Whether no honest user would have sent the request.
    pub(crate) is_offence: bool,
    /// If the reply is an answer for an epoch with private fetch, that epoch. The connection may now fetch
    /// one of its pages.
    pub(crate) page_of: Option<ManifestHash>,
}

pub(super) enum Served {
    Offer(Offer),
    Answered(Answered),
}

pub(super) fn report(
    outcome: Result<Served, Declined>,
    caller: &Caller,
    bytes_in: u64,
    arrived: Instant,
    telemetry: &Telemetry,
) -> Handled {
    let peer = caller.peer;
    let served = |reply, page_of| Handled { reply, is_served: true, is_offence: false, page_of };
    match outcome {
        Ok(Served::Offer(offer)) => served(TransferReply::Offer(offer).encode(), None),
        Ok(Served::Answered(Answered { answer, balance, size, page_of })) => {
            let reply = TransferReply::Answer(answer).encode_with_balance(balance);
            telemetry.answers.inc();
            telemetry.cells.inc_by(size.cells());
            telemetry.latency.observe(arrived.elapsed().as_secs_f64());
            let (size, bytes_out) = ([size.columns, size.rows], reply.len() as u64);
            let seen = Transfer::new(peer, size, bytes_in, bytes_out, caller.origin.is_relay());
            telemetry.emit(Event::Transfer(seen));
            served(reply, page_of)
        }
        Err(declined) => {
            declined.report(peer, telemetry);
            Handled {
                reply: TransferReply::Refused(declined.refusal).encode(),
                is_served: false,
                is_offence: declined.is_offence,
                page_of: None,
            }
        }
    }
}
