//! What a format declares and GDAL alone would drop or mistake.

use crate::dem::{Dem, MIDDLE};
use crate::site::{Site, assert_no_warning, assert_warns};

const EXACT: &str = "--crs 4326 --vertical-datum ellipsoid --max-error 0.1";

/// The bytes of a grid with the size and the place of [`Dem::small`], which has `middle` around its middle.
fn raw_grid<const BYTES: usize>(ground: [u8; BYTES], middle: [u8; BYTES]) -> Vec<u8> {
    let is_in_middle = |index: usize| (index % 80).abs_diff(40).max((index / 80).abs_diff(30)) < 4;
    (0..80 * 60).flat_map(|index| if is_in_middle(index) { middle } else { ground }).collect()
}

fn saga(site: &Site, keys: &str, values: Vec<u8>) {
    let place =
        "POSITION_XMIN\t= 10.0005\nPOSITION_YMIN\t= 46.9405\nCELLCOUNT_X\t= 80\nCELLCOUNT_Y\t= 60\nCELLSIZE\t= 0.001";
    site.write("dem.sgrd", format!("NAME\t= dem\n{place}\nBYTEORDER_BIG\t= FALSE\nTOPTOBOTTOM\t= FALSE\n{keys}\n"));
    site.write("dem.sdat", values);
}

#[test]
fn a_saga_grid_s_scale_offset_unit_sign_and_range_of_voids() {
    let floats = |ground: f32, middle: f32| raw_grid(ground.to_le_bytes(), middle.to_le_bytes());
    for (keys, values, expected) in [
        ("DATAFORMAT = FLOAT\nZ_FACTOR = 0,1\nZ_OFFSET = 400\nUNIT = ", floats(1300.0, 1300.0), 530.0),
        ("DATAFORMAT = FLOAT\nUNIT = US survey foot", floats(1000.0, 1000.0), 304.8),
        ("DATAFORMAT = FLOAT\nNODATA_VALUE = -20;-10", floats(30.0, -15.0), 30.0),
        ("DATAFORMAT = FLOAT", floats(30.0, 0.0), 0.0),
        ("DATAFORMAT = BYTE\nNODATA_VALUE = -127", raw_grid([20], [-3i8 as u8]), -3.0),
    ] {
        let site = Site::new();
        saga(&site, keys, values);
        site.tool("zip -q dem.sg-grd-z dem.sgrd dem.sdat");
        for name in ["dem.sdat", "dem.sg-grd-z"] {
            assert_no_warning(&site.build(&format!("{name} {EXACT}")));
            site.assert_height(MIDDLE, expected, 0.2);
        }
    }
    let site = Site::new();
    saga(&site, "DATAFORMAT = FLOAT\nDATAFILE_OFFSET = 64", floats(1.0, 1.0));
    site.refuses(&format!("build dem.sdat {EXACT} -o out"), 1, &["dem.sdat", "DATAFILE_OFFSET"]);
}

#[test]
fn a_bil_s_sign_byte_order_unit_and_padding() {
    let site = Site::new();
    site.write("dem.bil", raw_grid(20i16.to_le_bytes(), (-3i16).to_le_bytes()));
    let build = |keys: &str| {
        let place = "ULXMAP 10.0005\nULYMAP 46.9995\nXDIM 0.001\nYDIM 0.001";
        site.write("dem.hdr", format!("NROWS 60\nNCOLS 80\nNBITS 16\n{place}\n{keys}\n"));
        format!("build dem.bil {EXACT} -o out")
    };
    assert_warns(&site.run(&build("BYTEORDER I")), &["PIXELTYPE SIGNEDINT"]);
    site.assert_height(MIDDLE, -3.0, 0.2);
    assert_no_warning(&site.run(&build("BYTEORDER I\nPIXELTYPE SIGNEDINT\nZUNITS FEET\nBANDROWBYTES 160")));
    site.assert_height(MIDDLE, -0.91, 0.2);
    assert_warns(&site.run(&build("PIXELTYPE SIGNEDINT")), &["BYTEORDER I"]);
    site.refuses(&build("BYTEORDER I\nTOTALROWBYTES 164"), 1, &["dem.bil", "TOTALROWBYTES"]);
}

