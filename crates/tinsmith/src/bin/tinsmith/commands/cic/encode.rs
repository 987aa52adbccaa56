//! `tinsmith cic encode`.

use std::path::PathBuf;

use anyhow::{Context, bail};
use serde::Serialize;
use tinsmith_cic::{DepthReport, Mesh};

use super::depth_parser;
use super::output::Output;
use crate::console::{Console, UsageError};

/// Encode an OBJ model, or one level of a terrain tileset
#[derive(clap::Args)]
pub struct Args {
    /// An OBJ file, or the folder of a terrain tileset
    input: PathBuf,
    /// The finest depth: 1 has 512 steps along the model's longest side, and each further depth twice as many
    #[arg(long, value_name = "N", value_parser = depth_parser())]
    depth: u8,
    /// The coarsest depth to store
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = depth_parser())]
    min_depth: u8,
    /// The level of the tileset to encode
    #[arg(long, value_name = "Z")]
    level: Option<u8>,
    /// The .cic file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

#[derive(Serialize)]
struct Report {
    input: Input,
    output: String,
    bytes: u64,
    depths: Vec<Depth>,
}

#[derive(Serialize)]
struct Input {
    path: String,
    vertices: usize,
    faces: usize,
    bytes: u64,
}

#[derive(Serialize)]
struct Depth {
    depth: u8,
    cubes: u64,
    vertices: u64,
    stored_vertices: u64,
    faces: u64,
    bytes: u64,
    prefix_bytes: u64,
    bits_per_vertex: Option<f64>,
    coordinate_bits_per_vertex: Option<f64>,
    compression_rate: f64,
    step: f64,
    precision: f64,
}

impl Depth {
    fn new(report: &DepthReport, input_bytes: u64) -> Self {
        Self {
            depth: report.depth,
            cubes: report.cubes,
            vertices: report.vertices,
            stored_vertices: report.stored_vertices,
            faces: report.faces,
            bytes: report.bytes,
            prefix_bytes: report.prefix_bytes,
            bits_per_vertex: report.bits_per_vertex(),
            coordinate_bits_per_vertex: report.coordinate_bits_per_vertex(),
            compression_rate: report.bytes as f64 / input_bytes as f64,
            step: report.step,
            precision: report.precision,
        }
    }
}

pub fn run(args: &Args, console: &Console) -> anyhow::Result<()> {
    if args.min_depth > args.depth {
        bail!(UsageError(format!("--min-depth {} is deeper than --depth {}; lower it", args.min_depth, args.depth)));
    }
    let output = Output::claim(&args.output, tinsmith_cic::is_cic)?;
    let (mesh, bytes) = load(args, console)?;
    let path = args.input.display().to_string();
    let encoded = tinsmith_cic::encode(&mesh, args.min_depth..=args.depth).with_context(|| path.clone())?;
    if encoded.depths.iter().all(|depth| depth.faces == 0) {
        bail!("{path}: every triangle collapses at depth {}; choose a greater --depth", args.depth);
    }
    output.write(|out| out.write_all(&encoded.bytes))?;
    let report = Report {
        input: Input { path, vertices: mesh.positions.len(), faces: mesh.triangles.len(), bytes },
        output: args.output.display().to_string(),
        bytes: encoded.bytes.len() as u64,
        depths: encoded.depths.iter().map(|depth| Depth::new(depth, bytes)).collect(),
    };
    console.result(&report, describe)
}

/// The input's mesh, and its size on disk.
fn load(args: &Args, console: &Console) -> anyhow::Result<(Mesh, u64)> {
    let name = args.input.display();
    let unreadable = || format!("cannot read {name}");
    args.input.metadata().with_context(unreadable)?;
    match (tinsmith_tileset::is_container(&args.input), args.level) {
        (true, Some(level)) => {
            let terrain = tinsmith_cic::read_tileset(&args.input, level)?;
            Ok((terrain.mesh, terrain.bytes))
        }
        (true, None) => bail!(UsageError(format!("{name} is a folder; choose a level of its tileset with --level"))),
        (false, Some(_)) => bail!(UsageError(format!("{name} is a file; drop --level, or give a tileset's folder"))),
        (false, None) => {
            let bytes = std::fs::read(&args.input).with_context(unreadable)?;
            if tinsmith_cic::is_cic(&bytes) {
                bail!("{name} is a .cic file already; read it with `tinsmith cic decode`");
            }
            let obj = tinsmith_cic::read_obj(&bytes).with_context(|| name.to_string())?;
            if let Some(first) = obj.skipped_lines.first() {
                let count = obj.skipped_lines.len();
                console
                    .warn(&format!("{name}: only faces are stored; statements left out: {count}, from line {first}"));
            }
            Ok((obj.mesh, bytes.len() as u64))
        }
    }
}

fn describe(report: &Report) -> String {
    let Input { path, vertices, faces, bytes } = &report.input;
    let mut lines = vec![
        format!("{path}: {vertices} vertices, {faces} faces, {bytes} bytes"),
        "depth    cubes  vertices    stored     faces      bytes  bits/vertex     rate  precision".into(),
    ];
    for row in &report.depths {
        let Depth { depth, cubes, vertices, stored_vertices, faces, bytes, precision, .. } = row;
        let bits = row.bits_per_vertex.map_or("-".into(), |bits| format!("{bits:.1}"));
        let rate = 100.0 * row.compression_rate;
        let decimals = (2.0 - precision.log10().floor()) as usize;
        lines.push(format!(
            "{depth:5} {cubes:8} {vertices:9} {stored_vertices:9} {faces:9} {bytes:10} {bits:>12} {rate:7.1}% {precision:10.decimals$}"
        ));
    }
    lines.push(format!("Wrote {} ({} bytes)", report.output, report.bytes));
    lines.join("\n")
}
