//! What a key's declaration holds.

use std::path::{Path, PathBuf};

use tinsmith_bucket::internal::Address;
use tinsmith_source::SourceOptions;

use super::value::{Reading, Value};
use crate::digest::Digest;
use crate::settings::Settings;

pub(super) struct Section {
    pub name: &'static str,
    /// Above its flags in `--help`.
    pub heading: &'static str,
    /// Beside its name in the starter file.
    pub remark: &'static str,
    /// Whether at most one of its keys may be given.
    pub is_one_of: bool,
    /// The key that the starter file does not comment out.
    pub starter_key: Option<&'static str>,
    pub keys: &'static [Key],
}

pub(super) struct Key {
    pub name: &'static str,
    /// A value in TOML for the starter file: the default, if there is one.
    pub example: &'static str,
    /// For `--help` and the starter file.
    pub help: &'static str,
    pub flag: Option<Flag>,
    /// Reads a value into the settings, or says what was expected.
    pub set: fn(&mut Assignment, &Value) -> Reading<()>,
    pub effect: Effect,
}

/// What must be made again when a key changes.
pub(super) enum Effect {
    /// Every tile. This gives the fingerprint of its value.
    AllTiles(fn(&Settings) -> Digest),
    /// What the fingerprint of the sources, the water or the buildings decides, which must cover it.
    ByInputs,
    /// At most a manifest, which every run makes afresh.
    NoTile,
}

#[derive(Clone, Copy)]
pub(super) struct Flag {
    /// Where it is not the key's name with dashes.
    pub long: Option<&'static str>,
    pub short: Option<char>,
    /// Another long name that works, and is not shown.
    pub alias: Option<&'static str>,
    pub value_name: &'static str,
    /// Whether its value is a list of numbers, and so may start with a minus sign.
    pub takes_numbers: bool,
    /// Whether it may be repeated, and adds to the file's list.
    pub repeats: bool,
    /// The value that it has when it is given none.
    pub bare_value: Option<&'static str>,
}

impl Flag {
    /// The key's name with dashes, which means true if it is given no value.
    pub const SWITCH: Self = Self { bare_value: Some("true"), ..Self::plain("true|false") };

    /// The key's name with dashes, taking one value.
    pub const fn plain(value_name: &'static str) -> Self {
        Self {
            long: None,
            short: None,
            alias: None,
            value_name,
            takes_numbers: false,
            repeats: false,
            bare_value: None,
        }
    }

    pub const fn named(long: &'static str, value_name: &'static str) -> Self {
        Self { long: Some(long), ..Self::plain(value_name) }
    }
}

/// Where a key's value is going.
pub(super) struct Assignment<'a> {
    pub settings: &'a mut Settings,
    /// Which source, for a key of `[[source]]`.
    pub source: usize,
    /// The folder that paths are relative to.
    pub base: &'a Path,
    /// Whether a list is added to, and not replaced.
    pub appends: bool,
}

impl Assignment<'_> {
    pub fn options(&mut self) -> &mut SourceOptions {
        &mut self.settings.sources[self.source].options
    }

    /// Sets what the source reads. There is at least one path, and a list of one is the same as that path.
    pub fn set_paths(&mut self, paths: Vec<PathBuf>) {
        let source = &mut self.settings.sources[self.source];
        source.pattern = paths[0].clone();
        source.list = if paths.len() > 1 { paths } else { Vec::new() };
    }

    pub fn fill<T>(&mut self, list: fn(&mut SourceOptions) -> &mut Vec<T>, items: Vec<T>) {
        let appends = self.appends;
        let list = list(self.options());
        list.retain(|_| appends);
        list.extend(items);
    }

    /// A path or any GDAL name.
    pub fn input_path(&self, value: &Value) -> Reading<PathBuf> {
        Ok(tinsmith_source::resolve(self.base, &value.path()?))
    }

    /// A place to write a tileset: on this machine, or in a bucket.
    pub fn tileset_path(&self, value: &Value) -> Reading<PathBuf> {
        let path = value.path()?;
        match Address::of(&path) {
            Some(address) => Ok(address.check().map(|()| address.to_path())?),
            // Python's `Path` and some shells drop one of the two slashes, which must not make a folder named `s3:`.
            None if is_address(&path.to_string_lossy())
                || ["s3:", "gs:", "az:"].iter().any(|top| path.starts_with(top)) =>
            {
                Err("expected a local path or one that starts with s3://, gs:// or az://; this is an address of another kind".into())
            }
            None => Ok(self.base.join(path)),
        }
    }

    pub fn local_path(&self, value: &Value) -> Reading<PathBuf> {
        let path = value.path()?;
        if is_address(&path.to_string_lossy()) {
            return Err("expected a path on this machine, and this is an address".into());
        }
        Ok(self.base.join(path))
    }
}

/// Whether a name is a URL, or is in one of GDAL's file systems, such as `/vsis3/`.
fn is_address(name: &str) -> bool {
    let is_scheme =
        |start: &str| !start.is_empty() && start.chars().all(|c| c.is_ascii_alphanumeric() || "+-._".contains(c));
    let is_gdal_s = |top: &str| top.starts_with("vsi") && !Path::new("/").join(top).is_dir();
    name.split_once("://").is_some_and(|(start, _)| is_scheme(start))
        || name.strip_prefix('/').and_then(|rest| rest.split('/').next()).is_some_and(is_gdal_s)
}
