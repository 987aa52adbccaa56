//! Terrain as images of heights under a TileJSON manifest, for MapLibre.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tinsmith_geo::{Bounds, Profile, TileKey};
use tinsmith_raster::{Effort, Encoding, ImageEncoder, Step, TILE_JSON_PATH, TileJson, is_own_image};
use tinsmith_terrain::{CallerError, ImageOutput, ImageTile, Scene, SideDigests, image_job};
use tinsmith_tileset::Container;

use super::interface::{Format, FormatScratch, GENERATOR, JobContext, JobProduct, OutputFile, version_of};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::state::{Record, TileFacts};

/// Where `tinsmith serve` listens unless it is told otherwise.
const PREVIEW_ADDRESS: &str = "http://localhost:8000/";
const ESCAPED_IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
/// Metres by which an error may pass its bound through being held as an `f32`.
const ERROR_ROUNDING: f64 = 1e-5;
/// Keys and whole sections that are for meshes only.
const MESH_KEYS: [&str; 12] = [
    "tiles.profile",
    "tiles.scheme",
    "tiles.prune",
    "mesh.detail",
    "mesh.error_scale",
    "mesh.normals",
    "water.",
    "output.gzip",
    "output.parent_url",
    "output.parent_source",
    "output.metadata_availability",
    "buildings.",
];

pub(super) struct Images(pub Encoding);

#[derive(Default)]
struct Scratch {
    colours: Vec<u32>,
    encoder: ImageEncoder,
}

/// A handover starts with the step of each of the job's tiles, in metres, and ends with its [`ImageOutput`].
#[derive(Default, Serialize, Deserialize)]
struct Steps(Vec<f64>);

fn output_in(job: TileKey, handover: &[u8]) -> Result<ImageOutput> {
    let both = postcard::from_bytes::<(Steps, ImageOutput)>(handover);
    Ok(both.map_err(|cause| Error::damaged_state(job).caused_by(cause))?.1)
}

impl Images {
    /// The coarsest step of a tile.
    fn step(&self, settings: &Settings, level: u8, is_deepest: bool) -> Step {
        let step = Step::of_level(self.0, level, settings.tile_size);
        let most = settings.mesh.max_error.filter(|_| is_deepest);
        most.map_or(step, |metres| Step::at_most(self.0, step.metres().min(2.0 * metres)))
    }

    /// The metres that a tile is promised to be within.
    fn promise(&self, settings: &Settings, level: u8, is_deepest: bool) -> f64 {
        let half_step = self.step(settings, level, is_deepest).metres() / 2.0;
        settings.mesh.max_error.filter(|_| is_deepest).map_or(half_step, |metres| half_step.min(metres))
    }

    fn encode(&self, settings: &Settings, tile: &ImageTile, scratch: &mut Scratch) -> (OutputFile, TileFacts, Step) {
        let (ImageTile { key, heights, is_deepest, .. }, side) = (*tile, settings.tile_size);
        let step = self.step(settings, key.z, is_deepest).suited_to(heights, side);
        let error = step.round(heights, &mut scratch.colours);
        let image = settings.image;
        let bytes = scratch.encoder.encode(&scratch.colours, side, image, Effort::Normal);
        let excess = Some(error - self.promise(settings, key.z, is_deepest)).filter(|&metres| metres > ERROR_ROUNDING);
        let facts = TileFacts {
            key,
            triangles: 0,
            bytes: bytes.len() as u64,
            error: error as f32,
            excess: excess.unwrap_or(0.0) as f32,
            // Only the manifest of 3D Tiles needs these.
            heights: [0.0; 2],
        };
        (OutputFile { name: format!("{}.{}", key.flipped(), image.extension()), bytes }, facts, step)
    }

    fn tile_json(&self, settings: &Settings, scene: &Scene, deepest: u8) -> TileJson {
        let mut manifest = TileJson::default();
        manifest.tilejson = Some("3.0.0".into());
        manifest.name = settings.name.clone();
        manifest.generator = Some(GENERATOR.into());
        manifest.attribution = settings.attribution_html.clone();
        manifest.scheme = Some("xyz".into());
        manifest.tiles = vec![format!("{{z}}/{{x}}/{{y}}.{}", settings.image.extension())];
        (manifest.minzoom, manifest.maxzoom) = (Some(0), Some(deepest));
        manifest.bounds = scene.extent().map(|data| client_bounds(scene, &data));
        let across_antimeridian =
            scene.extent().map(|data| scene.within_widest_slope(&data)).filter(|area| area.east > 180.0);
        manifest.data_bounds = across_antimeridian.map(|area| [area.west, area.south, area.east - 360.0, area.north]);
        manifest.center = scene.extent().map(|data| centre(scene, &data, deepest).to_vec());
        manifest.encoding = Some(self.0.maplibre_name().into());
        manifest.tile_size = Some(settings.tile_size as u32);
        manifest
    }
}

/// Clients ask for no tile outside these, so they take in any slope. MapLibre has no box across the antimeridian.
fn client_bounds(scene: &Scene, data: &Bounds) -> [f64; 4] {
    let (area, limit) = (scene.within_widest_slope(data), scene.grid().latitude(0, 1.0));
    let [west, east] = if area.east > 180.0 { [-180.0, 180.0] } else { [area.west, area.east] };
    [west, area.south.max(-limit), east, area.north.min(limit)]
}

/// The middle of the data, and the deepest level at which it is no wider than a tile.
fn centre(scene: &Scene, data: &Bounds, deepest: u8) -> [f64; 3] {
    let level = (0..=deepest).rev().find(|&z| scene.grid().tile_width(z) >= data.width().max(data.height()));
    let longitude = (data.west + data.east) / 2.0;
    let longitude = if longitude > 180.0 { longitude - 360.0 } else { longitude };
    [longitude, (data.south + data.north) / 2.0, level.unwrap_or(0).into()]
}

