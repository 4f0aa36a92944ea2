//! Errors as the API returns them: `{"error":{"code","message"}}`.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use olbsq_protocol::message::Reason;
use serde::Serialize;

use crate::{Error, ErrorKind};

#[derive(Serialize)]
pub(super) struct Failure {
    #[serde(skip)]
    status: StatusCode,
    code: &'static str,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    retry_after_s: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_radius_m: Option<f64>,
}

impl Failure {
    pub(super) fn new(status: StatusCode, code: &'static str, message: impl ToString) -> Self {
        Self { status, code, message: message.to_string(), retry_after_s: None, max_radius_m: None }
    }

    pub(super) fn bad_request(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_request", message)
    }

    pub(super) fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", "no such route; /v1/openapi.json lists them")
    }

    pub(super) fn method_not_allowed() -> Self {
        let message = "the route does not take this method; a query is a POST with a JSON body";
        Self::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, code) = match &error {
            Error::Ambiguous(_) => (StatusCode::BAD_REQUEST, "ambiguous_provider"),
            Error::ProviderChanged { .. } => (StatusCode::CONFLICT, "provider_changed"),
            Error::RadiusTooLarge { .. } => (StatusCode::BAD_REQUEST, "radius_too_large"),
            Error::NoProvider { .. } | Error::Clock { .. } => {
                (StatusCode::NOT_FOUND, "no_provider")
            }
            Error::TooLarge { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "too_large"),
            // Not 502, which HTTP clients repeat by themselves, and so would confirm the guess.
            Error::BadPage(_) => (StatusCode::UNPROCESSABLE_ENTITY, "bad_page"),
            Error::Overloaded => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
            Error::Refused(refusal) => match refusal.reason {
                Reason::QUOTA | Reason::MEMBER_QUOTA => (StatusCode::TOO_MANY_REQUESTS, "quota"),
                Reason::NOT_MEMBER => (StatusCode::FORBIDDEN, "not_member"),
                Reason::BUSY => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
                _ => (StatusCode::BAD_GATEWAY, "refused"),
            },
            error => match error.kind() {
                ErrorKind::Input => (StatusCode::BAD_REQUEST, "bad_request"),
                ErrorKind::Unreachable => (StatusCode::GATEWAY_TIMEOUT, "unreachable"),
                ErrorKind::Verification => (StatusCode::BAD_GATEWAY, "verification_failed"),
                _ => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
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

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let retry_after = self.retry_after_s.map(|seconds| [(header::RETRY_AFTER, seconds)]);
        (self.status, retry_after, Json(serde_json::json!({ "error": self }))).into_response()
    }
}
