//! Which provider a name means. Anyone can take any name, so the one that the home knows keeps it.

use libp2p::PeerId;
use olbsq_protocol::Header;

use crate::Error;
use crate::directory::{Listing, as_provider_id, is_called};
use crate::store::Acquaintance;

/// Providers that an error names.
const MAX_NAMED: usize = 20;

pub(crate) struct Choice {
    pub(crate) listing: Listing,
    /// Whether the home knows another provider by its name, and has not been given its id.
    pub(crate) is_stranger: bool,
    /// Whether it took that name after she had come to know it by another.
    pub(crate) is_renamed: bool,
}

/// The providers that a home has used.
#[derive(Default)]
pub(crate) struct UsedProviders(pub(crate) Vec<Acquaintance>);

impl UsedProviders {
    fn bearers<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Header> {
        let known = self.0.iter().filter(|known| !known.is_stranger).map(|known| &known.header);
        known.filter(move |header| header.name() == name)
    }

    fn is_bearer(&self, header: &Header) -> bool {
        self.bearers(header.name()).any(|known| known.provider() == header.provider())
    }

    pub(crate) fn is_stranger(&self, header: &Header) -> bool {
        self.bearers(header.name()).next().is_some() && !self.is_bearer(header)
    }

    fn has_renamed_itself(&self, header: &Header) -> bool {
        let known = self.0.iter().find(|known| known.header.provider() == header.provider());
        known.is_some_and(|known| known.is_renamed || known.header.name() != header.name())
    }

    /// The provider with this id or name, or the only one.
    pub(crate) fn choose(
        &self,
        listings: Vec<Listing>,
        wanted: Option<&str>,
    ) -> Result<Choice, Error> {
        let is_wanted =
            |listing: &Listing| wanted.is_none_or(|wanted| is_called(&listing.header, wanted));
        let (mut fitting, others): (Vec<_>, Vec<_>) = listings.into_iter().partition(is_wanted);
        let share_a_name =
            fitting.windows(2).all(|two| two[0].header.name() == two[1].header.name());
        if share_a_name && fitting.iter().any(|listing| self.is_bearer(&listing.header)) {
            fitting.retain(|listing| self.is_bearer(&listing.header));
        }
        match fitting.len() {
            1 => {
                let listing = fitting.remove(0);
                let is_stranger = self.is_stranger(&listing.header);
                let is_renamed = is_stranger && self.has_renamed_itself(&listing.header);
                Ok(Choice { listing, is_stranger, is_renamed })
            }
            0 => Err(Error::NoProvider {
                wanted: wanted.map(str::to_owned),
                known: describe(&others),
            }),
            _ => Err(Error::Ambiguous(describe(&fitting))),
        }
    }

    /// A member shows herself to a stranger only if she has named it.
    pub(crate) fn check_for_member(
        &self,
        chosen: &Header,
        wanted: Option<&str>,
    ) -> Result<(), Error> {
        let expected = match wanted {
            Some(wanted) if as_provider_id(wanted).is_some() => None,
            _ if self.is_stranger(chosen) => self.bearers(chosen.name()).next(),
            // With no name given, a stranger need not even take the name of the one she has joined.
            None if !self.has_joined(chosen.provider()) => self.joined().next(),
            _ => None,
        };
        expected.map_or(Ok(()), |known| {
            Err(Error::ProviderChanged { known: label(known), offered: chosen.provider() })
        })
    }

    fn joined(&self) -> impl Iterator<Item = &Header> {
        self.0.iter().filter(|known| known.is_joined).map(|known| &known.header)
    }

    fn has_joined(&self, provider: PeerId) -> bool {
        self.joined().any(|known| known.provider() == provider)
    }

    /// The one provider that the home knows by this name or id.
    pub(crate) fn only(&self, wanted: &str) -> Option<Header> {
        let by_id = as_provider_id(wanted).is_some();
        let mut known = self
            .0
            .iter()
            .filter(|known| (by_id || !known.is_stranger) && is_called(&known.header, wanted));
        known.next().filter(|_| known.next().is_none()).map(|known| known.header.clone())
    }
}

fn describe(listings: &[Listing]) -> Vec<String> {
    listings.iter().take(MAX_NAMED).map(|listing| label(&listing.header)).collect()
}

fn label(header: &Header) -> String {
    format!("{} ({})", header.name(), header.provider())
}
