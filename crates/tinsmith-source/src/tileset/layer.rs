//! One `layer.json` and the tiles that it lists.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::{Body, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, TileRange, inflate};
use tinsmith_tileset::Reader;
use tinsmith_tileset::internal::{Listing, RangeCollector, Template, Window};
use twox_hash::XxHash3_64;

use super::address::{Address, MANIFEST};
use super::mesh::SourceTile;
use super::pieces::{MOST_TILES, children_in, too_many_tiles};
use crate::cache::Cache;

/// A job needs a few hundred tiles, and its neighbours many of the same.
const TILE_CACHE_BYTES: usize = 24 << 20;
const LIST_CACHE_BYTES: usize = 8 << 20;
/// A rectangle with its share of the tree.
const BYTES_A_RANGE: usize = 96;
/// A folder is searched for lost ancestors among this many of its topmost tiles, which takes a fraction of a second. One
/// that is lost further down is an error once it is needed.
const MOST_CHECKED_ANCESTORS: usize = 1 << 16;

/// The tiles in some lists that are on the grid. The first list is of level `top`.
fn listing_of(grid: Grid, top: u8, lists: &[Vec<TileRange>]) -> Listing {
    let (mut ranges, whole) = (RangeCollector::default(), Window::whole(grid));
    for (z, list) in (top..=TileKey::MAX_LEVEL).zip(lists) {
        list.iter().flat_map(|&range| whole.clip(z, range)).for_each(|range| ranges.add(z, range));
    }
    ranges.finish()
}

pub(super) struct OpenLayer {
    pub address: Address,
    pub manifest: Layer,
    pub digest: u64,
    pub grid: Grid,
    pub lacks_an_ancestor: bool,
    /// Whether `listing` is of the tiles that there are, and those are not the ones that the manifest lists.
    pub differs_from_manifest: bool,
    template: Template,
    /// All its tiles, unless they are listed inside tiles.
    listing: Listing,
    /// The levels between the tiles that list their descendants, if any do.
    stride: Option<u8>,
    /// Of the tiles that carry availability.
    lists_in_tiles: Cache<TileKey, Listing>,
    tiles: Cache<TileKey, SourceTile>,
}

impl OpenLayer {
    pub fn open(address: Address, body: Body) -> Result<Self> {
        let name = address.name_of(MANIFEST);
        let missing = || SourceError::new(&name, "is not there", "Name the layer.json of a quantized-mesh tileset.");
        let bytes = address.read(MANIFEST)?.ok_or_else(missing)?;
        let (manifest, grid) = parse(&bytes, body).map_err(|(cause, remedy)| SourceError::new(&name, cause, remedy))?;
        let template = match Template::of_meshes(&manifest) {
            Some(stated) if address.may_follow(&stated) => stated,
            _ if address.is_url() => Template::usual_for_meshes(&manifest),
            _ => Template::of_mesh_files(&manifest, |file| matches!(address.read(file), Ok(Some(_)))),
        };
        let (stride, listing) =
            (manifest.metadata_availability, listing_of(grid, 0, manifest.available.as_deref().unwrap_or_default()));
        let bytes_of =
            |listing: &Listing| (0..listing.levels()).map(|z| (listing.ranges(z).count() + 1) * BYTES_A_RANGE).sum();
        let mut layer = Self {
            // A child's own list may lean on its parent's ancestors.
            lacks_an_ancestor: stride.is_none() && manifest.parent_url.is_none() && listing.lacks_an_ancestor(),
            differs_from_manifest: false,
            lists_in_tiles: Cache::new(LIST_CACHE_BYTES, bytes_of),
            tiles: Cache::new(TILE_CACHE_BYTES, SourceTile::bytes),
            digest: XxHash3_64::oneshot(&bytes),
            template,
            listing,
            stride,
            address,
            manifest,
            grid,
        };
        // Another tool may have cut the file, and kept the manifest in it as it was.
        if let Address::File(files) = &layer.address {
            layer.use_listing(layer.list_files(&**files)?);
        }
        Ok(layer)
    }

