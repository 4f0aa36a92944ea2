//! Takes one transfer through its two rounds, on a link of its own, and fails over.

use std::sync::Arc;

use libp2p::PeerId;
use libp2p::identity::{Keypair, ed25519};
use olbsq_protocol::message::{
    Balance, BlindedQuery, MemberQuery, Reason, Refusal, TransferReply, TransferRequest,
};
use olbsq_protocol::{Answered, AwaitingAnswer, Error as ProtocolError, Peers, system_rng};

use super::order::Order;
use super::page::FetchedPage;
use super::round_two::RoundTwo;
use crate::contents::Obtained;
use crate::directory::{Holder, Listing};
use crate::failover::{Holders, Patience, RetryPolicy, Service};
use crate::net::Link;
use crate::net::wire::{MEMBER_QUERY, METERED_QUERY, PAGE_HELLO, TRANSFER};
use crate::platform::Platform;
use crate::progress::Observer;
use crate::store::{Mark, Store, peer_id_of};
use crate::{Error, Transfer};

/// Replicas that get as far as round 2 even when the time is up.
const ALWAYS_TRIED: usize = 2;

/// Whether the meter said no. Where each replica counts for itself, going round them would be cheating.
fn is_final(refusal: &Refusal) -> bool {
    [Reason::QUOTA, Reason::MEMBER_QUOTA, Reason::NOT_MEMBER].contains(&refusal.reason)
}

fn out_of_turn(cause: &str) -> ProtocolError {
    ProtocolError::Malformed { what: "reply", cause: cause.into() }
}

pub(crate) struct Transfers {
    pub(crate) holders: Arc<Holders>,
    pub(crate) platform: Arc<dyn Platform>,
    pub(crate) store: Store,
    /// Whether the home's lasting identity signs her queries.
    pub(crate) is_member: bool,
}

/// What one transfer brought. Nothing in it has been looked at that depends on where she is.
pub(crate) struct Purchase {
    answered: Answered,
    page: Option<FetchedPage>,
    pub(crate) seen: Transfer,
    pub(crate) balance: Option<Balance>,
}

impl Purchase {
    /// Only for after the last hang-up.
    pub(crate) fn unblind(self) -> Result<Obtained, Error> {
        let record = self.page.map(FetchedPage::decode).transpose()?;
        Ok(Obtained { keys: self.answered.keys(), record })
    }
}

/// A replica has proved the secret, and round 2 is ready to be sent.
struct Offered {
    link: Link,
    identity: Keypair,
    awaiting: AwaitingAnswer,
    query: BlindedQuery,
}

impl Transfers {
    /// Every link is closed when it returns.
    pub(crate) async fn transfer(
        &self,
        listing: &Listing,
        order: &Order<'_>,
        retry: &mut RetryPolicy,
    ) -> Result<Purchase, Error> {
        let (store, patience) = (self.store.clone(), retry.patience.clone());
        let member = match self.is_member {
            true => Some(self.platform.blocking(move || store.identity()).await?),
            false => None,
        };
        let mut replicas = self.holders.candidates(listing, Service::Answers, retry);
        for tried in 1.. {
            order.renew_page_request().await?;
            let round_one =
                |replica| self.round_one(replica, Keypair::generate_ed25519(), order, &patience);
            let (replica, offered) = replicas.race(retry, round_one).await?;
            replicas.note_success(replica.holder.peer);
            let outcome =
                self.round_two(replica.holder, offered, member.as_ref(), order, retry).await;
            self.note_use(listing, self.is_member && outcome.is_ok()).await;
            match outcome {
                Ok(done) => return Ok(done),
                Err(Error::Refused(refusal)) if is_final(&refusal) => {
                    return Err(Error::Refused(refusal));
                }
                Err(error) => replicas.note_failure(replica, error, retry)?,
            }
            if tried >= ALWAYS_TRIED && retry.is_over() {
                break;
            }
        }
        Err(replicas.failure())
    }

    /// Dials with a freshly blinded window, and checks the replica's proof.
    async fn round_one(
        &self,
        replica: &Holder,
        identity: Keypair,
        order: &Order<'_>,
        patience: &Patience,
    ) -> Result<Offered, Error> {
        let peers = Peers { user: identity.public().to_peer_id(), provider: replica.peer };
        let (awaiting, hello) = order.query().await?.begin(peers);
        let link = self.link(replica, &identity, order.observer).await?;
        let wire = if order.needs_page() { PAGE_HELLO } else { TRANSFER };
        let (hello, bad) = (TransferRequest::Hello(hello).encode(), Error::bad_peer(replica.peer));
        let offer = loop {
            match TransferReply::decode(&link.call(wire, &hello).await?).map_err(&bad)? {
                TransferReply::Offer(offer) => break offer,
                // Only a true replica is worth waiting for.
                TransferReply::Refused(refusal)
                    if refusal.is_in_line()
                        && replica.is_certified
                        && patience.wait(&link, &refusal, order.observer).await? => {}
                TransferReply::Refused(refusal) if !is_final(&refusal) => {
                    return Err(Error::Refused(refusal));
                }
                // Metering belongs to round 2, or an impostor could end her query by pleading it.
                _ => return Err(bad(out_of_turn("it does not prove the secret"))),
            }
        };
        let (awaiting, query) =
            self.platform.blocking(move || awaiting.ask(&offer).map_err(bad)).await?;
        Ok(Offered { link, identity, awaiting, query })
    }

