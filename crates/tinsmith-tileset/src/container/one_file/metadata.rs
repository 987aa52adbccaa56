//! A file's metadata: what Tinsmith puts there, and the manifest that another tiler's amounts to.

use std::io;

use serde_json::{Map, Value};
use tinsmith_quantized_mesh::{Layer, Tile, merge_ranges};
use tinsmith_raster::{TILE_JSON_PATH, TileJson};

use super::archive::Manifest;
use super::listing::Listing;
use super::names::{ENDINGS, MESH_ENDING, MESH_MANIFEST};

/// The key that marks a file as Tinsmith's. Its value is the version of the layout.
const LAYOUT_KEY: &str = "tinsmith_layout";
const MESH_MEDIA_TYPE: &str = "application/vnd.quantized-mesh";
/// PMTiles rounds its bounds to a tenth of this many degrees.
const SAME_DEGREES: f64 = 1e-6;
/// Degrees of latitude at which Web Mercator ends.
const MERCATOR_EDGE: f64 = 85.051_128_779_806_6;

/// MBTiles holds only text, so a number or a list may be written as that.
#[derive(Default)]
pub(super) struct Metadata(pub Map<String, Value>);

impl Metadata {
    pub fn text(&self, key: &str) -> Option<String> {
        match self.0.get(key)? {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            Value::Array(parts) => Some(parts.iter().map(Value::to_string).collect::<Vec<_>>().join(",")),
            other => Some(other.to_string()),
        }
    }

