//! `tinsmith inspect`: describes a tile or a tileset.

mod images;
mod obj;
mod place;
mod tile;
mod tiles_3d;
mod tileset;

use std::path::PathBuf;
use std::process::ExitCode;

use tinsmith_geo::{Body, Ellipsoid, Profile, TileKey};
use tinsmith_raster::Encoding;
use tinsmith_tileset::{MANIFESTS, StoredFile, is_container};

use crate::console::Console;

/// Describe a tile or a tileset, give the height at a place, or export a tile to OBJ
#[derive(clap::Args)]
pub struct Args {
    /// A .terrain, .b3dm, .webp or .png tile, or a tileset's folder or file
    #[arg(value_name = "TILE|TILESET")]
    path: PathBuf,
    /// Give the height here; in a tileset, from the deepest tile
    #[arg(long, value_name = "LON,LAT", allow_hyphen_values = true, value_parser = point)]
    at: Option<[f64; 2]>,
    /// The tile to describe in a tileset, or the place of a lone file; rows count from the south
    #[arg(long, value_name = "Z/X/Y", value_parser = key)]
    tile: Option<TileKey>,
    /// Write the tile to this new OBJ file, in metres east, up and south of its middle
    #[arg(long, value_name = "FILE")]
    obj: Option<PathBuf>,
    /// The grid of a tile outside a tileset: geodetic or mercator [default: geodetic]
    #[arg(long, value_parser = profile)]
    profile: Option<Profile>,
    #[arg(long, value_parser = super::verify::body)]
    #[arg(help = format!("The body of a tile outside a tileset: {} [default: earth]", Body::names_in_words()))]
    body: Option<Ellipsoid>,
    /// terrarium or terrain-rgb, for an image whose manifest is missing or does not say
    #[arg(long, value_name = "ENCODING", value_parser = super::verify::encoding)]
    tile_encoding: Option<Encoding>,
    /// Whether the place of `at` lies outside the tileset's data, where the tiles hold only sea level.
    #[arg(skip)]
    is_outside_data: bool,
}

pub fn run(mut args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let data = || {
        tinsmith::Tileset::open_with_encoding(&args.path, tinsmith::Encoding::Terrarium).map(|tileset| tileset.bounds())
    };
    args.is_outside_data = args.at.is_some_and(|[x, y]| data().is_ok_and(|bounds| !bounds.contains(x, y)));
    if is_container(&args.path) {
        tileset::inspect(&args.path, &args, console)?;
    } else if MANIFESTS.iter().any(|name| args.path.ends_with(name)) {
        tileset::inspect(&args.path.with_file_name("."), &args, console)?;
    } else if args.path.extension().is_some_and(|ending| ending == "webp" || ending == "png") {
        images::inspect_file(&args, console)?;
    } else {
        let place = place::of_file(&args)?;
        inspect_file(&StoredFile::read_alone(&args.path)?, place, &args, console)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Describes one file of a mesh, in the way that its ending calls for.
fn inspect_file(file: &StoredFile, place: Option<place::Place>, args: &Args, console: &Console) -> anyhow::Result<()> {
    if file.path.extension().is_some_and(|extension| extension == "b3dm") {
        tiles_3d::inspect_file(file, place, args, console)
    } else {
        tile::inspect(file, place, args, console)
    }
}

/// The height that `--at` asks for.
#[derive(Clone, Copy, serde::Serialize)]
struct Height {
    height: f64,
    outside_data: bool,
}

impl Height {
    fn new(height: f64, args: &Args) -> Self {
        Self { height, outside_data: args.is_outside_data }
    }

    fn in_words(self) -> String {
        format!("{:.3} m{}", self.height, if self.outside_data { ", but the place is outside the data" } else { "" })
    }
}

fn point(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers = text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    let on_globe = |[longitude, latitude]: &[f64; 2]| longitude.abs() <= 360.0 && latitude.abs() <= 90.0;
    numbers.filter(on_globe).ok_or("it must be degrees of longitude and then latitude, such as -16.64,28.27")
}

fn key(text: &str) -> Result<TileKey, &'static str> {
    place::parse_key(text.split('/')).ok_or("it must be a level, column and row, such as 9/759/335")
}

fn profile(name: &str) -> Result<Profile, &'static str> {
    match name {
        "geodetic" => Ok(Profile::Geodetic),
        "mercator" => Ok(Profile::Mercator),
        _ => Err("it must be geodetic or mercator"),
    }
}

/// Aligned lines of a label and its value. Control characters from files must not reach the terminal.
fn table(rows: &[(&str, String)]) -> String {
    let line = |(label, value): &(&str, String)| format!("{label:<17}{}\n", value.replace(char::is_control, " "));
    rows.iter().map(line).collect()
}
