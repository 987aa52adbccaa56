//! The flags that say how to read the sources, for `build` and `verify` alike.

use tinsmith_pipeline::Config;

use crate::console::UsageError;

#[derive(clap::Args)]
#[command(next_help_heading = "Sources (each applies to all)")]
pub struct SourceFlags {
    /// The band with the heights
    #[arg(long, value_name = "N")]
    band: Option<String>,
    /// A CRS that overrides the files', such as EPSG:32611
    #[arg(long)]
    crs: Option<String>,
    /// A further stored value that means no data; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Vec<String>,
    /// m, km, cm, ft or us-ft
    #[arg(long, value_name = "UNIT")]
    height_unit: Option<String>,
    /// up, or down for depths
    #[arg(long, value_name = "up|down")]
    positive: Option<String>,
    /// Added after the unit and the sign, before the geoid
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    height_offset: Option<String>,
    /// auto, ellipsoid, egm96, an EPSG code or a geoid grid's path
    #[arg(long, value_name = "DATUM")]
    vertical_datum: Option<String>,
    /// terrarium or terrain-rgb, if the rasters' colours are heights
    #[arg(long)]
    encoding: Option<String>,
    /// Further files to leave out of a folder, glob or archive; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
}

impl SourceFlags {
    pub fn apply(&self, config: &mut Config) -> Result<(), UsageError> {
        let flags = [
            ("band", self.band.as_slice()),
            ("crs", self.crs.as_slice()),
            ("nodata", &self.nodata),
            ("height_unit", self.height_unit.as_slice()),
            ("positive", self.positive.as_slice()),
            ("height_offset", self.height_offset.as_slice()),
            ("vertical_datum", self.vertical_datum.as_slice()),
            ("encoding", self.encoding.as_slice()),
            ("exclude", &self.exclude),
        ];
        for (key, values) in flags {
            let added = values.iter().try_for_each(|value| config.add(&format!("source.{key}"), value));
            added.map_err(|error| UsageError(format!("--{}: {error}", key.replace('_', "-"))))?;
        }
        Ok(())
    }
}
