//! The keys of `[buildings]`, and where those go.

use std::path::{Path, PathBuf};

use tinsmith_3d_tiles::Height;
use tinsmith_tileset::Container;

use super::paths::{are_in_each_others_way, beside};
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
        let folder = self.output.clone().unwrap_or_else(|| beside(terrain, "buildings"));
        if Container::of(&folder) != Container::Folder {
            return Err(Error::configuration(format_args!(
                "{}: buildings are 3D Tiles, which cannot be kept in one file. Set `output` under [buildings] to a folder.",
                folder.display()
            )));
        }
        if are_in_each_others_way(&folder, terrain) {
            return Err(Error::configuration(format_args!(
                "{}: cannot hold both terrain and buildings. Set `output` under [buildings] to a folder of its own.",
                folder.display()
            )));
        }
        Ok(folder)
    }
}
