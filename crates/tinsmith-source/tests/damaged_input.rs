//! Damaged copies of the formats that we parse ourselves are read or refused, with no panic and in little memory.

use std::path::Path;

use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile};
use tinsmith_mutation::assert_survives_damage;
use tinsmith_source::{Body, Mosaic, Source, SourceError, Survey};

/// Reads what a build would, and returns the number of posts.
///
/// One damaged number can make a grid vast and nearly empty, so posts are read only near each raster's corners.
fn read(survey: &Survey, name: &Path, crs: Option<&str>) -> Result<usize, SourceError> {
    const PIXELS_READ: f64 = 100.0;
    let mut source = Source::new("", name);
    source.options.crs = crs.map(str::to_owned);
    let (mosaic, mut count) = (Mosaic::new(survey.sources(&[source], None)?.rasters, 1 << 20), 0);
    for raster in mosaic.rasters() {
        raster.densest_level(&Grid::new(Profile::Geodetic, Ellipsoid::WGS84));
        let (bounds, [columns, rows]) = (raster.bounds(), raster.description().size.map(|side| side as f64));
        for [longitude, latitude] in [[bounds.west, bounds.north], [bounds.east, bounds.south]] {
            let area = Bounds::new(longitude, latitude, longitude, latitude).padded(
                bounds.width() * (PIXELS_READ / columns).min(1.0),
                bounds.height() * (PIXELS_READ / rows).min(1.0),
            );
            let mut reader = mosaic.reader(&area);
            reader.posts(&area, |_| true, |_, run| count += run.heights.len());
            reader.sample(longitude, latitude, |_| true);
            reader.finish()?;
        }
    }
    Ok(count)
}

/// Damages the first of some files in a folder, and reads the last.
fn assert_survives(files: &[(&str, &[u8])], crs: Option<&str>, cases: u64) {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    paths.iter().zip(files).for_each(|(path, (_, content))| std::fs::write(path, content).unwrap());
    let survey = Survey::new(Body::Earth);
    // The harness counts one thread's memory, so the survey's parallel work must run on that thread.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        assert_survives_damage(files[0].1, cases, |bytes| {
            std::fs::write(&paths[0], bytes).unwrap();
            read(&survey, &paths[paths.len() - 1], crs).is_ok_and(|posts| posts > 0)
        });
    });
}

/// A line for each post of a grid, from its column, row and height.
fn xyz(size: [usize; 2], line: impl Fn(usize, usize, usize) -> String) -> String {
    (0..size[0] * size[1]).map(|index| line(index % size[0], index / size[0], 100 + index)).collect()
}

fn xyz_in_degrees() -> String {
    xyz([4, 3], |x, y, z| format!("{} {} {z}\n", 10.0 + x as f64 / 4.0, 47.0 + y as f64 / 4.0))
}

fn gsi_sheet(high: &str, start: &str) -> String {
    format!(
        "<Dataset xmlns=\"http://fgd.gsi.go.jp\"><DEM><GridEnvelope><low>0 0</low><high>{high}</high></GridEnvelope>\
         <startPoint>{start}</startPoint><Envelope srsName=\"fguuid:jgd2011.bl\"><lowerCorner>35.0 138.0</lowerCorner>\
         <upperCorner>35.5 138.5</upperCorner></Envelope><sequenceRule order=\"+x-y\"/>\
         <tupleList>\n地表面,12.5\n地表面,13.5\nデータなし,-9999.\n地表面,14\n</tupleList></DEM></Dataset>"
    )
}

#[test]
fn xyz_in_degrees_or_metres() {
    assert_survives(&[("dem.xyz", xyz_in_degrees().as_bytes())], Some("EPSG:4326"), 500);
    let metres = xyz([3, 3], |x, y, z| format!("{} {} {z}\r\n", 400_000 + x, 5_700_000 + y));
    assert_survives(&[("dem.xyz", metres.as_bytes())], Some("EPSG:32632"), 300);
    let one_row = xyz([3, 1], |x, y, z| format!("{x} {y} {z}\n"));
    assert_survives(&[("dem.xyz", one_row.as_bytes())], Some("EPSG:3857"), 300);
}

