//! Describes Terrarium or Terrain-RGB tiles, or one of them.

use std::path::Path;

use anyhow::Context;
use serde::Serialize;
use tinsmith_geo::TileKey;
use tinsmith_raster::{Encoding, Image, Step, TileJson};
use tinsmith_tileset::{Pyramid, StoredFile};

use super::place::{Place, key_in_path, unplaced};
use super::{Args, Height, table};
use crate::console::{Console, UsageError};

#[derive(Serialize)]
struct Summary<'a> {
    kind: &'static str,
    manifest: &'a TileJson,
    tiles: u64,
    levels: Vec<Level>,
}

#[derive(Serialize)]
struct Level {
    level: usize,
    tiles: u64,
}

#[derive(Serialize)]
struct TileSummary {
    kind: &'static str,
    path: String,
    bytes: usize,
    image: &'static str,
    lossy: bool,
    tile_size: usize,
    encoding: &'static str,
    /// With its row from the south.
    tile: Option<String>,
    bounds: Option<[f64; 4]>,
    min_height: f64,
    max_height: f64,
    step: f64,
    #[serde(flatten)]
    height: Option<Height>,
}

pub fn inspect_tileset(path: &Path, args: &Args, console: &Console) -> anyhow::Result<()> {
    let pyramid = Pyramid::open(path)?;
    let key = match (args.tile, args.at) {
        (Some(key), _) => Place::new(Pyramid::GRID, key)?.key,
        (None, Some([x, y])) => {
            let mut keys = (0..=TileKey::MAX_LEVEL).rev().filter_map(|z| Pyramid::GRID.tile_at(z, x, y));
            keys.find(|&key| pyramid.reader().status(&pyramid.tile_name(key)).is_some())
                .with_context(|| format!("{} has no tile over {x}, {y}", path.display()))?
        }
        (None, None) => {
            refuse_export(args)?;
            let levels = pyramid.tile_counts()?.into_iter().enumerate().map(|(level, tiles)| Level { level, tiles });
            let levels: Vec<_> = levels.collect();
            let tiles = levels.iter().map(|level| level.tiles).sum();
            return console
                .result(&Summary { kind: "raster-tileset", manifest: pyramid.manifest(), tiles, levels }, describe);
        }
    };
    let file = StoredFile::read(pyramid.reader(), &pyramid.tile_name(key))?;
    inspect_tile(&file, Some(key), pyramid.manifest().known_encoding(), args, console)
}

/// Takes the place and the encoding from the flags, or else from the tileset around the file.
pub fn inspect_file(args: &Args, console: &Console) -> anyhow::Result<()> {
    let nested = key_in_path(&args.path);
    let around = nested.as_ref().and_then(|(_, folder)| Pyramid::open(folder).ok());
    let manifest = around.as_ref().map(Pyramid::manifest);
    let from_south = manifest.is_some_and(|own| own.scheme.as_deref() == Some("tms"));
    let named = nested.and_then(|(key, _)| Place::new(Pyramid::GRID, key).ok());
    let named = named.map(|place| if from_south { place.key } else { place.key.flipped() });
    let key = args.tile.map(|key| Place::new(Pyramid::GRID, key)).transpose()?.map(|place| place.key).or(named);
    inspect_tile(&StoredFile::read_alone(&args.path)?, key, manifest.and_then(TileJson::known_encoding), args, console)
}

fn refuse_export(args: &Args) -> Result<(), UsageError> {
    args.obj.as_ref().map_or(Ok(()), |_| Err(UsageError("--obj exports a mesh, and these tiles are images".into())))
}

