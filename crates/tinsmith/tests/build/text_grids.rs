//! The formats that Tinsmith parses itself: XYZ, and Japan's GSI XML.

use std::fmt::Write;

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::Site;

fn survey(size: [usize; 2]) -> Dem {
    let value =
        |x: usize, y: usize| if (10..14).contains(&x) || (x + 3 * y) % 97 == 5 { f64::NAN } else { hills(x, y) };
    Dem::new("EPSG:25832", [400_000.0, 5_700_200.0], 10.0, size, value)
}

/// One line for each post, in a random order.
fn lines(dem: &Dem, line: impl Fn([f64; 3]) -> String) -> String {
    let mut indexes: Vec<_> = (0..dem.values.len()).filter(|&index| !dem.values[index].is_nan()).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut indexes);
    let coordinate = |origin: f64, step: f64, index: usize| origin + step * (index as f64 + 0.5);
    let [west, across, _, north, _, down] = dem.affine;
    let point =
        |i: usize| [coordinate(west, across, i % dem.size[0]), coordinate(north, down, i / dem.size[0]), dem.values[i]];
    indexes.into_iter().map(point).map(line).collect()
}

#[test]
fn an_xyz_grid_in_any_order_and_with_gaps_gives_its_raster_s_tiles() {
    // The second is too wide to be decoded at once.
    for dem in [survey([60, 40]), survey([1100, 20])] {
        let site = Site::with(&dem);
        let expected = site.clean_build("dem.tif");
        site.write("a.xyz", lines(&dem, |[x, y, z]| format!("{x:.2} {y:.2} {z:.2}\r\n")));
        let decimal_commas = lines(&dem, |[x, y, z]| format!("{y:.1};{x:.1};{z:.1}\n")).replace('.', ",");
        site.write("b.csv", format!("Northing;Easting;Height\n{decimal_commas}"));
        site.write("b.PRJ", crate::dem::crs(dem.crs).to_wkt().unwrap());
        site.tool("gzip -k a.xyz");
        site.tool("zip -q a.zip a.xyz");
        for source in ["a.xyz --crs 25832", "b.csv", "a.xyz.gz --crs 25832", "a.zip --crs 25832"] {
            site.build(source);
            site.assert_equals(&expected);
        }
    }
}

#[test]
fn what_gdal_wrote_beside_an_xyz_grid_is_obeyed() {
    let dem = Dem::small(|x, y| if (x, y) == (40, 30) { 7.0 } else { 500.0 }).with_nodata(7.0);
    let site = Site::with(&dem);
    site.tool("gdal_translate -of XYZ dem.tif dem.xyz");
    let band = "<PAMRasterBand band=\"1\"><NoDataValue>7</NoDataValue><UnitType>ft</UnitType></PAMRasterBand>";
    site.write("dem.xyz.aux.xml", format!("<PAMDataset><SRS>EPSG:4326</SRS>{band}</PAMDataset>"));
    site.build("dem.xyz --max-error 0.1");
    site.assert_height(MIDDLE, 152.4, 0.1);
}

#[test]
fn an_xyz_file_that_is_no_grid_is_refused_with_the_cause() {
    let (site, whole) = (Site::new(), lines(&survey([30, 30]), |[x, y, z]| format!("{x} {y} {z}\n")));
    let mut rng = fastrand::Rng::with_seed(2);
    let cloud: String =
        (0..2000).map(|_| format!("{:.2} {:.2} 5\n", 4e5 + rng.f64() * 90.0, 57e5 + rng.f64() * 90.0)).collect();
    for (text, phrases) in [
        (cloud, ["point cloud", "gdal_grid"]),
        (format!("{whole}400005 57"), ["does not hold x, y and z", "truncated"]),
        (format!("{whole}400005 5700195 1\n"), ["two heights", "400005, 5700195"]),
    ] {
        site.write("dem.xyz", text);
        site.refuses("build dem.xyz --crs 25832 -o out", 1, &[&["dem.xyz"], &phrases[..]].concat());
    }
}

/// A sheet whose list starts three posts late and ends five early. `kinds` are the words for ground and for no data.
fn gsi_sheet(dem: &Dem, encoding: &str, kinds: [&[u8]; 2]) -> Vec<u8> {
    let ([columns, rows], [west, pixel, _, north, ..]) = (dem.size, dem.affine);
    let (south, east) = (north - rows as f64 * pixel, west + columns as f64 * pixel);
    let mut head = format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n");
    head +=
        "<Dataset xmlns=\"http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema\" xmlns:gml=\"http://www.opengis.net/gml/3.2\">";
    let _ = write!(
        head,
        "<DEM gml:id=\"a\"><coverage><gml:boundedBy><gml:Envelope srsName=\"fguuid:jgd2011.bl\">\
         <gml:lowerCorner>{south} {west}</gml:lowerCorner><gml:upperCorner>{north} {east}</gml:upperCorner>\
         </gml:Envelope></gml:boundedBy><gml:GridEnvelope><gml:low>0 0</gml:low><gml:high>{} {}</gml:high>\
         </gml:GridEnvelope><gml:tupleList>\r\n",
        columns - 1,
        rows - 1
    );
    let tuple = |value: &f64| {
        let (kind, value) = if value.is_nan() { (kinds[1], "-9999.".into()) } else { (kinds[0], value.to_string()) };
        [kind, b",", value.as_bytes(), b"\r\n"].concat()
    };
    let tail = "</gml:tupleList><gml:sequenceRule order=\"+x-y\">Linear</gml:sequenceRule>\
                <gml:startPoint>3 0</gml:startPoint></coverage></DEM></Dataset>";
    let tuples = dem.values[3..dem.values.len() - 5].iter().flat_map(tuple);
    head.bytes().chain(tuples).chain(tail.bytes()).collect()
}

#[test]
fn gsi_sheets_are_read_in_either_encoding_zipped_or_not() {
    let is_void = |x: usize, y: usize| !(3..45 * 30 - 5).contains(&(y * 45 + x)) || (x, y) == (20, 20);
    let dem =
        Dem::new(
            "EPSG:6668",
            [138.0, 35.02],
            0.0005,
            [45, 30],
            |x, y| if is_void(x, y) { f64::NAN } else { hills(x, y) },
        );
    let shift_jis: [&[u8]; 2] = [b"\x92\x6e\x95\x5c\x96\xca", b"\x83\x66\x81\x5b\x83\x5e\x82\xc8\x82\xb5"];
    for (encoding, kinds) in [("UTF-8", ["地表面", "データなし"].map(str::as_bytes)), ("Shift_JIS", shift_jis)]
    {
        let (site, sheet) = (Site::new(), gsi_sheet(&dem, encoding, kinds));
        site.write("gsi/FG-GML-5238-40-00-DEM5A-20161001.xml", &sheet);
        site.write("gsi/fmdid15-3101.xml", "<MD_Metadata/>");
        site.tool("zip -qr inner.zip gsi");
        site.tool("zip -q all.zip inner.zip");
        for source in ["gsi", "gsi/*.xml", "all.zip"] {
            site.build(&format!("{source} --vertical-datum ellipsoid --max-error 1"));
            site.assert_holds(&dem.posts(), 1.0, Some(1.0));
            site.assert_height([138.010_25, 35.009_75], hills(20, 20), 60.0);
        }
        assert!(site.run("plan gsi")["sources"][0]["vertical_datum"].is_string());
        site.write("cut.xml", &sheet[..sheet.len() / 2]);
        site.refuses("build cut.xml -o out", 1, &["cut.xml", "truncated"]);
    }
}
