//! Prints the tables of `docs/cic.md` for some models.
//!
//!     cargo run --release -p tinsmith-cic --example cic_table -- MODEL.obj... TILESET@LEVEL...

use std::error::Error;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use flate2::Compression;
use flate2::write::GzEncoder;
use glam::DVec3;
use tinsmith_cic::{Mesh, encode, read_obj, read_tileset};

const USAGE: &str =
    "usage: cic_table MODEL...\nEach model is an OBJ file, or a tileset's folder and level as FOLDER@LEVEL.";
const MODELS_HEAD: &str = "\
| Model | Vertices | Faces | Source bytes | Gzipped floats | File of depths 1 to 6 | File / floats |
|---|--:|--:|--:|--:|--:|--:|";
const DEPTHS_HEAD: &str = "\
| Model | Depth | Precision | Vertices | Stored | Faces | Bytes | Bits per stored vertex | Coordinates alone \
| Bits per merged vertex | Bytes / source | Bytes / floats |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|";

/// The model's name, its mesh and its size on disk.
fn load(argument: &str) -> Result<(String, Mesh, u64), Box<dyn Error>> {
    let name = |path: &str| Path::new(path).file_name().unwrap_or_default().display().to_string();
    if let Some((folder, level)) = argument.rsplit_once('@').filter(|(folder, _)| Path::new(folder).is_dir()) {
        let terrain = read_tileset(Path::new(folder), level.parse()?)?;
        return Ok((format!("{}, level {level}", name(folder)), terrain.mesh, terrain.bytes));
    }
    let bytes = std::fs::read(argument)?;
    Ok((name(argument), read_obj(&bytes)?.mesh, bytes.len() as u64))
}

/// Drops triangles that repeat a vertex, and vertices that no triangle uses. They would only swell the baseline.
fn without_waste(mut mesh: Mesh) -> Mesh {
    mesh.triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    let mut used = mesh.triangles.as_flattened().to_vec();
    used.sort_unstable();
    used.dedup();
    for index in mesh.triangles.as_flattened_mut() {
        *index = used.partition_point(|other| other < index) as u32;
    }
    Mesh::new(used.iter().map(|&index| mesh.positions[index as usize]).collect(), mesh.triangles)
}

/// The size of the mesh as 32-bit floats from its lowest corner and the narrowest indices that fit, under gzip -9.
fn gzipped_floats(mesh: &Mesh) -> std::io::Result<usize> {
    let origin = mesh.positions.iter().fold(DVec3::MAX, |low, &at| low.min(at.into()));
    let coordinates = mesh.positions.iter().flat_map(|&at| (DVec3::from(at) - origin).as_vec3().to_array());
    let width = if mesh.positions.len() <= 1 << 16 { 2 } else { 4 };
    let indices = mesh.triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes().into_iter().take(width));
    let mut gzip = GzEncoder::new(Vec::new(), Compression::best());
    gzip.write_all(&coordinates.flat_map(f32::to_le_bytes).chain(indices).collect::<Vec<_>>())?;
    Ok(gzip.finish()?.len())
}

fn add_rows(argument: &str, models: &mut Vec<String>, depths: &mut Vec<String>) -> Result<(), Box<dyn Error>> {
    let (name, mesh, source) = load(argument)?;
    let encoded = encode(&mesh, 1..=6)?;
    let mesh = without_waste(mesh);
    let floats = gzipped_floats(&mesh)?;
    let (vertices, faces, file) = (mesh.positions.len(), mesh.triangles.len(), encoded.bytes.len());
    let share = 100.0 * file as f64 / floats as f64;
    models.push(format!("| {name} | {vertices} | {faces} | {source} | {floats} | {file} | {share:.0}% |"));
    for row in &encoded.depths[3..] {
        let bytes = row.bytes as f64;
        depths.push(format!(
            "| {name} | {} | {:.*} | {} | {} | {} | {} | {:.1} | {:.1} | {:.1} | {:.1}% | {:.0}% |",
            row.depth,
            (1.0 - row.precision.log10().floor()) as usize,
            row.precision,
            row.vertices,
            row.stored_vertices,
            row.faces,
            row.bytes,
            row.bits_per_vertex().unwrap_or(f64::NAN),
            row.coordinate_bits_per_vertex().unwrap_or(f64::NAN),
            8.0 * bytes / row.vertices as f64,
            100.0 * bytes / source as f64,
            100.0 * bytes / floats as f64,
        ));
    }
    Ok(())
}

fn main() -> ExitCode {
    let (mut models, mut depths) = (Vec::new(), Vec::new());
    for argument in std::env::args().skip(1) {
        if let Err(error) = add_rows(&argument, &mut models, &mut depths) {
            eprintln!("error: {argument}: {error}\n{USAGE}");
            return ExitCode::FAILURE;
        }
    }
    if models.is_empty() {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    }
    println!("{MODELS_HEAD}\n{}\n\n{DEPTHS_HEAD}\n{}", models.join("\n"), depths.join("\n"));
    ExitCode::SUCCESS
}
