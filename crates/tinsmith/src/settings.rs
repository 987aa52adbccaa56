//! The arguments that say what to build: a pipeline file or rasters, and the flags that stand for keys.

use std::path::{Path, PathBuf};

use clap::Args;
use tinsmith_pipeline::Config;

use crate::console::UsageError;
use crate::source_flags::SourceFlags;

const DEFAULT_FILE: &str = "pipeline.toml";

/// Declares each flag once, with the key that it sets.
macro_rules! key_flags {
    ($($heading:literal { $($(#[$attribute:meta])* $field:ident: $value_name:literal => $key:literal,)* })*) => {
        #[derive(Args)]
        struct KeyFlags {
            $($(
                $(#[$attribute])*
                #[arg(long, value_name = $value_name, help_heading = $heading)]
                $field: Option<String>,
            )*)*
        }

        impl KeyFlags {
            fn given(&self) -> Vec<(&'static str, &'static str, &str)> {
                [$($((stringify!($field), $key, &self.$field),)*)*]
                    .into_iter()
                    .filter_map(|(flag, key, value)| Some((flag, key, value.as_deref()?)))
                    .collect()
            }
        }
    };
}

key_flags! {
    "Tiles" {
        /// The deepest level [default: where a tile spans at most 64 posts]
        #[arg(allow_negative_numbers = true)]
        max_zoom: "LEVEL" => "tiles.max_zoom",
        /// Use only the data in this box, in degrees
        #[arg(allow_hyphen_values = true)]
        bounds: "W,S,E,N" => "tiles.bounds",
        /// geodetic or mercator
        profile: "PROFILE" => "tiles.profile",
        /// tms or slippyMap
        scheme: "SCHEME" => "tiles.scheme",
        /// earth, moon or mars
        body: "BODY" => "tiles.body",
    }
    "Mesh" {
        /// A factor on each level's error bound
        #[arg(allow_negative_numbers = true)]
        error_scale: "FACTOR" => "mesh.error_scale",
        /// The bound at the deepest tile over each post
        #[arg(allow_negative_numbers = true)]
        max_error: "METRES" => "mesh.max_error",
        /// normal, or best: slower and smaller
        effort: "EFFORT" => "mesh.effort",
        /// Whether tiles carry normals, for lighting
        normals: "true|false" => "mesh.normals",
    }
    "Water (any one)" {
        /// Water polygons, in any vector format
        #[arg(group = "water", alias = "polygons")]
        water_polygons: "FILE" => "water.polygons",
        /// Land polygons; everything else is water
        #[arg(group = "water")]
        land_polygons: "FILE" => "water.land_polygons",
        /// A raster in which non-zero is water
        #[arg(group = "water")]
        water_raster: "FILE" => "water.raster",
        /// Heights at or below this are water
        #[arg(group = "water", allow_negative_numbers = true)]
        sea_level: "METRES" => "water.sea_level",
    }
    "Output" {
        /// The tileset's folder
        #[arg(short)]
        output: "DIR" => "output.path",
        /// quantized-mesh or 3d-tiles
        format: "FORMAT" => "output.format",
        /// false suits hosts that cannot send Content-Encoding: gzip
        gzip: "true|false" => "output.gzip",
        /// Compress 3D Tiles, buildings included, with EXT_meshopt_compression
        #[arg(num_args = 0..=1, default_missing_value = "true")]
        meshopt: "true|false" => "output.meshopt",
        /// The tileset's title
        name: "TEXT" => "output.name",
        /// The credit that clients show, as plain text
        attribution: "TEXT" => "output.attribution",
        /// The folder of a tileset that supplies the tiles which this one lacks
        parent_url: "URL" => "output.parent_url",
        /// List descendants inside the tiles of every Nth level
        metadata_availability: "N" => "output.metadata_availability",
        /// Write the paths that changed to this file, for a CDN purge
        changed_list: "FILE" => "output.changed_list",
    }
    "Buildings" {
        /// Footprints to stand on the terrain, in any vector format
        buildings: "FILE" => "buildings.path",
        /// Their layer, if the source has several
        buildings_layer: "NAME" => "buildings.layer",
        /// A CRS that overrides theirs
        buildings_crs: "CRS" => "buildings.crs",
        /// The attribute that holds heights
        height_field: "NAME" => "buildings.height_field",
        /// The height where none can be read [default: 10]
        #[arg(allow_negative_numbers = true)]
        default_height: "METRES" => "buildings.default_height",
        /// The folder of the buildings [default: the terrain's, with -buildings added]
        buildings_output: "DIR" => "buildings.output",
    }
    "Run" {
        /// [default: all cores]
        threads: "N" => "run.threads",
        /// The memory to stay within [default: 512MiB]
        memory: "SIZE" => "run.memory",
        /// Refuse a job of more tiles than this [default: 20000000]
        tile_limit: "N" => "run.tile_limit",
        /// Stop the default depth here, and refuse a deeper --max-zoom [default: 22]
        zoom_limit: "LEVEL" => "run.zoom_limit",
    }
}

#[derive(Args)]
pub struct Settings {
    /// A pipeline file [default: pipeline.toml], or rasters: files, folders, globs or GDAL names
    #[arg(value_name = "PIPELINE.TOML | DEM")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    sources: SourceFlags,
    #[command(flatten)]
    flags: KeyFlags,
}

pub fn is_pipeline_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

impl Settings {
    pub fn config(&self) -> anyhow::Result<Config> {
        let mut config = match &self.inputs[..] {
            [] => Config::read(Path::new(DEFAULT_FILE))?,
            [file] if is_pipeline_file(file) => Config::read(file)?,
            rasters if rasters.iter().any(|path| is_pipeline_file(path)) => {
                return Err(UsageError("give either one pipeline file or rasters, not both".into()).into());
            }
            rasters => {
                let mut config = Config::default();
                config.set_sources(rasters);
                config
            }
        };
        self.sources.apply(&mut config)?;
        for (flag, key, value) in self.flags.given() {
            config.set(key, value).map_err(|error| UsageError(format!("--{}: {error}", flag.replace('_', "-"))))?;
        }
        Ok(config)
    }
}
