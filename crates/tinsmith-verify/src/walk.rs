//! The depth-first walk that reads each tile and hands it to every check.

use std::io::ErrorKind;

use rayon::prelude::*;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::{Tile, is_gzipped};
use tinsmith_tileset::{ReadError, Terrain};

use crate::accuracy::{LeafArea, Tally, Worst};
use crate::findings::Findings;
use crate::rounding::{HEADER_ROUNDING, rounding};
use crate::scan::Surface;
use crate::seams::Seams;
use crate::{Error, Kind, Level, Options, Posts, Report, culling, extensions, mesh};

/// When the listed tiles outnumber the files by more than this, nothing below a missing tile is looked for.
const MOST_MISSING: u64 = 1_000_000;
/// A raster is measured in at least this many pieces a side, so that a shallow tileset also uses every thread.
const PIECES: f64 = 4.0;
/// Degrees, about a millimetre, so that a raster which ends on a tile's border still counts for that tile.
const BORDER_MARGIN: f64 = 1e-8;

pub(crate) fn walk(
    tileset: &Terrain,
    files: u64,
    options: &Options,
    posts: Option<&dyn Posts>,
    mut findings: Findings,
) -> Result<Report, Error> {
    let listed = tileset.tile_counts().into_iter().fold(0, u64::saturating_add);
    let stop_at_missing = listed.saturating_sub(files) > MOST_MISSING;
    if stop_at_missing {
        let detail = format!("it lists {listed} tiles for {files} files, so tiles below a missing one are not checked");
        findings.add(Kind::Manifest, None, detail);
    }
    let walker = Walker { tileset, options, posts, seams: Seams::default(), stop_at_missing };
    let extents = posts.map(Posts::extents).unwrap_or_default();
    let mut total = Subtree::new(findings);
    walker.visit_all(&tileset.grid().roots().collect::<Vec<_>>(), &[], &extents, &mut total)?;

    if let [Some(plain), Some(gzipped)] = total.first_by_compression {
        total.findings.add(Kind::MixedCompression, plain, format!("it is not gzipped, but {gzipped} is"));
    }
    if posts.is_some() && total.levels.iter().all(|(_, tally)| tally.posts == 0) {
        total.findings.add(Kind::Accuracy, None, "no post lies under any tile, so nothing was measured");
    }
    let levels = (0..).zip(total.levels).filter(|(_, (level, _))| level.tiles > 0).map(|(z, (level, tally))| Level {
        level: z,
        accuracy: tally.summary(options.error_scale * tileset.grid().geometric_error(z)),
        ..level
    });
    Ok(Report::new(levels.collect(), total.seams, total.findings.finish()))
}

/// What is known of a tile and all below it.
struct Subtree {
    findings: Findings,
    levels: Vec<(Level, Tally)>,
    seams: u64,
    /// The lowest and highest vertex, each drawn in by its tile's height step.
    heights: [f64; 2],
    /// The first plain tile and the first gzipped one.
    first_by_compression: [Option<TileKey>; 2],
}

impl Subtree {
    fn new(findings: Findings) -> Self {
        let heights = [f64::INFINITY, f64::NEG_INFINITY];
        Self { findings, levels: Vec::new(), seams: 0, heights, first_by_compression: [None; 2] }
    }

    fn level(&mut self, z: u8) -> &mut (Level, Tally) {
        self.levels.resize_with(self.levels.len().max(usize::from(z) + 1), Default::default);
        &mut self.levels[usize::from(z)]
    }

    fn absorb(&mut self, other: Self) {
        self.findings.absorb(other.findings);
        for (z, (more, more_tally)) in (0..).zip(&other.levels) {
            let (level, tally) = self.level(z);
            level.tiles += more.tiles;
            level.bytes += more.bytes;
            level.triangles += more.triangles;
            tally.absorb(more_tally);
        }
        self.seams += other.seams;
        self.widen(other.heights);
        for (first, theirs) in self.first_by_compression.iter_mut().zip(other.first_by_compression) {
            *first = first.or(theirs);
        }
    }

    fn widen(&mut self, [low, high]: [f64; 2]) {
        self.heights = [self.heights[0].min(low), self.heights[1].max(high)];
    }

    /// The checks that need everything below the tile.
    fn close(&mut self, key: TileKey, tile: &Tile, rounding: f64) {
        let (header, step) = (tile.header, tile.header.height_step() + HEADER_ROUNDING + rounding);
        let overshoot =
            (f64::from(header.min_height) - self.heights[0]).max(self.heights[1] - f64::from(header.max_height));
        if overshoot > step {
            self.findings.add(
                Kind::HeightRange,
                key,
                format!("deeper tiles reach {overshoot:.2} m beyond its heights"),
            );
        }
        let (low, high) = tile.vertices.iter().fold((u16::MAX, 0), |(low, high), at| (low.min(at[2]), high.max(at[2])));
        self.widen([header.metres(low) + step, header.metres(high) - step]);

        let Tally { posts, beyond, worst_beyond: Worst { error, limit, place: [x, y], .. }, .. } = self.level(key.z).1;
        if beyond > 0 {
            let detail =
                format!("{beyond} of {posts} posts miss; at {x:.6}, {y:.6} by {error:.3} m, over {limit:.3} m");
            self.findings.add(Kind::Accuracy, key, detail);
        }
    }
}

