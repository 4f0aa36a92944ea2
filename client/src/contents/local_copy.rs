//! A downloaded publication, ready to be asked about.

use std::sync::Arc;

use olbsq_protocol::{
    Atlas, Catalog, CheckedParameters, Error as ProtocolError, Header, Manifest, Retrieval,
};

use super::cells::Cells;
use super::regions::Regions;
use super::traits::{Contents, OpenedPlaces, Unblinded};
use crate::Error;
use crate::request::Request;
use crate::store::{Cache, Extent, Folder};

/// A publication in the cache, with all that must be in memory before dialling.
pub(crate) struct LocalCopy {
    pub(crate) folder: Arc<Folder>,
    pub(crate) extent: Extent,
    pub(crate) parameters: CheckedParameters,
    pub(crate) contents: Box<dyn Contents>,
}

/// The files were checked when they came, so a bad hash now means damage on her disk. Any other fault is
/// the publisher's.
fn blame(folder: &Folder, cause: ProtocolError) -> Error {
    match cause {
        ProtocolError::Hash(_) => folder.damaged(cause),
        cause => Error::BadPublication(cause),
    }
}

fn retrieval(manifest: &Manifest) -> Result<Retrieval, ProtocolError> {
    let cause = "it has too many pages for private fetch".into();
    Retrieval::new(manifest).ok_or(ProtocolError::Malformed { what: "manifest", cause })
}

impl LocalCopy {
    pub(crate) fn load(cache: &Cache) -> Result<Self, Error> {
        let (folder, parameters) = cache.open()?;
        let extent = cache.extent();
        let (manifest, header) = (folder.manifest(), folder.header().clone());
        let contents = match header.nearest() {
            Some(_) => {
                Atlas::new(manifest, &folder.read_whole(Manifest::ATLAS)?).and_then(|atlas| {
                    let retrieval =
                        (extent == Extent::Tables).then(|| retrieval(manifest)).transpose()?;
                    Ok(Box::new(Regions { header, atlas, retrieval }) as _)
                })
            }
            None => Catalog::new(manifest, &folder.read_whole(Manifest::INDEX)?)
                .map(|catalog| Box::new(Cells { header, catalog }) as _),
        };
        let contents = contents.map_err(|cause| blame(&folder, cause))?;
        Ok(Self { folder: Arc::new(folder), extent, parameters, contents })
    }

    pub(crate) fn header(&self) -> &Header {
        self.folder.header()
    }

    pub(crate) fn atlas(&self) -> Option<&Atlas> {
        self.contents.atlas()
    }

    /// The provider's public streets, water and parks, if it has any.
    pub(crate) fn backdrop(&self) -> Result<Option<Vec<u8>>, Error> {
        let Some(entry) = self.folder.manifest().file(Manifest::BACKDROP) else { return Ok(None) };
        let bytes = self.folder.read_whole(Manifest::BACKDROP)?;
        entry.check(&bytes).map_err(|cause| self.folder.damaged(cause))?;
        Ok(Some(bytes))
    }

    pub(crate) fn open(
        &self,
        request: &Request,
        unblinded: &[Unblinded],
    ) -> Result<OpenedPlaces, Error> {
        // A chunk that cannot be read fails its hash like any other damage.
        let read = |name: &str, chunk: u32| {
            let file = self.folder.find(name);
            file.and_then(|file| self.folder.read(file, chunk..chunk + 1).ok()).unwrap_or_default()
        };
        self.contents.open(request, unblinded, &read).map_err(|cause| match (self.extent, cause) {
            // Downloaded pages were checked when they came, so a bad hash means damage on her disk. A page
            // that was fetched privately has not been checked before.
            (Extent::Whole, cause @ ProtocolError::Hash(_)) => self.folder.damaged(cause),
            (_, cause) => Error::BadPage(cause),
        })
    }
}
