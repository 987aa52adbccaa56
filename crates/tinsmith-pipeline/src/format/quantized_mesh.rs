use std::io::Read;

use tinsmith_geo::{Profile, TileKey};
use tinsmith_quantized_mesh::{Compression, Layer, is_gzipped, merge_ranges};

use super::{Contents, Format, GENERATOR, Gzip, OutputFile};
use crate::config::Effort;
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::plan::Scene;
use crate::terrain::MeshedTile;

pub(super) const MANIFEST: &str = "layer.json";

pub(super) struct QuantizedMesh;

/// The lowest bits of the header's first number, which no client uses, are a hash of the tile's path. They move the
/// centre by less than a millimetre, and mark the file as ours in that place only.
fn signature(path: &str) -> [u8; 3] {
    let [a, b, c, ..] = Digest::of(format!("{GENERATOR}/{path}")).0;
    [a, b, c & 0x0f | 0x01]
}

pub(super) fn is_ours(path: &str, bytes: &[u8]) -> bool {
    if path == MANIFEST {
        return serde_json::from_slice::<Layer>(bytes).is_ok_and(|layer| layer.generator.as_deref() == Some(GENERATOR));
    }
    let mut start = [0; 3];
    let is_inflated = is_gzipped(bytes) && flate2::read::GzDecoder::new(bytes).read_exact(&mut start).is_ok();
    path.ends_with(".terrain")
        && if is_inflated { start == signature(path) } else { bytes.starts_with(&signature(path)) }
}

impl Format for QuantizedMesh {
    fn files(&self, scene: &Scene, meshed: MeshedTile, _: &mut Gzip) -> Result<Vec<OutputFile>> {
        let MeshedTile { key, mut tile, available, .. } = meshed;
        let path = format!("{}.terrain", self.key_of(scene, key));
        let mut centre = tile.header.centre.x.to_le_bytes();
        centre[..3].copy_from_slice(&signature(&path));
        tile.header.centre.x = f64::from_le_bytes(centre);
        if let Some(levels) = scene.tiling.metadata_availability.filter(|levels| key.z % levels == 0) {
            let below: Vec<_> = available.iter().skip(1).take(levels.into()).collect();
            tile.metadata = Some(serde_json::json!({ "available": below }).to_string());
        }
        let encoded = tile.encode().map_err(|cause| {
            Error::failed(format_args!("tile {key} cannot be encoded: {cause}. Please report this."))
        })?;
        let compression = if scene.tiling.effort == Effort::Best { Compression::Best } else { Compression::Normal };
        let bytes = if scene.tiling.gzip { encoded.gzip(compression) } else { encoded.into_bytes() };
        Ok(vec![OutputFile { path, bytes }])
    }

    fn manifest(&self, scene: &Scene, contents: &Contents) -> OutputFile {
        let (tiling, roots) = (&scene.tiling, contents.roots.iter().map(|root| &root.legacy.available));
        let levels = roots.clone().map(Vec::len).max().unwrap_or(1);
        // With in-tile availability clients ignore the list, whose deep levels can run to megabytes.
        let listed = tiling.metadata_availability.map_or(levels, |step| levels.min(usize::from(step) + 1));
        let level = |z: usize| merge_ranges(roots.clone().filter_map(|root| root.get(z)).flatten().copied().collect());
        let extensions = [
            ("octvertexnormals", tiling.normals),
            ("watermask", contents.has_water),
            ("metadata", tiling.metadata_availability.is_some()),
        ];
        let number = contents.digest.as_number();

        let mut layer = Layer::default();
        layer.tilejson = Some("2.1.0".into());
        layer.name = contents.labels.name.clone();
        layer.format = Some(Layer::FORMAT.into());
        layer.version = Some(format!("1.{}.{}", number as u32 >> 1, (number >> 32) as u32 >> 1));
        layer.generator = Some(GENERATOR.into());
        layer.body = Some(tiling.body.name().into());
        layer.attribution = contents.labels.attribution_html.clone();
        layer.scheme = Some(if tiling.rows_from_north { "slippyMap" } else { "tms" }.into());
        layer.projection = Some(if tiling.profile == Profile::Mercator { "EPSG:3857" } else { "EPSG:4326" }.into());
        layer.tiles = vec!["{z}/{x}/{y}.terrain?v={version}".into()];
        layer.bounds = scene.bounds().map(|area| {
            [area.west, area.south, if area.east > 180.0 { area.east - 360.0 } else { area.east }, area.north]
        });
        (layer.minzoom, layer.maxzoom) = (Some(0), Some(levels as u8 - 1));
        layer.extensions =
            extensions.iter().filter(|(_, is_there)| *is_there).map(|(name, _)| (*name).into()).collect();
        layer.parent_url = contents.labels.parent_url.clone();
        layer.metadata_availability = tiling.metadata_availability;
        layer.available = Some((0..listed).map(level).collect());
        let text = serde_json::to_string(&layer).expect("a layer is plain data, which always serialises") + "\n";
        OutputFile { path: MANIFEST.into(), bytes: text.into_bytes() }
    }

    fn key_of(&self, scene: &Scene, numbers: TileKey) -> TileKey {
        if scene.tiling.rows_from_north && u64::from(numbers.y) < scene.grid.rows(numbers.z) {
            numbers.flipped()
        } else {
            numbers
        }
    }
}
