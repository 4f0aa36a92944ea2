//! All that a client takes from the machine that it runs on.

mod activity;
mod instant;
mod seam;
mod storage;
mod tasks;
mod upgrade;

pub use activity::Activity;
#[doc(hidden)]
pub use activity::Bytes;
pub use instant::Instant;
pub use seam::{Connected, Dial, Lane, Platform};
pub use storage::{ChunkedFile, Entry, Lock, Storage};
#[doc(hidden)]
pub use upgrade::{MAX_STREAMS, dial, root_cause};
pub use upgrade::{Stack, secure};
