//! Checks a tile's extensions against what the manifest promises.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Tile, TileRange, WaterMask};
use tinsmith_tileset::Terrain;

use crate::Kind;
use crate::findings::Findings;
use crate::manifest::advertises;

/// The metadata extension's JSON.
#[derive(serde::Deserialize)]
struct Metadata {
    available: Option<Vec<Vec<TileRange>>>,
}

pub(crate) fn check(key: TileKey, tile: &Tile, tileset: &Terrain, findings: &mut Findings) {
    let layer = tileset.layer();
    let mut note = |kind, detail: &str| findings.add(kind, key, detail);
    match (advertises(layer, "octvertexnormals") || advertises(layer, "vertexnormals"), &tile.normals) {
        (true, None) => note(Kind::Extension, "layer.json promises normals, but the tile has none"),
        (false, Some(_)) => note(Kind::UntidyExtension, "the tile has normals, but `octvertexnormals` is not listed"),
        _ => {}
    }
    match (advertises(layer, "watermask"), &tile.water_mask) {
        (true, None) => note(Kind::UntidyExtension, "layer.json promises a water mask, but the tile has none"),
        (false, Some(_)) => note(Kind::UntidyExtension, "the tile has a water mask, but `watermask` is not listed"),
        (true, Some(WaterMask::Grid(mask))) if mask.len() != 256 * 256 => {
            note(Kind::UntidyExtension, "cesium-native ignores a water mask that is not 256 by 256");
        }
        _ => {}
    }
    let Some(json) = &tile.metadata else {
        let is_carrier = layer.metadata_availability.is_some_and(|stride| key.z.is_multiple_of(stride));
        let has_file = |child: &TileKey| child.z <= TileKey::MAX_LEVEL && tileset.has_file(*child);
        if is_carrier && key.children().iter().any(has_file) {
            note(Kind::Extension, "it has no metadata to list the tiles below it, so no client finds them");
        }
        return;
    };
    match (layer.metadata_availability, serde_json::from_str::<Metadata>(json)) {
        (_, Err(error)) => note(Kind::Extension, &format!("the metadata is malformed: {error}")),
        (None, _) => note(Kind::Extension, "CesiumJS fails on metadata when layer.json has no `metadataAvailability`"),
        (Some(stride), Ok(Metadata { available: Some(_) })) if !key.z.is_multiple_of(stride) => {
            note(Kind::UntidyExtension, "cesium-native reads availability only at multiples of `metadataAvailability`");
        }
        _ => {}
    }
}
