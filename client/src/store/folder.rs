//! One epoch of a publication on disk, whether published here or downloaded.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use olbsq_protocol::limits::{MAX_CHUNKS_PER_REQUEST, MAX_HEADER_BYTES, MAX_MANIFEST_BYTES};
use olbsq_protocol::{FileEntry, Header, Manifest};

use crate::Error;
use crate::platform::{ChunkedFile, Storage};

pub const HEADER: &str = "header";
pub const MANIFEST: &str = "manifest";

/// Consecutive chunks of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ChunkRun {
    /// The file's position in the manifest.
    pub file: usize,
    pub chunks: Range<u32>,
}

/// How much of a publication is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Whole,
    /// All but the pages of a nearest publication, which private fetch leaves with the provider.
    Tables,
}

impl Extent {
    /// The pages are always the last file, so the others keep their positions.
    pub fn files(self, manifest: &Manifest) -> impl Iterator<Item = &FileEntry> {
        manifest
            .files()
            .iter()
            .filter(move |file| self == Self::Whole || file.name() != Manifest::PAGES)
    }

    pub fn bytes(self, manifest: &Manifest) -> u64 {
        manifest.as_bytes().len() as u64 + self.files(manifest).map(FileEntry::size).sum::<u64>()
    }
}

/// The files stay open, so a query or a grace period outlasts their removal.
pub struct Folder {
    pub(super) path: PathBuf,
    pub(super) manifest: Manifest,
    /// Those that are held, in the manifest's order.
    pub(super) files: Vec<Box<dyn ChunkedFile>>,
}

pub fn file_path(folder: &Path, name: &str) -> PathBuf {
    folder.join("files").join(name)
}

pub fn read_header(storage: &dyn Storage, folder: &Path) -> Result<Header, Error> {
    let path = folder.join(HEADER);
    Header::decode(&storage.read_required(&path, MAX_HEADER_BYTES)?).map_err(Error::stored(&path))
}

pub fn read_manifest(
    storage: &dyn Storage,
    folder: &Path,
    header: &Header,
) -> Result<Manifest, Error> {
    let path = folder.join(MANIFEST);
    let bytes = storage.read_required(&path, MAX_MANIFEST_BYTES)?;
    Manifest::decode(header, bytes).map_err(Error::stored(&path))
}

impl Folder {
    /// Checks the manifest against `header`, but not yet the files.
    pub fn open(storage: &dyn Storage, path: &Path, header: &Header) -> Result<Self, Error> {
        Self::open_part(storage, path, header, Extent::Whole)
    }

    pub fn open_part(
        storage: &dyn Storage,
        path: &Path,
        header: &Header,
        extent: Extent,
    ) -> Result<Self, Error> {
        let manifest = read_manifest(storage, path, header)?;
        let paths = extent.files(&manifest).map(|file| file_path(path, file.name()));
        let files = paths.map(|path| storage.open(&path));
        Ok(Self { path: path.to_owned(), files: files.collect::<Result<_, _>>()?, manifest })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    pub fn header(&self) -> &Header {
        self.manifest.header()
    }

    fn held(&self) -> impl Iterator<Item = &FileEntry> {
        self.manifest.files().iter().take(self.files.len())
    }

    /// The position in the manifest of a file that is held.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.held().position(|file| file.name() == name)
    }

    /// A run of chunks, unchecked. A file that is cut short reads as nothing, which fails its hash.
    pub fn read(&self, file: usize, chunks: Range<u32>) -> Result<Vec<u8>, Error> {
        let span = self.manifest.files()[file].span(chunks);
        let mut bytes = vec![0; (span.end - span.start) as usize];
        match self.files[file].read_at(span.start, &mut bytes) {
            Ok(()) => Ok(bytes),
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Ok(Vec::new()),
            Err(cause) => Err(Error::io("read", &self.path_of(file))(cause)),
        }
    }

    /// A whole file other than the catalog and the pages, unchecked; empty if the manifest does not list it.
    pub fn read_whole(&self, name: &str) -> Result<Vec<u8>, Error> {
        let whole = |file: usize| self.read(file, 0..self.manifest.files()[file].chunks());
        self.find(name).map_or(Ok(Vec::new()), whole)
    }

    /// A file from its start, unchecked; empty if it is not held. Several can read one file at once.
    pub fn reader(&self, name: &str) -> impl Read {
        struct Reader<'a> {
            file: Option<&'a dyn ChunkedFile>,
            unread: Range<u64>,
        }
        impl Read for Reader<'_> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                let Some(file) = self.file else { return Ok(0) };
                let length = (self.unread.end - self.unread.start).min(buffer.len() as u64);
                file.read_at(self.unread.start, &mut buffer[..length as usize])?;
                self.unread.start += length;
                Ok(length as usize)
            }
        }
        let size = self.manifest.file(name).map_or(0, FileEntry::size);
        Reader { file: self.find(name).map(|file| &*self.files[file]), unread: 0..size }
    }

    /// Every chunk of every file, in runs of at most `length`.
    pub(super) fn runs(&self, length: u32) -> impl Iterator<Item = ChunkRun> {
        self.held().enumerate().flat_map(move |(file, entry)| {
            let firsts = (0..entry.chunks()).step_by(length as usize);
            firsts.map(move |first| ChunkRun {
                file,
                chunks: first..(first + length).min(entry.chunks()),
            })
        })
    }

    pub(super) fn check_run(&self, ChunkRun { file, chunks }: &ChunkRun) -> Result<(), Error> {
        let bytes = self.read(*file, chunks.clone())?;
        let checked = self.manifest.files()[*file].check_run(chunks.clone(), &bytes);
        checked.map_err(Error::stored(&self.path_of(*file)))
    }

    /// Checks every chunk, a run at a time.
    pub fn verify(&self) -> Result<(), Error> {
        self.runs(MAX_CHUNKS_PER_REQUEST).try_for_each(|run| self.check_run(&run))
    }

    pub fn damaged(&self, cause: olbsq_protocol::Error) -> Error {
        Error::stored(&self.path)(cause)
    }

    pub fn path_of(&self, file: usize) -> PathBuf {
        file_path(&self.path, self.manifest.files()[file].name())
    }
}
