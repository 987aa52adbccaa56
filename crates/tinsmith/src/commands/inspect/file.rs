//! Describes one file, in the way that its ending calls for.

use tinsmith_tileset::StoredFile;

use super::place::Place;
use super::{Args, tile, tiles_3d};
use crate::console::Console;

pub fn inspect(file: &StoredFile, place: Option<Place>, args: &Args, console: &Console) -> anyhow::Result<()> {
    if file.path.extension().is_some_and(|extension| extension == "b3dm") {
        tiles_3d::inspect_file(file, place, args, console)
    } else {
        tile::inspect(file, place, args, console)
    }
}
