//! Checking Terrarium and Terrain-RGB tiles: the manifest, each image, and each pixel against the ground.

mod pixels;
mod walk;

use std::path::Path;

use tinsmith_geo::TileKey;
use tinsmith_raster::{Encoding, TILE_JSON_PATH, TileJson};
use tinsmith_tileset::{Pyramid, StoredFile};

use crate::error::Error;
use crate::findings::{Findings, Kind};
use crate::options::Options;
use crate::posts::Ground;
use crate::report::{Images, Report};
use walk::Walk;

pub(crate) fn check(path: &Path, options: &Options, ground: Option<&dyn Ground>) -> Result<Report, Error> {
    let (pyramid, mut findings) = (Pyramid::open(path)?, Findings::new(options.examples));
    let (manifest, counts) = (pyramid.manifest(), pyramid.tile_counts()?);
    // It is MapLibre's default.
    let encoding = options.encoding.or(manifest.known_encoding()).unwrap_or(Encoding::TerrainRgb);
    let side = pyramid.tile_side()?.unwrap_or(0);
    check_types(&pyramid, &mut findings);
    check_manifest(manifest, encoding, side, &counts, &mut findings);

    let walk = Walk { pyramid: &pyramid, options, encoding, side, ground: ground.filter(|_| side > 0) };
    let totals = walk.subtree(TileKey::new(0, 0, 0))?.totals;
    findings.absorb(totals.findings);
    let levels = totals.levels.into_values().map(|level| level.finish()).collect();
    let images = Some(Images { encoding: encoding.name(), tile_size: side });
    Ok(Report { images, ..Report::new(levels, 0, findings.finish()) })
}

/// A pyramid opens without a key of the wrong type, but MapLibre refuses the whole manifest.
fn check_types(pyramid: &Pyramid, findings: &mut Findings) {
    let bytes = StoredFile::read(pyramid.reader(), TILE_JSON_PATH).and_then(|file| file.inflated());
    if let Ok(Err(error)) = bytes.map(|bytes| TileJson::from_json(&bytes)) {
        findings.add(Kind::Manifest, None, format!("a key has the wrong type: {error}"));
    }
}

fn check_manifest(manifest: &TileJson, encoding: Encoding, side: usize, counts: &[u64], findings: &mut Findings) {
    let mut add = |kind, is_so: bool, detail: String| is_so.then(|| findings.add(kind, None, detail));
    let (deepest, name) = (counts.len().saturating_sub(1), encoding.maplibre_name());
    add(Kind::MissingRoot, counts.is_empty(), "there is no tile at all".into());
    add(
        Kind::UntidyManifest,
        manifest.known_encoding() != Some(encoding),
        format!("it does not give the encoding as {name:?}, so the style must; --tile-encoding sets it here"),
    );
    add(
        Kind::UntidyManifest,
        side > 0 && manifest.tile_size.unwrap_or(512) as usize != side,
        format!("the tiles have {side} pixels a side, which `tileSize` does not say"),
    );
    match manifest.maxzoom.map(usize::from) {
        Some(stated) if stated > deepest && !counts.is_empty() => {
            add(Kind::MissingTile, true, format!("`maxzoom` is {stated}, but the tiles end at level {deepest}"))
        }
        stated => add(Kind::UntidyManifest, stated != Some(deepest), format!("`maxzoom` should be {deepest}")),
    };
    let is_unusable = |[west, south, east, north]: [f64; 4]| west >= east || south >= north;
    add(
        Kind::Manifest,
        manifest.bounds.is_some_and(is_unusable),
        "MapLibre asks for no tile within these `bounds`".into(),
    );
}
