//! From stored values to metres above the ellipsoid.

use gdal::Metadata;
use gdal::raster::Buffer;

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

/// Where EGM96 is 34.6 m below the ellipsoid.
const LOS_ANGELES: [f64; 2] = [-118.2, 34.1];

#[test]
fn every_numeric_type_gives_the_same_tiles() {
    let site = Site::with(&Dem::small(|x, y| (hills(x, y) / 8.0).round()));
    let expected = site.clean_build("dem.tif --max-error 3");
    for kind in ["Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64", "Float64"] {
        site.tool(&format!("gdal_translate -ot {kind} dem.tif {kind}.tif"));
        site.build(&format!("{kind}.tif --max-error 3"));
        site.assert_equals(&expected);
    }
}

#[test]
fn scale_offset_and_units_are_applied() {
    let site = Site::new();
    for (unit, flags, expected) in [
        ("", "", 600.0),
        ("ft", "", 182.88),
        ("US survey foot", "", 182.8804),
        ("cm", "", 6.0),
        ("ft", "--height-unit M", 600.0),
    ] {
        let dataset = Dem::small(|_, _| 1000.0).write(site.path("dem.tif"));
        let mut band = dataset.rasterband(1).unwrap();
        band.set_scale(0.5).and_then(|()| band.set_offset(100.0)).unwrap();
        drop(dataset);
        site.write(
            "dem.tif.aux.xml",
            format!("<PAMDataset><PAMRasterBand band=\"1\"><UnitType>{unit}</UnitType></PAMRasterBand></PAMDataset>"),
        );
        site.build(&format!("dem.tif --max-error 0.1 {flags}"));
        site.assert_height(MIDDLE, expected, 0.1);
    }
}

#[test]
fn pixel_is_point_keeps_its_place() {
    let (site, dem) = (Site::new(), Dem::small(hills));
    dem.write(site.path("dem.tif")).set_metadata_item("AREA_OR_POINT", "Point", "").unwrap();
    site.build("dem.tif --max-error 1");
    site.assert_holds(&dem.posts(), 1.0, Some(1.0));
}

fn holed(value: f64) -> Dem {
    Dem::small(
        |x, y| if x < 6 || x.abs_diff(40).max(y.abs_diff(30)) < 5 || (x, y) == (60, 9) { value } else { hills(x, y) },
    )
}

#[test]
fn every_way_of_marking_a_hole_gives_the_same_tiles() {
    let site = Site::with(&holed(f64::NAN));
    let expected = site.clean_build("dem.tif");
    let check = |flags: &str| {
        let report = site.build(&format!("dem.tif --vertical-datum ellipsoid {flags}"));
        site.assert_equals(&expected);
        report
    };
    for (stored, declared) in
        [(0.0, 0.0), (-9999.9, -9999.9), (f32::MIN.into(), -3.4e38), (f32::MIN.into(), -3.40282e38)]
    {
        holed(stored).with_nodata(declared).write(site.path("dem.tif"));
        assert_eq!(check("")["warnings"], serde_json::json!([]));
    }
    for sentinel in [3.4e38, -32768.0, -9999.0, 32767.0] {
        holed(sentinel).write(site.path("dem.tif"));
        assert_warns(&check(""), &["dem.tif", "cannot be ground", "`nodata`"]);
    }
    holed(-5.0).write(site.path("dem.tif"));
    check("--nodata -5 --nodata 77777");

    let dataset = holed(-5.0).write(site.path("dem.tif"));
    dataset.rasterband(1).unwrap().create_mask_band(true).unwrap();
    let mask = holed(-5.0).values.iter().map(|&value| if value < 0.0 { 0u8 } else { 255 }).collect();
    dataset
        .rasterband(1)
        .unwrap()
        .open_mask_band()
        .unwrap()
        .write((0, 0), (80, 60), &mut Buffer::new((80, 60), mask))
        .unwrap();
    drop(dataset);
    check("");
}

