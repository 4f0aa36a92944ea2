//! What a node sends back.

use std::io;

use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use olbsq_client::trace::ReplyTap;
use zeroize::Zeroizing;

/// A reply. Long ones are made piece by piece as the peer reads, so a slow reader holds little.
pub(crate) enum Reply {
    Whole(Vec<u8>),
    /// Wiped once it is sent, or the peer has gone.
    Secret(Zeroizing<Vec<u8>>),
    Pieces(BoxStream<'static, io::Result<Vec<u8>>>),
}

impl Reply {
    /// The same reply, shown to `tap` as it goes out.
    pub(crate) fn traced(self, tap: Option<ReplyTap>) -> Self {
        let Some(mut tap) = tap else { return self };
        match self {
            Self::Whole(ref bytes) => tap.push(bytes),
            Self::Secret(ref bytes) => tap.push(bytes),
            Self::Pieces(pieces) => {
                return Self::Pieces(pieces.inspect_ok(move |piece| tap.push(piece)).boxed());
            }
        }
        self
    }

    /// The bytes of a reply that was received; those always come whole.
    pub(crate) fn into_bytes(self) -> Vec<u8> {
        match self {
            Self::Whole(bytes) => bytes,
            Self::Secret(_) | Self::Pieces(_) => Vec::new(),
        }
    }
}

impl std::fmt::Debug for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Reply")
    }
}
