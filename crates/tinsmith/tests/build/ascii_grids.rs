//! ESRI's and GRASS's ASCII grids, which Tinsmith parses itself.

use crate::dem::{Dem, hills};
use crate::site::{Site, assert_no_warning};

const PLAIN: &str = "--crs 25832 --vertical-datum ellipsoid";

/// It has voids inside, and at the very start.
fn survey(size: [usize; 2]) -> Dem {
    let value = |x: usize, y: usize| if x + y < 3 || (x / 3, y / 3) == (4, 2) { f64::NAN } else { hills(x, y) + 0.25 };
    Dem::new("EPSG:25832", [400_000.0, 5_700_200.0], 10.0, size, value)
}

fn esri_heading(&Dem { size: [columns, rows], .. }: &Dem) -> String {
    format!("ncols {columns}\nnrows {rows}\nxllcorner 400000\nyllcorner {}\ncellsize 10\n", 5_700_200 - 10 * rows)
}

fn grass_heading(&Dem { size: [columns, rows], .. }: &Dem) -> String {
    let (south, east) = (5_700_200 - 10 * rows, 400_000 + 10 * columns);
    format!("north: 5700200\nsouth: {south}\neast: {east}\nwest: 400000\nrows: {rows}\ncols: {columns}\n")
}

fn rows(dem: &Dem, void: &str, word: impl Fn(f64) -> String) -> String {
    let word = |&value: &f64| if value.is_nan() { void.to_owned() } else { word(value) };
    dem.values.chunks(dem.size[0]).map(|row| row.iter().map(word).collect::<Vec<_>>().join(" ") + "\n").collect()
}

fn plain_rows(dem: &Dem, void: &str) -> String {
    rows(dem, void, |value| value.to_string())
}

#[test]
fn every_dialect_gives_its_raster_s_tiles() {
    let dem = survey([30, 20]);
    let (site, esri, grass) = (Site::with(&dem), esri_heading(&dem), grass_heading(&dem));
    let expected = site.clean_build("dem.tif");
    let in_utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let dialects = [
        format!("{esri}NODATA_value -1\n{}", plain_rows(&dem, "-1.00")).into_bytes(),
        format!("{esri}NODATA_value nan\n{}", plain_rows(&dem, "nan")).into_bytes(),
        format!("{esri}NODATA_value void\n{}", plain_rows(&dem, "void")).into_bytes(),
        format!("\u{feff}{esri}{}\u{1a}", plain_rows(&dem, "-1.#IND00")).replace('\n', "\r\n").into_bytes(),
        format!("{esri}{}", plain_rows(&dem, "NA").replace('.', ",").replace(' ', "\n")).into_bytes(),
        format!("{esri}{}", rows(&dem, "null", |value| format!("{value:E}").replace('E', "D"))).into_bytes(),
        in_utf16(format!("\u{feff}{esri}{}", plain_rows(&dem, "NaN"))),
        format!("{grass}{}", plain_rows(&dem, "*")).into_bytes(),
        format!("{grass}null: 7\nmultiplier: 0.25\n{}", rows(&dem, "7", |value| (4.0 * value).to_string()))
            .into_bytes(),
    ];
    for (text, name) in dialects.iter().zip(["dem.asc", "dem.txt", "dem.grd", "dem"].iter().cycle()) {
        site.write(name, text);
        assert_no_warning(&site.build(&format!("{name} {PLAIN}")));
        site.assert_equals(&expected);
    }
}

#[test]
fn a_large_grid_is_read_in_blocks_also_from_an_archive() {
    let dem = survey([1100, 300]);
    let site = Site::new();
    site.write("dem.asc", esri_heading(&dem) + &plain_rows(&dem, "*"));
    site.tool("zip -q dem.zip dem.asc");
    site.build(&format!("dem.zip {PLAIN} --max-zoom 13 --max-error 5"));
    site.assert_holds(&dem.posts(), 1.0, Some(5.0));
}

#[test]
fn a_grid_that_does_not_match_its_header_is_refused() {
    let (site, dem) = (Site::new(), survey([50, 40]));
    let (heading, values) = (esri_heading(&dem), plain_rows(&dem, "*"));
    for (text, phrase) in [
        (heading.clone() + &values.replace('\n', " 5\n"), "2040 values in 40 lines, but `ncols` is 50"),
        (heading.clone() + &values[..values.len() / 2], "truncated"),
        (esri_heading(&survey([40, 50])) + &values, "2000 values in 40 lines, but `ncols` is 40"),
        (heading.clone() + &values.replacen("* * *", "* 1O5 *", 1), "\"1O5\" in row 1, column 2"),
        (heading.replace("cellsize 10", "cellsize -10") + &values, "no positive size"),
        (heading.replace("400000", "east") + &values, "`xllcorner`"),
    ] {
        site.write("dem.asc", text);
        site.refuses(&format!("build dem.asc {PLAIN} -o out"), 1, &["dem.asc", phrase]);
    }
}

#[test]
fn a_mosaic_s_sheets_are_read_by_us_and_a_vrt_that_gdal_would_misread_is_refused() {
    let (site, dem) = (Site::new(), survey([30, 20]));
    site.write("dem.asc", grass_heading(&dem) + &plain_rows(&dem, "*").replacen("* * *", "1000 1000 1000", 1));
    site.tool("gdalbuildvrt mosaic.vrt dem.asc");
    site.build(&format!("mosaic.vrt {PLAIN}"));
    site.assert_equals(&site.clean_build(&format!("dem.asc {PLAIN}")));
    site.tool("gdal_translate -scale 0 1 0 2 dem.asc doubled.vrt");
    site.refuses(&format!("build doubled.vrt {PLAIN} -o out"), 1, &["doubled.vrt", "dem.asc", "voids as words"]);
}

#[test]
fn what_lies_beside_a_grid_is_obeyed() {
    let site = Site::new();
    let heading = "ncols 2\nnrows 2\nxllcorner 36000\nyllcorner 169200\ncellsize 36\n";
    site.write("dem.asc", format!("{heading}5000 5000\n5000 5000\n"));
    site.write(
        "dem.PRJ",
        "Projection GEOGRAPHIC\r\nDatum WGS84\r\nZunits 10\r\nUnits DS\r\nSpheroid WGS84\r\nParameters\r\n",
    );
    site.build("dem.asc --max-error 0.1");
    site.assert_height([10.01, 47.01], 500.0, 0.1);

    Dem::small(|x, _| if x == 40 { 0.0 } else { 200.0 }).write(site.path("holed.tif"));
    site.tool("gdal_translate -mask 1 holed.tif masked.asc");
    site.build("masked.asc --max-error 0.1");
    site.assert_height([10.0405, 46.97], 200.0, 0.2);
}