#[test]
fn real_sea_floor_at_minus_9999_stays() {
    let trench = Dem::small(|x, _| -10_039.0 + x as f64);
    assert!(trench.values.contains(&-9999.0));
    assert_eq!(
        Site::proven(&trench, "").build("dem.tif --force --vertical-datum ellipsoid")["warnings"],
        serde_json::json!([])
    );
}

fn in_los_angeles(crs: &'static str) -> Site {
    Site::with(&Dem::new(crs, [-118.24, 34.13], 0.001, [80, 60], |_, _| 100.0))
}

#[test]
fn an_undeclared_datum_is_left_alone_and_the_option_named() {
    let site = in_los_angeles("EPSG:4326");
    assert_warns(&site.build("dem.tif --max-error 0.2"), &["no vertical datum", "vertical_datum"]);
    site.assert_height(LOS_ANGELES, 100.0, 0.2);
    for datum in ["EGM96", "5773", "epsg:5773"] {
        site.build(&format!("dem.tif --max-error 0.2 --vertical-datum {datum}"));
        site.assert_height(LOS_ANGELES, 65.4, 0.6);
        site.assert_height([-118.3, 34.1], -35.0, 3.0);
    }
}

#[test]
fn a_declared_datum_is_converted() {
    let site = in_los_angeles("EPSG:4326+5773");
    assert_eq!(site.build("dem.tif --max-error 0.2")["warnings"], serde_json::json!([]));
    site.assert_height(LOS_ANGELES, 65.4, 0.6);
    site.build("dem.tif --max-error 0.2 --vertical-datum ellipsoid");
    site.assert_height(LOS_ANGELES, 100.0, 0.2);
}

#[test]
fn a_missing_grid_falls_back_under_auto_and_fails_when_asked_for() {
    let site = in_los_angeles("EPSG:4269+6360");
    assert_warns(&site.build("dem.tif --max-error 0.2"), &["NAVD88", "EGM96", "us_noaa_g2"]);
    site.assert_height(LOS_ANGELES, 30.48 - 34.6, 0.6);
    site.refuses("build dem.tif -o out --vertical-datum 5703", 1, &["dem.tif", "cannot be applied", "us_noaa_g2"]);
    site.refuses("build dem.tif -o out --vertical-datum 4326", 1, &["not a vertical CRS"]);
    site.refuses("build dem.tif -o out --vertical-datum absent.gtx", 1, &["absent.gtx"]);
}

#[test]
fn a_geoid_grid_is_applied_and_watched() {
    let site = in_los_angeles("EPSG:4326");
    for shift in [12.0, -7.0] {
        Dem::new("EPSG:4326", [-120.0, 36.0], 0.5, [8, 8], |_, _| shift)
            .write_as::<f32>("GTX", site.path("my geoid.gtx"));
        site.build("dem.tif --max-error 0.2 --vertical-datum my~geoid.gtx");
        site.assert_height(LOS_ANGELES, 100.0 + shift, 0.2);
    }
    Dem::small(hills).write(site.path("alps.tif"));
    site.refuses("build alps.tif -o out --vertical-datum my~geoid.gtx", 1, &["alps.tif", "cannot be applied"]);
}

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.1";

fn declare(site: &Site, name: &str, band: &str) {
    site.write(
        &format!("{name}.aux.xml"),
        format!("<PAMDataset><PAMRasterBand band=\"1\">{band}</PAMRasterBand></PAMDataset>"),
    );
}