#[test]
fn a_zmap_grid_s_bounds_are_those_of_its_outer_posts() {
    let site = Site::new();
    let write = |voids: &str, value: fn(i32) -> String| {
        let columns: String = (0..5).map(|column| format!("{:>12}", value(100 * column)).repeat(4) + "\n").collect();
        let header = format!("@dem, GRID, 4\n12, {voids}, 2, 1\n4, 5, 10.0, 10.04, 46.97, 47.0\n0.0, 0.0, 0.0\n@");
        site.write("dem/a.dat", format!("! A comment\n{header}\n{columns}"));
    };
    write("1.0E+30, ", |height| format!("{height}.00"));
    site.refuses(&format!("build dem {EXACT} -o out"), 1, &["a.dat", "`include`"]);
    site.build(&format!("dem --include *.dat {EXACT}"));
    site.assert_height([10.01, 46.99], 100.0, 0.2);
    site.tool("gdal_translate -of ZMap dem/a.dat copy.zmap");
    site.build(&format!("copy.zmap {EXACT}"));
    site.assert_height([10.012, 46.99], 100.0, 0.2);

    write("1.0E+30, ", |height| format!("{height}00"));
    site.refuses(&format!("build dem/a.dat {EXACT} -o out"), 1, &["a.dat", "without a decimal point"]);
    write("1.0E+30, NULL", |height| format!("{height}.00"));
    site.refuses(&format!("build dem/a.dat {EXACT} -o out"), 1, &["a.dat", "\"NULL\""]);
}

#[test]
fn an_envi_grid_s_gain_and_offset() {
    let site = Site::with(&Dem::small(|_, _| 1300.0));
    site.tool("gdal_translate -of ENVI dem.tif dem.img");
    let header = std::fs::read_to_string(site.path("dem.hdr")).unwrap();
    site.write("dem.hdr", header + "data gain values = {0.1}\ndata offset values = { 400 }\n");
    site.build(&format!("dem.img {EXACT}"));
    site.assert_height(MIDDLE, 530.0, 0.2);
}

#[test]
fn a_unit_among_the_metadata_of_any_format() {
    for (driver, name, key) in
        [("HFA", "a.img", "ELEVATION_UNITS"), ("EHdr", "a.bil", "units"), ("SAGA", "a.sdat", "units")]
    {
        let site = Site::with(&Dem::small(|_, _| 1000.0));
        site.tool(&format!("gdal_translate -of {driver} dem.tif {name}"));
        let metadata = format!("<Metadata><MDI key=\"{key}\">feet</MDI></Metadata>");
        let of_band = format!("<PAMRasterBand band=\"1\">{metadata}</PAMRasterBand>");
        let entry = if driver == "HFA" { metadata } else { of_band };
        site.write(&format!("{name}.aux.xml"), format!("<PAMDataset>{entry}</PAMDataset>"));
        site.build(&format!("{name} {EXACT}"));
        site.assert_height(MIDDLE, 304.8, 0.2);
    }
}

#[test]
fn an_hdf5_array_s_scale_offset_and_fill_value() {
    let site = Site::with(&Dem::small(|x, y| if (x, y) == (40, 30) { -7.0 } else { 1300.0 }));
    // A NetCDF-4 file is an HDF5 file with CF's attributes.
    site.tool("gdal_translate -of netCDF -co FORMAT=NC4 -a_scale 0.1 -a_offset 400 -a_nodata -7 dem.tif dem.nc");
    site.rename("dem.nc", "dem.h5");
    let place = "<GeoTransform>10, 0.001, 0, 46.94, 0, 0.001</GeoTransform>";
    let subdataset = format!("<Subdataset name=\"//Band1\"><PAMDataset>{place}</PAMDataset></Subdataset>");
    site.write("dem.h5.aux.xml", format!("<PAMDataset>{subdataset}</PAMDataset>"));
    site.build(&format!("HDF5:dem.h5://Band1 {EXACT}"));
    site.assert_height([10.0405, 46.9695], 530.0, 0.2);
}

