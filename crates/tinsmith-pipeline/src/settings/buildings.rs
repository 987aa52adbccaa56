//! The keys of `[buildings]`, and where those go.

use std::path::{Component, Path, PathBuf};

use tinsmith_3d_tiles::Height;
use tinsmith_tileset::Container;

use crate::error::{Error, Result};

const DEFAULT_METRES: f64 = 10.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BuildingSettings {
    pub path: Option<PathBuf>,
    pub layer: Option<String>,
    pub crs: Option<String>,
    pub height_field: Option<String>,
    pub default_height: Option<Height>,
    pub output: Option<PathBuf>,
    pub attribution_html: Option<String>,
    pub changed_list: Option<PathBuf>,
}

impl BuildingSettings {
    /// The footprints, if buildings are wanted at all.
    pub fn source(&self) -> Result<Option<&Path>> {
        if self.path.is_none() && *self != Self::default() {
            return Err(Error::configuration(
                "buildings have settings but no footprints. Set `path` under [buildings], or pass --buildings FILE.",
            ));
        }
        Ok(self.path.as_deref())
    }

    pub fn fallback_height(&self) -> Height {
        self.default_height.unwrap_or_else(|| Height::new(DEFAULT_METRES).expect("the default is a height"))
    }

    /// The folder of the buildings, which by default lies beside the terrain's.
    pub fn folder(&self, terrain: &Path) -> Result<PathBuf> {
        let beside = || {
            let named = if terrain.file_name().is_some() { terrain.components().collect() } else { resolved(terrain) };
            let mut name = named.into_os_string();
            name.push("-buildings");
            PathBuf::from(name)
        };
        let folder = self.output.clone().unwrap_or_else(beside);
        if Container::of(&folder) != Container::Folder {
            return Err(Error::configuration(format_args!(
                "{}: buildings are 3D Tiles, which cannot be kept in one file. Set `output` under [buildings] to a folder.",
                folder.display()
            )));
        }
        // One may lie inside the other, if that is a folder, but not among its tiles or its state.
        let is_in_the_way = |inner: &Path, outer: &Path| {
            resolved(inner).strip_prefix(resolved(outer)).is_ok_and(|rest| {
                let first = rest.iter().next().unwrap_or_default().to_string_lossy();
                Container::of(outer) != Container::Folder
                    || first == ".tinsmith"
                    || first.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        if is_in_the_way(&folder, terrain) || is_in_the_way(terrain, &folder) {
            return Err(Error::configuration(format_args!(
                "{}: cannot hold both terrain and buildings. Set `output` under [buildings] to a folder of its own.",
                folder.display()
            )));
        }
        Ok(folder)
    }
}

/// Where a path leads, even if its last folders do not exist yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let mut place = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            place.pop();
        } else {
            place.push(part);
            place = place.canonicalize().unwrap_or(place);
        }
    }
    place
}
