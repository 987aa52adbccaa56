//! Describes a 3D Tiles tileset, or one b3dm file.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, anyhow};
use serde::Serialize;
use serde_json::Value;
use tinsmith_3d_tiles::{B3dm, ROOT_PATH, Refine, TilesetTile, content_key, content_path, decode_terrain};
use tinsmith_tileset::StoredFile;

use super::place::{Place, height_at, unplaced};
use super::{Args, Height, obj, table};
use crate::console::{Console, UsageError};

/// Values shown of each attribute in the text; `--json` has them all.
const MOST_SHOWN: usize = 3;

#[derive(Serialize)]
struct TilesetSummary {
    kind: &'static str,
    /// `terrain` or `buildings`, if Tinsmith wrote it.
    holds: Option<&'static str>,
    asset: tinsmith_3d_tiles::Asset,
    refine: Option<Refine>,
    tilesets: u64,
    tiles: u64,
    /// Empty unless the files are named `z/x/y.b3dm`.
    levels: Vec<Level>,
}

#[derive(Default, Serialize)]
struct Level {
    level: u8,
    tiles: u64,
    fillers: u64,
    /// The greatest.
    geometric_error: f64,
}

#[derive(Serialize)]
struct FileSummary {
    kind: &'static str,
    path: String,
    tile: Option<String>,
    bytes: usize,
    vertices: usize,
    triangles: usize,
    normals: bool,
    features: u32,
    properties: BTreeMap<String, Vec<Value>>,
    faults: Vec<String>,
    #[serde(flatten)]
    height: Option<Height>,
}

/// For all but a place in terrain, which is found as in any tileset.
pub fn inspect_tileset(folder: &Path, args: &Args, console: &Console) -> anyhow::Result<()> {
    let files = tinsmith_tileset::reader(folder);
    let read_json = |name: &str| StoredFile::read(&*files, name)?.tileset_json();
    let root = read_json(ROOT_PATH)?;
    if args.at.is_some() || args.obj.is_some() {
        return Err(UsageError(format!(
            "--at and --obj are for terrain that Tinsmith wrote, which {} is not",
            folder.display()
        ))
        .into());
    }
    if let Some(key) = args.tile {
        return inspect_file(&StoredFile::read(&*files, &content_path(key))?, None, args, console);
    }
    let (mut tilesets, mut tiles, mut levels, mut failure) = (1, 0, BTreeMap::<u8, Level>::new(), None);
    let read = |path: &str| {
        tilesets += 1;
        read_json(path).map_err(|error| failure = Some(error)).ok()
    };
    root.each_content(read, |path: &str, tile: &TilesetTile| {
        tiles += 1;
        if let Some(key) = content_key(path) {
            let level = levels.entry(key.z).or_insert(Level { level: key.z, ..Level::default() });
            level.tiles += 1;
            level.fillers += u64::from(tile.is_filler());
            level.geometric_error = level.geometric_error.max(tile.geometric_error);
        }
    });
    failure.map_or(Ok(()), Err)?;
    let holds = root.terrain_grid().map(|_| "terrain").or(root.holds_buildings().then_some("buildings"));
    let (asset, refine, levels) = (root.asset, root.root.refine, levels.into_values().collect());
    console
        .result(&TilesetSummary { kind: "3d-tiles", holds, asset, refine, tilesets, tiles, levels }, describe_tileset)
}

fn describe_tileset(summary: &TilesetSummary) -> String {
    let extras = &summary.asset.extras;
    let rows = [
        ("name", extras.get("name").and_then(Value::as_str).map(str::to_owned)),
        ("format", Some(format!("3D Tiles {}", summary.asset.version))),
        ("holds", summary.holds.map(str::to_owned)),
        ("bounds", extras.get("tinsmith").and_then(|own| own.get("bounds")).map(Value::to_string)),
        ("refinement", summary.refine.map(|refine| format!("{refine:?}").to_uppercase())),
        ("tileset files", Some(summary.tilesets.to_string())),
        ("listed tiles", Some(summary.tiles.to_string())),
    ];
    let given: Vec<_> = rows.into_iter().filter_map(|(label, value)| value.map(|value| (label, value))).collect();
    let heading = if summary.levels.is_empty() { "" } else { "\nlevel     tiles   fillers   geometric error\n" };
    let line =
        |row: &Level| format!("{:>5} {:>9} {:>9} {:>15.2} m\n", row.level, row.tiles, row.fillers, row.geometric_error);
    table(&given) + heading + &summary.levels.iter().map(line).collect::<String>()
}

pub fn inspect_file(file: &StoredFile, place: Option<Place>, args: &Args, console: &Console) -> anyhow::Result<()> {
    let (path, bytes) = (&file.path, file.inflated()?);
    let model = B3dm::decode(&bytes).map_err(|cause| anyhow!("{}: {cause}; copy or build it again", path.display()))?;
    let mut height = None;
    if args.at.is_some() || args.obj.is_some() {
        let place = place.ok_or_else(|| unplaced(path))?;
        let mesh = decode_terrain(place.grid, place.key, &bytes)
            .with_context(|| format!("{}: --at and --obj need terrain that Tinsmith wrote", path.display()))?;
        height = args.at.map(|point| height_at(&mesh, place, point)).transpose()?;
        args.obj.iter().try_for_each(|target| obj::export(&mesh, place, target))?;
    }
    let as_json = |values: &Vec<tinsmith_3d_tiles::Value>| values.iter().map(|value| value.to_json()).collect();
    let summary = FileSummary {
        kind: "b3dm",
        path: path.display().to_string(),
        tile: place.map(|place| place.key).or(args.tile).map(|key| key.to_string()),
        bytes: bytes.len(),
        vertices: model.positions.len(),
        triangles: model.triangles.len(),
        normals: !model.normals.is_empty(),
        features: model.batch_length,
        properties: model.properties.iter().map(|(name, values)| (name.clone(), as_json(values))).collect(),
        faults: B3dm::faults(&bytes),
        height: height.map(|metres| Height::new(metres, args)),
    };
    console.result(&summary, describe_file)
}

fn describe_file(summary: &FileSummary) -> String {
    let mut rows = vec![("file", format!("{} ({} bytes of b3dm)", summary.path, summary.bytes))];
    rows.extend(summary.tile.clone().map(|key| ("tile", key)));
    rows.extend([
        ("vertices", format!("{}, {} normals", summary.vertices, if summary.normals { "with" } else { "without" })),
        ("triangles", summary.triangles.to_string()),
        ("features", summary.features.to_string()),
    ]);
    for (name, values) in &summary.properties {
        let shown: Vec<_> = values.iter().take(MOST_SHOWN).map(|value| format!("{:.40}", value.to_string())).collect();
        let more = if values.len() > MOST_SHOWN { ", ..." } else { "" };
        rows.push(("attribute", format!("{name}: {}{more}", shown.join(", "))));
    }
    rows.extend(summary.faults.iter().map(|fault| ("fault", fault.clone())));
    rows.extend(summary.height.map(|height| ("height", height.in_words())));
    table(&rows)
}
