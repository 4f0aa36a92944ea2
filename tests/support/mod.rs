//! Drives the real binary, and speaks its wire protocols from outside. Shared with the benchmarks.

mod binary;
mod forgery;
mod merkle;
mod oracle;
mod pages;
mod proxy;
mod raw;
mod redis_server;
mod usage;

pub use binary::{DEADLINE, HELSINKI, Node, Output, Sandbox, copy_dir, signal};
pub use forgery::Forgery;
pub use merkle::write_paths;
pub use oracle::{Oracle, data_file};
pub use pages::{PAGE, PAGE_HELLO};
pub use proxy::Proxy;
pub use raw::{
    ADVERTS, FILES, GOSSIP, MEMBER_QUERY, RawPeer, TRANSFER, checked_parameters, files_of,
    forgery_of, listening_swarm,
};
pub use redis_server::{DURABLE, Redis};
pub use usage::{children_cpu_ms, cpu_ms, memory_mb, own_memory_mb};
