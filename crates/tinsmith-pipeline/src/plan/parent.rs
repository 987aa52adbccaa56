//! Reading the tileset behind `parent_url`, and suiting the settings to it where clients would go wrong.

use std::path::Path;

use tinsmith_source::{Tileset, parent_folder};
use tinsmith_tileset::LAYER_PATH;

use crate::error::{Error, Result};
use crate::settings::Settings;

const HIDDEN: &str = "so clients will show this tileset's sea level in place of the parent's ground around the data";
const IN_TILE_LISTS: &str = "CesiumJS takes tiles from the parent before it has read a child's in-tile availability";

/// Whether a name is that of the `layer.json` in this folder, whichever links lead to either.
pub(super) fn is_manifest_of(name: &Path, folder: &Path) -> bool {
    let is_same = |own| folder.join(LAYER_PATH).canonicalize().is_ok_and(|manifest| manifest == own);
    name.ends_with(LAYER_PATH) && name.canonicalize().is_ok_and(is_same)
}

/// A parent, or why the build goes on without it.
type Parent = std::result::Result<Tileset, String>;

/// `None` if there is no parent. What the user should know is added to `warnings`.
pub(super) fn open_parent(settings: &mut Settings, warnings: &mut Vec<String>) -> Result<Option<Parent>> {
    let Some(url) = settings.parent_url.clone() else {
        let alone = "`parent_source` is set, but `parent_url` is not. Set that to where clients find the parent, or \
                     make the parent a [[source]] to merge it in.";
        return if settings.parent_source.is_some() { Err(Error::configuration(alone)) } else { Ok(None) };
    };
    let parent = read(settings, &url)?;
    match &parent {
        Ok(parent) => warnings.extend(suit(settings, parent)),
        Err(reason) => {
            warnings.push(format!("the parent {url} will be hidden: it was not read, {HIDDEN}. {reason}"));
            let lists = format!("{IN_TILE_LISTS}; remove `metadata_availability`");
            warnings.extend(settings.metadata_availability.map(|_| lists));
        }
    }
    Ok(Some(parent))
}

fn is_published(output: &Path) -> bool {
    tinsmith_tileset::reader(output).status(LAYER_PATH).is_some()
}

fn read(settings: &Settings, url: &str) -> Result<Parent> {
    const REMEDY: &str = "Set `parent_source` (--parent-source) to the parent's folder or URL";
    let output = settings.output.as_deref();
    let Some(name) = settings.parent_source.clone().or_else(|| parent_folder(output?, url)) else {
        let reason = if output.is_some() { "An absolute URL is not fetched unasked" } else { "No output is set" };
        return Ok(Err(format!("{reason}. {REMEDY}")));
    };
    let circle = Err(format!("{} leads to this tileset itself. {REMEDY}", name.display()));
    Ok(match Tileset::open(&name, settings.body) {
        _ if Some(name.as_path()) == output => circle,
        Ok(parent) if output.is_some_and(|output| parent.names().any(|own| is_manifest_of(&own, output))) => circle,
        Ok(parent) => Ok(parent),
        // A server's bad night must not take the ground from a tileset that is in use.
        Err(error) if error.is_from_server() && output.is_some_and(is_published) => {
            return Err(error.into());
        }
        Err(error) if settings.parent_source.is_some() => Err(error.to_string()),
        Err(error) => Err(format!("{error} {REMEDY}")),
    })
}

/// Clients use one grid and one order of rows for all layers, and light them all alike.
fn suit(settings: &mut Settings, parent: &Tileset) -> Vec<String> {
    let mut warnings = Vec::new();
    let rows_from_north = parent.manifests().last().is_some_and(|own| own.scheme.as_deref() == Some("slippyMap"));
    let differences = [
        ("profile", std::mem::replace(&mut settings.profile, parent.grid().profile) != settings.profile),
        ("scheme", std::mem::replace(&mut settings.rows_from_north, rows_from_north) != rows_from_north),
    ];
    for (key, _) in differences.into_iter().filter(|(_, differs)| *differs) {
        warnings.push(format!("the parent has another `{key}`, and clients use one for both, so the parent's is used"));
    }
    if settings.metadata_availability.take().is_some() {
        warnings.push(format!("`metadata_availability` is not used: {IN_TILE_LISTS}"));
    }
    let has_normals = parent.has_extension("octvertexnormals");
    if has_normals != settings.mesh.normals {
        warnings.push(format!(
            "only one of this tileset and its parent has normals, and with lighting on CesiumJS shades the other \
             wrongly; set `normals = {has_normals}`"
        ));
    }
    warnings
}
