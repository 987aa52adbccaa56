//! How a file shows, with no other state, that this crate wrote it for the place where it lies.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::ROOT_PATH;
use crate::b3dm::gltf_json;

/// The key in the `asset.extras` of every tileset and glTF.
pub(crate) const KEY: &str = "tinsmith";

pub(crate) fn signature(path: &str) -> Value {
    json!({"path": path})
}

/// Whether these bytes are a b3dm or a tileset that this crate made for this path.
pub fn is_own_file(path: &str, bytes: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Document {
        asset: Value,
    }
    let json = if path.ends_with(".b3dm") { gltf_json(bytes) } else { Some(bytes) };
    json.and_then(|json| serde_json::from_slice::<Document>(json).ok()).is_some_and(|document| {
        let own = &document.asset["extras"][KEY];
        if path == ROOT_PATH { own["kind"].is_string() } else { own["path"] == path }
    })
}
