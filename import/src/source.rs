//! Opens a source, unpacks gzip, and tells the formats apart by their first bytes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::PathBuf;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, Problem, printable};
use crate::limits::{self, Limit};

/// Where input comes from. The format is recognised by content, never by name.
#[derive(Clone, Debug)]
pub enum Source {
    /// A file or a named pipe.
    Path(PathBuf),
    /// Standard input.
    Stdin,
    /// Data in memory.
    Bytes {
        /// What reports and errors call it.
        name: String,
        /// The content of a file.
        bytes: Cow<'static, [u8]>,
    },
}

pub(crate) trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

/// Text is streamed; the other two need to seek.
pub(crate) enum Content<'a> {
    Text(Box<dyn Read + 'a>),
    Workbook(Box<dyn Seekable + 'a>),
    Osm(Box<dyn Seekable + 'a>),
}

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
const UNPACK: &str = "unpack it first";
pub(crate) const CONVERT: &str = "convert it to GeoJSON or CSV, for example with ogr2ogr";

/// Files that people try, by their first bytes, with what to do instead.
const UNSUPPORTED: &[(&[u8], &str, &str)] = &[
    (b"\xd0\xcf\x11\xe0", "an old or password-protected workbook", "save it as .xlsx or CSV"),
    (GZIP, "gzip inside gzip", UNPACK),
    (b"BZh9", "a bzip2 archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"SQLite format 3", "a GeoPackage or SQLite database", CONVERT),
    (b"\0\0\x27\x0a", "a shapefile", CONVERT),
    (b"PAR1\x15", "a Parquet file", CONVERT),
    (b"%PDF-", "a PDF document", "export the table as CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

impl Source {
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Path(path) => printable(&path.to_string_lossy()),
            Self::Stdin => "standard input".to_owned(),
            Self::Bytes { name, .. } => printable(name),
        }
    }

    /// The content, and whether it was gzipped.
    pub(crate) fn open(&self) -> Result<(Content<'_>, bool), Error> {
        let input = match self {
            Self::Path(path) => match File::open(path)? {
                file if file.metadata()?.is_file() => Input::Seekable(Box::new(file)),
                pipe => Input::Stream(Box::new(pipe)),
            },
            Self::Stdin => Input::Stream(Box::new(io::stdin().lock())),
            Self::Bytes { bytes, .. } => Input::Seekable(Box::new(Cursor::new(bytes.as_ref()))),
        };
        let (mut magic, mut input) = input.peek()?;
        let gzipped = magic.starts_with(GZIP);
        if gzipped {
            let packed = Counted { inner: input.into_stream(), bytes: 0 };
            let unpacker = Gunzip { decoder: MultiGzDecoder::new(packed), unpacked: 0 };
            (magic, input) = Input::Stream(Box::new(unpacker)).peek()?;
        }
        if let Some(&(_, what, advice)) = UNSUPPORTED.iter().find(|it| magic.starts_with(it.0)) {
            return Err(Problem::Unsupported { what, advice }.into());
        }
        let content = if magic.starts_with(ZIP) {
            Content::Workbook(input.into_seekable()?)
        } else if magic.starts_with(b"\0\0") && magic.windows(9).any(|at| at == b"OSMHeader") {
            Content::Osm(input.into_seekable()?)
        } else {
            Content::Text(input.into_stream())
        };
        Ok((content, gzipped))
    }
}

enum Input<'a> {
    Seekable(Box<dyn Seekable + 'a>),
    Stream(Box<dyn Read + 'a>),
}

impl<'a> Input<'a> {
    /// The first bytes, and the input with them put back.
    fn peek(self) -> io::Result<(Vec<u8>, Self)> {
        let mut magic = Vec::new();
        let whole = match self {
            Self::Seekable(mut file) => {
                file.by_ref().take(32).read_to_end(&mut magic)?;
                file.rewind()?;
                Self::Seekable(file)
            }
            Self::Stream(mut stream) => {
                stream.by_ref().take(32).read_to_end(&mut magic)?;
                Self::Stream(Box::new(Cursor::new(magic.clone()).chain(stream)))
            }
        };
        Ok((magic, whole))
    }

    fn into_stream(self) -> Box<dyn Read + 'a> {
        match self {
            Self::Seekable(file) => file,
            Self::Stream(stream) => stream,
        }
    }

    fn into_seekable(self) -> Result<Box<dyn Seekable + 'a>, Error> {
        match self {
            Self::Seekable(file) => Ok(file),
            Self::Stream(stream) => {
                let mut spool = tempfile::tempfile()?;
                let mut bounded = stream.take(limits::UNPACKED_BYTES + 1);
                if io::copy(&mut bounded, &mut spool)? > limits::UNPACKED_BYTES {
                    return Err(Limit::Unpacked.into());
                }
                spool.rewind()?;
                Ok(Box::new(spool))
            }
        }
    }
}

struct Counted<R> {
    inner: R,
    bytes: u64,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.bytes += count as u64;
        Ok(count)
    }
}

struct Gunzip<R> {
    decoder: MultiGzDecoder<Counted<R>>,
    unpacked: u64,
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|e| Problem::damaged("gzip file", e))?;
        self.unpacked += count as u64;
        limits::check_unpacked(self.decoder.get_ref().bytes, self.unpacked)
            .map_err(Problem::Limit)?;
        Ok(count)
    }
}
