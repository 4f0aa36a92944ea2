//! The peer that sent a request, and the provider's refusal of one.

use std::time::Duration;

use libp2p::PeerId;
use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;
use olbsq_protocol::Error as ProtocolError;
use olbsq_protocol::message::{Reason, Refusal};

use crate::Event;
use crate::telemetry::Telemetry;

const RETRY_WHEN_BUSY: Duration = Duration::from_millis(200);

pub(crate) struct Caller {
    pub(crate) peer: PeerId,
    pub(crate) connection: ConnectionId,
    pub(crate) origin: Origin,
    /// For how much longer its transfer requests are refused because of earlier offences.
    pub(crate) slowed_for: Option<Duration>,
}

pub(super) struct Declined {
    pub(super) refusal: Refusal,
    /// Whether no honest user would have sent the request.
    pub(super) is_offence: bool,
}

impl Declined {
    pub(super) fn report(&self, peer: PeerId, telemetry: &Telemetry) {
        let reason = self.refusal.reason.name();
        telemetry.refusals.get_or_create(&[("reason", reason)]).inc();
        telemetry.emit(Event::Refused { peer, reason: reason.to_owned() });
    }
}

impl From<Refusal> for Declined {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, is_offence: false }
    }
}

impl From<ProtocolError> for Declined {
    fn from(error: ProtocolError) -> Self {
        let refusal = Refusal::from(&error);
        match error {
            // An honest user can meet these errors, and gets past them by starting a new transfer at once.
            ProtocolError::TokenExpired | ProtocolError::OtherPublication => {
                refusal.retry_after(Duration::ZERO).into()
            }
            error => Self { refusal, is_offence: !error.is_from_later_version() },
        }
    }
}

pub(super) fn busy() -> Declined {
    Refusal::new(Reason::BUSY).retry_after(RETRY_WHEN_BUSY).into()
}
