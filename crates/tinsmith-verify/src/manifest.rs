//! Checks `layer.json` by the way that CesiumJS and cesium-native read it.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Layer, TileRange, extension_id};
use tinsmith_tileset::{ListingFault, Terrain};

use crate::findings::Findings;
use crate::{Error, Kind};

pub(crate) fn advertises(layer: &Layer, extension: &str) -> bool {
    layer.extensions.iter().any(|name| name == extension)
}

pub(crate) fn check_template(tileset: &Terrain, findings: &mut Findings) {
    if let (Some(own), Some(fallback)) = (tileset.layer().tiles.first(), tileset.fallback_template()) {
        let detail = format!("{own:?} names no tiles in this folder; looked for {fallback} instead");
        findings.add(Kind::UntidyManifest, None, detail);
    }
}

fn has_placeholders(template: &str) -> bool {
    ["{z}", "{x}", "{y}"].iter().all(|placeholder| template.contains(placeholder))
}

pub(crate) fn check_fields(layer: &Layer, findings: &mut Findings) {
    let mut fault = |detail: &str| findings.add(Kind::Manifest, None, detail);
    if layer.format.as_deref() != Some(Layer::FORMAT) {
        fault("`format` must be \"quantized-mesh-1.0\"");
    }
    if layer.tiles.is_empty() || !layer.tiles.iter().all(|template| has_placeholders(template)) {
        fault("`tiles` must list templates with {z}, {x} and {y}");
    }
    if !matches!(layer.scheme.as_deref(), None | Some("tms" | "slippyMap")) {
        fault("`scheme` must be \"tms\" or \"slippyMap\"");
    }
    if advertises(layer, "vertexnormals") && !advertises(layer, "octvertexnormals") {
        fault("with `vertexnormals` alone CesiumJS reads extension lengths big-endian; list `octvertexnormals`");
    }
    match layer.metadata_availability {
        None if layer.available.is_none() => fault("it has neither `available` nor `metadataAvailability`"),
        Some(0) => fault("`metadataAvailability` must be 1 or more"),
        Some(_) if !advertises(layer, "metadata") => fault("`metadataAvailability` needs `metadata` in `extensions`"),
        _ => {}
    }
    if layer.parent_url.as_deref().is_some_and(|url| url.ends_with("layer.json")) {
        fault("`parentUrl` must name a folder, because clients append layer.json");
    }

    let mut warn = |detail: &str| findings.add(Kind::UntidyManifest, None, detail);
    if layer.scheme.as_deref() == Some("slippyMap") {
        warn("cesium-native (Unreal, Unity) ignores `scheme`, and fetches the wrong rows under slippyMap");
    }
    if layer.version.is_none() && layer.tiles.iter().any(|template| template.contains("{version}")) {
        warn("`tiles` uses {version}, but there is no `version`");
    }
    for name in &layer.extensions {
        if extension_id(name).is_none() {
            warn(&format!("no client knows the extension {name:?}"));
        }
    }
}

/// Reads the availability, looks for files that it omits, checks `maxzoom`, and returns how many tile files there are.
pub(crate) fn check_against_files(tileset: &mut Terrain, findings: &mut Findings) -> Result<u64, Error> {
    tileset.read_listing(TileKey::MAX_LEVEL, &mut |fault| note_listing_fault(fault, findings));
    if tileset.layer().available.is_none() && tileset.tile_counts().is_empty() {
        // That is a fault already, and the tiles are still worth checking.
        tileset.list_files_instead()?;
    }
    let (mut files, mut deepest_file) = (0, 0);
    tileset.each_tile_file(|key| {
        (files, deepest_file) = (files + 1, key.z.max(deepest_file));
        if !tileset.lists(key) {
            findings.add(Kind::UnlistedTile, key, "the file exists");
        }
    })?;

    let deepest = tileset.tile_counts().len().saturating_sub(1) as u8;
    let (kind, consequence) = match tileset.layer().maxzoom {
        Some(maxzoom) if maxzoom < deepest => (Kind::Manifest, "is less, so CesiumJS never draws it"),
        Some(maxzoom) if maxzoom.min(deepest_file) > deepest => {
            (Kind::Manifest, "and the files go deeper, out of reach")
        }
        Some(maxzoom) if maxzoom > deepest => (Kind::UntidyManifest, "is more"),
        None => (Kind::UntidyManifest, "is absent"),
        Some(_) => return Ok(files),
    };
    findings.add(kind, None, format!("the deepest listed level is {deepest}, but `maxzoom` {consequence}"));
    Ok(files)
}

fn note_listing_fault(fault: ListingFault, findings: &mut Findings) {
    match fault {
        ListingFault::TooDeep { carrier, level } => {
            let detail = format!("level {level} is listed, past the limit of {}", TileKey::MAX_LEVEL);
            findings.add(Kind::Manifest, carrier, detail);
        }
        ListingFault::BadRange { carrier, level, range: TileRange { start_x, start_y, end_x, end_y } } => {
            let range = format!("x {start_x} to {end_x}, y {start_y} to {end_y}");
            let detail = format!("level {level} lists {range}, which is reversed or off the grid");
            findings.add(Kind::UntidyManifest, carrier, detail);
        }
        // The walk reports the tiles that cannot be read.
        _ => {}
    }
}
