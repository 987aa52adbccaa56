//! Folders, globs and archives as producers deliver them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

const EXACT: &str = "--vertical-datum ellipsoid --max-error 1";

fn flat(height: f64) -> Dem {
    Dem::small(|_, _| height)
}

#[test]
fn the_other_layers_beside_a_dem_are_left_out_and_named() {
    for (dem, others) in [
        ("DEM/Copernicus_N46_DEM.tif", &["AUXFILES/Copernicus_N46_EDM.tif", "AUXFILES/Copernicus_N46_HEM.tif"][..]),
        ("ALPSMLC30_N046E010_DSM.tif", &["ALPSMLC30_N046E010_MSK.tif", "ALPSMLC30_N046E010_STK.tif"]),
        ("ASTGTMV003_N46E010_dem.tif", &["ASTGTMV003_N46E010_num.tif", "n46e010.num", "n46e010.swb"]),
        ("north_slope/z.tif", &["north_slope/aspect.tif", "north_slope/Slope_tif1.tif", "north_slope/hillshade/1.tif"]),
    ] {
        let site = Site::new();
        let holed = Dem::small(|x, y| if x.abs_diff(40).max(y.abs_diff(30)) < 4 { f64::NAN } else { 500.0 });
        holed.write(site.path(&format!("dem/{dem}")));
        others.iter().for_each(|name| drop(flat(3.0).write(site.path(&format!("dem/{name}")))));
        site.write("dem/README.txt", "Read me.");
        site.tool("zip -qr dem.zip dem");
        site.tool("tar czf dem.tar.gz dem");
        for source in ["dem", "dem/**/*", "dem.zip", "dem.tar.gz"] {
            assert_warns(&site.build(&format!("{source} {EXACT}")), &[&["left out"], others].concat());
            site.assert_height(MIDDLE, 500.0, 1.0);
        }
        site.build(&format!("dem/{} {EXACT}", others[0]));
        site.assert_height(MIDDLE, 3.0, 1.0);
    }
}

#[test]
fn pictures_and_bytes_are_known_by_their_content() {
    let site = Site::new();
    flat(500.0).write(site.path("dem/z.tif"));
    flat(1.0).write_as::<u8>("GTiff", site.path("dem/a.tif"));
    site.tool("gdal_translate -b 1 -b 1 -b 1 -outsize 25% 25% dem/a.tif dem/b.tif");
    site.tool("gdal_translate -b 1 -b 1 -b 1 -co PROFILE=BASELINE --config GDAL_PAM_ENABLED NO dem/a.tif dem/c.tif");
    site.tool("gdal_translate -b 1 -b 1 -b 1 -srcwin 0 0 9 9 -outsize 90 90 dem/a.tif dem/d.tif");
    let report = site.build(&format!("dem {EXACT}"));
    assert_warns(&report, &["left out as masks", "a.tif"]);
    assert_warns(&report, &["left out as pictures", "b.tif", "c.tif", "d.tif"]);
    site.assert_height(MIDDLE, 500.0, 1.0);
    assert_no_warning(&site.build(&format!("dem {EXACT} --exclude [abd].tif --exclude C.TIF")));
}

#[test]
fn a_name_alone_leaves_nothing_out() {
    let site = Site::new();
    flat(500.0).write(site.path("dem/north_slope.tif"));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.02, [100, 100], |_, _| 800.0).write(site.path("dem/world.tif"));
    assert_warns(&site.build(&format!("dem {EXACT}")), &["used as heights", "north_slope.tif"]);
    site.assert_height(MIDDLE, 500.0, 1.0);
    site.write("dem/south_slope.tif", "damaged");
    site.refuses("build dem -o out", 1, &["south_slope.tif"]);
}

#[test]
fn two_surfaces_of_one_ground_are_both_named_until_one_is_chosen() {
    let site = Site::new();
    flat(520.0).write(site.path("dem/2020/dsm.tif"));
    flat(500.0).window([20, 10], [40, 40]).write(site.path("dem/dtm.tif"));
    Dem::at([10.08, 47.0], [80, 60], hills).write(site.path("dem/east.tif"));
    assert_warns(&site.build(&format!("dem {EXACT}")), &["dsm.tif and dem/dtm.tif cover", "`exclude`"]);
    site.tool("zip -qr dem.zip dem");
    for (source, glob) in [("dem", "*DSM*"), ("dem", "2020"), ("dem/**/*.tif", "dem/2020/*"), ("dem.zip", "2020/")] {
        site.write("pipeline.toml", format!("[[source]]\npath = '{source}'\nexclude = ['{glob}']"));
        assert_no_warning(&site.build(EXACT));
        site.assert_height(MIDDLE, 500.0, 1.0);
    }
    site.refuses("build -o out --exclude *.tif", 1, &["matches no raster", "`exclude`"]);
    site.refuses("build -o out --exclude [", 2, &["`exclude`", "not a valid glob"]);

    // A shell expands its own globs, so these count as named.
    flat(3.0).write(site.path("aspect.tif"));
    assert_warns(&site.build("aspect.tif dem/2020/dsm.tif --exclude aspect.tif"), &["aspect.tif and", "same ground"]);
    site.write("pipeline.toml", "[[source]]\npath = 'aspect.tif'\n[[source]]\npath = 'dem/2020'\npriority = 1");
    assert_no_warning(&site.build(EXACT));
}