#[test]
fn an_s_102_surface_that_gdal_cannot_read_is_named_as_one() {
    let site = Site::with(&Dem::small(|_, _| 20.0));
    site.tool("gdal_translate -of netCDF -b 1 -b 1 -mo productSpecification=INT.IHO.S-102.2.1 dem.tif sea.nc");
    site.refuses("build sea.nc -o out", 1, &["sea.nc", "S-102", "GDAL 3.8"]);
}

fn replace_bytes(site: &Site, name: &str, old: &[u8], new: &[u8]) {
    let mut bytes = std::fs::read(site.path(name)).unwrap();
    let at = bytes.windows(old.len()).position(|own| own == old).unwrap();
    bytes[at..at + new.len()].copy_from_slice(new);
    site.write(name, bytes);
}

#[test]
fn a_geotiff_s_vertical_scale() {
    let site = Site::with(&Dem::small(|_, _| 5300.0));
    for (options, is_big_endian) in [("BIGTIFF=NO", false), ("BIGTIFF=YES", false), ("ENDIANNESS=BIG", true)] {
        let to_bytes = if is_big_endian { f64::to_be_bytes } else { f64::to_le_bytes };
        let scale = |up: f64| [0.001, 0.001, up].map(to_bytes).concat();
        site.tool(&format!("gdal_translate -co {options} dem.tif scaled.tif"));
        replace_bytes(&site, "scaled.tif", &scale(0.0), &scale(0.1));
        assert_warns(&site.build(&format!("scaled.tif {EXACT}")), &["vertical scale of 0.1", "`height_unit`"]);
        site.assert_height(MIDDLE, 530.0, 0.2);
        site.build(&format!("scaled.tif {EXACT} --height-unit m"));
        site.assert_height(MIDDLE, 5300.0, 0.2);
        // The size of a pixel, repeated.
        replace_bytes(&site, "scaled.tif", &scale(0.1), &scale(0.001));
        assert_warns(&site.build(&format!("scaled.tif {EXACT}")), &["is not applied"]);
        site.assert_height(MIDDLE, 5300.0, 0.2);
    }
}

#[test]
fn units_with_a_factor_or_in_an_unusual_place() {
    let site = Site::with(&Dem::small(|_, _| 1000.0));
    let beside = |entry: &str| format!("<PAMDataset><PAMRasterBand band=\"1\">{entry}</PAMRasterBand></PAMDataset>");
    for (entry, expected) in [
        ("<UnitType>0.01 m</UnitType>", 10.0),
        ("<UnitType>feet above sea level</UnitType>", 304.8),
        ("<UnitType>fathoms</UnitType>", 1828.8),
        ("<Metadata><MDI key=\"UNITS\">dm</MDI></Metadata>", 100.0),
    ] {
        site.write("dem.tif.aux.xml", beside(entry));
        assert_no_warning(&site.build(&format!("dem.tif {EXACT}")));
        site.assert_height(MIDDLE, expected, 0.2);
    }
    site.tool("rm dem.tif.aux.xml");
    site.tool("gdal_translate -of BT dem.tif dem.bt");
    let mut bytes = std::fs::read(site.path("dem.bt")).unwrap();
    bytes[62..66].copy_from_slice(&0.25f32.to_le_bytes());
    site.write("dem.bt", bytes);
    site.build(&format!("dem.bt {EXACT}"));
    site.assert_height(MIDDLE, 250.0, 0.2);
}

