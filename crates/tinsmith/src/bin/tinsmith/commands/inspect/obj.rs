//! Writes a tile as a Wavefront OBJ file.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, anyhow};
use tinsmith_geo::{DVec3, Ellipsoid};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, oct_decode};

use super::place::Place;

pub fn export(tile: &Tile, place: Place, path: &Path) -> anyhow::Result<()> {
    let file = File::create_new(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => anyhow!("{} exists; remove it or choose another name", path.display()),
        _ => anyhow!("cannot create {}: {error}", path.display()),
    })?;
    write(tile, place, BufWriter::new(file)).with_context(|| format!("cannot write {}", path.display()))
}

/// Modelling tools keep 32-bit positions and take y as up, so the frame is local: x east, y up and z south.
fn write(tile: &Tile, place: Place, mut out: impl Write) -> io::Result<()> {
    let bounds = place.bounds();
    let degrees = |u: f64, v: f64| (bounds.west + u * bounds.width(), bounds.south + v * bounds.height());
    let (longitude, latitude) = degrees(0.5, 0.5);
    let origin = place.grid.ellipsoid.cartesian(longitude, latitude, 0.0);
    let (up, east) = (Ellipsoid::up(longitude, latitude), Ellipsoid::up(longitude + 90.0, 0.0));
    let local = |vector: DVec3| [east, up, east.cross(up)].map(|axis| axis.dot(vector));

    writeln!(out, "# Tile {}: metres east, up and south of {longitude}, {latitude} on the ellipsoid", place.key)?;
    for &[u, v, height] in &tile.vertices {
        let [u, v] = [u, v].map(|at| f64::from(at) / f64::from(MAX_COORDINATE));
        let (longitude, latitude) = degrees(u, v);
        let [x, y, z] = local(place.grid.ellipsoid.cartesian(longitude, latitude, tile.header.metres(height)) - origin);
        writeln!(out, "v {x:.4} {y:.4} {z:.4}")?;
    }
    for &normal in tile.normals.iter().flatten() {
        let [x, y, z] = local(oct_decode(normal));
        writeln!(out, "vn {x:.4} {y:.4} {z:.4}")?;
    }
    for [a, b, c] in tile.triangles.iter().map(|triangle| triangle.map(|index| index + 1)) {
        match tile.normals {
            Some(_) => writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}")?,
            None => writeln!(out, "f {a} {b} {c}")?,
        }
    }
    out.flush()
}
