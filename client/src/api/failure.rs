//! Errors as the API returns them: `{"error":{"code","message"}}`.

use olbsq_protocol::message::Reason;
use serde::Serialize;

use crate::{Error, ErrorKind};

/// What a route gives when it fails.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The HTTP status.
    #[serde(skip)]
    pub status: u16,
    code: &'static str,
    message: String,
    /// How long the provider asks her to wait.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_after_s: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_radius_m: Option<f64>,
}

impl Failure {
    /// For the faults of whatever carries the API. `code` is for programs, and `message` for people.
    pub fn new(status: u16, code: &'static str, message: impl ToString) -> Self {
        Self { status, code, message: message.to_string(), retry_after_s: None, max_radius_m: None }
    }

    /// The same, with the status 400.
    pub fn bad_request(message: impl ToString) -> Self {
        Self::new(400, "bad_request", message)
    }

    /// The body of the reply.
    pub fn json(&self) -> serde_json::Value {
        serde_json::json!({ "error": self })
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, code) = match &error {
            Error::Ambiguous(_) => (400, "ambiguous_provider"),
            Error::ProviderChanged { .. } => (409, "provider_changed"),
            Error::RadiusTooLarge { .. } => (400, "radius_too_large"),
            Error::NoProvider { .. } | Error::Clock { .. } => (404, "no_provider"),
            Error::TooLarge { .. } => (422, "too_large"),
            // Not 502, which HTTP clients repeat by themselves, and so would confirm the guess.
            Error::BadPage(_) => (422, "bad_page"),
            Error::Overloaded => (503, "busy"),
            Error::Refused(refusal) => match refusal.reason {
                Reason::QUOTA | Reason::MEMBER_QUOTA => (429, "quota"),
                Reason::NOT_MEMBER => (403, "not_member"),
                Reason::BUSY => (503, "busy"),
                _ => (502, "refused"),
            },
            error => match error.kind() {
                ErrorKind::Input => (400, "bad_request"),
                ErrorKind::Unreachable => (504, "unreachable"),
                ErrorKind::Verification => (502, "verification_failed"),
                _ => (500, "internal"),
            },
        };
        let mut failure = Self::new(status, code, &error);
        match error {
            Error::RadiusTooLarge { max_radius_m } => failure.max_radius_m = Some(max_radius_m),
            Error::Refused(refusal) => {
                failure.retry_after_s =
                    refusal.wait().map(|_| refusal.retry_after_ms.div_ceil(1000));
            }
            _ => {}
        }
        failure
    }
}