#[test]
fn a_pds_grid_lies_within_its_label_s_bounds_however_its_offsets_count() {
    let site = Site::new();
    let value = |index: i16| 100 * (index % 36) + 300 * (index / 36);
    site.write("m.img", (0..36 * 18).flat_map(|index| value(index).to_be_bytes()).collect::<Vec<_>>());
    for (first_pixel, margin) in [(0.0, 0), (1.0, 0), (0.5, 0), (1.0, 5)] {
        let (north, east) = (90 - margin, 360 - margin);
        let label = format!(
            "PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 72\n^IMAGE = \"m.img\"\n\
             TARGET_NAME = MARS\nOBJECT = IMAGE\nLINES = 18\nLINE_SAMPLES = 36\nSAMPLE_TYPE = MSB_INTEGER\n\
             SAMPLE_BITS = 16\nEND_OBJECT = IMAGE\nOBJECT = IMAGE_MAP_PROJECTION\n\
             MAP_PROJECTION_TYPE = \"SIMPLE CYLINDRICAL\"\nA_AXIS_RADIUS = 3396.0 <KM>\nC_AXIS_RADIUS = 3396.0 <KM>\n\
             CENTER_LATITUDE = 0.0 <DEG>\nCENTER_LONGITUDE = 180.0\nMAP_RESOLUTION = 0.1 <PIX/DEG>\n\
             MAP_SCALE = 592.7138\nMAXIMUM_LATITUDE = {north}\nMINIMUM_LATITUDE = -{north}\n\
             WESTERNMOST_LONGITUDE = {margin}\nEASTERNMOST_LONGITUDE = {east}\nLINE_PROJECTION_OFFSET = {}\n\
             SAMPLE_PROJECTION_OFFSET = {}\nEND_OBJECT = IMAGE_MAP_PROJECTION\nEND\n",
            8.5 + first_pixel,
            17.5 + first_pixel
        );
        site.write("m.lbl", label);
        site.build("m.lbl --body mars --max-error 5");
        site.assert_height([25.0, 15.0], value(7 * 36 + 2).into(), 10.0);
    }
}

#[test]
fn a_polar_pds_grid_whose_offsets_count_from_1_has_its_pole_in_the_middle() {
    let site = Site::new();
    let distance = |index: i16| ((2 * (index % 20) - 19).abs()).max((2 * (index / 20) - 19).abs());
    site.write("m.img", (0..400).flat_map(|index| (100 * distance(index)).to_be_bytes()).collect::<Vec<_>>());
    site.write(
        "m.lbl",
        "PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 40\n^IMAGE = \"m.img\"\nTARGET_NAME = MARS\n\
         OBJECT = IMAGE\nLINES = 20\nLINE_SAMPLES = 20\nSAMPLE_TYPE = MSB_INTEGER\nSAMPLE_BITS = 16\n\
         END_OBJECT = IMAGE\nOBJECT = IMAGE_MAP_PROJECTION\nMAP_PROJECTION_TYPE = \"POLAR STEREOGRAPHIC\"\n\
         A_AXIS_RADIUS = 3396.0\nC_AXIS_RADIUS = 3396.0\nCENTER_LATITUDE = 90.0\nCENTER_LONGITUDE = 0.0\n\
         MAP_SCALE = 30.0\nLINE_PROJECTION_OFFSET = 10.5\nSAMPLE_PROJECTION_OFFSET = 10.5\n\
         END_OBJECT = IMAGE_MAP_PROJECTION\nEND\n",
    );
    site.build("m.lbl --body mars --max-error 5");
    // Three degrees from the pole are 177.9 km, or 5.93 pixels, in each of the four directions.
    for longitude in [0.0, 90.0, 179.99, -90.0] {
        site.assert_height([longitude, 87.0], 1186.0, 15.0);
    }
}

/// A NetCDF file with no attributes. Each axis is its name, its first value, its step and its length.
fn bare_netcdf(site: &Site, axes: [(&str, f64, f64, usize); 2], height: impl Fn([f64; 2]) -> f64) {
    let coordinates =
        axes.map(|(_, first, step, count)| (0..count).map(|i| first + step * i as f64).collect::<Vec<_>>());
    let array = |name: &str, dimensions: &[&str], values: &[f64]| {
        let references: String = dimensions.iter().map(|own| format!("<DimensionRef ref=\"{own}\"/>")).collect();
        let values = values.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
        format!(
            "<Array name=\"{name}\"><DataType>Float64</DataType>{references}<InlineValues>{values}</InlineValues></Array>"
        )
    };
    let mut group = String::new();
    for ((name, _, _, count), values) in axes.iter().zip(&coordinates) {
        group += &format!("<Dimension name=\"{name}\" size=\"{count}\"/>{}", array(name, &[name], values));
    }
    let heights: Vec<_> =
        coordinates[0].iter().flat_map(|&a| coordinates[1].iter().map(move |&b| [a, b])).map(height).collect();
    group += &array("dem", &[axes[0].0, axes[1].0], &heights);
    site.write("arrays.vrt", format!("<VRTDataset><Group name=\"/\">{group}</Group></VRTDataset>"));
    site.tool("gdalmdimtranslate -of netCDF arrays.vrt dem.nc");
}

