//! Service-Transfer at the user: two rounds on a link of their own, with failover among replicas.

use libp2p::identity::Keypair;
use olbsq_protocol::message::{Reason, TransferReply, TransferRequest};
use olbsq_protocol::{
    Answered, CheckedParameters, Error as ProtocolError, Peers, Query, Window, system_rng,
};

use super::patience::{Patience, is_the_peers_fault, most_telling};
use super::{User, bad_peer};
use crate::directory::{Holder, Listing};
use crate::net::{TRANSFER, is_circuit};
use crate::runtime::blocking;
use crate::{Error, Transfer};

/// Replicas tried even when the time is up, so that one that hangs cannot use it all.
const ALWAYS_TRIED: usize = 2;

impl User {
    pub(super) async fn transfer(
        &self,
        listing: &Listing,
        parameters: &CheckedParameters,
        window: Window,
        patience: &mut Patience,
    ) -> Result<(Answered, Transfer), Error> {
        let holders = self.shared.reputation.order(&listing.holders, patience);
        let mut failure = None;
        for (tried, replica) in holders.into_iter().filter(|holder| holder.answers).enumerate() {
            if patience.is_spent()
                && (tried >= ALWAYS_TRIED || (tried > 0 && !patience.is_first_try()))
            {
                break;
            }
            match self.transfer_with(replica, parameters, window).await {
                // Each replica counts for itself; going round them would be cheating the quota.
                Err(Error::Refused(refusal))
                    if [Reason::QUOTA, Reason::MEMBER_QUOTA].contains(&refusal.reason) =>
                {
                    return Err(Error::Refused(refusal));
                }
                Err(error) if is_the_peers_fault(&error) => {
                    self.shared.reputation.note_failure(replica.peer, &error, patience);
                    failure = Some(most_telling(failure, error));
                }
                outcome => return outcome,
            }
        }
        let provider = format!("provider {}", listing.header.name());
        Err(failure
            .unwrap_or_else(|| Error::unreachable(provider, "no node is known to answer for it")))
    }

    /// One transfer, with blinding factors and an identity of its own.
    async fn transfer_with(
        &self,
        replica: &Holder,
        parameters: &CheckedParameters,
        window: Window,
    ) -> Result<(Answered, Transfer), Error> {
        let (parameters, home) =
            (parameters.clone(), self.shared.config.member.then(|| self.home().clone()));
        let (query, identity) = blocking(move || {
            let query = Query::new(&parameters, window, &mut system_rng())
                .map_err(Error::BadPublication)?;
            let lasting = home.map(|home| home.identity()).transpose()?;
            Ok((query, lasting.map_or_else(Keypair::generate_ed25519, Keypair::from)))
        })
        .await?;
        let peers = Peers { user: identity.public().to_peer_id(), provider: replica.peer };
        let (bad, target) = (bad_peer(replica.peer), self.target(replica));
        let connect = || self.shared.dialer.link(TRANSFER, &identity, &target);
        let out_of_turn =
            |cause: &str| bad(ProtocolError::Malformed { what: "reply", cause: cause.into() });

        let mut link = connect().await?;
        let (awaiting, hello) = query.begin(peers);
        let offer =
            match TransferReply::decode(&link.call(TransferRequest::Hello(hello).encode()).await?)
                .map_err(&bad)?
            {
                TransferReply::Offer(offer) => offer,
                // Quotas belong to round 2. An impostor must not end the query by naming one here.
                TransferReply::Refused(refusal)
                    if [Reason::QUOTA, Reason::MEMBER_QUOTA].contains(&refusal.reason) =>
                {
                    return Err(out_of_turn("it names a quota before proving the secret"));
                }
                TransferReply::Refused(refusal) => return Err(Error::Refused(refusal)),
                TransferReply::Answer(_) => {
                    return Err(out_of_turn("it is an answer, not an offer"));
                }
            };
        let (awaiting, query) =
            blocking(move || awaiting.ask(&offer).map_err(bad_peer(peers.provider))).await?;
        let request = TransferRequest::Query(query).encode();
        let reply = match link.call(request.clone()).await {
            Ok(reply) => reply,
            // She may have been charged, and the very same bytes are not charged twice.
            Err(_lost) => {
                drop(link);
                link = connect().await?;
                link.call(request.clone()).await?
            }
        };
        let (_, address) = link.close();

        let answer = match TransferReply::decode(&reply).map_err(&bad)? {
            TransferReply::Answer(answer) => answer,
            TransferReply::Refused(refusal) => return Err(Error::Refused(refusal)),
            TransferReply::Offer(_) => return Err(out_of_turn("it is an offer, not an answer")),
        };
        let answered = blocking(move || {
            awaiting.accept(&answer, &mut system_rng()).map_err(bad_peer(peers.provider))
        })
        .await?;
        let transfer = Transfer {
            peer: peers.user,
            size: [window.size.columns, window.size.rows],
            bytes_in: request.len() as u64,
            bytes_out: reply.len() as u64,
            relayed: is_circuit(&address),
        };
        Ok((answered, transfer))
    }
}
