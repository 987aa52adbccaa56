//! Checking any tileset of b3dm against the rules of 3D Tiles.

use std::collections::HashSet;
use std::fmt;

use serde::Serialize;

use super::{BoundingVolume, Refine, Tileset, TilesetTile};
use crate::B3dm;
use crate::b3dm::rounding_error;
use crate::files::resolve;

const MAX_LISTED_FAULTS: usize = 1000;
/// Metres by which arithmetic in doubles may put a vertex outside its volume, on top of its rounding to 32 bits.
const VERTEX_TOLERANCE: f64 = 1e-4;

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// The file, from the tileset's folder.
    pub path: String,
    /// What is wrong with it.
    pub message: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, self.message)
    }
}

/// What [`check_tileset`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TilesetReport {
    /// JSON files read, the root included.
    pub tilesets: u64,
    /// b3dm files read.
    pub contents: u64,
    /// The length of all the files read.
    pub bytes: u64,
    /// Triangles, skirts included.
    pub triangles: u64,
    /// The sum of every `BATCH_LENGTH`.
    pub features: u64,
    /// How many faults there are.
    pub fault_count: u64,
    /// The first thousand of them.
    pub faults: Vec<Fault>,
}

/// Follows a tileset from its root file through every external tileset and b3dm, and checks that:
///
/// - each file can be read, is named once, and has none of [`B3dm::faults`];
/// - each volume is well formed, and contains the tile's children and the vertices of its content;
/// - no geometric error is negative or greater than the one above it;
/// - under REPLACE, the children's regions cover their parent's, and each child draws something.
///
/// `read` returns the bytes, not gzipped, at a path from the tileset's folder. It is never asked for one that leads
/// out of the folder. `visit` sees each b3dm that can be read, with its path and its tile, for checks of the caller's
/// own. Tile transforms and other kinds of content are not followed, and count as faults.
pub fn check_tileset<E: fmt::Display>(
    root_path: &str,
    mut read: impl FnMut(&str) -> Result<Vec<u8>, E>,
    mut visit: impl FnMut(&str, &TilesetTile, &[u8]),
) -> TilesetReport {
    let mut checker = Checker::default();
    checker.seen.insert(root_path.into());
    checker.waiting.push(PendingFile { path: root_path.into(), named_by: None });
    while let Some(PendingFile { path, named_by }) = checker.waiting.pop() {
        let bytes = match read(&path) {
            Ok(bytes) => bytes,
            Err(error) => {
                checker.fault(&path, format!("cannot be read: {error}"));
                continue;
            }
        };
        checker.report.bytes += bytes.len() as u64;
        match named_by {
            Some(link) if !bytes.trim_ascii_start().starts_with(b"{") => {
                if checker.check_content(&path, &bytes, &link.tile.bounding_volume) {
                    visit(&path, &link.tile, &bytes);
                }
            }
            link => checker.check_file(&path, &bytes, link),
        }
    }
    checker.report
}

/// A file that is yet to be read.
struct PendingFile {
    path: String,
    /// `None` for the root file.
    named_by: Option<Reference>,
}

/// A tile that names a file.
struct Reference {
    /// Without its children.
    tile: TilesetTile,
    has_children: bool,
    /// As in [`TileContext`].
    must_fill: bool,
}

#[derive(Default)]
struct Checker {
    report: TilesetReport,
    seen: HashSet<String>,
    waiting: Vec<PendingFile>,
}

impl Checker {
    fn fault(&mut self, path: &str, message: String) {
        self.report.fault_count += 1;
        if self.report.faults.len() < MAX_LISTED_FAULTS {
            self.report.faults.push(Fault { path: path.into(), message });
        }
    }

    /// Returns whether the file could be read.
    fn check_content(&mut self, path: &str, bytes: &[u8], volume: &BoundingVolume) -> bool {
        let (model, faults) = B3dm::decode_with_faults(bytes);
        faults.into_iter().for_each(|fault| self.fault(path, fault));
        let Some(model) = model else { return false };
        self.report.contents += 1;
        self.report.triangles += model.triangles.len() as u64;
        self.report.features += u64::from(model.batch_length);
        // Border vertices lie on the region's sides until they are rounded to 32 bits.
        let tolerance = rounding_error(&model.positions) + VERTEX_TOLERANCE;
        let outside = model.positions.iter().filter(|&&position| !volume.contains_point(position, tolerance)).count();
        if outside > 0 {
            self.fault(path, format!("{outside} vertices lie outside the tile's bounding volume"));
        }
        true
    }

