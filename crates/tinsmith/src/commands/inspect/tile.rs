//! Describes one quantized-mesh tile.

use std::path::Path;

use anyhow::Context;
use serde::Serialize;
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, WaterMask, is_gzipped};
use tinsmith_verify::read_tile_file;

use super::place::Place;
use super::{Args, obj, table, tiles_3d};
use crate::console::{Console, UsageError};

#[derive(Serialize)]
struct Summary {
    kind: &'static str,
    path: String,
    tile: Option<String>,
    bounds: Option<[f64; 4]>,
    bytes: usize,
    gzipped: bool,
    header: Header,
    vertices: usize,
    triangles: usize,
    /// West, south, east and north.
    edge_vertices: [usize; 4],
    extensions: Vec<Extension>,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<f64>,
}

#[derive(Serialize)]
struct Header {
    centre: [f64; 3],
    min_height: f32,
    max_height: f32,
    sphere_centre: [f64; 3],
    sphere_radius: f64,
    occlusion_point: [f64; 3],
}

#[derive(Serialize)]
#[serde(tag = "name", rename_all = "lowercase")]
enum Extension {
    OctVertexNormals,
    WaterMask { side: usize, water_fraction: f64 },
    Metadata { json: String },
    Unknown { id: u8, bytes: usize },
}

pub fn inspect(path: &Path, place: Option<Place>, args: &Args, console: &Console) -> anyhow::Result<()> {
    if path.extension().is_some_and(|extension| extension == "b3dm") {
        return tiles_3d::inspect_file(path, place, args, console);
    }
    let (tile, stored) = read_tile_file(path)?;
    let known_place = || place.ok_or_else(|| unplaced(path));
    let height = args.at.map(|point| height_at(&tile, known_place()?, point)).transpose()?;
    if let Some(target) = &args.obj {
        obj::export(&tile, known_place()?, target)?;
    }
    let header = tile.header;
    let summary = Summary {
        kind: "tile",
        path: path.display().to_string(),
        tile: place.map(|place| place.key.to_string()),
        bounds: place.map(|place| place.bounds()).map(|bounds| [bounds.west, bounds.south, bounds.east, bounds.north]),
        bytes: stored.len(),
        gzipped: is_gzipped(&stored),
        header: Header {
            centre: header.centre.into(),
            min_height: header.min_height,
            max_height: header.max_height,
            sphere_centre: header.sphere.centre.into(),
            sphere_radius: header.sphere.radius,
            occlusion_point: header.occlusion_point.into(),
        },
        vertices: tile.vertices.len(),
        triangles: tile.triangles.len(),
        edge_vertices: tile.edges.each_ref().map(Vec::len),
        extensions: extensions(&tile),
        height,
    };
    console.result(&summary, describe)
}

pub fn unplaced(path: &Path) -> UsageError {
    UsageError(format!("{} does not say where it is; add --tile Z/X/Y", path.display()))
}

pub fn height_at(tile: &Tile, place: Place, [longitude, latitude]: [f64; 2]) -> anyhow::Result<f64> {
    let (bounds, key) = (place.bounds(), place.key);
    let point = tinsmith_geo::Bounds::new(longitude, latitude, longitude, latitude);
    // The hair keeps a point on the border from being rounded out of the tile that was picked for it.
    let Some(point) = bounds.padded(1e-11, 1e-11).overlaps(&point).last() else {
        let (west, south, east, north) = (bounds.west, bounds.south, bounds.east, bounds.north);
        anyhow::bail!("{longitude}, {latitude} is outside tile {key}, which spans {west}, {south} to {east}, {north}");
    };
    let steps = |fraction: f64| fraction.clamp(0.0, 1.0) * f64::from(MAX_COORDINATE);
    let (u, v) = ((point.west - bounds.west) / bounds.width(), (point.south - bounds.south) / bounds.height());
    tile.height_at(steps(u), steps(v)).with_context(|| format!("tile {key} has a hole there; run tinsmith verify"))
}

fn extensions(tile: &Tile) -> Vec<Extension> {
    let water = tile.water_mask.as_ref().map(|mask| {
        let values = match mask {
            WaterMask::Uniform(value) => std::slice::from_ref(value),
            WaterMask::Grid(values) => values,
        };
        let total: f64 = values.iter().map(|&value| f64::from(value)).sum();
        Extension::WaterMask { side: values.len().isqrt(), water_fraction: total / 255.0 / values.len() as f64 }
    });
    let normals = tile.normals.as_ref().map(|_| Extension::OctVertexNormals);
    let metadata = tile.metadata.clone().map(|json| Extension::Metadata { json });
    let unknown =
        tile.other_extensions.iter().map(|(id, content)| Extension::Unknown { id: *id, bytes: content.len() });
    [normals, water, metadata].into_iter().flatten().chain(unknown).collect()
}

fn describe(summary: &Summary) -> String {
    let (header, [west, south, east, north]) = (&summary.header, summary.edge_vertices);
    let packing = if summary.gzipped { "gzipped" } else { "not gzipped" };
    let mut rows = vec![("file", format!("{} ({} bytes, {packing})", summary.path, summary.bytes))];
    rows.extend(summary.tile.clone().map(|key| ("tile", key)));
    rows.extend(summary.bounds.map(|bounds| ("bounds", format!("{bounds:?}"))));
    rows.extend([
        ("heights", format!("{} to {} m", header.min_height, header.max_height)),
        ("centre", format!("{:.2?}", header.centre)),
        ("bounding sphere", format!("{:.2?}, radius {:.2} m", header.sphere_centre, header.sphere_radius)),
        ("occlusion point", format!("{:?}", header.occlusion_point)),
        ("vertices", summary.vertices.to_string()),
        ("triangles", summary.triangles.to_string()),
        ("edge vertices", format!("west {west}, south {south}, east {east}, north {north}")),
    ]);
    rows.extend(summary.extensions.iter().map(|extension| ("extension", describe_extension(extension))));
    rows.extend(summary.height.map(|height| ("height", format!("{height:.3} m"))));
    table(&rows)
}

fn describe_extension(extension: &Extension) -> String {
    match extension {
        Extension::OctVertexNormals => "octvertexnormals".into(),
        Extension::WaterMask { side, water_fraction } => {
            format!("watermask, {side} by {side}, {:.1}% water", 100.0 * water_fraction)
        }
        Extension::Metadata { json } => format!("metadata, {} bytes: {json:.60}", json.len()),
        Extension::Unknown { id, bytes } => format!("unknown id {id}, {bytes} bytes"),
    }
}
