//! The seam between the pipeline and the formats.
//!
//! A [`Format`] makes the files of one job, and the manifest. Planning, scheduling, rebuilds, shards and publishing
//! know nothing else of it, so it need not even mesh. To add one, write its file here and list it in [`FORMATS`].

mod images;
mod interface;
mod mesh;
mod quantized_mesh;
#[cfg(test)]
mod tests;
pub(crate) mod tiles_3d;

use std::collections::BTreeMap;

use tinsmith_raster::Encoding;

pub(crate) use interface::{Format, FormatScratch, JobContext, MeshFiles, OutputFile};

use crate::settings::Settings;

/// Each format, with the value of `format` that chooses it. The first is the default.
pub(crate) const FORMATS: &[(&str, &dyn Format)] = &[
    ("quantized-mesh", &quantized_mesh::QuantizedMesh),
    ("3d-tiles", &tiles_3d::Tiles3d),
    (Encoding::Terrarium.name(), &images::Images(Encoding::Terrarium)),
    (Encoding::TerrainRgb.name(), &images::Images(Encoding::TerrainRgb)),
    #[cfg(test)]
    ("post-counts", &tests::PostCounts),
];

pub(crate) fn chosen(settings: &Settings) -> &'static dyn Format {
    FORMATS[settings.format].1
}

/// An output may hold files of any format, since `format` can change between builds.
pub(crate) fn all() -> impl Iterator<Item = &'static dyn Format> {
    FORMATS.iter().map(|&(_, format)| format)
}

/// A warning for each key that is set but means nothing in the chosen format.
pub(crate) fn unused_key_warnings(settings: &Settings) -> Vec<String> {
    let used = [chosen(settings).own_keys_in_use(settings), settings.keys_of_other_outputs.clone()].concat();
    // Buildings are 3D Tiles whatever the terrain is.
    let is_used = |key: &str| used.contains(&key) || key == tiles_3d::MESHOPT_KEY && settings.buildings.path.is_some();
    let mut formats_by_key = BTreeMap::<_, Vec<_>>::new();
    for (name, format) in FORMATS {
        for key in format.own_keys_in_use(settings).into_iter().filter(|key| !is_used(key)) {
            formats_by_key.entry(key).or_default().push(format!("\"{name}\""));
        }
    }
    let warning = |(key, names): (_, Vec<_>)| format!("{key} is written only with format = {}", names.join(" or "));
    formats_by_key.into_iter().map(warning).collect()
}
