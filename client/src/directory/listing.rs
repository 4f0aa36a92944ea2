//! What the directory tells of one provider.

use libp2p::{Multiaddr, PeerId};
use olbsq_protocol::{Advert, Header};

use crate::Summary;

/// A node that claims to hold a publication.
#[derive(Clone, Debug)]
pub struct Holder {
    pub peer: PeerId,
    pub addresses: Vec<Multiaddr>,
    pub answers: bool,
    /// Whether its advert shows that it holds the secret.
    pub is_certified: bool,
    /// By its own clock.
    pub advertised_ms: u64,
}

impl From<&Advert> for Holder {
    fn from(advert: &Advert) -> Self {
        let announced = advert.announcement();
        Self {
            peer: advert.announcer(),
            addresses: announced.addresses.iter().cloned().flat_map(Multiaddr::try_from).collect(),
            answers: announced.answers,
            is_certified: advert.is_certified(),
            advertised_ms: announced.issued_ms,
        }
    }
}

/// The epoch of one provider that is on offer.
#[derive(Clone, Debug)]
pub struct Listing {
    pub header: Header,
    /// A second header for the same epoch.
    pub rival: Option<Header>,
    pub holders: Vec<Holder>,
    /// An older epoch that some node answers for, in case these holders have died or are false.
    pub former: Option<Box<Listing>>,
}

/// A provider as its adverts describe it.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ProviderInfo {
    /// The header of its newest epoch that is on offer.
    #[serde(flatten)]
    pub summary: Summary,
    /// Nodes that claim to answer for it, its own included.
    pub replicas: usize,
    /// Nodes that only hold its files.
    pub mirrors: usize,
    /// Whether it signed two headers for this epoch, and is therefore refused.
    pub conflict: bool,
    /// Whether this home knows another provider by its name, and has not been given its id.
    pub provider_changed: bool,
}

impl Listing {
    pub fn info(&self, provider_changed: bool) -> ProviderInfo {
        let replicas = self.holders.iter().filter(|holder| holder.answers).count();
        ProviderInfo {
            summary: Summary::from(&self.header),
            replicas,
            mirrors: self.holders.len() - replicas,
            conflict: self.rival.is_some(),
            provider_changed,
        }
    }
}

/// Short names can parse as peer ids too; a provider id always holds a whole key.
pub(crate) fn as_provider_id(wanted: &str) -> Option<PeerId> {
    wanted.parse::<PeerId>().ok().filter(|id| id.as_ref().size() >= 32)
}

/// An id matches only the id, so that nobody can take another's id as a name.
pub fn is_called(header: &Header, wanted: &str) -> bool {
    as_provider_id(wanted).map_or(header.name() == wanted, |id| header.provider() == id)
}
