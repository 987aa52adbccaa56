//! Which formats each container can hold.

use tinsmith_3d_tiles::ROOT_PATH;
use tinsmith_tileset::{Container, LAYER_PATH};

use crate::error::{Error, Result};
use crate::format;
use crate::settings::Settings;

/// Fails if the output's path names a kind of file that cannot hold the format.
pub(crate) fn check_container(settings: &Settings) -> Result<()> {
    let Some(path) = &settings.output else { return Ok(()) };
    let fault = match (Container::of(path), format::chosen(settings).manifest_name()) {
        (Container::Mbtiles | Container::Pmtiles, ROOT_PATH) => {
            "3D Tiles cannot be kept in one file. Name a folder as the output, or choose another `format`"
        }
        (Container::Pmtiles, LAYER_PATH) => {
            "PMTiles cannot hold quantized-mesh. Name a folder or an .mbtiles file as the output, or set `format` to \
             terrarium or terrain-rgb"
        }
        _ => return Ok(()),
    };
    Err(Error::configuration(format_args!("{}: {fault}.", path.display())))
}
