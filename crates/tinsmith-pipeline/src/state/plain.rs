//! How the types of other crates are stored.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, TileKey};

/// For `#[serde(with)]` on a [`TileKey`].
#[derive(Serialize, Deserialize)]
#[serde(remote = "TileKey")]
pub(crate) struct StoredKey {
    z: u8,
    x: u32,
    y: u32,
}

/// For `#[serde(with)]` on [`Bounds`].
#[derive(Serialize, Deserialize)]
#[serde(remote = "Bounds")]
pub(crate) struct StoredBounds {
    west: f64,
    south: f64,
    east: f64,
    north: f64,
}
