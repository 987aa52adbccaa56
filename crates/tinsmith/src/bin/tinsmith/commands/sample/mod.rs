//! `tinsmith sample`: the heights of a tileset at the points of a table, or along lines.

mod features;
mod gpx;
mod line;
mod output;
mod table;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::anyhow;
use tinsmith::{Body, Encoding, Tileset};
use tinsmith_gdal::internal::crs::Crs;
use tinsmith_gdal::internal::names::{has_extension, is_local};
use tinsmith_pipeline::internal::source_options;
use tinsmith_source::SourceError;

use crate::console::{Console, UsageError};
use features::Features;

const TABLE_ENDINGS: [&str; 4] = ["csv", "tsv", "txt", "dat"];

/// Print a tileset's height at each point of a table, or along lines
#[derive(clap::Args)]
pub struct Args {
    /// The tileset's folder, file or URL
    tileset: PathBuf,
    /// A CSV table, a GPX file, or points or lines in any vector format [default: a table on stdin]
    points: Option<PathBuf>,
    /// Along lines, give a height every so many metres [default: at each vertex]
    #[arg(long, value_name = "METRES", value_parser = super::verify::positive)]
    every: Option<f64>,
    /// The CRS of the points [default: the file's, else longitude and latitude]
    #[arg(long)]
    crs: Option<String>,
    /// Give heights above this: ellipsoid, egm96, an EPSG code or a geoid grid's path [default: as they are stored]
    #[arg(long, value_name = "DATUM")]
    vertical_datum: Option<String>,
    /// The layer to read, if the file has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// terrarium or terrain-rgb, for images whose manifest does not say
    #[arg(long, value_name = "ENCODING", value_parser = super::verify::encoding)]
    tile_encoding: Option<tinsmith_raster::Encoding>,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let keys = [("crs", &args.crs), ("vertical_datum", &args.vertical_datum)];
    let options = source_options(keys.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))))?;
    let tileset = match args.tile_encoding {
        Some(tinsmith_raster::Encoding::Terrarium) => Tileset::open_with_encoding(&args.tileset, Encoding::Terrarium),
        Some(_) => Tileset::open_with_encoding(&args.tileset, Encoding::TerrainRgb),
        None => Tileset::open(&args.tileset),
    };
    let tileset = tileset?.above(&options.vertical_datum)?;
    let file = args.points.as_deref().filter(|&path| path != Path::new("-"));
    let name = file.unwrap_or(Path::new("stdin"));
    let crs_of = |definition: Option<&str>| definition.map(|text| open_crs(name, text, &tileset)).transpose();

    let summary = match file.filter(|file| !is_table(file)) {
        Some(file) => {
            let features = Features::open(file, args.layer.as_deref())?;
            let crs = crs_of(options.crs.as_deref().map_or_else(|| features.crs(), |given| Ok(Some(given)))?)?
                .unwrap_or_else(Crs::degrees);
            features.sample(&crs, args.every, &tileset, console)
        }
        None if args.every.is_some() || args.layer.is_some() => {
            let message =
                format!("{}: is a table of points, and --every and --layer are for lines and layers", name.display());
            return Err(UsageError(message).into());
        }
        None => table::sample(open_table(file)?, name, crs_of(options.crs.as_deref())?, &tileset, console),
    };
    match summary {
        // The reader of our output has all that it wants, as `head` has.
        Err(error) if error.is::<output::Closed>() => {}
        other => other?.warnings(&tileset).iter().for_each(|warning| console.warn(warning)),
    }
    Ok(ExitCode::SUCCESS)
}

/// A pipe, as in `<(…)`, has no ending to tell by.
fn is_table(file: &Path) -> bool {
    is_local(file) && (has_extension(file, &TABLE_ENDINGS) || file.extension().is_none() && !file.is_dir())
}

fn open_table(file: Option<&Path>) -> anyhow::Result<Box<dyn std::io::Read>> {
    let unopened = |file: &Path, cause| anyhow!("{}: cannot be opened: {cause}. Check the path.", file.display());
    match file {
        Some(file) => Ok(Box::new(std::fs::File::open(file).map_err(|cause| unopened(file, cause))?)),
        None if std::io::stdin().is_terminal() => {
            Err(UsageError("name a file of points after the tileset, or pipe a table in".into()).into())
        }
        None => Ok(Box::new(std::io::stdin())),
    }
}

fn open_crs(name: &Path, definition: &str, tileset: &Tileset) -> Result<Crs, SourceError> {
    let on = |body: Body| Crs::new(name, definition, body);
    // Images do not say which body they are of, so the CRS may be of any.
    let on_other_body = |error| match tileset.body() {
        Some(_) => Err(error),
        None => Body::ALL.iter().find_map(|&body| on(body).ok()).ok_or(error),
    };
    let remedy =
        "Give --crs as \"EPSG:\" and the code that the points' supplier names. It must be of the tileset's body.";
    on(tileset.body().unwrap_or_default())
        .or_else(on_other_body)
        .map_err(|error| error.with_remedy(remedy).in_settings())
}
