//! A window, and perhaps a page, that are ready to be asked for.

use std::sync::Mutex;

use olbsq_protocol::{CheckedParameters, Query, system_rng};

use super::page::PageRequest;
use crate::Error;
use crate::contents::Selection;
use crate::lock::lock;
use crate::platform::Platform;
use crate::progress::Observer;

/// What one transfer is for, to be asked of whichever replica answers.
pub(crate) struct PreparedTransfer<'a> {
    platform: &'a dyn Platform,
    parameters: &'a CheckedParameters,
    selection: Selection,
    pub(crate) observer: &'a Observer,
    /// For the first replica that is tried. The window is blinded afresh for each other one.
    blinded: Mutex<Option<Query>>,
    /// For the first replica that gets as far as round 2. Any other gets a secret of its own.
    page_request: Mutex<Option<PageRequest>>,
}

impl<'a> PreparedTransfer<'a> {
    /// Does all that depends on the position, so that a query can have all its transfers ready before it dials.
    pub(crate) async fn new(
        platform: &'a dyn Platform,
        parameters: &'a CheckedParameters,
        selection: Selection,
        observer: &'a Observer,
    ) -> Result<Self, Error> {
        let (blinded, page_request) = Default::default();
        let mut prepared =
            Self { platform, parameters, selection, observer, blinded, page_request };
        prepared.blinded = Mutex::new(Some(prepared.query().await?));
        prepared.renew_page_request().await?;
        Ok(prepared)
    }

    pub(crate) async fn query(&self) -> Result<Query, Error> {
        if let Some(ready) = lock(&self.blinded).take() {
            return Ok(ready);
        }
        let (parameters, window) = (self.parameters.clone(), self.selection.window);
        self.platform
            .blocking(move || {
                Query::new(&parameters, window, &mut system_rng()).map_err(Error::BadPublication)
            })
            .await
    }

    pub(crate) fn needs_page(&self) -> bool {
        self.selection.page.is_some()
    }

    /// Makes a new page request if the last has been taken. Call it before dialling.
    pub(crate) async fn renew_page_request(&self) -> Result<(), Error> {
        let is_missing = lock(&self.page_request).is_none();
        if let Some(page) = self.selection.page.clone().filter(|_| is_missing) {
            let request = self.platform.blocking(|| PageRequest::new(page)).await?;
            *lock(&self.page_request) = Some(request);
        }
        Ok(())
    }

    pub(crate) fn take_page_request(&self) -> Option<PageRequest> {
        lock(&self.page_request).take()
    }
}
