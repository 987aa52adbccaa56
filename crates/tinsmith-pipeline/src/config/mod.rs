//! `pipeline.toml`, and the flags that stand for its keys.
//!
//! `keys.rs` declares each key once. The file reader, the flags and their help, the starter file and the fingerprint of
//! the settings all follow from that list.

mod const_text;
mod file;
mod flags;
mod key;
mod keys;
mod lookup;
mod outputs;
mod parsers;
mod starter;
mod text;
mod value;

use std::path::{Path, PathBuf};

use tinsmith_geo::Grid;
use tinsmith_source::{Source, SourceOptions};

pub use flags::{KeyFlag, key_flags};
pub use starter::STARTER;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format;
use crate::settings::Settings;
use key::{Assignment, Effect};
use value::Value;

/// Everything that a build is told. `docs/configuration.md` describes the keys.
///
/// ```
/// let mut config = tinsmith_pipeline::Config::default();
/// config.set_sources(["alps.tif"]);
/// config.set("output.path", "out/terrain")?;
/// assert!(config.set("mesh.max_error", "-1").is_err());
/// # Ok::<(), tinsmith_pipeline::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Config {
    /// Without any key of `[output]`.
    common: Settings,
    /// The same with the keys of each output. There is at least one.
    outputs: Vec<Settings>,
    /// Whether `output.` keys go to the last output. Among those of a pipeline file, they could mean any.
    is_last_output_meant: bool,
    /// Each `source.` key that has been set on all sources, in order, to be set on any later ones too.
    source_keys: Vec<SourceKey>,
}

impl Default for Config {
    fn default() -> Self {
        Self::of(Settings::default(), vec![Settings::default()])
    }
}

#[derive(Clone, Debug)]
struct SourceKey {
    name: &'static str,
    value: String,
    appends: bool,
}

impl Config {
    fn of(common: Settings, outputs: Vec<Settings>) -> Self {
        Self { common, is_last_output_meant: outputs.len() == 1, outputs, source_keys: Vec::new() }
    }

    fn all_settings(&mut self) -> impl Iterator<Item = &mut Settings> {
        [&mut self.common].into_iter().chain(&mut self.outputs)
    }

    /// Reads a pipeline file. Paths in it are relative to its folder.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is not TOML, names no source, or has an unknown key or a wrong value. The message
    /// gives the line.
    pub fn read(path: &Path) -> Result<Self> {
        file::read(path).map(|(common, outputs)| Self::of(common, outputs))
    }

    /// Replaces the sources with these files, folders, globs or GDAL names. They get the `source.` keys that were
    /// [set](Self::set) before, but none that a pipeline file gave its own sources.
    pub fn set_sources(&mut self, patterns: impl IntoIterator<Item = impl Into<PathBuf>>) {
        self.replace_sources(patterns.into_iter().map(|pattern| Source::new("", pattern)).collect());
    }

    fn replace_sources(&mut self, sources: Vec<Source>) {
        self.all_settings().for_each(|settings| settings.sources = sources.clone());
        for SourceKey { name, value, appends } in std::mem::take(&mut self.source_keys) {
            // Each was accepted when it was first set.
            let _ = self.assign(&format!("{}.{name}", keys::SOURCE), &value, appends);
        }
    }

