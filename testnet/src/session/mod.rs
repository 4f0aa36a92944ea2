//! A scenario's network while it is up: its steps, steps by hand, and the record of both.

mod by_hand;
mod control;
mod life;
mod narration;
mod page;
mod recording;
mod remote;
mod replay;
mod trace;

pub use by_hand::StepOutcome;
pub use life::{Session, SessionOptions};
pub use page::write_report;
pub use recording::Recording;
pub use remote::Remote;
