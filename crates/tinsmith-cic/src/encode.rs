//! From a mesh to a `.cic` file.

use std::ops::RangeInclusive;

use foldhash::HashSet;

use crate::directory::{Directory, Entry};
use crate::header::{Header, Section};
use crate::patch::{self, Codes, Patch};
use crate::root::Root;
use crate::subdivide::{CubeTriangles, UnitMesh};
use crate::{EncodeError, MAX_DEPTH, Mesh};

/// A `.cic` file, and what went into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// The file.
    pub bytes: Vec<u8>,
    /// Its depths, from coarse to fine.
    pub depths: Vec<DepthReport>,
}

/// The size and precision of one depth.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DepthReport {
    /// The depth. The root is at 1.
    pub depth: u8,
    /// Cubes that hold triangles.
    pub cubes: u64,
    /// Vertices of the decoded mesh.
    pub vertices: u64,
    /// Vertices in the file, where one on a cube's face counts once for each cube that uses it.
    pub stored_vertices: u64,
    /// Triangles.
    pub faces: u64,
    /// All that this depth takes: coordinates, connectivity, codes, index and checksums.
    pub bytes: u64,
    /// The bits of that which go to coordinates.
    pub coordinate_bits: u64,
    /// The length of the shortest prefix of the file that holds this depth.
    pub prefix_bytes: u64,
    /// The side of a cell, in source units.
    pub step: f64,
    /// Half a cell's diagonal, in source units. No decoded vertex lies farther from the input surface.
    pub precision: f64,
}

impl DepthReport {
    /// All of this depth's bits for each stored vertex, or `None` if every triangle collapsed.
    pub fn bits_per_vertex(&self) -> Option<f64> {
        self.per_vertex(8 * self.bytes)
    }

    /// The same for coordinates alone, which is the paper's measure.
    pub fn coordinate_bits_per_vertex(&self) -> Option<f64> {
        self.per_vertex(self.coordinate_bits)
    }

    fn per_vertex(&self, bits: u64) -> Option<f64> {
        (self.stored_vertices > 0).then(|| bits as f64 / self.stored_vertices as f64)
    }
}

/// Encodes the mesh at each of these depths, in an octree whose root is the smallest cube around it.
///
/// The same mesh gives the same bytes on every machine.
///
/// # Errors
///
/// If the depths are not within 1 to [`MAX_DEPTH`] or would cut the mesh into too many pieces, or if the mesh has no
/// triangles, uses a vertex that is missing or not finite, or has no extent that doubles can hold.
pub fn encode(mesh: &Mesh, depths: RangeInclusive<u8>) -> Result<Encoded, EncodeError> {
    let (first_depth, last_depth) = (*depths.start(), *depths.end());
    if depths.is_empty() || first_depth == 0 || last_depth > MAX_DEPTH {
        return Err(EncodeError::Depths);
    }
    let root = Root::around(mesh)?;
    let positions = mesh.positions.iter().map(|&position| root.fraction(position)).collect();
    let mesh = UnitMesh { positions, triangles: &mesh.triangles };
    let deepest = mesh.deepest_within_budget();
    if last_depth > deepest {
        return Err(EncodeError::TooDeep { deepest });
    }

    let mut header = Header { root, first_depth, sections: Vec::new() };
    let mut encoded = Encoded { bytes: vec![0; Header::length(depths.len())], depths: Vec::new() };
    for depth in depths {
        let mut report =
            DepthReport { depth, step: root.step(depth), precision: root.precision(depth), ..Default::default() };
        header.sections.push(append_depth(&mesh, &mut report, &mut encoded.bytes));
        encoded.depths.push(report);
    }
    let header = header.write();
    encoded.bytes[..header.len()].copy_from_slice(&header);
    Ok(encoded)
}

/// Appends the report's depth to the file, and fills in the report's counts.
fn append_depth(mesh: &UnitMesh, report: &mut DepthReport, file: &mut Vec<u8>) -> Section {
    let (mut cubes, mut tokens, mut on_faces) = (Vec::new(), Vec::new(), HashSet::default());
    for CubeTriangles { code, triangles } in mesh.subdivide(report.depth) {
        let patch = Patch::weld(&triangles);
        let distinct =
            patch.points.iter().filter(|&&at| patch::cube_faces(at) == 0 || on_faces.insert(code.in_root(at)));
        report.vertices += distinct.count() as u64;
        report.stored_vertices += patch.points.len() as u64;
        report.faces += patch.triangles.len() as u64;
        cubes.push(code);
        tokens.push(patch::tokenise(&patch));
    }

    let mut directory = Directory { codes: Codes::fit(&tokens), entries: Vec::new() };
    let mut body = Vec::new();
    for (code, tokens) in cubes.into_iter().zip(tokens) {
        let (start, bytes) = (body.len() as u64, directory.codes.write(&tokens));
        directory.entries.push(Entry {
            code,
            bytes: start..start + bytes.len() as u64,
            checksum: crc32fast::hash(&bytes),
        });
        body.extend(bytes);
        report.cubes += 1;
        report.coordinate_bits += directory.codes.coordinate_bits(&tokens);
    }

    let directory = directory.write();
    file.extend(directory.iter().chain(&body));
    report.bytes = (directory.len() + body.len()) as u64;
    report.prefix_bytes = file.len() as u64;
    Section {
        directory_bytes: directory.len() as u64,
        cube_bytes: body.len() as u64,
        directory_checksum: crc32fast::hash(&directory),
    }
}
