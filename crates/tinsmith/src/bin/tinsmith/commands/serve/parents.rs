//! A tileset's parents. A relative `parentUrl` leads out of the folder that is served, so each gets a route of its own.

use std::path::Path;

use serde_json::Value;
use tinsmith_source::parent_folder;
use tinsmith_tileset::{LAYER_PATH, Reader};

use super::manifest;
use crate::console::Console;

/// Relative to a child. Names that start with a dot are never served from a tileset, so it hides none.
pub const PARENT_ROUTE: &str = ".parent/";
const PARENT_KEY: &str = "parentUrl";
/// Any more are taken to go round in a circle.
const MOST_PARENTS: usize = 8;

/// The parent of the tileset at `path`, then that one's, as far as they are on disk. `named` stands in for the first.
pub fn find(path: &Path, mut named: Option<&Path>, console: &Console) -> anyhow::Result<Vec<Box<dyn Reader>>> {
    let (mut parents, mut child) = (Vec::new(), path.to_owned());
    while parents.len() < MOST_PARENTS {
        let url = manifest::read(&*tinsmith_tileset::reader(&child), LAYER_PATH)
            .and_then(|own| Some(own.get(PARENT_KEY)?.as_str()?.to_owned()));
        let is_named = named.is_some();
        let Some(folder) = named.take().map(Path::to_owned).or_else(|| parent_folder(&child, &url?)) else { break };
        match super::open_tileset(&folder, &[LAYER_PATH]) {
            Ok(parent) => parents.push(parent),
            Err(error) if is_named => return Err(error),
            Err(error) => {
                console.warn(&format!("the parent cannot be served: {error} with --parent"));
                break;
            }
        }
        child = folder;
    }
    Ok(parents)
}

/// A child's manifest, with its parent at [`PARENT_ROUTE`]. `None` if it is no JSON object.
pub fn redirected_manifest(child: &dyn Reader) -> Option<Vec<u8>> {
    let mut manifest = manifest::read(child, LAYER_PATH)?;
    manifest.insert(PARENT_KEY.into(), PARENT_ROUTE.into());
    Some(Value::from(manifest).to_string().into_bytes())
}