    fn list_files(&self, files: &dyn Reader) -> Result<Listing> {
        Listing::of_files(files, &self.template, &Window::whole(self.grid))
            .map_err(|error| SourceError::damaged(files.path(), error.to_string()))
    }

    fn use_listing(&mut self, present: Listing) {
        self.differs_from_manifest = self.stride.is_none() && present.counts() != self.listing.counts();
        self.lacks_an_ancestor = self.manifest.parent_url.is_none() && present.lacks_an_ancestor();
        (self.listing, self.stride) = (present, None);
    }

    /// Goes by the files of a folder if a listed ancestor is not among them. A lost leaf alone stays an error, since the
    /// ground would then be coarser than the manifest promises.
    pub fn drop_lost_ancestors(&mut self) -> Result<()> {
        let Address::Folder(folder) = &self.address else { return Ok(()) };
        let (files, listing) = (tinsmith_tileset::reader(folder), &self.listing);
        let mut ancestors =
            (0..listing.levels().saturating_sub(1)).flat_map(|z| listing.tiles(z)).take(MOST_CHECKED_ANCESTORS);
        let is_lost = |key| files.status(&self.template.name(key)).is_none();
        if folder.is_dir() && ancestors.any(is_lost) {
            drop(ancestors);
            let present = self.list_files(&*files)?;
            if present.lacks_an_ancestor() {
                self.use_listing(present);
                self.lacks_an_ancestor = true;
            }
        }
        Ok(())
    }

    /// Adds its tiles in a window.
    pub fn add_tiles_in(&self, window: &Window, ranges: &mut RangeCollector) -> Result<()> {
        if self.stride.is_none() {
            for z in 0..self.listing.levels() {
                self.listing.ranges(z).flat_map(|range| window.clip(z, range)).for_each(|range| ranges.add(z, range));
            }
            return Ok(());
        }
        let roots = window.ranges(0).flat_map(TileRange::tiles).map(|(x, y)| TileKey::new(0, x, y));
        let mut level = Vec::from_iter(BTreeSet::from_iter(roots));
        while let Some(&TileKey { z, .. }) = level.first() {
            if level.len() as u64 > MOST_TILES {
                return Err(too_many_tiles(&self.name(), MOST_TILES, z.into()));
            }
            level.iter().for_each(|&key| ranges.add_tile(key));
            let children = level.iter().filter(|_| z < TileKey::MAX_LEVEL).flat_map(|&key| children_in(window, key));
            let listed =
                children.filter_map(|key| self.lists(key).map(|is_listed| is_listed.then_some(key)).transpose());
            level = listed.collect::<Result<_>>()?;
        }
        Ok(())
    }

    /// A level below which it has no tile.
    pub fn deepest_level(&self) -> u8 {
        match self.stride {
            Some(_) => self.manifest.maxzoom.unwrap_or(u8::MAX).min(TileKey::MAX_LEVEL),
            None => self.listing.levels().saturating_sub(1),
        }
    }

    pub fn name(&self) -> PathBuf {
        self.address.name_of(MANIFEST)
    }

    pub fn has_changed(&self) -> Result<bool> {
        Ok(self.address.read(MANIFEST)?.map(|bytes| XxHash3_64::oneshot(&bytes)) != Some(self.digest))
    }

    pub fn lists(&self, key: TileKey) -> Result<bool> {
        let Some(stride) = self.stride else { return Ok(self.listing.contains(key)) };
        let Some(above) = key.z.checked_sub(1) else { return Ok(true) };
        let carrier = key.ancestor(above / stride * stride);
        if self.manifest.maxzoom.is_some_and(|deepest| key.z > deepest) || !self.lists(carrier)? {
            return Ok(false);
        }
        Ok(self.lists_in_tiles.get(carrier, || self.lists_inside(carrier))?.contains(key))
    }