    async fn round_two(
        &self,
        replica: &Holder,
        mut offered: Offered,
        member: Option<&ed25519::Keypair>,
        order: &Order<'_>,
        retry: &RetryPolicy,
    ) -> Result<Purchase, Error> {
        if let Some(member) = member {
            let membership = offered.awaiting.membership(member);
            let request = MemberQuery { query: offered.query.clone(), membership }.encode();
            let (round, seen_as) =
                (RoundTwo { wires: &[MEMBER_QUERY], request }, peer_id_of(member));
            if let Some(done) = self.ask(replica, offered, round, seen_as, order, retry).await? {
                return Ok(done);
            }
            // Only the replica itself can have said so, and it has just proved the secret.
            tracing::warn!(
                "this provider's node is too old to take a proof of membership, so you connect \
                 under your lasting id, which whoever intercepts the connection can learn"
            );
            order.renew_page_request().await?;
            offered =
                self.round_one(replica, member.clone().into(), order, &retry.patience).await?;
        }
        let request = TransferRequest::Query(offered.query.clone()).encode();
        let round = RoundTwo { wires: &[METERED_QUERY, TRANSFER], request };
        let seen_as = offered.identity.public().to_peer_id();
        let done = self.ask(replica, offered, round, seen_as, order, retry).await?;
        done.ok_or_else(|| Error::bad_peer(replica.peer)(out_of_turn("it is not an answer")))
    }

    /// Sends round 2 and any page request, hangs up and checks the answer. `None` if the replica lacks the protocol.
    async fn ask(
        &self,
        replica: &Holder,
        Offered { mut link, identity, awaiting, query }: Offered,
        round: RoundTwo<'_>,
        seen_as: PeerId,
        order: &Order<'_>,
        retry: &RetryPolicy,
    ) -> Result<Option<Purchase>, Error> {
        let page = order.take_page_request();
        let mut reply = round.exchange(&link, page.as_ref(), retry, order.observer, false).await;
        if matches!(reply, Err(Error::Interrupted { .. })) {
            // She may have been charged, and the very same bytes are not charged twice.
            drop(link);
            link = self.link(replica, &identity, order.observer).await?;
            reply = round.exchange(&link, page.as_ref(), retry, order.observer, true).await;
        }
        let (relayed, bad) = (link.is_relayed(), Error::bad_peer(replica.peer));
        drop(link);

        let Some((reply, page_reply)) = reply? else { return Ok(None) };
        let (decoded, balance) = TransferReply::decode_with_balance(&reply).map_err(&bad)?;
        let answer = match decoded {
            TransferReply::Answer(answer) => answer,
            TransferReply::Refused(refusal) => return Err(Error::Refused(refusal)),
            TransferReply::Offer(_) => return Err(bad(out_of_turn("it is not an answer"))),
        };
        let answered = self
            .platform
            .blocking(move || awaiting.accept(&answer, &mut system_rng()).map_err(bad))
            .await?;
        let (bytes_in, bytes_out) = (round.request.len() as u64, reply.len() as u64);
        let size = [query.size.columns, query.size.rows];
        let seen = Transfer { peer: seen_as, size, bytes_in, bytes_out, relayed };
        let page = page.zip(page_reply).map(|(page, reply)| page.answered_with(reply));
        Ok(Some(Purchase { answered, page, seen, balance }))
    }

    /// She has sent a query for this epoch, so from now on the home refuses older ones. She may have paid for an answer, so a disk that
    /// fails does not take it from her.
    async fn note_use(&self, listing: &Listing, has_joined: bool) {
        let (store, header) = (self.store.clone(), listing.header.clone());
        let noted = self.platform.blocking(move || {
            store.witness(&header)?;
            if has_joined { store.set_mark(header.provider(), Mark::Joined, true) } else { Ok(()) }
        });
        if let Err(error) = noted.await {
            tracing::warn!("{error}");
        }
    }

    async fn link(
        &self,
        replica: &Holder,
        identity: &Keypair,
        observer: &Observer,
    ) -> Result<Link, Error> {
        let link = self.holders.link(replica, identity, observer).await?;
        if self.holders.dialer.relay.is_some() && !link.is_relayed() {
            return Err(Error::Invalid(
                "the relay is a node of this provider, so it would hide nothing; use another \
                 relay, or give it as a peer"
                    .into(),
            ));
        }
        Ok(link)
    }
}
