//! Builds a tileset from dem.tif, and prints the height of a place.

use tinsmith::{ConfigBuilder, Error, Source, Tileset, VerticalDatum};

fn main() -> Result<(), Error> {
    let dem = Source::new("dem.tif").vertical_datum(VerticalDatum::EGM96);
    let config = ConfigBuilder::new().source(dem).output("terrain").max_error(2.0).finish()?;
    let report = tinsmith::build(&config)?;
    println!("{} tiles written", report.tiles.written);

    let tileset = Tileset::open("terrain")?.above(&VerticalDatum::EGM96)?;
    match tileset.height_at(-84.25, 36.6)? {
        Some(ground) => println!("{:.1} m above sea level", ground.height),
        None => println!("outside the data"),
    }
    Ok(())
}
