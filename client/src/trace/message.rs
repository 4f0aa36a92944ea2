//! One line of a trace, and what it means.

use olbsq_protocol::Elements;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A message that a node sent or received. `docs/cli.md` describes its JSON.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    /// When it left or arrived, in milliseconds since 1970.
    pub ms: u64,
    /// The sender's peer id.
    pub from: String,
    /// The receiver's.
    pub to: String,
    /// Whether the record is the sender's.
    pub sent: bool,
    /// Whether it went through a relay.
    pub relayed: bool,
    /// The libp2p protocol.
    pub protocol: String,
    /// Its kind, such as `advert`, `hello` or `answer`.
    pub message: String,
    /// Its length, without libp2p's own framing.
    pub bytes: u64,
    /// What the paper calls its parts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub symbols: Vec<String>,
    /// The group elements and scalars in an offer, a query or an answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub elements: Option<Elements>,
    /// Its public fields.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub fields: Map<String, Value>,
}

impl Message {
    /// What its receiver can tell from a message of this kind, in a sentence or two.
    pub fn meaning(&self) -> &'static str {
        match &self.message[..] {
            "advert_request" => {
                "The peer learns that someone wants its list of providers, and not which of them."
            }
            "advert" => {
                "The receiver learns who holds an epoch. Its signed header pins the public parameters PP, the same for everyone."
            }
            "no_adverts" => "The peer knows of no provider.",
            "manifest_request" | "chunk_request" => {
                "The holder learns that someone downloads this epoch. Every user asks for the same files."
            }
            "manifest" => {
                "She learns the hash of every chunk, and checks this list against the header."
            }
            "chunks" => {
                "She gets PP and the other public files, and checks them against the manifest."
            }
            "wait" => {
                "The holder is sending files to as many users as it will, and says when to ask again."
            }
            "not_held" => "The holder does not have this epoch.",
            "hello" => "Round 1. The replica learns that someone wants to ask about this epoch.",
            "offer" => "Round 1. Π_SP¹ shows her that this node has the secret behind PP.",
            "query" => {
                "Round 2. The replica learns the window's size. Ω_U hides where the window is, and Π_U proves it well formed."
            }
            "answer" => {
                "Round 2. Ω_SP has the window's keys, which only she can unblind. Π_SP² proves that they are the right ones."
            }
            "refusal" => "The node declines, and gives its reason.",
            "page_ready" => "The replica has room for her page request.",
            "page_request" => {
                "The replica learns that she wants one page. The page's number is encrypted under a key of her own."
            }
            "page" => {
                "She gets one page, encrypted for her. She decrypts and checks it only after she has hung up."
            }
            "secret_request" => "A replica asks for this epoch's secret, under its lasting id.",
            "secret" => "The replica gets the secret, and can answer for this epoch from now on.",
            "policy_request" | "policy" => {
                "A replica learns whom its supplier answers, and how much."
            }
            _ => {
                "The message does not decode: it was cut short, is malformed, or is of a later version."
            }
        }
    }
}
