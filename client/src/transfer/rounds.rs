//! Takes one transfer through its two rounds, on a connection of its own, and fails over.

use std::sync::Arc;

use libp2p::PeerId;
use libp2p::identity::{Keypair, ed25519};
use olbsq_protocol::message::{
    Balance, BlindedQuery, MemberQuery, Reason, Refusal, TransferReply, TransferRequest,
};
use olbsq_protocol::{Answered, AwaitingAnswer, Error as ProtocolError, Peers, system_rng};

use super::page::FetchedPage;
use super::prepared::PreparedTransfer;
use super::round_two::RoundTwo;
use crate::contents::Unblinded;
use crate::directory::{Holder, Listing};
use crate::failover::{Holders, Purpose, RetryPolicy, WaitBudget};
use crate::net::Connection;
use crate::net::wire::{MEMBER_QUERY, METERED_QUERY, PAGE_HELLO, TRANSFER};
use crate::platform::Platform;
use crate::progress::Observer;
use crate::store::{Mark, Store, peer_id_of};
use crate::{Error, Transfer};

/// This many replicas get to try round 2, even if the timeout has passed.
const ALWAYS_TRIED: usize = 2;

/// Whether she is over her quota or no member. She then tries no other replica: where each has its own
/// ledger, that would get round the quota.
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
pub(crate) struct CompletedTransfer {
    answered: Answered,
    page: Option<FetchedPage>,
    pub(crate) seen: Transfer,
    pub(crate) balance: Option<Balance>,
}

impl CompletedTransfer {
    /// Only for after the last hang-up.
    pub(crate) fn unblind(self) -> Result<Unblinded, Error> {
        let record = self.page.map(FetchedPage::decode).transpose()?;
        Ok(Unblinded { keys: self.answered.keys(), record })
    }
}

/// A replica has proved the secret, and round 2 is ready to be sent.
struct AfterRoundOne {
    connection: Connection,
    identity: Keypair,
    awaiting: AwaitingAnswer,
    query: BlindedQuery,
}