fn inspect_tile(
    file: &StoredFile,
    key: Option<TileKey>,
    stated: Option<Encoding>,
    args: &Args,
    console: &Console,
) -> anyhow::Result<()> {
    refuse_export(args)?;
    let (image, path) = (file.image()?, file.path.display());
    let unknown = || UsageError(format!("{path} does not say how its colours hold heights; add --tile-encoding"));
    let encoding = args.tile_encoding.or(stated).ok_or_else(unknown)?;
    let heights = || image.colours.iter().map(|&colour| encoding.height(colour));
    let height = args.at.map(|at| height_at(&image, encoding, key.ok_or_else(|| unplaced(&file.path))?, at));
    let summary = TileSummary {
        kind: "raster-tile",
        path: path.to_string(),
        bytes: file.bytes.len(),
        image: image.format.extension(),
        lossy: image.is_lossy,
        tile_size: image.side,
        encoding: encoding.name(),
        tile: key.map(|key| key.to_string()),
        bounds: key.map(|key| Pyramid::GRID.bounds(key)).map(|area| [area.west, area.south, area.east, area.north]),
        min_height: heights().fold(f64::INFINITY, f64::min),
        max_height: heights().fold(f64::NEG_INFINITY, f64::max),
        step: Step::of_colours(encoding, &image.colours).metres(),
        height: height.transpose()?.map(|metres| Height::new(metres, args)),
    };
    console.result(&summary, describe_tile)
}

/// Between the centres of its pixels, and level beyond the outermost.
fn height_at(image: &Image, encoding: Encoding, key: TileKey, [longitude, latitude]: [f64; 2]) -> anyhow::Result<f64> {
    let (grid, side) = (Pyramid::GRID, image.side);
    let east = (grid.column(key.z, longitude) - f64::from(key.x)).rem_euclid(grid.columns(key.z) as f64);
    let shares = [east, f64::from(key.y + 1) - grid.row(key.z, latitude)];
    anyhow::ensure!(
        shares.iter().all(|share| (0.0..=1.0).contains(share)),
        "{longitude}, {latitude} is outside tile {key}"
    );
    let [x, y] = shares.map(|share| (share * side as f64 - 0.5).clamp(0.0, (side - 1) as f64));
    let pixel = |column: f64, row: f64| encoding.height(image.colours[row as usize * side + column as usize]);
    let along = |row: f64| pixel(x.floor(), row) + x.fract() * (pixel(x.ceil(), row) - pixel(x.floor(), row));
    Ok(along(y.floor()) + y.fract() * (along(y.ceil()) - along(y.floor())))
}

fn known<const COUNT: usize>(rows: [(&'static str, Option<String>); COUNT]) -> String {
    table(&rows.into_iter().filter_map(|(label, value)| Some((label, value?))).collect::<Vec<_>>())
}

fn describe(summary: &Summary) -> String {
    let manifest = summary.manifest;
    let text = known([
        ("name", manifest.name.clone()),
        ("encoding", Some(manifest.known_encoding().map_or("not given", Encoding::name).into())),
        ("generator", manifest.generator.clone()),
        ("tile size", manifest.tile_size.map(|side| format!("{side} pixels"))),
        ("bounds", manifest.bounds.map(|bounds| format!("{bounds:?}"))),
        ("template", manifest.tiles.first().cloned()),
        ("attribution", manifest.attribution.clone()),
        ("tiles", Some(summary.tiles.to_string())),
    ]);
    let levels = summary.levels.iter().map(|Level { level, tiles }| format!("{level:>5} {tiles:>9}\n"));
    text + "\nlevel     tiles\n" + &levels.collect::<String>()
}

fn describe_tile(tile: &TileSummary) -> String {
    let TileSummary { image, tile_size: side, bytes, min_height, max_height, .. } = tile;
    let loss = if tile.lossy { "lossy" } else { "lossless" };
    known([
        ("file", Some(tile.path.clone())),
        ("image", Some(format!("{loss} {image}, {side} x {side} pixels, {bytes} bytes"))),
        ("encoding", Some(tile.encoding.into())),
        ("tile", tile.tile.clone()),
        ("bounds", tile.bounds.map(|bounds| format!("{bounds:?}"))),
        ("heights", Some(format!("{min_height} to {max_height} m"))),
        ("step", Some(format!("{} m", tile.step))),
        ("height", tile.height.map(Height::in_words)),
    ])
}
