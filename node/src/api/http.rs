//! The client's documents and failures as HTTP responses.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use olbsq_client::api::{Document, Failure};

pub(super) fn respond(outcome: Result<Document, Failure>) -> Response {
    match outcome {
        Ok(document) => {
            ([(header::CONTENT_TYPE, document.media_type)], document.body).into_response()
        }
        Err(failure) => fail(failure),
    }
}

pub(super) fn fail(failure: Failure) -> Response {
    let status = StatusCode::from_u16(failure.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let retry_after = failure.retry_after_s.map(|seconds| [(header::RETRY_AFTER, seconds)]);
    (status, retry_after, Json(failure.json())).into_response()
}