#[test]
fn xyz_as_a_spreadsheet_saves_it() {
    let lines = xyz([3, 3], |x, y, z| format!("\"47,{y}\";10,{x};{z},5\r\n"));
    let text = format!("\u{feff}Latitude;Longitude;Depth\r\n{lines}");
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_survives(&[("dem.csv", &bytes)], Some("EPSG:4326"), 300);
}

#[test]
fn xyz_that_is_sorted_on_disk() {
    let wide = xyz([4, 2], |x, y, z| format!("{} {y} {z}\n", [0, 1, 2, 3000][x]));
    assert_survives(&[("dem.xyz", wide.as_bytes())], Some("EPSG:3857"), 200);
}

#[test]
fn a_stray_xyz_point_that_makes_the_grid_vast_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (name, survey) = (folder.path().join("dem.xyz"), Survey::new(Body::Earth));
    let grid = xyz([5, 5], |x, y, z| format!("{x} {y} {z}\n"));
    std::fs::write(&name, format!("{grid}9999 9999 7\n")).unwrap();
    assert!(read(&survey, &name, Some("EPSG:3857")).is_ok());
    std::fs::write(&name, format!("{grid}399999 5699999 7\n")).unwrap();
    let error = read(&survey, &name, Some("EPSG:3857")).unwrap_err().to_string();
    assert!(error.contains("26 points") && error.contains("400000 x 5700000") && error.contains("stray"), "{error}");
}

#[test]
fn coordinates_beyond_any_crs_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("dem.xyz");
    std::fs::write(&name, "1e30 0 5\n2e30 0 6\n1e30 1 7\n2e30 1 8\n").unwrap();
    let error = read(&Survey::new(Body::Earth), &name, Some("EPSG:3857")).unwrap_err().to_string();
    assert!(error.contains("dem.xyz: its coordinates lie outside its CRS"), "{error}");
}

#[test]
fn the_aux_xml_beside_xyz() {
    let aux = "<PAMDataset><SRS>EPSG:4326</SRS><PAMRasterBand band=\"1\"><NoDataValue>101</NoDataValue>\
               <Scale>0.5</Scale><Offset>20</Offset><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>";
    assert_survives(&[("dem.xyz.aux.xml", aux.as_bytes()), ("dem.xyz", xyz_in_degrees().as_bytes())], None, 300);
}

#[test]
fn ascii_grids() {
    let esri = "ncols 3\nnrows 2\nxllcenter 10\nyllcorner 47\ncellsize 0.5\nNODATA_value -1\n1 2,5 nan\n-1 4e1 *\n";
    let grass = "north: 47:30N\nsouth: 47N\neast: 9W\nwest: 10W\nrows: 2\ncols: 2\nnull: x\nmultiplier: 2\n1 x\n3 4";
    let spooled = format!("ncols 1030\nnrows 1\nxllcorner 0\nyllcorner 0\ndx 0.01\ndy 0.01\n{}", "7 ".repeat(1030));
    for (text, cases) in [(esri, 600), (grass, 600), (&spooled, 100)] {
        assert_survives(&[("dem.asc", text.as_bytes())], Some("EPSG:4326"), cases);
    }
}

#[test]
fn the_arcinfo_prj_beside_an_ascii_grid() {
    let prj = "Projection GEOGRAPHIC\nDatum WGS84\nZunits 10\nUnits DS\nParameters\n";
    let grid = "ncols 2\nnrows 2\nxllcorner 36\nyllcorner 36\ncellsize 3\n1 2\n3 4\n";
    assert_survives(&[("dem.prj", prj.as_bytes()), ("dem.asc", grid.as_bytes())], None, 60);
}

#[test]
fn gsi() {
    assert_survives(&[("dem.xml", gsi_sheet("299 299", "3 0").as_bytes())], Some("EPSG:4326"), 1000);
}

#[test]
fn gsi_that_declares_a_vast_grid_and_lists_few_posts() {
    assert_survives(&[("dem.xml", gsi_sheet("4000 4000", "3995 4000").as_bytes())], Some("EPSG:4326"), 30);
}

#[test]
fn a_gsi_list_that_starts_late_in_a_vast_grid_lands_at_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("dem.xml");
    std::fs::write(&name, gsi_sheet("4000 4000", "3997 4000")).unwrap();
    assert_eq!(read(&Survey::new(Body::Earth), &name, Some("EPSG:4326")).unwrap(), 3);
    std::fs::write(&name, gsi_sheet("4000 4000", "3998 4000")).unwrap();
    let error = read(&Survey::new(Body::Earth), &name, None).unwrap_err().to_string();
    assert!(error.contains("it lists 16008002 posts, but its grid has 16008001"), "{error}");
}

