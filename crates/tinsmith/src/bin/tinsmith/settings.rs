//! The arguments that say what to build: a pipeline file or rasters, and the flags that stand for keys.

use std::path::{Path, PathBuf};

use clap::Args;
use tinsmith_pipeline::Config;

use crate::console::UsageError;
use crate::key_flags::{EveryKey, KeyFlags};

const DEFAULT_FILE: &str = "pipeline.toml";

#[derive(Args)]
pub struct Settings {
    /// A pipeline file [default: pipeline.toml], or rasters: files, folders, globs or GDAL names
    #[arg(value_name = "PIPELINE.TOML | DEM")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    flags: KeyFlags<EveryKey>,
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
        self.flags.apply(&mut config)?;
        Ok(config)
    }
}