struct Walker<'a> {
    tileset: &'a Terrain,
    options: &'a Options,
    posts: Option<&'a dyn Posts>,
    seams: Seams,
    stop_at_missing: bool,
}

/// The tiles above a place, cut down to the triangles near it.
type Above<'a> = [(TileKey, Surface<'a>)];

impl Walker<'_> {
    /// Sums in the order of `keys`, so that rounding does not depend on the threads.
    fn visit_all(&self, keys: &[TileKey], above: &Above, extents: &[Bounds], total: &mut Subtree) -> Result<(), Error> {
        let parts: Result<Vec<_>, _> = keys.par_iter().map(|&key| self.visit(key, above, extents)).collect();
        parts?.into_iter().for_each(|part| total.absorb(part));
        Ok(())
    }

    fn visit(&self, key: TileKey, above: &Above, extents: &[Bounds]) -> Result<Subtree, Error> {
        let mut subtree = Subtree::new(Findings::new(self.options.examples));
        let (listed, any_below) = (self.tileset.lists(key), self.tileset.lists_any_below(key));
        let tile = if listed { self.read_and_check(key, &mut subtree) } else { None };
        if listed {
            subtree.seams += self.seams.offer(self.tileset, key, tile.as_ref(), &mut subtree.findings);
        } else if self.tileset.layer().parent_url.is_none() && (key.z == 0 || any_below) {
            let kind = if key.z == 0 { Kind::MissingRoot } else { Kind::MissingAncestor };
            subtree.findings.add(kind, key, "it is not listed");
        }
        if self.stop_at_missing && tile.is_none() {
            return Ok(subtree);
        }

        let bounds = self.tileset.grid().bounds(key);
        let near = bounds.padded(BORDER_MARGIN, BORDER_MARGIN);
        let extents: Vec<_> = extents.iter().filter(|extent| extent.intersects(&near)).copied().collect();
        let mut surfaces = Vec::new();
        if !extents.is_empty() {
            surfaces.extend(above.iter().map(|(key, surface)| (*key, surface.within(bounds))));
            surfaces.extend(tile.as_ref().map(|tile| (key, Surface::whole(tile, bounds))));
        }
        let is_large = |extent: &Bounds| bounds.width() * PIECES > extent.width().max(extent.height());
        if any_below || (key.z < TileKey::MAX_LEVEL - 6 && !surfaces.is_empty() && extents.iter().any(is_large)) {
            self.visit_all(&key.children(), &surfaces, &extents, &mut subtree)?;
        } else if let Some(posts) = self.posts.filter(|_| !surfaces.is_empty()) {
            let area = LeafArea { tileset: self.tileset, key, surfaces: &surfaces };
            area.measure(posts, self.options, |z, tally| subtree.level(z).1.absorb(tally))?;
        }
        if let Some(tile) = &tile {
            subtree.close(key, tile, rounding(self.tileset, key.z));
        }
        Ok(subtree)
    }

    /// The tile, if it is sound enough to compare with others.
    fn read_and_check(&self, key: TileKey, subtree: &mut Subtree) -> Option<Tile> {
        let (tile, stored) =
            self.tileset.read(key).map_err(|error| self.note_unread(key, error, &mut subtree.findings)).ok()?;
        let (bytes, triangles) = (stored.bytes.len() as u64, tile.triangles.len() as u64);
        subtree.level(key.z).0 = Level { tiles: 1, bytes, triangles, ..Level::default() };
        subtree.first_by_compression[usize::from(is_gzipped(&stored.bytes))] = Some(key);

        let findings = &mut subtree.findings;
        if self.tileset.is_3d_tiles() {
            // Its volumes are in the hierarchy, and it has no edge lists or extensions.
            mesh::check_triangles(key, &tile, findings);
            return Some(tile);
        }
        mesh::check(key, &tile, findings);
        extensions::check(key, &tile, self.tileset, findings);
        if let Some(detail) = culling::header_fault(&tile.header) {
            findings.add(Kind::Header, key, detail);
            return None;
        }
        culling::check(key, &tile, self.tileset.grid(), self.options.error_scale, findings);
        Some(tile)
    }

    fn note_unread(&self, key: TileKey, error: ReadError, findings: &mut Findings) {
        let (kind, cause) = match error {
            ReadError::Io { cause, .. } if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                (if key.z == 0 { Kind::MissingRoot } else { Kind::MissingTile }, "there is no such file".into())
            }
            ReadError::Io { cause, .. } => (Kind::Unreadable, cause.to_string()),
            ReadError::Tile { cause, .. } => (Kind::Unreadable, cause.to_string()),
            ReadError::B3dm { cause, .. } => (Kind::Unreadable, cause.to_string()),
            other => (Kind::Unreadable, other.to_string()),
        };
        findings.add(kind, key, format!("{}: {cause}", self.tileset.tile_name(key)));
    }
}
