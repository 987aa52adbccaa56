//! The geometry of Wavefront OBJ files.

mod polygon;
mod read;
mod text;

use std::io::Write;

pub use read::{Obj, ObjError, read_obj};

use crate::Mesh;

/// Writes a mesh as OBJ, with as many digits as give back the same doubles.
///
/// # Errors
///
/// If `out` fails. The mesh is not checked, and is written as it is.
pub fn write_obj(mesh: &Mesh, mut out: impl Write) -> std::io::Result<()> {
    for [x, y, z] in &mesh.positions {
        writeln!(out, "v {x} {y} {z}")?;
    }
    for [a, b, c] in mesh.triangles.iter().map(|triangle| triangle.map(|index| u64::from(index) + 1)) {
        writeln!(out, "f {a} {b} {c}")?;
    }
    Ok(())
}
