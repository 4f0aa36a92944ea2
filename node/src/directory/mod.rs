//! The adverts a node knows: the epochs of each provider, and who holds them.

mod arrival;
mod evidence;
mod listing;
mod record;
mod shared;
mod table;
#[cfg(test)]
mod tests;
mod timeliness;

pub use listing::ProviderInfo;
pub(crate) use listing::{Holder, Listing, as_provider_id, is_called};
pub(crate) use shared::Directory;
pub(crate) use timeliness::MAX_ADVERT_LIFETIME;