#[test]
fn xml_that_would_overflow_the_parser_s_stack_is_refused() {
    let (folder, nested) = (tempfile::tempdir().unwrap(), "<a>".repeat(100_000));
    let write = |name: &str, content: &str| std::fs::write(folder.path().join(name), content).unwrap();
    write("gsi.xml", &format!("<Dataset xmlns=\"http://fgd.gsi.go.jp\"><DEM>{nested}"));
    write("dem.xyz", &xyz_in_degrees());
    write("dem.xyz.aux.xml", &nested);
    for name in ["gsi.xml", "dem.xyz"] {
        let error = read(&Survey::new(Body::Earth), &folder.path().join(name), None).unwrap_err().to_string();
        assert!(error.contains(".xml: cannot be read: its XML elements are nested"), "{error}");
    }
}

#[test]
fn a_vrt_mosaic() {
    let sheet = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 47\ncellsize 0.5\n1 2\n3 4\n";
    let vrt = "<VRTDataset rasterXSize=\"4\" rasterYSize=\"2\"><GeoTransform>10,0.5,0,48,0,-0.5</GeoTransform>\
               <VRTRasterBand dataType=\"Float64\" band=\"1\"><ComplexSource>\
               <SrcRect xOff=\"0\" yOff=\"0\" xSize=\"2\" ySize=\"2\"/>\
               <DstRect xOff=\"1\" yOff=\"0\" xSize=\"2\" ySize=\"2\"/><SourceBand>1</SourceBand><NODATA>3</NODATA>\
               <SourceFilename relativeToVRT=\"1\">sheet.asc</SourceFilename></ComplexSource>\
               </VRTRasterBand></VRTDataset>";
    let files = [("dem.vrt", vrt.as_bytes()), ("sheet.asc", sheet.as_bytes()), ("dem.vrt", vrt.as_bytes())];
    assert_survives(&files, Some("EPSG:4326"), 500);
}

#[test]
fn a_stac_collection_and_its_item() {
    let grid = ("dem.asc", &b"ncols 2\nnrows 2\nxllcorner 10\nyllcorner 47\ncellsize 0.5\n1 2\n3 4\n"[..]);
    let item = br#"{"type": "Feature", "stac_version": "1.0.0", "id": "a", "bbox": [10, 47, 0, 11, 48, 9],
        "properties": {"datetime": "2024-01-01T00:00:00+01:00"}, "links": [{"rel": "collection", "href": "all.json"}],
        "assets": {"dem": {"href": "./%64em.asc", "roles": ["data"]}}}"#;
    let collection = br#"{"type": "Collection", "stac_version": "1.0.0", "id": "all", "license": "CC0-1.0",
        "providers": [{"name": "Survey", "roles": ["producer"]}], "extent": {"spatial": {"bbox": [[10, 47, 11, 48]]}},
        "links": [{"rel": "item", "href": "a.json"}, {"rel": "child", "href": "all.json"}]}"#;
    assert_survives(&[("a.json", item), grid, ("all.json", collection)], Some("EPSG:4326"), 500);
    let start = br#"{"stac_version": "1.0.0", "id": "root", "links": [{"rel": "child", "href": "all.json"}]}"#;
    assert_survives(&[("all.json", collection), grid, ("a.json", item), ("root.json", start)], Some("EPSG:4326"), 500);
}

#[test]
fn landxml() {
    let text = "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?><LandXML><Units><Metric linearUnit=\"meter\"/></Units>\
                <CoordinateSystem epsgCode=\"32632\"/><Surfaces><Surface name=\"a &amp; b\"><Definition><Pnts>\
                <P id=\"1\">5700000 400000 5.5</P><P id=\"2\">5700000 400009 6</P><P id=\"3\">5700009 400009 7</P>\
                <P id=\"4\">5700009 400000 8</P></Pnts><Faces><F>1 2 3</F><F i=\"0\">1 3 4</F></Faces></Definition>\
                </Surface></Surfaces></LandXML>";
    assert_survives(&[("road.xml", text.as_bytes())], None, 600);
}