impl Format for Images {
    fn manifest_name(&self) -> &'static str {
        TILE_JSON_PATH
    }

    fn tile_extensions(&self) -> &'static [&'static str] {
        &["webp", "png"]
    }

    fn is_ours(&self, name: &str, bytes: &[u8]) -> bool {
        if name == TILE_JSON_PATH {
            return TileJson::from_json(bytes).is_ok_and(|manifest| manifest.generator.as_deref() == Some(GENERATOR));
        }
        is_own_image(bytes)
    }

    fn suit(&self, settings: &mut Settings) -> Vec<String> {
        let agrees = |key: &str| match key {
            "tiles.profile" => settings.profile == Profile::Mercator,
            "tiles.scheme" => settings.rows_from_north,
            _ => false,
        };
        let is_given = |unused: &&str| settings.given.iter().any(|key| key.starts_with(unused) && !agrees(key));
        let warning = |key: &str| {
            let shown = match key.split_once('.') {
                Some((section, "")) => format!("[{section}]"),
                other => format!("`{}`", other.map_or(key, |(_, name)| name)),
            };
            format!("{shown} has no meaning with format = \"{}\", and is not used", self.0.name())
        };
        let warnings = MESH_KEYS.into_iter().filter(is_given).map(warning).collect();
        (settings.profile, settings.makes_images) = (Profile::Mercator, true);
        (settings.rows_from_north, settings.mesh.carries_buildings, settings.mesh.error_scale) = (false, false, 1.0);
        (settings.mesh.detail, settings.mesh.effort) = Default::default();
        (settings.water, settings.parent_url, settings.parent_source) = (None, None, None);
        (settings.metadata_availability, settings.buildings, settings.mesh.prune) = (None, Default::default(), false);
        warnings
    }

    fn make(&self, job: TileKey, context: &dyn JobContext, scratch: &mut FormatScratch) -> Result<JobProduct> {
        let output_at = |key: TileKey| -> std::result::Result<_, CallerError> {
            Ok(context.handover(key)?.map(|handover| output_in(key, &handover)).transpose()?)
        };
        let (mut files, mut tiles, mut steps) = (Vec::new(), Vec::new(), Steps::default());
        let made = image_job(job, context.scene(), &output_at, &mut |tile| {
            let (file, facts, step) = self.encode(context.settings(), &tile, scratch.get());
            files.push(file);
            tiles.push(facts);
            steps.0.push(step.metres());
            Ok(())
        })?;
        Ok(JobProduct {
            files,
            tiles,
            reads: made.reads,
            base_reads: None,
            edge_step: made.edge_step,
            steepest_blend: made.steepest_blend,
            water_read: Vec::new(),
            // No job reads the ring around its children.
            sides: Some(SideDigests::default()),
            handover: postcard::to_stdvec(&(steps, made.output)).expect("it is plain data, which always serialises"),
        })
    }

    fn manifest(&self, context: &dyn JobContext, roots: &[Record], content: Digest) -> Result<Vec<u8>> {
        let deepest = output_in(TileKey::new(0, 0, 0), &roots[0].handover)?.deepest().unwrap_or(0);
        let mut manifest = self.tile_json(context.settings(), context.scene(), deepest);
        manifest.version = Some(version_of(content));
        Ok((serde_json::to_string(&manifest).expect("it is plain data, which always serialises") + "\n").into_bytes())
    }

    fn own_keys_in_use(&self, settings: &Settings) -> Vec<&'static str> {
        let keys = [("`image`", "output.image"), ("`tile_size`", "output.tile_size")];
        keys.into_iter().filter_map(|(shown, key)| settings.given.contains(key).then_some(shown)).collect()
    }

    fn tile_with_numbers(&self, settings: &Settings, numbers: TileKey) -> TileKey {
        if u64::from(numbers.y) < settings.grid().rows(numbers.z) { numbers.flipped() } else { numbers }
    }

    fn bound(&self, context: &dyn JobContext, level: u8, deepest: u8) -> f64 {
        self.promise(context.settings(), level, level >= deepest)
    }

    fn steps(&self, handover: &[u8]) -> Vec<f64> {
        postcard::take_from_bytes::<Steps>(handover).map(|(steps, _)| steps.0).unwrap_or_default()
    }

    fn miss_cause(&self) -> Option<String> {
        let ([lowest, highest], finest) = (self.0.range(), Step::at_most(self.0, 0.0).metres());
        Some(format!("{} holds only heights from {lowest:.0} to {highest:.0} m, {finest} m apart", self.0.name()))
    }

    fn style_source(&self, context: &dyn JobContext, deepest: u8) -> Option<Value> {
        let (settings, mut source) = (context.settings(), json!({ "type": "raster-dem" }));
        let manifest = self.tile_json(settings, context.scene(), deepest);
        let archive = settings.output.as_deref().filter(|path| Container::of(path) == Container::Pmtiles);
        if let Some(name) = archive.and_then(|path| path.file_name()) {
            let name = percent_encode(name.as_encoded_bytes(), ESCAPED_IN_URL);
            source["url"] = format!("pmtiles://{PREVIEW_ADDRESS}{name}").into();
        } else {
            source["tiles"] = json!([format!("{PREVIEW_ADDRESS}{}", manifest.tiles[0])]);
            (source["maxzoom"], source["bounds"]) = (deepest.into(), json!(manifest.bounds));
        }
        // PMTiles passes neither of these on to MapLibre.
        (source["encoding"], source["tileSize"]) = (json!(manifest.encoding), json!(manifest.tile_size));
        if let Some(credit) = manifest.attribution {
            source["attribution"] = credit.into();
        }
        Some(source)
    }
}