#[test]
fn excluding_most_sources_is_not_taken_for_losing_them() {
    let site = Site::new();
    (0..3).for_each(|year| drop(flat(100.0 * f64::from(year)).write(site.path(&format!("dem/202{year}.tif")))));
    site.build("dem");
    site.build(&format!("dem {EXACT} --exclude 202[01].tif"));
    site.assert_height(MIDDLE, 200.0, 1.0);
}

#[test]
fn links_are_followed_once() {
    let site = Site::new();
    flat(500.0).write(site.path("dem/z.tif"));
    Dem::at([10.08, 47.0], [80, 60], hills).write(site.path("elsewhere/east.tif"));
    for (target, link) in
        [(".", "current"), (".", "latest"), ("z.tif", "a.tif"), ("../elsewhere", "more"), ("..", "up")]
    {
        symlink(target, site.path("dem").join(link)).unwrap();
    }
    for source in ["dem", "dem/**/*.tif", "dem/*"] {
        let plan = site.run(&format!("plan {source} {EXACT}"));
        assert_eq!(plan["sources"].as_array().unwrap().len(), 2, "{source}");
        assert_no_warning(&plan);
    }
}

#[test]
fn archives_in_archives_are_read_and_watched() {
    let site = Site::new();
    for level in [100.0, 500.0] {
        flat(level).write(site.path("sheet.tif"));
        site.tool("gdal_translate sheet.tif sheet.asc");
        site.tool("gzip -f sheet.tif");
        for members in ["sheet.asc sheet.prj", "sheet.tif.gz"] {
            site.tool(&format!("zip -q -FS inner.zip {members}"));
            site.tool("tar cf middle.tar inner.zip");
            site.tool("zip -q outer.zip middle.tar");
            site.build(&format!("outer.zip {EXACT}"));
            site.assert_height(MIDDLE, level, 1.0);
        }
    }
}

#[test]
fn a_truncated_archive_is_an_error_though_its_first_sheets_are_whole() {
    let site = Site::new();
    Dem::small(hills).write(site.path("a.tif"));
    Dem::at([10.08, 47.0], [80, 60], |x, y| hills(y, x)).write(site.path("b.tif"));
    for (name, command) in [("dem.tar", "tar cf"), ("dem.tgz", "tar czf"), ("dem.zip", "zip -q")] {
        site.tool(&format!("{command} {name} a.tif b.tif"));
        assert_eq!(site.run(&format!("plan {name}"))["sources"].as_array().unwrap().len(), 2);
        let bytes = std::fs::read(site.path(name)).unwrap();
        // In the tar archive, that is just where the second sheet starts.
        let first_sheet = 512 + site.path("a.tif").metadata().unwrap().len().next_multiple_of(512) as usize;
        site.write(name, &bytes[..first_sheet.min(bytes.len() * 3 / 4)]);
        site.refuses(&format!("plan {name}"), 1, &[name, "truncated"]);
    }
}

#[test]
fn sidecars_are_found_in_any_letter_case() {
    let site = Site::with(&flat(500.0));
    let scale = "<PAMDataset><PAMRasterBand band=\"1\"><Scale>0.5</Scale></PAMRasterBand></PAMDataset>";
    site.write("raw/README", "");
    site.tool("gdal_translate -of EHdr dem.tif raw/Eh.bil");
    site.rename("raw/Eh.hdr", "raw/Eh.HDR");
    site.rename("raw/Eh.prj", "raw/eH.Prj");
    site.rename("raw/Eh.bil.aux.xml", "raw/EH.bil.Aux.XML");
    site.write("raw/EH.bil.Aux.XML", scale);
    site.tool("zip -qr raw.zip raw");
    site.tool("gdal_translate -co PROFILE=BASELINE -co TFW=YES --config GDAL_PAM_ENABLED NO dem.tif World.tif");
    site.rename("World.tfw", "WORLD.Tfw");
    site.write("world.PRJ", crate::dem::crs("EPSG:4326").to_wkt().unwrap());
    for (source, expected) in [("raw.zip", 250.0), ("World.tif", 500.0), ("raw", 250.0)] {
        site.build(&format!("{source} {EXACT}"));
        site.assert_height(MIDDLE, expected, 1.0);
    }
    site.write("raw/EH.bil.Aux.XML", scale.replace("0.5", "0.25"));
    site.build(&format!("raw {EXACT}"));
    site.assert_height(MIDDLE, 125.0, 1.0);
}

#[test]
fn names_need_not_be_utf_8() {
    let site = Site::new();
    flat(500.0).write(site.path("dem/a.tif"));
    site.tool("gdalbuildvrt all.vrt dem/a.tif");
    site.tool("zip -q a.zip dem/a.tif");
    site.rename("dem/a.tif", OsStr::from_bytes(b"dem/h\xf6he.tif"));
    site.rename("a.zip", OsStr::from_bytes(b"h\xf6he.zip"));
    let vrt = std::fs::read_to_string(site.path("all.vrt")).unwrap();
    let (before, after) = vrt.split_once("a.tif").unwrap();
    site.write("all.vrt", [before.as_bytes(), b"h\xf6he.tif", after.as_bytes()].concat());
    for source in ["dem", "dem/h*.tif", "*.zip", "all.vrt"] {
        site.build(&format!("{source} {EXACT}"));
        site.assert_height(MIDDLE, 500.0, 1.0);
    }
    flat(100.0).write(site.path("new.tif"));
    site.rename("new.tif", OsStr::from_bytes(b"dem/h\xf6he.tif"));
    site.build(&format!("all.vrt {EXACT}"));
    site.assert_height(MIDDLE, 100.0, 1.0);
}
