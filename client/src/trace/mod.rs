//! An opt-in record of every message, taken where it meets the wire.
//!
//! A record has a message's length and public fields, and never a token, a nonce, a signature, a secret or
//! a group element. All of it is taken before the hang-up, so nothing in it depends on where the user is.

mod describe;
mod message;
mod tap;

pub use message::Message;
pub use tap::Tracer;
#[doc(hidden)]
pub use tap::{ReplyTap, Tap};
