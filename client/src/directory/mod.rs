//! The adverts a node knows: the epochs of each provider, and who holds them.

mod arrival;
mod entry;
mod evidence;
mod listing;
mod news;
mod shared;
mod table;
#[cfg(test)]
mod tests;
mod timeliness;

pub(crate) use listing::as_provider_id;
pub use listing::{Holder, Listing, ProviderInfo, is_called};
pub use news::News;
pub use shared::Directory;
pub use timeliness::MAX_ADVERT_LIFETIME;
