//! What a mirror or a replica needs of a client: to hear of a provider's epochs, and to download them.

use std::sync::Arc;

use olbsq_protocol::Header;
use tokio::sync::watch;

use crate::directory::Listing;
use crate::discovery::Discovery;
use crate::download::Downloader;
use crate::failover::Holders;
use crate::net::Dialer;
use crate::query::Engine;
use crate::store::Folder;
use crate::{Client, Error};

pub struct Follower {
    discovery: Arc<Discovery>,
    downloader: Arc<Downloader>,
}

impl Follower {
    /// Shares the client's cache and directory, and reaches holders as the client does.
    pub fn new(client: &Client) -> Self {
        Self {
            discovery: client.engine.discovery.clone(),
            downloader: client.engine.downloader.clone(),
        }
    }

    /// The same, but it reaches holders with `dialer`.
    pub fn dialling_with(client: &Client, dialer: Dialer) -> Self {
        let Engine { config, discovery, downloads, .. } = &*client.engine;
        let holders = Arc::new(Holders::new(dialer));
        let downloader =
            Downloader::new(discovery.clone(), holders, config.clone(), downloads.clone());
        Self { discovery: discovery.clone(), downloader: Arc::new(downloader) }
    }

    /// Changes whenever an advert arrives.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.discovery.directory.subscribe()
    }

    /// What is on offer now of the provider with this name or id.
    pub async fn find(&self, wanted: &str) -> Result<Listing, Error> {
        self.discovery.find_known(wanted).await
    }

    /// The newest header that the home has used of the provider with this name or id.
    pub async fn last_used(&self, wanted: &str) -> Option<Header> {
        self.discovery.remembered(wanted).await
    }

    /// A whole copy, of which every chunk has just been checked.
    pub async fn download(&self, listing: &Listing) -> Result<Arc<Folder>, Error> {
        self.downloader.verified_copy(listing).await
    }
}
