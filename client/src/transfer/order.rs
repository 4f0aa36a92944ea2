//! A window, and perhaps a page, that are ready to be asked for.

use std::sync::Mutex;

use olbsq_protocol::{CheckedParameters, Query, system_rng};

use super::page::PageRequest;
use crate::Error;
use crate::contents::Need;
use crate::lock::lock;
use crate::platform::Platform;
use crate::progress::Observer;

/// What one transfer is for, to be asked of whichever replica answers.
pub(crate) struct Order<'a> {
    platform: &'a dyn Platform,
    parameters: &'a CheckedParameters,
    need: Need,
    pub(crate) observer: &'a Observer,
    /// For the first replica that is tried. Any other gets factors of its own.
    blinded: Mutex<Option<Query>>,
    /// For the first replica that gets as far as round 2. Any other gets a secret of its own.
    page_request: Mutex<Option<PageRequest>>,
}

impl<'a> Order<'a> {
    /// Does all that depends on the position, so that a query can have its orders ready before it dials.
    pub(crate) async fn new(
        platform: &'a dyn Platform,
        parameters: &'a CheckedParameters,
        need: Need,
        observer: &'a Observer,
    ) -> Result<Self, Error> {
        let (blinded, page_request) = Default::default();
        let mut order = Self { platform, parameters, need, observer, blinded, page_request };
        order.blinded = Mutex::new(Some(order.query().await?));
        order.renew_page_request().await?;
        Ok(order)
    }

    pub(crate) async fn query(&self) -> Result<Query, Error> {
        if let Some(ready) = lock(&self.blinded).take() {
            return Ok(ready);
        }
        let (parameters, window) = (self.parameters.clone(), self.need.window);
        self.platform
            .blocking(move || {
                Query::new(&parameters, window, &mut system_rng()).map_err(Error::BadPublication)
            })
            .await
    }

    pub(crate) fn needs_page(&self) -> bool {
        self.need.page.is_some()
    }

    /// Replaces one that has been taken. Call it before dialling.
    pub(crate) async fn renew_page_request(&self) -> Result<(), Error> {
        let is_missing = lock(&self.page_request).is_none();
        if let Some(page) = self.need.page.clone().filter(|_| is_missing) {
            let request = self.platform.blocking(|| PageRequest::new(page)).await?;
            *lock(&self.page_request) = Some(request);
        }
        Ok(())
    }

    pub(crate) fn take_page_request(&self) -> Option<PageRequest> {
        lock(&self.page_request).take()
    }
}
