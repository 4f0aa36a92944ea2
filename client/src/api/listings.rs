//! The routes that list what a client knows, or read what is public in a publication.

use serde_json::{Value, json};

use super::document::{Document, GEOJSON, JSON};
use super::failure::Failure;
use crate::Client;
use crate::contents::LocalCopy;

/// `GET /v1/providers`: those that have been heard of so far.
pub async fn providers(client: &Client) -> Result<Document, Failure> {
    Ok(Document::new(JSON, &client.engine.discovery.providers().await)?)
}

/// `GET /v1/downloads`.
pub fn downloads(client: &Client) -> Result<Document, Failure> {
    Ok(Document::new(JSON, &client.engine.downloads.all())?)
}

/// `GET /v1/providers/{provider}/backdrop`.
pub async fn backdrop(client: &Client, provider: &str) -> Result<Document, Failure> {
    let none = || Failure::new(404, "no_backdrop", "the publication has no backdrop");
    let body = client.read_public(provider, LocalCopy::backdrop).await?.ok_or_else(none)?;
    Ok(Document { media_type: GEOJSON, body })
}

/// `GET /v1/providers/{provider}/atlas`.
pub async fn atlas(client: &Client, provider: &str) -> Result<Document, Failure> {
    let describe = |copy: &LocalCopy| {
        let Some(atlas) = copy.atlas() else { return Ok(None) };
        let names = atlas.categories().iter().map(|name| Some(&name[..]));
        let layer = |name| json!({ "category": name, "tree": atlas.tree(name) });
        let layers: Value = [None].into_iter().chain(names).map(layer).collect();
        let described = json!({
            "epoch": copy.header().epoch(),
            "has_category_layers": atlas.has_category_layers(),
            "categories": atlas.categories(),
            "layers": layers,
        });
        Document::new(JSON, &described).map(Some)
    };
    let none = || Failure::new(404, "no_atlas", "a grid has no atlas");
    client.read_public(provider, describe).await?.ok_or_else(none)
}
