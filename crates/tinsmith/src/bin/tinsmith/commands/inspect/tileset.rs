//! Describes a quantized-mesh tileset, or picks one of its tiles.

use std::path::Path;

use anyhow::Context;
use serde::Serialize;
use tinsmith_quantized_mesh::Layer;
use tinsmith_tileset::{ReadError, StoredFile, Terrain, holds_images};

use super::place::Place;
use super::{Args, images, inspect_file, table, tiles_3d};
use crate::console::{Console, UsageError};

#[derive(Serialize)]
struct Summary {
    kind: &'static str,
    /// Without `available`, which `levels` sums up.
    manifest: Layer,
    tiles: u64,
    levels: Vec<Level>,
}

#[derive(Serialize)]
struct Level {
    level: u8,
    tiles: u64,
    geometric_error: f64,
}

pub fn inspect(folder: &Path, args: &Args, console: &Console) -> anyhow::Result<()> {
    if args.profile.is_some() || args.body.is_some() {
        return Err(
            UsageError("--profile and --body are for a lone tile; the manifest gives a tileset's".into()).into()
        );
    }
    if holds_images(&*tinsmith_tileset::reader(folder)) {
        return images::inspect_tileset(folder, args, console);
    }
    let tileset = match Terrain::open(folder, None) {
        Err(ReadError::NotTerrain(_)) => return tiles_3d::inspect_tileset(folder, args, console),
        opened => opened?,
    };
    let key = match (args.tile, args.at) {
        (Some(key), _) => key,
        (None, Some([x, y])) => tileset
            .deepest_tile_at(x, y)
            .with_context(|| format!("{} lists no tile over {x}, {y}", folder.display()))?,
        _ if args.obj.is_some() => return Err(UsageError("--obj exports one tile; add --tile or --at".into()).into()),
        _ if tileset.is_3d_tiles() => return tiles_3d::inspect_tileset(folder, args, console),
        _ => return console.result(&summarise(&tileset), describe),
    };
    let place = Place::new(tileset.grid(), key)?;
    inspect_file(&StoredFile::read(tileset.reader(), &tileset.tile_name(key))?, Some(place), args, console)
}

fn summarise(tileset: &Terrain) -> Summary {
    let mut manifest = tileset.layer().clone();
    manifest.available = None;
    let level = |(level, tiles)| Level { level, tiles, geometric_error: tileset.grid().geometric_error(level) };
    let levels: Vec<_> = (0..).zip(tileset.tile_counts()).map(level).collect();
    Summary { kind: "tileset", manifest, tiles: levels.iter().map(|level| level.tiles).sum(), levels }
}

fn describe(summary: &Summary) -> String {
    let layer = &summary.manifest;
    let or = |value: &Option<String>, default: &str| Some(value.clone().unwrap_or_else(|| default.into()));
    let rows = [
        ("name", layer.name.clone()),
        ("format", or(&layer.format, "not given")),
        ("generator", layer.generator.clone()),
        ("body", layer.body.clone()),
        ("projection", or(&layer.projection, "EPSG:4326")),
        ("scheme", or(&layer.scheme, "tms")),
        ("bounds", layer.bounds.map(|bounds| format!("{bounds:?}"))),
        ("template", layer.tiles.first().cloned()),
        ("extensions", Some(if layer.extensions.is_empty() { "none".into() } else { layer.extensions.join(", ") })),
        ("availability", layer.metadata_availability.map(|stride| format!("in tiles, every {stride} levels"))),
        ("parent", layer.parent_url.clone()),
        ("attribution", layer.attribution.clone()),
        ("listed tiles", Some(summary.tiles.to_string())),
    ];
    let mut text = table(&rows.into_iter().filter_map(|(label, value)| Some((label, value?))).collect::<Vec<_>>());
    text += "\nlevel     tiles   assumed error\n";
    for Level { level, tiles, geometric_error } in &summary.levels {
        text += &format!("{level:>5} {tiles:>9} {geometric_error:>13.2} m\n");
    }
    text
}
