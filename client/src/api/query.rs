//! A query as JSON.

use olbsq_protocol::Position;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::document::{Document, GEOJSON, JSON};
use super::failure::Failure;
use crate::{Area, Client, Fetch, Filter, Request};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Query {
    provider: Option<String>,
    lat: f64,
    lon: f64,
    nearest: Option<usize>,
    radius_m: Option<f64>,
    fetch: Option<Fetch>,
    category: Option<Categories>,
    text: Option<String>,
    #[serde(rename = "where")]
    conditions: Option<Map<String, Value>>,
    limit: Option<usize>,
    format: Option<Format>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "category must be a string or an array of strings")]
enum Categories {
    One(String),
    Many(Vec<String>),
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    Json,
    Geojson,
}

/// `POST /v1/query`, with its JSON `body`.
pub async fn query(client: &Client, body: &[u8]) -> Result<Document, Failure> {
    let query: Query = serde_json::from_slice(body)
        .map_err(|cause| Failure::bad_request(format!("the body is not a query: {cause}")))?;
    let format = query.format.unwrap_or_default();
    let results = client.query(&query.into_request()?).await?;
    // Writing takes longer the more places there are.
    let write = move || match format {
        Format::Json => Document::new(JSON, &results),
        Format::Geojson => Document::new(GEOJSON, &results.as_geojson()),
    };
    Ok(client.engine.opener.run(write).await??)
}

impl Query {
    fn into_request(self) -> Result<Request, Failure> {
        let position = Position::new(self.lat, self.lon).map_err(Failure::bad_request)?;
        let categories = match self.category {
            Some(Categories::One(category)) => vec![category],
            Some(Categories::Many(categories)) => categories,
            None => Vec::new(),
        };
        let mut filter =
            Filter::new(categories.iter().map(String::as_str), &self.text.unwrap_or_default());
        for (key, value) in self.conditions.into_iter().flatten() {
            let value = match value {
                Value::String(text) => text,
                Value::Number(_) | Value::Bool(_) => value.to_string(),
                _ => {
                    let problem =
                        format!("where {key:?} must be a string; `;` separates alternatives");
                    return Err(Failure::bad_request(problem));
                }
            };
            filter = filter.with_property(&key, &value)?;
        }
        Ok(Request {
            provider: self.provider,
            area: Area::near(position, self.nearest, self.radius_m),
            filter,
            limit: self.limit,
            fetch: self.fetch,
        })
    }
}