#[test]
fn depths_are_known_by_their_axis_their_attributes_or_the_key() {
    let item = |key: &str, value: &str| format!("<Metadata><MDI key=\"{key}\">{value}</MDI></Metadata>");
    for (crs, band, flags, expected, guess) in [
        ("EPSG:4326+5715", String::new(), "", -40.0, None),
        ("EPSG:4326+5715", String::new(), "--positive up", 40.0, None),
        ("EPSG:4326+5715", item("positive", "down"), "", -40.0, None),
        ("EPSG:4326+5715", "<Description>elevation</Description>".into(), "", 40.0, Some("taken as heights")),
        ("EPSG:4326+5715", String::new(), "--crs 4258", -40.0, Some("taken as depths")),
        ("EPSG:4326", item("positive", "Down"), "", -40.0, None),
        ("EPSG:4326", item("standard_name", "sea_floor_depth_below_geoid"), "", -40.0, Some("taken as depths")),
        ("EPSG:4326", "<Description>Depth</Description>".into(), "", 40.0, Some("taken as heights")),
        ("EPSG:4326", String::new(), "--positive down --height-unit ft --height-offset -2", -14.192, None),
    ] {
        let site = Site::with(&Dem { crs, ..Dem::small(|_, _| 40.0) });
        declare(&site, "dem.tif", &band);
        let report = site.build(&format!("dem.tif {EXACT} {flags}"));
        site.assert_height(MIDDLE, expected, 0.1);
        guess.map_or_else(|| assert_no_warning(&report), |guess| assert_warns(&report, &[guess, "`positive`"]));
        site.run(&format!("verify out --dem dem.tif {EXACT} {flags}"));
    }
}

#[test]
fn netcdf_s_direction_and_both_of_its_markers_are_obeyed() {
    let site = Site::new();
    let dem = Dem::small(|x, y| match (x.abs_diff(40).max(y.abs_diff(30)), x) {
        (0..3, ..40) => 7.0,
        (0..3, _) => 8.0,
        _ => 40.0,
    });
    let dataset = dem.with_nodata(7.0).write(site.path("dem.tif"));
    for (key, value) in [("NETCDF_VARNAME", "z"), ("positive", "down")] {
        dataset.rasterband(1).unwrap().set_metadata_item(key, value, "").unwrap();
    }
    drop(dataset);
    site.tool("gdal_translate dem.tif dem.nc");
    // GDAL writes no second marker, but reads one.
    declare(&site, "dem.nc", "<Metadata><MDI key=\"positive\">down</MDI><MDI key=\"missing_value\">8</MDI></Metadata>");
    site.build(&format!("dem.nc {EXACT}"));
    [10.0385, 10.0415].into_iter().for_each(|longitude| site.assert_height([longitude, 46.9695], -40.0, 0.1));
}

#[test]
fn a_unit_is_found_wherever_a_file_gives_it_and_a_guess_is_told() {
    let site = Site::with(&Dem::small(|_, _| 100.0));
    site.tool("gdal_translate dem.tif dem.asc");
    site.write("dem.prj", "Projection GEOGRAPHIC\nDatum WGS84\nSpheroid WGS84\nUnits DD\nZunits FEET\nParameters\n");
    site.build(&format!("dem.asc {EXACT}"));
    site.assert_height(MIDDLE, 30.48, 0.1);

    site.tool("gdal_translate -a_srs EPSG:4326+5773 dem.tif metres.tif");
    site.build(&format!("metres.tif {EXACT} --crs EPSG:4326+6360"));
    site.assert_height(MIDDLE, 30.48, 0.1);
    declare(&site, "dem.tif", "<UnitType>ft</UnitType>");
    assert_warns(&site.build(&format!("dem.tif {EXACT} --crs EPSG:4326+5773")), &["\"ft\"", "`height_unit`"]);
    site.assert_height(MIDDLE, 30.48, 0.1);

    Dem::new("EPSG:2263", [990_000.0, 200_000.0], 50.0, [20, 20], hills).write(site.path("plane.tif"));
    assert_warns(&site.run("plan plane.tif"), &["coordinates in feet", "`height_unit`"]);
}

