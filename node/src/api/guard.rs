//! Guards the API. Other web sites may not call it unless the operator allows them, and the map's own page
//! may not contact any other host.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use olbsq_client::api::Failure;

use super::http::fail;
use crate::WebOrigin;

/// A request to any other host, such as for a map tile, would give the position away.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const HEADERS: [(HeaderName, &str); 6] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    // Results say where the user is, so the browser must not keep them.
    (header::CACHE_CONTROL, "no-store"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::VARY, "Origin"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

const PREFLIGHT: [(HeaderName, &str); 4] = [
    (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"),
    (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type"),
    (header::ACCESS_CONTROL_MAX_AGE, "600"),
    // Some browsers ask for this before a public site may reach loopback.
    (HeaderName::from_static("access-control-allow-private-network"), "true"),
];

pub(super) async fn guard(
    State(allowed): State<Arc<[WebOrigin]>>,
    request: Request,
    next: Next,
) -> Response {
    let (headers, path) = (request.headers(), request.uri().path());
    // The Host check stops DNS rebinding. Any port passes, so that an SSH tunnel works.
    let host = text(headers, "host").filter(|host| is_loopback(host));
    let is_api = path.starts_with("/v1/");
    let is_allowed = |origin: &&HeaderValue| allowed.iter().any(|one| one.as_str() == *origin);
    let app = headers
        .get(header::ORIGIN)
        .filter(is_allowed)
        .filter(|_| is_api && host.is_some())
        .cloned();
    let mut response = if app.is_some() && request.method() == Method::OPTIONS {
        (StatusCode::NO_CONTENT, PREFLIGHT).into_response()
    } else if app.is_none() && !host.is_some_and(|host| is_local(headers, host, path == "/")) {
        let message = "the API answers only requests made to localhost from its own page, from a \
                       local program or, under /v1/, from a page that --api-allow-origin names";
        fail(Failure::new(403, "forbidden", message))
    } else if is_api && request.uri().query().is_some() {
        fail(Failure::bad_request(
            "the API takes nothing in the URL, which gets logged; send a JSON body",
        ))
    } else {
        next.run(request).await
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    if let Some(origin) = app {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, header::RETRY_AFTER.into());
    }
    response
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn is_local(headers: &HeaderMap, host: &str, is_page: bool) -> bool {
    text(headers, "origin").is_none_or(|origin| origin.strip_prefix("http://") == Some(host))
        // A hyperlink on another site may open the page, but that site may request nothing else.
        && (is_page || text(headers, "sec-fetch-site").is_none_or(|site| ["same-origin", "none"].contains(&site)))
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().trim_matches(['[', ']']);
    !host.contains('@')
        && (name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback()))
}
