//! A request, and the checks of it against a header.

use olbsq_protocol::limits::PRIVATE_FETCH_ABOVE_BYTES;
use olbsq_protocol::{Error as ProtocolError, Header, Retrieval};

use super::area::Area;
use super::filter::Filter;
use crate::store::Extent;
use crate::{Error, Fetch, Summary};

/// On a nearest publication each category is a transfer of its own.
const MAX_CATEGORY_TRANSFERS: usize = 16;

impl Fetch {
    /// What she downloads. It depends on the header alone, so that it reveals nothing of her cache.
    pub(crate) fn extent(self, header: &Header) -> Result<Extent, Error> {
        let is_offered =
            header.nearest().is_some_and(|terms| terms.private_fetch == Retrieval::PROFILE);
        match (self, is_offered) {
            (Self::Private, true) => Ok(Extent::Tables),
            (Self::Private, false) => Err(Error::NoPrivateFetch { name: header.name().to_owned() }),
            (Self::Auto, true) if header.total_bytes() > PRIVATE_FETCH_ABOVE_BYTES => {
                Ok(Extent::Tables)
            }
            (Self::Auto | Self::All, _) => Ok(Extent::Whole),
        }
    }
}

/// One query. Only the provider and the size of the area's window leave the machine, and on a nearest
/// publication the number of categories.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// A provider's name or id; `None` if there is just one.
    pub provider: Option<String>,
    /// Where to look.
    pub area: Area,
    /// Which places to keep.
    pub filter: Filter,
    /// How many of the nearest to keep, after filtering.
    pub limit: Option<usize>,
    /// How to get the encrypted places; `None` leaves it to [`UserConfig::fetch`](crate::UserConfig::fetch).
    pub fetch: Option<Fetch>,
}

impl Request {
    /// Every place in `area`, from the only provider.
    pub fn new(area: Area) -> Self {
        Self { provider: None, area, filter: Filter::default(), limit: None, fetch: None }
    }

    /// The request's way of fetching, or else the user's setting. A setting of `All` cannot be overridden,
    /// so that an app cannot weaken her privacy.
    pub(crate) fn fetch_under(&self, chosen: Fetch) -> Result<Fetch, Error> {
        match (chosen, self.fetch) {
            (Fetch::All, Some(Fetch::Private)) => Err(Error::Invalid(
                "private fetch is ruled out, since this node was told to fetch all".into(),
            )),
            (Fetch::All, _) | (_, None) => Ok(chosen),
            (_, Some(asked)) => Ok(asked),
        }
    }

    /// The checks that need no header.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let problem =
            if self.area.radius_m().is_some_and(|metres| !(metres.is_finite() && metres >= 0.0)) {
                "the radius must be a number of metres, zero or more"
            } else if self.area.count() == Some(0) {
                "the number of nearest places must be at least 1"
            } else {
                return Ok(());
            };
        Err(Error::Invalid(problem.into()))
    }

    /// Checks the window's size and the number of transfers. Failing before the transfer is safe for these,
    /// since the provider would have seen them anyway.
    pub(crate) fn check_size(&self, header: &Header) -> Result<(), Error> {
        let too_large = || Error::RadiusTooLarge {
            max_radius_m: Summary::from(header).max_radius_m.unwrap_or_default(),
        };
        match (self.area, header.nearest()) {
            (Area::Cells(window), Some(_)) if window.size.cells() != 1 => Err(Error::Invalid(
                "a nearest publication opens one region at a time, so the size must be 1x1".into(),
            )),
            (Area::Cells(window), _) => header.allows(window.size).map_err(invalid),
            (Area::Around { radius_m, .. }, None) => {
                header.allows(header.grid().window_size(radius_m)).map_err(|_| too_large())
            }
            (_, Some(_)) if self.filter.categories().len() > MAX_CATEGORY_TRANSFERS => {
                Err(Error::Invalid(format!(
                    "each category is a transfer on a nearest publication, so give at most {MAX_CATEGORY_TRANSFERS}"
                )))
            }
            _ => Ok(()),
        }
    }

    /// Only for after the hang-up: by shrinking its grid, a provider could find where she stops asking.
    pub(crate) fn check_on_grid(&self, header: &Header) -> Result<(), Error> {
        match self.area {
            Area::Cells(window) => header.allows_window(window).map_err(invalid),
            _ => Ok(()),
        }
    }
}

fn invalid(error: ProtocolError) -> Error {
    Error::Invalid(error.to_string())
}