#[test]
fn a_datum_without_a_code_is_known_by_its_name() {
    let site = in_los_angeles("EPSG:4326");
    let geographic = "GEOGCS[\"GCS_WGS_1984\",DATUM[\"D_WGS_1984\",SPHEROID[\"WGS_1984\",6378137.0,298.257223563]],\
                      PRIMEM[\"Greenwich\",0.0],UNIT[\"Degree\",0.0174532925199433]]";
    let vertical = "VERTCS[\"EGM96_Geoid\",VDATUM[\"EGM96_Geoid\"],PARAMETER[\"Vertical_Shift\",0.0],\
                    PARAMETER[\"Direction\",-1.0],UNIT[\"Meter\",1.0]]";
    site.tool("gdal_translate dem.tif dem.asc");
    site.write("dem.prj", format!("{geographic},{vertical}"));
    assert_no_warning(&site.build("dem.asc --max-error 0.2"));
    site.assert_height(LOS_ANGELES, -134.6, 0.6);
    let missing = site.build("dem.tif --max-error 0.2 --crs +proj=longlat~+datum=WGS84~+geoidgrids=@absent.gtx");
    assert_warns(&missing, &["absent.gtx", "EGM96 is used"]);
    site.assert_height(LOS_ANGELES, 65.4, 0.6);
}

#[test]
fn radii_become_heights_above_the_body_s_ellipsoid() {
    let (moon, mars) = ("+proj=longlat +R=1737400", "+proj=longlat +R=3396190");
    // At 46.97 degrees, the ellipsoid of Mars is 3,385,464 m from its centre.
    for (crs, stored, band, flags, expected) in [
        (moon, 600.0, "<Scale>0.5</Scale><Offset>1737400</Offset>", "moon", 300.0),
        (moon, 1_737_700.0, "", "moon", 300.0),
        (moon, 0.25, "<Offset>1737.4</Offset>", "moon", 250.0),
        (moon, 1737.5, "", "moon --height-unit km", 100.0),
        (moon, 1737.5, "", "moon", 1737.5),
        (mars, -10_000.0, "<Offset>3396000</Offset>", "mars", 536.0),
    ] {
        let site = Site::with(&Dem { crs, ..Dem::small(|_, _| stored) });
        declare(&site, "dem.tif", band);
        site.build(&format!("dem.tif --max-error 0.2 --body {flags}"));
        site.assert_height(MIDDLE, expected, 1.0);
    }
}

#[test]
fn a_pds_label_in_a_folder_gives_its_image_s_unit() {
    let site = Site::new();
    site.write("moon/ldem.img", 0.25f32.to_le_bytes().repeat(18 * 36));
    let radii: String = ["A", "B", "C"].map(|axis| format!("{axis}_AXIS_RADIUS = 1737.4 <km>\n")).concat();
    let image = "OBJECT = IMAGE\nLINES = 18\nLINE_SAMPLES = 36\nSAMPLE_TYPE = PC_REAL\nSAMPLE_BITS = 32\n\
                 UNIT = KILOMETER\nEND_OBJECT = IMAGE";
    let map = format!(
        "OBJECT = IMAGE_MAP_PROJECTION\nMAP_PROJECTION_TYPE = \"SIMPLE CYLINDRICAL\"\n{radii}CENTER_LATITUDE = 0\n\
         CENTER_LONGITUDE = 0\nMAP_SCALE = 100 <km/pix>\nLINE_PROJECTION_OFFSET = 8.5\n\
         SAMPLE_PROJECTION_OFFSET = 17.5\nEND_OBJECT = IMAGE_MAP_PROJECTION"
    );
    let head = "PDS_VERSION_ID = PDS3\nRECORD_BYTES = 144\n^IMAGE = \"LDEM.IMG\"\nTARGET_NAME = MOON";
    site.write("moon/ldem.lbl", format!("{head}\n{image}\n{map}\nEND\n"));
    assert_no_warning(&site.build("moon --body moon --max-error 1"));
    site.assert_height([5.0, 5.0], 250.0, 1.0);
}

