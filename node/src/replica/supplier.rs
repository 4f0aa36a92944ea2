//! What a replica asks of a node that has the secret, under its own lasting identity.

use olbsq_client::directory::{Holder, Listing};
use olbsq_client::net::wire::{POLICY, SECRET};
use olbsq_client::net::{Connection, Dialer, Target, TrafficCounter};
use olbsq_protocol::Header;
use olbsq_protocol::message::{Reason, SecretReply, SecretRequest};
use zeroize::Zeroizing;

use crate::home::Handover;
use crate::provider::{POLICY_REPLY, POLICY_REQUEST, Policy, PolicyReply, Service};
use crate::runtime::blocking;
use crate::{Error, Home};

pub(crate) const MEMBERS_ONLY: &str = "the provider answers only its members, and this replica would answer anyone; give it --members";

/// The other holders whose adverts have a credential. A holder that only claims to have the secret is never
/// asked anything.
pub(super) fn suppliers<'a>(listing: &'a Listing, own: &Service) -> Vec<&'a Holder> {
    listing.holders.iter().filter(|holder| holder.is_certified && holder.peer != own.id).collect()
}

pub(super) fn is_unlisted(error: &Error) -> bool {
    matches!(error, Error::Refused(refusal) if refusal.reason == Reason::NOT_REPLICA)
}

pub(super) struct Supplier(Connection);

impl Supplier {
    pub(super) async fn connect(
        home: &Home,
        dialer: &Dialer,
        holder: &Holder,
    ) -> Result<Self, Error> {
        let home = home.clone();
        let identity = blocking(move || home.identity()).await?.into();
        let target = Target { peer: Some(holder.peer), addresses: holder.addresses.clone() };
        dialer.connect(&identity, &target, &TrafficCounter::default()).await.map(Self)
    }

    pub(super) async fn handover(&self, header: &Header, own: &Service) -> Result<Handover, Error> {
        let request = SecretRequest { manifest: header.manifest() }.encode();
        let reply = Zeroizing::new(self.0.call(SECRET, &request).await?);
        let bad = Error::bad_peer(self.0.peer);
        match SecretReply::decode(&reply).map_err(&bad)? {
            SecretReply::Refused(refusal) => Err(Error::Refused(refusal)),
            SecretReply::Granted(grant) => Handover::check(&grant, header, own.id).map_err(bad),
        }
    }

    /// `None` from a node of format 2, which has no policy protocol.
    pub(super) async fn policy(&self) -> Result<Option<Policy>, Error> {
        let decode = |reply: Vec<u8>| {
            let reply = POLICY_REPLY.decode::<PolicyReply>(&reply);
            reply.map_err(Error::bad_peer(self.0.peer))?.map_err(Error::Refused)
        };
        self.0.try_call(POLICY, &POLICY_REQUEST.encode(&())).await?.map(decode).transpose()
    }
}
