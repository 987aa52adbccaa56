//! One `layer.json` and the tiles that it lists.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::Rectangle;
use tinsmith_geo::{Body, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, TileRange, inflate};
use twox_hash::XxHash3_64;

use super::address::{Address, MANIFEST, is_relative_url};
use super::mesh::SourceTile;
use crate::cache::Cache;
use crate::error::{Result, SourceError};

const USUAL_TEMPLATE: &str = "{z}/{x}/{y}.terrain";
/// A job needs a few hundred tiles, and its neighbours many of the same.
const TILE_CACHE_BYTES: usize = 24 << 20;
const LIST_CACHE_BYTES: usize = 8 << 20;
/// A rectangle with its share of the tree.
const BYTES_A_RANGE: usize = 96;

/// The listed tiles of some levels, from the top one down.
struct Lists(Vec<RTree<Rectangle<[f64; 2]>>>);

impl Lists {
    fn new(levels: &[Vec<TileRange>]) -> Self {
        let rectangle = |range: &TileRange| {
            let [first, last] = [[range.start_x, range.start_y], [range.end_x, range.end_y]];
            (first[0] <= last[0] && first[1] <= last[1])
                .then(|| Rectangle::from_corners(first.map(f64::from), last.map(f64::from)))
        };
        let levels = levels.iter().take(usize::from(TileKey::MAX_LEVEL) + 1);
        Self(levels.map(|ranges| RTree::bulk_load(ranges.iter().filter_map(rectangle).collect())).collect())
    }

    fn contains(&self, depth: u8, key: TileKey) -> bool {
        self.0
            .get(usize::from(depth))
            .is_some_and(|level| level.locate_at_point(&[key.x, key.y].map(f64::from)).is_some())
    }
}

pub(super) struct OpenLayer {
    pub address: Address,
    pub manifest: Layer,
    pub digest: u64,
    pub grid: Grid,
    template: String,
    lists: Lists,
    /// Of the tiles that carry availability.
    lists_in_tiles: Cache<TileKey, Lists>,
    tiles: Cache<TileKey, SourceTile>,
}

impl OpenLayer {
    pub fn open(address: Address, body: Body) -> Result<Self> {
        let name = address.name_of(MANIFEST);
        let missing = || SourceError::new(&name, "is not there", "Name the layer.json of a quantized-mesh tileset.");
        let bytes = address.read(MANIFEST)?.ok_or_else(missing)?;
        let (manifest, grid) = parse(&bytes, body).map_err(|(cause, remedy)| SourceError::new(&name, cause, remedy))?;
        let own = manifest.tiles.first().filter(|template| may_follow(template, &address));
        let version = manifest.version.as_deref().unwrap_or_default();
        Ok(Self {
            template: own.map_or(USUAL_TEMPLATE, String::as_str).replace("{version}", version),
            lists: Lists::new(manifest.available.as_deref().unwrap_or_default()),
            lists_in_tiles: Cache::new(LIST_CACHE_BYTES, |lists| {
                lists.0.iter().map(|level| (level.size() + 1) * BYTES_A_RANGE).sum()
            }),
            tiles: Cache::new(TILE_CACHE_BYTES, SourceTile::bytes),
            digest: XxHash3_64::oneshot(&bytes),
            address,
            manifest,
            grid,
        })
    }

    pub fn name(&self) -> PathBuf {
        self.address.name_of(MANIFEST)
    }

    pub fn has_changed(&self) -> Result<bool> {
        Ok(self.address.read(MANIFEST)?.map(|bytes| XxHash3_64::oneshot(&bytes)) != Some(self.digest))
    }

    pub fn lists(&self, key: TileKey) -> Result<bool> {
        let Some(stride) = self.manifest.metadata_availability else { return Ok(self.lists.contains(key.z, key)) };
        let Some(above) = key.z.checked_sub(1) else { return Ok(true) };
        let carrier = key.ancestor(above / stride * stride);
        if self.manifest.maxzoom.is_some_and(|deepest| key.z > deepest) || !self.lists(carrier)? {
            return Ok(false);
        }
        Ok(self.lists_in_tiles.get(carrier, || self.lists_inside(carrier))?.contains(above - carrier.z, key))
    }