    fn numbers<const N: usize>(&self, key: &str) -> Option<[f64; N]> {
        let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        self.text(key)?.trim_matches(['[', ']']).split(',').map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    fn whole<T: TryFrom<i64>>(&self, key: &str) -> Option<T> {
        self.numbers(key).and_then(|[number]| T::try_from(number as i64).ok())
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.0.insert(key.to_owned(), value.into());
    }

    pub fn layout(&self) -> Option<u64> {
        self.whole(LAYOUT_KEY)
    }

    pub fn set_layout(&mut self, layout: u64) {
        self.set(LAYOUT_KEY, layout);
    }

    /// The manifest of that name, if it is kept whole.
    pub fn kept_manifest(&self, name: &'static str) -> Option<Manifest> {
        self.text(name).map(|text| Manifest { name, bytes: text.into_bytes() })
    }

    /// The manifest of images whose names have this ending.
    pub fn tile_json(&self, ending: &str) -> Manifest {
        let kept = self.layout().and_then(|_| self.kept_manifest(TILE_JSON_PATH));
        kept.map(|kept| self.corrected(&kept, ending).unwrap_or(kept)).unwrap_or_else(|| {
            let mut made = TileJson::default();
            (made.tilejson, made.tiles) = (Some("3.0.0".into()), vec![format!("{{z}}/{{x}}/{{y}}.{ending}")]);
            [made.name, made.version, made.generator, made.attribution, made.encoding] =
                ["name", "version", "generator", "attribution", "encoding"].map(|key| self.text(key));
            (made.minzoom, made.maxzoom) = (self.whole("minzoom"), self.whole("maxzoom"));
            (made.bounds, made.center) = (self.numbers("bounds"), self.numbers::<3>("center").map(Vec::from));
            made.tile_size = self.whole("tileSize").or_else(|| self.whole("tilesize"));
            Manifest { name: TILE_JSON_PATH, bytes: json_line(&made) }
        })
    }

    /// Another tool may cut, join or convert our file, and carry the manifest over as it was. Such a manifest is given
    /// the levels, the bounds and the kind of image that the file now has. `None` if it has them already.
    fn corrected(&self, kept: &Manifest, ending: &str) -> Option<Manifest> {
        let levels = [self.whole("minzoom")?, self.whole("maxzoom")?];
        let written = Description::of(kept, levels).ok()?;
        let is_moved = |bounds: &[f64; 4]| bounds.iter().zip(written.bounds).any(|(a, b)| (a - b).abs() > SAME_DEGREES);
        let new_bounds = self.numbers("bounds").filter(is_moved);
        if written.levels == levels && written.ending == ending && new_bounds.is_none() {
            return None;
        }
        let mut manifest = TileJson::from_any_json(&kept.bytes).ok()?;
        [manifest.minzoom, manifest.maxzoom] = levels.map(Some);
        manifest.tiles = vec![format!("{{z}}/{{x}}/{{y}}.{ending}")];
        if new_bounds.is_some() {
            (manifest.bounds, manifest.data_bounds) = (new_bounds, None);
            manifest.center = self.numbers::<3>("center").map(Vec::from);
        }
        Some(Manifest { name: TILE_JSON_PATH, bytes: json_line(&manifest) })
    }

    /// A manifest for meshes that came without one. `sample` stands for all in its extensions.
    pub fn layer_json(&self, listing: &Listing, sample: Option<&Tile>) -> Manifest {
        let mut made = Layer::default();
        (made.tilejson, made.format) = (Some("2.1.0".into()), Some(Layer::FORMAT.into()));
        (made.scheme, made.tiles) = (Some("tms".into()), vec![format!("{{z}}/{{x}}/{{y}}.{MESH_ENDING}")]);
        [made.name, made.version, made.generator, made.attribution] =
            ["name", "version", "generator", "attribution"].map(|key| self.text(key));
        made.projection = ["projection", "crs", "srs"].iter().find_map(|key| self.text(key));
        (made.bounds, made.minzoom, made.maxzoom) =
            (self.numbers("bounds"), listing.levels().next(), listing.levels().last());
        made.available = made.maxzoom.map(|last| (0..=last).map(|z| merge_ranges(listing.rectangles(z))).collect());
        let extensions = sample
            .into_iter()
            .flat_map(|tile| [("octvertexnormals", tile.normals.is_some()), ("watermask", tile.water_mask.is_some())]);
        made.extensions = extensions.filter(|&(_, is_there)| is_there).map(|(name, _)| name.into()).collect();
        Manifest { name: MESH_MANIFEST, bytes: json_line(&made) }
    }
}

fn json_line(manifest: &impl serde::Serialize) -> Vec<u8> {
    (serde_json::to_string(manifest).expect("a manifest is plain data, which always serialises") + "\n").into_bytes()
}

/// Whether a `layer.json` has the names of its tiles count rows from the north.
pub(super) fn counts_mesh_rows_from_north(layer: &[u8]) -> bool {
    serde_json::from_slice::<Layer>(layer).is_ok_and(|layer| layer.scheme.as_deref() == Some("slippyMap"))
}

/// What a new file says of itself, from its manifest.
pub(super) struct Description {
    pub ending: &'static str,
    pub names_rows_from_north: bool,
    /// The first and the last.
    pub levels: [u8; 2],
    /// West, south, east and north.
    pub bounds: [f64; 4],
    /// Longitude, latitude and level.
    pub centre: [f64; 3],
    /// The rest, and the manifest itself.
    pub metadata: Metadata,
}

impl Description {
    /// `levels` are the first and the last that have tiles.
    pub fn of(manifest: &Manifest, levels: [u8; 2]) -> io::Result<Self> {
        let refusal = |why: String| io::Error::new(io::ErrorKind::InvalidInput, format!("{} {why}", manifest.name));
        let keys = serde_json::from_slice(&manifest.bytes).map_err(|error| refusal(format!("is not JSON: {error}")));
        let given = Metadata(keys?);
        let is_mesh = manifest.name == MESH_MANIFEST;
        let template = given.0.get("tiles").and_then(|templates| templates[0].as_str()?.split('?').next());
        let named = if is_mesh { Some(MESH_ENDING) } else { template.and_then(|own| own.strip_prefix("{z}/{x}/{y}.")) };
        let ending = ENDINGS.into_iter().find(|&ending| Some(ending) == named && is_mesh == (ending == MESH_ENDING));
        let ending = ending.ok_or_else(|| refusal("must name its tiles {z}/{x}/{y}.webp or .png".into()))?;

        let mut metadata = Metadata::default();
        // MBTiles requires a name. The file's own would make its bytes depend on where it is.
        metadata.set("name", "Terrain");
        metadata.set("type", "baselayer");
        for key in ["name", "version", "generator", "attribution", "encoding", "tileSize", "projection"] {
            given.0.get(key).into_iter().for_each(|value| metadata.set(key, value.clone()));
        }
        metadata.set("format", if is_mesh { MESH_MEDIA_TYPE } else { ending });
        metadata.set(manifest.name, String::from_utf8_lossy(&manifest.bytes));

        let edge = if is_mesh { 90.0 } else { MERCATOR_EDGE };
        let [west, south, east, north] = given.numbers("bounds").unwrap_or([-180.0, -edge, 180.0, edge]);
        let levels = [given.whole("minzoom").unwrap_or(levels[0]), given.whole("maxzoom").unwrap_or(levels[1])];
        let middle = (west + east) / 2.0 + if west > east { 180.0 } else { 0.0 };
        let [longitude, latitude, level] =
            given.numbers("center").unwrap_or([middle, (south + north) / 2.0, levels[0].into()]);
        // Readers of both containers take west to be less than east, and neither to pass the antimeridian.
        let [west, east] = if west > east || west < -180.0 || east > 180.0 { [-180.0, 180.0] } else { [west, east] };
        Ok(Self {
            ending,
            names_rows_from_north: if is_mesh {
                counts_mesh_rows_from_north(&manifest.bytes)
            } else {
                counts_image_rows_from_north(&manifest.bytes)
            },
            levels,
            bounds: [west, south, east, north],
            centre: [if longitude > 180.0 { longitude - 360.0 } else { longitude }, latitude, level],
            metadata,
        })
    }
}

/// Whether a `tiles.json` has the names of its tiles count rows from the north.
pub(super) fn counts_image_rows_from_north(tile_json: &[u8]) -> bool {
    !TileJson::from_json(tile_json).is_ok_and(|own| own.scheme.as_deref() == Some("tms"))
}

/// The ending for a kind of image, from its first bytes.
pub(super) fn image_ending(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("png"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some("webp"),
        [0xff, 0xd8, 0xff, ..] => Some("jpg"),
        _ => None,
    }
}
