//! Terrain as quantized-mesh tiles under a `layer.json`.

mod gzip;
mod lone_tiles;

use std::io::Read;

use tinsmith_geo::{Profile, TileKey};
use tinsmith_quantized_mesh::{Layer, Tile, is_gzipped, merge_ranges};
use tinsmith_terrain::{MeshedTile, ThreadScratch};
use tinsmith_tileset::LAYER_PATH;

use super::interface::{Format, FormatScratch, GENERATOR, JobContext, JobProduct, MeshFiles, OutputFile, version_of};
use super::mesh::{mesh_and_encode, split_handover};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::state::Record;
use gzip::Gzip;

pub(super) struct QuantizedMesh;

#[derive(Default)]
struct Scratch {
    mesher: ThreadScratch,
    gzip: Gzip,
}

/// The lowest bits of the header's first number, which no client uses, are a hash of the tile's name. They move the
/// centre by less than a millimetre, and mark the file as ours in that place only.
fn signature(name: &str) -> [u8; 3] {
    let [a, b, c, ..] = Digest::of(format!("{GENERATOR}/{name}")).0;
    [a, b, c & 0x0f | 0x01]
}

impl QuantizedMesh {
    fn encode(&self, settings: &Settings, meshed: MeshedTile, gzip: &mut Gzip) -> Result<OutputFile> {
        let MeshedTile { key, mut tile, available, .. } = meshed;
        let name = self.name_of(settings, key);
        let mut centre = tile.header.centre.x.to_le_bytes();
        centre[..3].copy_from_slice(&signature(&name));
        tile.header.centre.x = f64::from_le_bytes(centre);
        if let Some(levels) = settings.metadata_availability.filter(|levels| key.z % levels == 0) {
            let below: Vec<_> = available.iter().skip(1).take(levels.into()).collect();
            tile.metadata = Some(serde_json::json!({ "available": below }).to_string());
        }
        let encoded = tile.encode().map_err(|cause| {
            Error::failed(format_args!("tile {key} cannot be encoded: {cause}. Please report this.")).caused_by(cause)
        })?;
        let bytes = if settings.gzip { gzip.compress(&encoded, settings.mesh.effort) } else { encoded.into_bytes() };
        Ok(OutputFile { name, bytes })
    }
}

impl Format for QuantizedMesh {
    fn manifest_name(&self) -> &'static str {
        LAYER_PATH
    }

    fn tile_extensions(&self) -> &'static [&'static str] {
        &["terrain"]
    }

    fn is_ours(&self, name: &str, bytes: &[u8]) -> bool {
        if name == LAYER_PATH {
            let layer = serde_json::from_slice::<Layer>(bytes);
            return layer.is_ok_and(|layer| layer.generator.as_deref() == Some(GENERATOR));
        }
        let mut start = [0; 3];
        let is_inflated = is_gzipped(bytes) && flate2::read::GzDecoder::new(bytes).read_exact(&mut start).is_ok();
        name.ends_with(".terrain")
            && if is_inflated { start == signature(name) } else { bytes.starts_with(&signature(name)) }
    }

    fn make(&self, job: TileKey, context: &dyn JobContext, scratch: &mut FormatScratch) -> Result<JobProduct> {
        let Scratch { mesher, gzip } = scratch.get();
        let settings = context.settings();
        let mut product =
            mesh_and_encode(job, context, mesher, |meshed| Ok(vec![self.encode(settings, meshed, gzip)?]))?;
        if settings.mesh.prune {
            lone_tiles::pass_up(job, &mut product, context)?;
        }
        Ok(product)
    }

    fn manifest(&self, context: &dyn JobContext, roots: &[Record], content: Digest) -> Result<Vec<u8>> {
        let (settings, scene) = (context.settings(), context.scene());
        let outputs = scene.grid().roots().zip(roots).map(|(key, root)| Ok(split_handover(key, &root.handover)?.0));
        let outputs = outputs.collect::<Result<Vec<_>>>()?;
        let levels = outputs.iter().map(|root| root.available().len()).max().unwrap_or(0).max(1);
        // With in-tile availability clients ignore the list, whose deep levels can run to megabytes.
        let listed = settings.metadata_availability.map_or(levels, |step| levels.min(usize::from(step) + 1));
        let level = |z: usize| {
            merge_ranges(outputs.iter().filter_map(|root| root.available().get(z)).flatten().copied().collect())
        };
        let extensions = [
            ("octvertexnormals", settings.mesh.normals),
            (
                "watermask",
                settings.water.is_some() || scene.base().is_some_and(|base| base.tileset.has_extension("watermask")),
            ),
            ("metadata", settings.metadata_availability.is_some()),
        ];

        let mut layer = Layer::default();
        layer.tilejson = Some("2.1.0".into());
        layer.name = settings.name.clone();
        layer.format = Some(Layer::FORMAT.into());
        layer.version = Some(version_of(content));
        layer.generator = Some(GENERATOR.into());
        layer.body = Some(settings.body.name().into());
        layer.error_scale = Some(settings.mesh.error_scale).filter(|&factor| factor != 1.0);
        layer.max_error = settings.mesh.max_error;
        layer.attribution = settings.attribution_html.clone();
        layer.scheme = Some(if settings.rows_from_north { "slippyMap" } else { "tms" }.into());
        layer.projection = Some(if settings.profile == Profile::Mercator { "EPSG:3857" } else { "EPSG:4326" }.into());
        layer.tiles = vec!["{z}/{x}/{y}.terrain?v={version}".into()];
        layer.bounds = scene.extent().map(|area| {
            [area.west, area.south, if area.east > 180.0 { area.east - 360.0 } else { area.east }, area.north]
        });
        (layer.minzoom, layer.maxzoom) = (Some(0), Some((levels - 1) as u8));
        layer.extensions =
            extensions.iter().filter(|(_, is_there)| *is_there).map(|(name, _)| (*name).into()).collect();
        layer.parent_url = settings.parent_url.clone();
        layer.metadata_availability = settings.metadata_availability;
        layer.available = Some((0..listed).map(level).collect());
        let text = serde_json::to_string(&layer).expect("a layer is plain data, which always serialises") + "\n";
        Ok(text.into_bytes())
    }

    fn own_keys_in_use(&self, settings: &Settings) -> Vec<&'static str> {
        let keys = [
            ("[water]", settings.water.is_some()),
            ("`scheme`", settings.rows_from_north),
            ("`parent_url`", settings.parent_url.is_some()),
            ("`metadata_availability`", settings.metadata_availability.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_set)| is_set.then_some(key)).collect()
    }

    fn tile_with_numbers(&self, settings: &Settings, numbers: TileKey) -> TileKey {
        let is_flipped = settings.rows_from_north && u64::from(numbers.y) < settings.grid().rows(numbers.z);
        if is_flipped { numbers.flipped() } else { numbers }
    }

    fn is_gzipped(&self, settings: &Settings) -> bool {
        settings.gzip
    }

    fn meshes(&self) -> Option<&dyn MeshFiles> {
        Some(self)
    }
}

impl MeshFiles for QuantizedMesh {
    fn name_of(&self, settings: &Settings, key: TileKey) -> String {
        // Flipping a row is its own inverse.
        format!("{}.terrain", self.tile_with_numbers(settings, key))
    }

    fn decode(&self, _: &Settings, _: TileKey, bytes: &[u8]) -> Option<Tile> {
        Tile::decode(bytes).ok()
    }
}