    fn lists_inside(&self, key: TileKey) -> Result<Listing> {
        #[derive(serde::Deserialize)]
        struct Metadata {
            available: Option<Vec<Vec<TileRange>>>,
        }
        let metadata = self.tile(key)?.tile().metadata.as_deref().map(serde_json::from_str::<Metadata>).transpose();
        let damaged = |cause| SourceError::damaged(&self.tile_name(key), format!("its metadata is malformed: {cause}"));
        Ok(listing_of(
            self.grid,
            key.z + 1,
            &metadata.map_err(damaged)?.and_then(|metadata| metadata.available).unwrap_or_default(),
        ))
    }

    fn tile_name(&self, key: TileKey) -> PathBuf {
        self.address.name_of(&self.template.url(key))
    }

    /// A tile that it lists.
    pub fn tile(&self, key: TileKey) -> Result<Arc<SourceTile>> {
        self.tiles.get(key, || {
            let remedy = "Copy or build the tileset again; `tinsmith verify` lists all that it lacks.";
            let missing =
                || SourceError::new(&self.tile_name(key), "is listed in layer.json, but is not there", remedy);
            let bytes = self.address.read(&self.template.url(key))?.ok_or_else(missing)?;
            SourceTile::decode(&bytes).map_err(|cause| SourceError::damaged(&self.tile_name(key), cause))
        })
    }
}

/// Whether bytes are a `layer.json` of terrain at all, however faulty.
pub(super) fn is_manifest(bytes: &[u8]) -> bool {
    from_json(bytes).is_ok_and(|manifest| !manifest.tiles.is_empty())
}

pub(super) fn from_json(bytes: &[u8]) -> Result<Layer, String> {
    let plain = inflate(bytes).map_err(|cause| cause.to_string())?;
    serde_json::from_slice(plain.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&plain))
        .map_err(|cause| cause.to_string())
}

/// The error is a cause and a remedy.
fn parse(bytes: &[u8], body: Body) -> Result<(Layer, Grid), (String, &'static str)> {
    let malformed = |cause: &dyn std::fmt::Display| (format!("is malformed: {cause}"), "Correct it, or copy it again.");
    let manifest = from_json(bytes).map_err(|cause| malformed(&cause))?;
    let format = manifest.format.as_deref().unwrap_or("none");
    if !format.starts_with("quantized-mesh-1.") {
        return Err((format!("has the format {format:?}"), "Only quantized-mesh-1.0 can be read; tile its DEM again."));
    }
    if let Some(stated) = manifest.body.as_deref().filter(|name| Body::named(name) != Some(body)) {
        return Err((format!("is of the body {stated:?}, and this build of {}", body.name()), "Set `body` to match."));
    }
    let profile = manifest.profile().ok_or_else(|| malformed(&"its projection is neither EPSG:4326 nor EPSG:3857"))?;
    if !matches!(manifest.scheme.as_deref(), None | Some("tms" | "slippyMap")) {
        return Err(malformed(&"its scheme is neither tms nor slippyMap"));
    }
    if manifest.metadata_availability.map_or(manifest.available.is_none(), |stride| stride == 0) {
        return Err(malformed(&"it does not say which tiles there are, in `available` or by `metadataAvailability`"));
    }
    Ok((manifest, Grid::new(profile, body.ellipsoid())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_manifest_is_refused_or_harmless() {
        let sample = r#"{"format": "quantized-mesh-1.0", "scheme": "tms", "tiles": ["{z}/{x}/{y}.terrain"],
            "available": [[{"startX": 0, "startY": 0, "endX": 1, "endY": 0}]]}"#;
        tinsmith_mutation::assert_survives_damage(sample.as_bytes(), 3000, |bytes| {
            let lists =
                parse(bytes, Body::Earth).map(|(own, grid)| listing_of(grid, 0, &own.available.unwrap_or_default()));
            lists.is_ok_and(|lists| lists.contains(TileKey::new(0, 1, 0)))
        });
    }
}