#[test]
fn colours_are_decoded_with_the_encoding_that_the_refusal_names() {
    let dem = Dem::small(|x, y| if (x, y) == (40, 30) { f64::NAN } else { hills(x, y) - 700.0 });
    for (encoding, code) in
        [("terrain-rgb", (|h| (h + 10_000.0) * 10.0) as fn(f64) -> f64), ("terrarium", |h| (h + 32_768.0) * 256.0)]
    {
        let site = Site::new();
        for (name, shift) in [("red", 16), ("green", 8), ("blue", 0)] {
            let values = dem.values.iter().map(|&height| f64::from((code(height) as u32 >> shift) & 255)).collect();
            Dem { values, ..dem.clone() }.write_as::<u8>("GTiff", site.path(&format!("{name}.tif")));
        }
        // Nodata of 0 in each band must not void the posts that have one channel at 0.
        site.tool("gdalbuildvrt -separate bands.vrt red.tif green.tif blue.tif");
        site.write("dem/README", "");
        site.tool("gdal_translate -a_nodata 0 bands.vrt dem/colours.png");
        site.tool("gdalbuildvrt mosaic.vrt dem/colours.png");
        site.refuses("build dem/colours.png -o out", 1, &[&format!("`encoding = \"{encoding}\"`")]);
        for source in ["dem", "bands.vrt", "mosaic.vrt"] {
            assert_no_warning(
                &site.build(&format!("{source} --vertical-datum ellipsoid --max-error 1 --encoding {encoding}")),
            );
            site.assert_holds(&dem.posts(), 1.0, Some(1.0));
            site.assert_height([10.0405, 46.9695], hills(40, 30) - 700.0, 60.0);
        }
        let other = if encoding == "terrarium" { "terrain-rgb" } else { "terrarium" };
        site.refuses(&format!("build dem -o out --encoding {other}"), 1, &["no ground", "`encoding`"]);
    }
    Site::with(&dem).refuses("build dem.tif -o out --encoding terrarium", 2, &["dem.tif", "Remove `encoding`"]);
}

#[test]
fn the_first_of_several_bands_is_a_guess_that_is_told() {
    let site = Site::with(&Dem::small(hills));
    site.tool("gdal_translate -b 1 -b 1 dem.tif two.tif");
    assert_warns(&site.build(&format!("two.tif {EXACT}")), &["two.tif", "several bands", "`band`"]);
    assert_no_warning(&site.build(&format!("two.tif {EXACT} --band 1")));
}

#[test]
fn any_colour_interpretation_is_read() {
    // GDAL knows the last two from 3.10 on. Before that they are undefined, which is as good.
    for interpretation in ["Undefined", "Gray", "Pan", "SAR_X"] {
        let site = Site::with(&Dem::small(|_, _| 40.0));
        declare(&site, "dem.tif", &format!("<ColorInterp>{interpretation}</ColorInterp>"));
        site.build(&format!("dem.tif {EXACT}"));
        site.assert_height(MIDDLE, 40.0, 0.1);
    }
}

#[test]
fn nodata_flags_add_to_the_pipeline_file_s_list() {
    let site = Site::with(&Dem::small(hills).with_nodata(1.0));
    site.write("pipeline.toml", "[[source]]\npath = 'dem.tif'\nnodata = [2, 3]");
    assert_eq!(
        site.run("plan --nodata 4 --nodata -5")["sources"][0]["nodata"],
        serde_json::json!(["1", "2", "3", "4", "-5"])
    );
}

#[test]
fn plan_shows_heights_in_metres_before_the_geoid() {
    let site = Site::with(&Dem::small(|x, y| if y == 9 { -9999.0 } else { 100.0 + x as f64 }));
    let heights = |flags: &str| site.run(&format!("plan dem.tif {flags}"))["sources"][0]["heights"].clone();
    assert_eq!(heights("--vertical-datum egm96"), serde_json::json!([100.0, 179.0]));
    assert_eq!(heights("--positive down --height-unit cm --height-offset 1"), serde_json::json!([-0.79, 0.0]));
}