impl Transfers {
    /// Every connection is closed when it returns.
    pub(crate) async fn transfer(
        &self,
        listing: &Listing,
        prepared: &PreparedTransfer<'_>,
        retry: &mut RetryPolicy,
    ) -> Result<CompletedTransfer, Error> {
        let (store, waiting) = (self.store.clone(), retry.waiting.clone());
        let member = match self.is_member {
            true => Some(self.platform.blocking(move || store.identity()).await?),
            false => None,
        };
        let mut replicas = self.holders.candidates(listing, Purpose::Answers, retry);
        for tried in 1.. {
            prepared.renew_page_request().await?;
            let round_one =
                |replica| self.round_one(replica, Keypair::generate_ed25519(), prepared, &waiting);
            let (replica, offered) = replicas.race(retry, round_one).await?;
            replicas.note_success(replica.holder.peer);
            let outcome =
                self.round_two(replica.holder, offered, member.as_ref(), prepared, retry).await;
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
        prepared: &PreparedTransfer<'_>,
        waiting: &WaitBudget,
    ) -> Result<AfterRoundOne, Error> {
        let peers = Peers { user: identity.public().to_peer_id(), provider: replica.peer };
        let (awaiting, hello) = prepared.query().await?.begin(peers);
        let connection = self.connect(replica, &identity, prepared.observer).await?;
        let wire = if prepared.needs_page() { PAGE_HELLO } else { TRANSFER };
        let (hello, bad) = (TransferRequest::Hello(hello).encode(), Error::bad_peer(replica.peer));
        let offer = loop {
            match TransferReply::decode(&connection.call(wire, &hello).await?).map_err(&bad)? {
                TransferReply::Offer(offer) => break offer,
                // Without a credential it could be a false holder that only wants to keep her here.
                TransferReply::Refused(refusal)
                    if refusal.is_waitlisted()
                        && replica.is_certified
                        && waiting.wait(&connection, &refusal, prepared.observer).await? => {}
                TransferReply::Refused(refusal) if !is_final(&refusal) => {
                    return Err(Error::Refused(refusal));
                }
                // A final refusal counts only in round 2, once the replica has proved the secret. Otherwise
                // any false holder could end her query.
                _ => return Err(bad(out_of_turn("it does not prove the secret"))),
            }
        };
        let (awaiting, query) =
            self.platform.blocking(move || awaiting.ask(&offer).map_err(bad)).await?;
        Ok(AfterRoundOne { connection, identity, awaiting, query })
    }

    async fn round_two(
        &self,
        replica: &Holder,
        mut offered: AfterRoundOne,
        member: Option<&ed25519::Keypair>,
        prepared: &PreparedTransfer<'_>,
        retry: &RetryPolicy,
    ) -> Result<CompletedTransfer, Error> {
        if let Some(member) = member {
            let membership = offered.awaiting.membership(member);
            let request = MemberQuery { query: offered.query.clone(), membership }.encode();
            let (round, seen_as) =
                (RoundTwo { wires: &[MEMBER_QUERY], request }, peer_id_of(member));
            if let Some(done) = self.ask(replica, offered, round, seen_as, prepared, retry).await? {
                return Ok(done);
            }
            // The replica lacks the protocol for members. It has just proved the secret on this connection,
            // so no third party can have faked that to learn her id.
            tracing::warn!(
                "this provider's node is too old to take a proof of membership, so you connect \
                 under your lasting id, which whoever intercepts the connection can learn"
            );
            prepared.renew_page_request().await?;
            offered =
                self.round_one(replica, member.clone().into(), prepared, &retry.waiting).await?;
        }
        let request = TransferRequest::Query(offered.query.clone()).encode();
        let round = RoundTwo { wires: &[METERED_QUERY, TRANSFER], request };
        let seen_as = offered.identity.public().to_peer_id();
        let done = self.ask(replica, offered, round, seen_as, prepared, retry).await?;
        done.ok_or_else(|| Error::bad_peer(replica.peer)(out_of_turn("it is not an answer")))
    }

    /// Sends round 2 and any page request, hangs up and checks the answer. `None` if the replica lacks the protocol.
    async fn ask(
        &self,
        replica: &Holder,
        AfterRoundOne { mut connection, identity, awaiting, query }: AfterRoundOne,
        round: RoundTwo<'_>,
        seen_as: PeerId,
        prepared: &PreparedTransfer<'_>,
        retry: &RetryPolicy,
    ) -> Result<Option<CompletedTransfer>, Error> {
        let page = prepared.take_page_request();
        let mut reply =
            round.exchange(&connection, page.as_ref(), retry, prepared.observer, false).await;
        if matches!(reply, Err(Error::Interrupted { .. })) {
            // She may have been charged already. A replica answers the very same bytes again for free.
            drop(connection);
            connection = self.connect(replica, &identity, prepared.observer).await?;
            reply =
                round.exchange(&connection, page.as_ref(), retry, prepared.observer, true).await;
        }
        let (relayed, bad) = (connection.is_relayed(), Error::bad_peer(replica.peer));
        drop(connection);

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
        Ok(Some(CompletedTransfer { answered, page, seen, balance }))
    }

    /// She has sent a query for this epoch, so from now on the home refuses older ones. A failure to
    /// store that is only logged, since she may have been charged for the answer that she has.
    async fn note_use(&self, listing: &Listing, has_joined: bool) {
        let (store, header) = (self.store.clone(), listing.header.clone());
        let noted = self.platform.blocking(move || {
            store.record_use(&header)?;
            if has_joined { store.set_mark(header.provider(), Mark::Joined, true) } else { Ok(()) }
        });
        if let Err(error) = noted.await {
            tracing::warn!("{error}");
        }
    }

    async fn connect(
        &self,
        replica: &Holder,
        identity: &Keypair,
        observer: &Observer,
    ) -> Result<Connection, Error> {
        let connection = self.holders.connect(replica, identity, observer).await?;
        if self.holders.dialer.relay.is_some() && !connection.is_relayed() {
            return Err(Error::Invalid(
                "the relay is a node of this provider, so it would hide nothing; use another \
                 relay, or give it as a peer"
                    .into(),
            ));
        }
        Ok(connection)
    }
}