    fn check_file(&mut self, path: &str, bytes: &[u8], link: Option<Reference>) {
        let tileset = match Tileset::from_json(bytes) {
            Ok(tileset) => tileset,
            Err(error) => return self.fault(path, format!("is not a tileset: {error}")),
        };
        self.report.tilesets += 1;
        let (root, link_tile) = (&tileset.root, link.as_ref().map(|link| &link.tile));
        let must_fill = link.as_ref().is_some_and(|link| link.must_fill);
        let rules = [
            (["1.0", "1.1"].contains(&tileset.asset.version.as_str()), "asset.version is neither 1.0 nor 1.1"),
            (root.refine.is_some(), "the root has no refine"),
            (root.geometric_error <= tileset.geometric_error, "the root's geometric error is above the tileset's"),
            (link.as_ref().is_none_or(|link| !link.has_children), "the tile that links to it also has children"),
            (
                link_tile.is_none_or(|link| {
                    !must_fill || link.bounding_volume.is_covered_by([&root.bounding_volume].into_iter())
                }),
                "the root leaves a hole in the tile that links to it",
            ),
        ];
        for (_, message) in rules.into_iter().filter(|(holds, _)| !holds) {
            self.fault(path, message.into());
        }
        let context = TileContext { path, name: "root".into(), refine: Refine::Add, must_fill };
        self.check_tile(tileset.root, link_tile, context);
    }

    fn check_tile(&mut self, mut tile: TilesetTile, parent: Option<&TilesetTile>, context: TileContext) {
        let TileContext { path, name, must_fill, .. } = &context;
        if tile.transform.is_some_and(|matrix| matrix != glam::DMat4::IDENTITY.to_cols_array()) {
            return self.fault(path, format!("{name} has a transform, so it cannot be checked"));
        }
        let children = std::mem::take(&mut tile.children);
        let refine = tile.refine.unwrap_or(context.refine);
        // The children replace this tile's content, or else whatever this tile had to replace.
        let children_must_fill = if tile.content.is_some() { refine == Refine::Replace } else { *must_fill };
        let volume = &tile.bounding_volume;
        let is_covered = || volume.is_covered_by(children.iter().map(|child| &child.bounding_volume));
        let rules = [
            (volume.is_well_formed(), "has a malformed bounding volume"),
            (tile.geometric_error >= 0.0, "has a negative geometric error"),
            (parent.is_none_or(|parent| parent.bounding_volume.contains(volume)), "reaches outside its parent"),
            (
                parent.is_none_or(|parent| tile.geometric_error <= parent.geometric_error),
                "has a greater geometric error than its parent",
            ),
            (!must_fill || tile.content.is_some() || !children.is_empty(), "draws nothing, which leaves a hole"),
            (!children_must_fill || children.is_empty() || is_covered(), "is replaced by children that leave a hole"),
        ];
        for (_, message) in rules.into_iter().filter(|(holds, _)| !holds) {
            self.fault(path, format!("{name} {message}"));
        }

        if let Some(content) = &tile.content {
            match resolve(path, &content.uri) {
                Some(target) if self.seen.insert(target.clone()) => {
                    let has_children = !children.is_empty();
                    let reference = Reference { tile: tile.clone(), has_children, must_fill: *must_fill };
                    self.waiting.push(PendingFile { path: target, named_by: Some(reference) });
                }
                Some(target) => self.fault(path, format!("{name} names {target}, which is already in the tree")),
                None => self.fault(path, format!("{name} names {:?}, which is outside the folder", content.uri)),
            }
        }
        for (index, child) in children.into_iter().enumerate() {
            let name = format!("{name}.children[{index}]");
            self.check_tile(child, Some(&tile), TileContext { path, name, refine, must_fill: children_must_fill });
        }
    }
}

/// Where a tile is, and what it inherits.
struct TileContext<'a> {
    path: &'a str,
    /// Such as `root.children[2]`.
    name: String,
    refine: Refine,
    /// Whether it replaces content above it, and so leaves a hole unless it draws all of its region.
    must_fill: bool,
}
