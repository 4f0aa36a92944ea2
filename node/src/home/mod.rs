//! The directory in which a node keeps its keys, its publication and its downloads.
//!
//! The client's [`Store`](olbsq_client::store::Store) has `identity.key`, `cache/` and `seen/`. The rest is:
//!
//! ```text
//! publisher.key            signs headers; its id is the provider id
//! publications/<epoch>/    header, manifest, secret, certificate, ledger-key, files/…
//! conflicts                proofs that providers signed two headers
//! members.redb             what members have spent
//! ```

mod conflicts;
mod disk;
mod handover;
mod inspect;
mod ledger_key;
mod publications;
mod publish;
mod root;
mod setup;
mod shorthands;
mod storage;
mod workspace;

pub(crate) use disk::{FileLock, create_dir, read_capped, sync_dir};
pub(crate) use handover::Handover;
pub use inspect::{Cached, Inspection, OwnPublication};
pub(crate) use ledger_key::LedgerKey;
pub(crate) use publications::{Answerer, Stamp};
pub use publish::Publisher;
pub use root::Home;
pub use setup::{Places, Published, Setup};
pub use shorthands::{rehearse, rehearse_compact, rehearse_with_report};
pub(crate) use storage::Disk;
