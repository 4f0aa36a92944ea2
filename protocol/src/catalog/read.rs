//! Opens cells, reading only the chunks that hold them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::contents::{self, TOO_HEAVY};
use super::{BLOCK_BYTES, Block, CATALOG, CellKey, INDEX, Label, PAYLOAD_BYTES, label_of};
use crate::limits::{CHUNK_BYTES, MAX_WINDOW_WEIGHT};
use crate::{Error, FileEntry, Manifest, Place};

/// Checked chunks kept during one [`Catalog::open`]: 8 MiB.
const KEPT_CHUNKS: usize = 256;

/// Knows which chunk of a catalog holds which labels. It does no I/O itself.
pub struct Catalog {
    file: FileEntry,
    chunk_starts: Vec<Label>,
}

impl Catalog {
    /// Takes the bytes of the manifest's index file.
    ///
    /// # Errors
    /// [`Error::Hash`] if they are not the manifest's; others if the provider published nonsense.
    pub fn new(manifest: &Manifest, index: &[u8]) -> Result<Self, Error> {
        manifest.required(Manifest::INDEX).check(index)?;
        let file = manifest.required(Manifest::CATALOG).clone();
        let chunk_starts: Vec<Label> = INDEX.decode(index)?;
        let fits = chunk_starts.len() + 1 == file.chunks() as usize && chunk_starts.is_sorted();
        INDEX.require(fits, "it does not describe the catalog")?;
        CATALOG
            .require(file.size().is_multiple_of(BLOCK_BYTES as u64), "it ends inside a block")?;
        Ok(Self { file, chunk_starts })
    }

    /// The places in the cells of `keys`. `read_chunk` gets a chunk's number in the catalog file.
    ///
    /// Call it only on a local copy: which chunks are read depends on where the user is.
    ///
    /// # Errors
    /// [`Error::Hash`] if a chunk is not the manifest's, [`Error::Cell`] if it is but a cell does not
    /// open, and whatever `read_chunk` returns. Damage never gives a shorter list.
    pub fn open<E: From<Error>>(
        &self,
        keys: &[CellKey],
        read_chunk: impl FnMut(u32) -> Result<Vec<u8>, E>,
    ) -> Result<Vec<Place>, E> {
        let mut blocks = Blocks { catalog: self, read_chunk, kept: HashMap::new() };
        let (mut places, mut weight) = (Vec::new(), 0);
        for key in keys {
            let cell = blocks.open_cell(key)?;
            weight += cell.iter().map(Place::weight).sum::<usize>();
            if weight > MAX_WINDOW_WEIGHT {
                return Err(TOO_HEAVY.into());
            }
            places.extend(cell);
        }
        Ok(places)
    }

    /// Like [`open`](Self::open), for a catalog file that is in memory.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn open_in_memory(&self, keys: &[CellKey], catalog: &[u8]) -> Result<Vec<Place>, Error> {
        let chunk = |number: u32| catalog.chunks(CHUNK_BYTES).nth(number as usize);
        self.open(keys, |number| Ok(chunk(number).unwrap_or_default().to_vec()))
    }
}

struct Blocks<'a, R> {
    catalog: &'a Catalog,
    read_chunk: R,
    kept: HashMap<u32, Vec<u8>>,
}

impl<E: From<Error>, R: FnMut(u32) -> Result<Vec<u8>, E>> Blocks<'_, R> {
    fn open_cell(&mut self, key: &CellKey) -> Result<Vec<Place>, E> {
        let Some(first) = self.payload(key, 0)? else { return Ok(Vec::new()) };
        let length = contents::length(&first)?;
        let mut plaintext = first.to_vec();
        for counter in 1..length.div_ceil(PAYLOAD_BYTES) as u32 {
            plaintext.extend(self.payload(key, counter)?.ok_or(Error::Cell("a block is missing"))?);
        }
        Ok(contents::unpack(&plaintext[..length])?)
    }

    fn payload(&mut self, key: &CellKey, counter: u32) -> Result<Option<[u8; PAYLOAD_BYTES]>, E> {
        let label = key.label(counter);
        let blocks =
            self.chunk(self.catalog.chunk_starts.partition_point(|s| *s <= label) as u32)?;
        let Ok(found) = blocks.binary_search_by(|block| label_of(block).cmp(&label)) else {
            return Ok(None);
        };
        let payload = key.open(counter, &blocks[found]);
        Ok(Some(payload.ok_or(Error::Cell("a block does not decrypt"))?))
    }

    fn chunk(&mut self, number: u32) -> Result<&[Block], E> {
        if self.kept.len() >= KEPT_CHUNKS {
            self.kept.clear();
        }
        let bytes = match self.kept.entry(number) {
            Entry::Occupied(kept) => kept.into_mut(),
            Entry::Vacant(slot) => {
                let bytes = (self.read_chunk)(number)?;
                self.catalog.file.check_chunk(number, &bytes)?;
                if number == 0 {
                    CATALOG.body(&bytes[..BLOCK_BYTES])?;
                }
                slot.insert(bytes)
            }
        };
        Ok(&bytes.as_chunks().0[usize::from(number == 0)..])
    }
}
