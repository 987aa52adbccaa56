//! The parts of a STAC catalogue, collection, item collection or item that are read. Any others are passed over.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};

/// The four kinds differ only in which of these they have. Any may be `null`.
#[derive(Deserialize)]
pub(super) struct Document {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<serde_json::Value>,
    pub title: Option<String>,
    links: Option<Vec<Link>>,
    pub features: Option<Vec<Document>>,
    pub assets: Option<BTreeMap<String, Asset>>,
    pub bbox: Option<Vec<f64>>,
    pub properties: Option<Properties>,
    pub extent: Option<Extent>,
    pub license: Option<String>,
    pub providers: Option<Vec<Provider>>,
}

#[derive(Deserialize)]
pub(super) struct Link {
    rel: Option<String>,
    pub href: Option<String>,
    pub title: Option<String>,
    pub method: Option<String>,
    #[serde(rename = "type")]
    media_type: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Asset {
    pub href: Option<String>,
    #[serde(rename = "type")]
    pub media_type: Option<String>,
    pub roles: Option<Vec<String>>,
}

#[derive(Default, Deserialize)]
pub(super) struct Properties {
    pub datetime: Option<String>,
    pub start_datetime: Option<String>,
    pub end_datetime: Option<String>,
    pub license: Option<String>,
    pub providers: Option<Vec<Provider>>,
}

#[derive(Deserialize)]
pub(super) struct Extent {
    pub spatial: Option<SpatialExtent>,
}

#[derive(Deserialize)]
pub(super) struct SpatialExtent {
    /// A list of boxes. It is not typed, since a collection with a faulty one can still be followed.
    pub bbox: Option<serde_json::Value>,
}

#[derive(Deserialize)]
pub(super) struct Provider {
    pub name: Option<String>,
    pub roles: Option<Vec<String>>,
}

impl Document {
    pub fn parse(name: &Path, json: &[u8]) -> Result<Self> {
        serde_json::from_slice(json).map_err(|error| {
            let cause = Cause::with_context("is not a valid STAC document", Cause::of(error));
            SourceError::new(name, cause, "Check that it is whole, and check it with a STAC validator.")
        })
    }

    pub fn is_item(&self) -> bool {
        self.kind.as_deref() == Some("Feature")
    }

    /// Whether it is any of the four kinds. Catalogues from before STAC 1.0 have no type.
    pub fn is_stac(&self) -> bool {
        self.is_item() || self.features.is_some() || self.id.is_some() && self.links.is_some()
    }

    pub fn id(&self) -> String {
        self.id.as_ref().map_or(String::new(), |id| id.as_str().map_or_else(|| id.to_string(), str::to_owned))
    }

    /// Its links of one relation.
    pub fn links(&self, relation: &str) -> impl Iterator<Item = &Link> {
        self.links.iter().flatten().filter(move |link| link.rel.as_deref() == Some(relation))
    }

    /// The same without those that lead to a web page, which an API may offer beside the JSON.
    pub fn links_to_json(&self, relation: &str) -> impl Iterator<Item = &Link> {
        self.links(relation).filter(|link| link.media_type.as_ref().is_none_or(|kind| !kind.contains("html")))
    }
}
