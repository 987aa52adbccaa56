//! Describes one quantized-mesh tile.

use serde::Serialize;
use tinsmith_quantized_mesh::{Tile, WaterMask, is_gzipped};
use tinsmith_tileset::StoredFile;

use super::place::{Place, height_at, unplaced};
use super::{Args, Height, obj, table};
use crate::console::Console;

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
    #[serde(flatten)]
    height: Option<Height>,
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

pub fn inspect(file: &StoredFile, place: Option<Place>, args: &Args, console: &Console) -> anyhow::Result<()> {
    let (tile, StoredFile { path, bytes: stored, .. }) = (file.quantized_mesh()?, file);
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
        gzipped: is_gzipped(stored),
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
        height: height.map(|metres| Height::new(metres, args)),
    };
    console.result(&summary, describe)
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
    rows.extend(summary.height.map(|height| ("height", height.in_words())));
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
