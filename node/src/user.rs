//! [`User`]: the client, on this machine's clock, disk and sockets.

use olbsq_client::Client;

use crate::platform::Native;
use crate::{Error, Home, Progress, ProviderInfo, Request, Results, UserConfig};

/// Asks providers what is near. Clones share one cache, directory and set of limits.
#[derive(Clone)]
pub struct User(pub(crate) Client);

impl User {
    /// A user without a node: she asks `config.peers` for adverts whenever she needs them, and keeps
    /// no connection open. For one that gossips, see [`Node::user`](crate::Node::user).
    ///
    /// # Errors
    /// If there is neither a peer nor a relay to ask.
    pub fn new(home: Home, config: UserConfig) -> Result<Self, Error> {
        Client::new(Native::new(config.hosts.clone()), home.path().into(), config).map(Self)
    }

    /// The same user, telling `progress` about downloads, parameter checks and retries.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self(self.0.with_progress(progress))
    }

    /// The providers that are advertised, by name. It waits a moment for the first.
    ///
    /// # Errors
    /// If no peer can be reached, or a wrong clock hides every provider.
    pub async fn providers(&self) -> Result<Vec<ProviderInfo>, Error> {
        self.0.providers().await
    }

    /// Finds the places in the request's area. The provider learns the window's size, which on a nearest
    /// publication is always one cell.
    ///
    /// # Errors
    /// [`Error::kind`] tells a bad request from an unreachable, refusing or dishonest provider.
    pub async fn query(&self, request: &Request) -> Result<Results, Error> {
        self.0.query(request).await
    }
}