#[test]
fn a_netcdf_grid_is_placed_by_axes_that_have_no_attributes() {
    let height = |[x, y]: [f64; 2]| 500.0 + 1000.0 * (x - 10.0) + 7000.0 * (y - 47.0);
    let (x, from_north, from_south) = (("x", 10.0, 0.001, 30), ("y", 47.02, -0.001, 21), ("y", 47.0, 0.001, 21));
    for axes in [[from_north, x], [from_south, x], [x, from_north], [from_south, ("x", 10.029, -0.001, 30)]] {
        let site = Site::new();
        bare_netcdf(&site, axes, |[a, b]| height(if axes[0].0 == "x" { [a, b] } else { [b, a] }));
        assert_no_warning(&site.build(&format!("dem.nc {EXACT}")));
        site.assert_height([10.005, 47.017], height([10.005, 47.017]), 0.2);
    }
}

#[test]
fn the_advice_for_a_grid_with_no_place_works() {
    let site = Site::new();
    bare_netcdf(&site, [("y", 0.0, 1.0, 60), ("x", 0.0, 1.0, 80)], |_| 300.0);
    site.refuses("build dem.nc -o out", 1, &["gdal_translate -a_ullr WEST NORTH EAST SOUTH FILE copy.tif"]);
    site.tool("gdal_translate -a_ullr 10 47 10.08 46.94 dem.nc copy.tif");
    site.build(&format!("copy.tif {EXACT}"));
    site.assert_height(MIDDLE, 300.0, 0.2);
}

#[test]
fn a_first_band_that_is_no_ground_is_told_to_choose_another() {
    let site = Site::with(&Dem::small(|x, y| (500 + x + y) as f64));
    site.tool("gdal_translate -b 1 -b 1 -scale_1 0 1 0 200 -scale_2 0 1 0 1 dem.tif both.tif");
    site.refuses("build both.tif -o out", 1, &["both.tif", "Set `band`"]);
    site.build("both.tif --band 2");
    site.assert_equals(&site.clean_build("dem.tif"));
}

#[test]
fn a_warning_from_gdal_reaches_the_user_once_for_all_sheets() {
    let site = Site::new();
    for (name, west) in [("dem/a.tif", 10.0), ("dem/b.tif", 10.08)] {
        Dem::at([west, 47.0], [80, 60], |_, _| 300.0).write(site.path(name));
        // The flattening of WGS 84, among the GeoTIFF's keys.
        replace_bytes(&site, name, &298.257_223_563f64.to_le_bytes(), &290f64.to_le_bytes());
    }
    assert_warns(&site.build("dem"), &["a.tif (like 1 more) draws a warning from GDAL", "EPSG:4326"]);
}

#[test]
fn a_local_crs_with_a_code_is_that_crs_and_a_modern_frame_is_not_doubted() {
    let site = Site::with(&Dem::new("EPSG:5514", [-740_210.0, -1_039_990.0], 10.0, [20, 20], |_, _| 300.0));
    let expected = site.clean_build("dem.tif");
    let local = r#"LOCAL_CS["Krovak",UNIT["metre",1],AUTHORITY["EPSG","5514"]]"#;
    site.write("dem.tif.aux.xml", format!("<PAMDataset><SRS>{local}</SRS></PAMDataset>"));
    site.build("dem.tif");
    site.assert_equals(&expected);

    let site = Site::with(&Dem::new("EPSG:4527", [39_527_000.0, 4_008_000.0], 10.0, [20, 20], |_, _| 300.0));
    assert_no_warning(&site.run("plan dem.tif --vertical-datum ellipsoid"));
}