    /// Sets a key such as `mesh.max_error` from text, with commas in a list. A `source.` key is set on every source,
    /// whether those are set before it or after.
    ///
    /// # Errors
    ///
    /// If there is no such key, or it cannot have this value, or it is an `output.` key and a pipeline file gave several
    /// outputs.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.assign(key, value, false)
    }

    /// The same, but for a key that holds a list, such as `source.nodata`, the value is added to it.
    ///
    /// # Errors
    ///
    /// As [`set`](Self::set).
    pub fn add(&mut self, key: &str, value: &str) -> Result<()> {
        self.assign(key, value, true)
    }

    /// Adds another output, as a further `[[output]]` does. The `output.` keys that are set from now on are its own.
    ///
    /// # Errors
    ///
    /// If a tileset cannot be written to such a path.
    pub fn add_output(&mut self, path: &str) -> Result<()> {
        let mut alone = Self::of(self.common.clone(), vec![self.common.clone()]);
        alone.set("output.path", path)?;
        self.outputs.append(&mut alone.outputs);
        self.is_last_output_meant = true;
        Ok(())
    }

    /// A configuration for each output alone, in order. Only the first with meshes has the buildings.
    pub fn each_output(&self) -> Vec<Self> {
        let alone =
            |settings| Self { source_keys: self.source_keys.clone(), ..Self::of(self.common.clone(), vec![settings]) };
        self.outputs().into_iter().map(alone).collect()
    }

    fn assign(&mut self, key: &str, value: &str, appends: bool) -> Result<()> {
        let (section, name) = key.split_once('.').unwrap_or(("", key));
        let key = lookup::find(section, name).map_err(Error::configuration)?;
        let refusal = |expected| Error::configuration(format_args!("`{name}` cannot be \"{value}\": {expected}"));
        let set = |settings: &mut Settings, source: usize| {
            let mut to = Assignment { settings, source, base: Path::new(""), appends };
            (key.set)(&mut to, &Value::Text(value.to_owned())).map_err(refusal)
        };
        let given = format!("{section}.{}", key.name);
        if section == keys::OUTPUT {
            let count = self.outputs.len();
            let Some(settings) = self.outputs.last_mut().filter(|_| self.is_last_output_meant) else {
                return Err(Error::configuration(format_args!(
                    "the pipeline has {count} outputs, and this could mean any of them; set `{name}` under its [[output]]"
                )));
            };
            set(settings, 0)?;
            settings.given.insert(given);
            return Ok(());
        }
        if section != keys::SOURCE {
            self.all_settings().try_for_each(|settings| set(settings, 0))?;
        } else {
            // A trial checks the value even where there is no source yet.
            let mut trial = Settings { sources: vec![Source::default()], ..Settings::default() };
            set(&mut trial, 0)?;
            for settings in self.all_settings() {
                (0..settings.sources.len()).try_for_each(|source| set(settings, source))?;
            }
            match key.name {
                "path" if self.common.sources.is_empty() => self.set_sources([&trial.sources[0].pattern]),
                "path" => {}
                name => self.source_keys.push(SourceKey { name, value: value.to_owned(), appends }),
            }
        }
        self.all_settings().for_each(|settings| _ = settings.given.insert(given.clone()));
        Ok(())
    }

    /// The folder or file of the tileset, if it is set. Of several outputs, it is the first.
    pub fn output(&self) -> Option<&Path> {
        self.settings().output.as_deref()
    }

    /// The folder of the buildings, if there are footprints and the tileset's folder is set.
    ///
    /// # Errors
    ///
    /// If buildings have settings but no footprints, or their folder would be among the terrain's tiles.
    pub fn buildings_output(&self) -> Result<Option<PathBuf>> {
        self.outputs().iter().find_map(|settings| buildings_output(settings).transpose()).transpose()
    }

    /// The factor on each level's error bound.
    pub fn error_scale(&self) -> f64 {
        self.suited().mesh.error_scale
    }

    /// The bound in metres at the deepest tile over each post, if there is one.
    pub fn max_error(&self) -> Option<f64> {
        self.common.mesh.max_error
    }

    /// The tile grid.
    pub fn grid(&self) -> Grid {
        self.suited().grid()
    }

    fn suited(&self) -> Settings {
        suited(self.settings())
    }

    /// Those of the first output.
    pub(crate) fn settings(&self) -> &Settings {
        &self.outputs[0]
    }

    pub(crate) fn outputs(&self) -> Vec<Settings> {
        outputs::share_out(&self.outputs)
    }
}

/// The settings as the format takes them.
fn suited(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    format::chosen(&settings).suit(&mut settings);
    settings
}

/// The folder of the buildings of one output, if it has any and its own path is set.
pub(crate) fn buildings_output(settings: &Settings) -> Result<Option<PathBuf>> {
    let buildings = suited(settings).buildings;
    buildings.source()?.and(settings.output.as_deref()).map(|terrain| buildings.folder(terrain)).transpose()
}

/// Whether the tiles of the first output are images.
pub fn makes_images(config: &Config) -> bool {
    config.suited().makes_images
}

/// The options that some `source.` keys give, each with its value as a flag has it.
///
/// # Errors
///
/// If there is no such key, or it cannot have its value.
pub fn source_options<'a>(keys: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<SourceOptions> {
    let mut config = Config::default();
    config.set_sources([""]);
    keys.into_iter().try_for_each(|(name, value)| config.add(&format!("{}.{name}", keys::SOURCE), value))?;
    Ok(config.common.sources.remove(0).options)
}

/// Adds a source with options of its own. The `source.` keys that have been set on all sources win over those.
///
/// # Errors
///
/// If an option has a value that its key would refuse.
pub fn add_source(config: &mut Config, mut source: Source) -> Result<()> {
    let options = &mut source.options;
    let numbers =
        [("height_offset", options.height_offset), ("blend", options.blend), ("priority", options.priority as f64)];
    let mut texts = numbers.map(|(name, number)| (name, number.to_string())).to_vec();
    texts.extend(options.band.map(|band| ("band", band.to_string())));
    texts.extend(options.resolution.map(|metres| ("resolution", metres.to_string())));
    texts.extend(options.crs.clone().map(|crs| ("crs", crs)));
    let checked = source_options(texts.iter().map(|(name, text)| (*name, text.as_str())))?;
    (options.crs, options.blend) = (checked.crs, checked.blend);

    let mut alone = Config { source_keys: config.source_keys.clone(), ..Config::default() };
    alone.replace_sources(vec![source]);
    config.all_settings().for_each(|settings| settings.sources.extend(alone.common.sources.clone()));
    Ok(())
}

/// The digest of the keys that every tile depends on. One at its default is left out, so a new key rebuilds nothing.
pub(crate) fn tile_settings_digest(settings: &Settings) -> Digest {
    let defaults = Settings::default();
    let mut parts: Vec<_> = lookup::all()
        .filter_map(|(section, key)| match key.effect {
            Effect::AllTiles(fingerprint) if fingerprint(settings) != fingerprint(&defaults) => {
                Some(Digest::of_values(&[&section.name, &key.name, &fingerprint(settings)]))
            }
            _ => None,
        })
        .collect();
    // So that the order of the list does not count either.
    parts.sort_unstable();
    Digest::join(parts)
}

#[cfg(test)]
mod tests;
