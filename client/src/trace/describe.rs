//! Reads the public part of a message out of its bytes.

use olbsq_protocol::message::{
    AdvertReply, BlindedQuery, FileReplyHead, FileRequest, MemberQuery, Refusal, SecretReply,
    TransferReply, TransferRequest,
};
use olbsq_protocol::{Advert, Elements, ManifestHash, Scheme, Size};
use serde_json::{Value, json};

use super::Message;

/// No refusal, and no head of a reply with files, is longer.
const SHORT_REPLY_BYTES: usize = 32;
const MALFORMED: &str = "malformed";

/// What a request asked for, which decides how its reply is read.
#[derive(Clone, Copy)]
pub(super) enum Asked {
    Adverts,
    Manifest,
    Chunks,
    /// In round 2, with the window's size.
    Transfer(Option<Size>),
    Secret,
    Policy,
}

impl Asked {
    /// How much of the reply must be kept to describe it. That leaves out all of a secret.
    pub(super) fn bytes_to_keep(self) -> usize {
        match self {
            Self::Adverts | Self::Transfer(_) => usize::MAX,
            _ => SHORT_REPLY_BYTES,
        }
    }
}

pub(super) fn plain(kind: &str, bytes: usize) -> Message {
    Message { message: kind.into(), bytes: bytes as u64, ..Message::default() }
}

impl Message {
    fn with_fields(self, fields: Value) -> Self {
        let Value::Object(fields) = fields else { return self };
        Self { fields, ..self }
    }

    fn with_symbols(self, symbols: &[&str]) -> Self {
        Self { symbols: symbols.iter().map(|symbol| (*symbol).into()).collect(), ..self }
    }

    /// No message names its scheme, but the two schemes' payloads differ in length.
    fn with_elements(mut self, payload: &[u8], of: impl Fn(Scheme) -> Elements) -> Self {
        if let Some(scheme) =
            Scheme::ALL.iter().find(|scheme| of(**scheme).bytes() == payload.len() as u64)
        {
            self.fields.insert("scheme".into(), scheme.name().into());
            self.elements = Some(of(*scheme));
        }
        self
    }
}

/// `None` for a protocol that is not olbsq's.
pub(super) fn request(protocol: &str, bytes: &[u8]) -> Option<(Message, Asked)> {
    let plain = |kind| plain(kind, bytes.len());
    Some(match protocol.strip_prefix("/olbsq/")?.split('/').next()? {
        "adverts" => (plain("advert_request"), Asked::Adverts),
        "secret" => (plain("secret_request"), Asked::Secret),
        "policy" => (plain("policy_request"), Asked::Policy),
        "files" => match FileRequest::decode(bytes) {
            Ok(FileRequest::Manifest(hash)) => (
                plain("manifest_request").with_fields(json!({ "manifest": hex(hash) })),
                Asked::Manifest,
            ),
            Ok(FileRequest::Chunks { manifest, file, first, count }) => {
                let fields = json!({ "manifest": hex(manifest), "file": file, "first": first, "count": count });
                (plain("chunk_request").with_fields(fields), Asked::Chunks)
            }
            Err(_) => (plain(MALFORMED), Asked::Chunks),
        },
        "member" => match MemberQuery::decode(bytes) {
            Ok(signed) => query(plain("query"), &signed.query, true),
            Err(_) => (plain(MALFORMED), Asked::Transfer(None)),
        },
        _ => match TransferRequest::decode(bytes) {
            Ok(TransferRequest::Hello(hello)) => (
                plain("hello").with_fields(json!({ "manifest": hex(hello.manifest) })),
                Asked::Transfer(None),
            ),
            Ok(TransferRequest::Query(blinded)) => query(plain("query"), &blinded, false),
            Err(_) => (plain(MALFORMED), Asked::Transfer(None)),
        },
    })
}

fn query(plain: Message, query: &BlindedQuery, is_member: bool) -> (Message, Asked) {
    let (manifest, size) = (hex(query.hello.manifest), [query.size.columns, query.size.rows]);
    let message =
        plain.with_fields(json!({ "manifest": manifest, "size": size, "member": is_member }));
    let message =
        message.with_symbols(&["Ω_U", "Π_U"]).with_elements(&query.payload, Elements::of_query);
    (message, Asked::Transfer(Some(query.size)))
}

/// `kept` is the start of a reply of `bytes` in all. A list of adverts gives a message for each.
pub(super) fn reply(asked: Asked, kept: &[u8], bytes: usize) -> Vec<Message> {
    let plain = |kind| plain(kind, bytes);
    vec![match asked {
        Asked::Adverts => match AdvertReply::decode(kept) {
            Ok(AdvertReply(list)) if list.is_empty() => plain("no_adverts"),
            Ok(AdvertReply(list)) => return list.into_iter().map(advert).collect(),
            Err(_) => plain(MALFORMED),
        },
        Asked::Manifest | Asked::Chunks => {
            match FileReplyHead::decode(&kept[..kept.len().min(FileReplyHead::MAX_BYTES)]) {
                Ok(FileReplyHead::Bytes(_)) if matches!(asked, Asked::Manifest) => {
                    plain("manifest")
                }
                Ok(FileReplyHead::Bytes(_)) => plain("chunks").with_symbols(&["PP"]),
                Ok(FileReplyHead::Wait(ms)) => {
                    plain("wait").with_fields(json!({ "retry_after_ms": ms }))
                }
                Ok(_) => plain("not_held"),
                Err(_) => plain(MALFORMED),
            }
        }
        Asked::Transfer(size) => match (TransferReply::decode_with_balance(kept), size) {
            (Ok((TransferReply::Offer(offer), _)), _) => plain("offer")
                .with_symbols(&["Π_SP¹"])
                .with_elements(&offer.proof, Elements::of_offer),
            (Ok((TransferReply::Answer(answer), _)), Some(size)) => plain("answer")
                .with_symbols(&["Ω_SP", "Π_SP²"])
                .with_elements(&answer.payload, |scheme| Elements::of_answer(scheme, size)),
            (Ok((TransferReply::Refused(refused), _)), _) => refusal(refused, bytes),
            _ => plain(MALFORMED),
        },
        Asked::Secret => match SecretReply::decode(kept) {
            Ok(SecretReply::Refused(refused)) => refusal(refused, bytes),
            _ => plain("secret"),
        },
        Asked::Policy => plain("policy"),
    }]
}

pub(super) fn advert(bytes: &[u8]) -> Message {
    let Ok(advert) = Advert::decode(bytes) else { return plain(MALFORMED, bytes.len()) };
    let (header, announced) = (advert.header(), advert.announcement());
    plain("advert", bytes.len()).with_symbols(&["PP"]).with_fields(json!({
        "name": header.name(),
        "provider": header.provider(),
        "epoch": header.epoch(),
        "scheme": header.scheme().name(),
        "manifest": hex(header.manifest()),
        "holder": advert.announcer(),
        "answers": announced.answers,
        "issued_ms": announced.issued_ms,
    }))
}

pub(super) fn refusal(refusal: Refusal, bytes: usize) -> Message {
    let Refusal { reason, limit, retry_after_ms } = refusal;
    let fields =
        json!({ "reason": reason.name(), "limit": limit, "retry_after_ms": retry_after_ms });
    plain("refusal", bytes).with_fields(fields)
}

/// Enough of it to tell one epoch's messages from another's.
fn hex(hash: ManifestHash) -> String {
    hash.0[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}
