//! `tinsmith cic decode`.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::PathBuf;

use anyhow::Context;
use serde::Serialize;
use tinsmith_cic::{CubeCode, DecodeError, Mesh, Reader};

use super::depth_parser;
use super::output::Output;
use crate::console::Console;

/// Opens every OBJ that this command writes, and so marks the files that it may replace.
const BANNER: &str = "# Decoded by tinsmith cic";

/// Decode one depth of a .cic file, or one cube, to OBJ
#[derive(clap::Args)]
pub struct Args {
    /// A .cic file, or the start of one
    input: PathBuf,
    /// The depth to decode [default: the finest]
    #[arg(long, value_name = "N", value_parser = depth_parser())]
    depth: Option<u8>,
    /// Decode only the cube with this code, which also gives the depth
    #[arg(long, value_name = "R,C,H", value_parser = parse_cube, conflicts_with = "depth")]
    cube: Option<CubeCode>,
    /// The OBJ file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

#[derive(Serialize)]
struct Report {
    output: String,
    depth: u8,
    cube: Option<[u32; 3]>,
    vertices: usize,
    faces: usize,
    precision: f64,
}

fn parse_cube(text: &str) -> Result<CubeCode, &'static str> {
    let numbers: Option<Vec<u32>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    let Some(&[r, c, h]) = numbers.as_deref() else { return Err("write three whole numbers, as in 2,3,2") };
    CubeCode::new(r, c, h).ok_or("all three must be of one depth: 1 at depth 1, 2 or 3 at depth 2, 4 to 7 at depth 3")
}

pub fn run(args: &Args, console: &Console) -> anyhow::Result<()> {
    let output = Output::claim(&args.output, |start| start.starts_with(BANNER.as_bytes()))?;
    let (mesh, report) = load(args).with_context(|| args.input.display().to_string())?;
    output.write(|out| {
        writeln!(out, "{BANNER}: depth {}, precision {}", report.depth, report.precision)?;
        tinsmith_cic::write_obj(&mesh, out)
    })?;
    console.result(&report, |Report { output, depth, vertices, faces, .. }| {
        format!("Wrote {output}: depth {depth}, {vertices} vertices, {faces} faces")
    })
}

fn load(args: &Args) -> Result<(Mesh, Report), DecodeError> {
    let mut file = File::open(&args.input)?;
    if file.metadata()?.is_file() {
        return decode(file, args);
    }
    // A pipe cannot seek.
    let mut bytes = Vec::new();
    file.by_ref().take(8).read_to_end(&mut bytes)?;
    if tinsmith_cic::is_cic(&bytes) {
        file.read_to_end(&mut bytes)?;
    }
    decode(Cursor::new(bytes), args)
}

fn decode(source: impl Read + Seek, args: &Args) -> Result<(Mesh, Report), DecodeError> {
    let mut reader = Reader::new(source)?;
    let depth = args.cube.map(CubeCode::depth).or(args.depth).unwrap_or(*reader.depths().end());
    let mesh = match args.cube {
        Some(cube) => reader.cube(cube)?,
        None => reader.mesh(depth)?,
    };
    let report = Report {
        output: args.output.display().to_string(),
        depth,
        cube: args.cube.map(CubeCode::rch),
        vertices: mesh.positions.len(),
        faces: mesh.triangles.len(),
        precision: reader.precision(depth)?,
    };
    Ok((mesh, report))
}
