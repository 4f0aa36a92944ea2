//! Which provider a name means. Anyone can take any name, so a name goes on meaning the provider
//! that the home first used under it, which is said to own it. Any other is a namesake.

use libp2p::PeerId;
use olbsq_protocol::Header;

use crate::Error;
use crate::directory::{Listing, as_provider_id, is_called};
use crate::store::UsedProvider;

/// Providers that an error names.
const MAX_NAMED: usize = 20;

pub(crate) struct ChosenProvider {
    pub(crate) listing: Listing,
    /// Whether the home knows another provider by its name, and has not been given its id.
    pub(crate) is_namesake: bool,
    /// Whether it took that name after she had come to know it by another.
    pub(crate) is_renamed: bool,
}

/// The providers that a home has used.
#[derive(Default)]
pub(crate) struct UsedProviders(pub(crate) Vec<UsedProvider>);

impl UsedProviders {
    fn owners<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Header> {
        let known = self.0.iter().filter(|known| !known.is_namesake).map(|known| &known.header);
        known.filter(move |header| header.name() == name)
    }

    fn owns_its_name(&self, header: &Header) -> bool {
        self.owners(header.name()).any(|known| known.provider() == header.provider())
    }

    pub(crate) fn is_namesake(&self, header: &Header) -> bool {
        self.owners(header.name()).next().is_some() && !self.owns_its_name(header)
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
    ) -> Result<ChosenProvider, Error> {
        let is_wanted =
            |listing: &Listing| wanted.is_none_or(|wanted| is_called(&listing.header, wanted));
        let (mut fitting, others): (Vec<_>, Vec<_>) = listings.into_iter().partition(is_wanted);
        let share_a_name =
            fitting.windows(2).all(|two| two[0].header.name() == two[1].header.name());
        if share_a_name && fitting.iter().any(|listing| self.owns_its_name(&listing.header)) {
            fitting.retain(|listing| self.owns_its_name(&listing.header));
        }
        match fitting.len() {
            1 => {
                let listing = fitting.remove(0);
                let is_namesake = self.is_namesake(&listing.header);
                let is_renamed = is_namesake && self.has_renamed_itself(&listing.header);
                Ok(ChosenProvider { listing, is_namesake, is_renamed })
            }
            0 => Err(Error::NoProvider {
                wanted: wanted.map(str::to_owned),
                known: describe(&others),
            }),
            _ => Err(Error::Ambiguous(describe(&fitting))),
        }
    }

    /// A member's signature reveals her lasting id. So she does not sign for a namesake unless she gave its
    /// id, nor, having joined one provider, for another that she did not name.
    pub(crate) fn check_for_member(
        &self,
        chosen: &Header,
        wanted: Option<&str>,
    ) -> Result<(), Error> {
        let expected = match wanted {
            Some(wanted) if as_provider_id(wanted).is_some() => None,
            _ if self.is_namesake(chosen) => self.owners(chosen.name()).next(),
            // With no name given, whichever provider is the only one advertised would be chosen.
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
            .filter(|known| (by_id || !known.is_namesake) && is_called(&known.header, wanted));
        known.next().filter(|_| known.next().is_none()).map(|known| known.header.clone())
    }
}

fn describe(listings: &[Listing]) -> Vec<String> {
    listings.iter().take(MAX_NAMED).map(|listing| label(&listing.header)).collect()
}

fn label(header: &Header) -> String {
    format!("{} ({})", header.name(), header.provider())
}