    fn lists_inside(&self, key: TileKey) -> Result<Lists> {
        #[derive(serde::Deserialize)]
        struct Metadata {
            available: Option<Vec<Vec<TileRange>>>,
        }
        let metadata = self.tile(key)?.tile().metadata.as_deref().map(serde_json::from_str::<Metadata>).transpose();
        let damaged = |cause| SourceError::damaged(&self.tile_name(key), format!("its metadata is malformed: {cause}"));
        Ok(Lists::new(&metadata.map_err(damaged)?.and_then(|metadata| metadata.available).unwrap_or_default()))
    }

    fn tile_file(&self, key: TileKey) -> String {
        let TileKey { z, x, y } =
            if self.manifest.scheme.as_deref() == Some("slippyMap") { key.flipped() } else { key };
        self.template.replace("{z}", &z.to_string()).replace("{x}", &x.to_string()).replace("{y}", &y.to_string())
    }

    fn tile_name(&self, key: TileKey) -> PathBuf {
        self.address.name_of(&self.tile_file(key))
    }

    /// A tile that it lists.
    pub fn tile(&self, key: TileKey) -> Result<Arc<SourceTile>> {
        self.tiles.get(key, || {
            let remedy = "Copy or build the tileset again; `tinsmith verify` lists all that it lacks.";
            let missing =
                || SourceError::new(&self.tile_name(key), "is listed in layer.json, but is not there", remedy);
            let bytes = self.address.read(&self.tile_file(key))?.ok_or_else(missing)?;
            SourceTile::decode(&bytes).map_err(|cause| SourceError::damaged(&self.tile_name(key), cause))
        })
    }
}

/// A manifest on a server may name any URL, as it may to a client. One on disk may only name files in its own folder.
pub(crate) fn may_follow(template: &str, address: &Address) -> bool {
    let stays_inside = is_relative_url(template)
        && Path::new(template).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    let is_on_web = ["http://", "https://"].iter().any(|scheme| template.starts_with(scheme));
    ["{z}", "{x}", "{y}"].iter().all(|mark| template.contains(mark)) && (stays_inside || is_on_web && address.is_url())
}

/// Whether bytes are a `layer.json` of terrain at all, however faulty.
pub(super) fn is_manifest(bytes: &[u8]) -> bool {
    from_json(bytes).is_ok_and(|manifest| !manifest.tiles.is_empty())
}

fn from_json(bytes: &[u8]) -> Result<Layer, String> {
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
    if let Some(own) = manifest.body.as_deref().filter(|own| Body::named(own) != Some(body)) {
        return Err((format!("is of the body {own:?}, and this build of {}", body.name()), "Set `body` to match."));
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
            let lists = parse(bytes, Body::Earth).map(|(own, _)| Lists::new(&own.available.unwrap_or_default()));
            lists.is_ok_and(|lists| lists.contains(0, TileKey::new(0, 1, 0)))
        });
    }

    #[test]
    fn a_manifest_on_disk_leads_to_no_server_and_no_other_folder() {
        let [on_disk, on_server] = ["world", "http://h/world"].map(|name| Address::new(name.as_ref()));
        let followed = |template| [&on_disk, &on_server].map(|address| may_follow(template, address));
        assert_eq!(followed("v2/{z}/{x}/{y}.terrain?v={version}"), [true, true]);
        assert_eq!(followed("https://cdn/{z}/{x}/{y}"), [false, true]);
        assert_eq!(["../{z}/{x}/{y}", "/{z}/{x}/{y}", "file:///{z}/{x}/{y}", "{z}"].map(followed), [[false; 2]; 4]);
    }
}
