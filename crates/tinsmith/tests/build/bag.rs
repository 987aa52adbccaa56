//! BAGs, whose CRS may have a depth axis and whose cells may hold finer grids.
//!
//! `refined.bag` is made up: 4 x 3 cells of 50 m at -20 m in UTM zone 32N, from 400000, 5700200. Three cells in four
//! are refined, to posts 10 or 5 m apart, with depths from -30 to -5 m and a few voids. GDAL cannot write such a file.

use gdal::{Dataset, DatasetOptions, Metadata};

use crate::dem::Dem;
use crate::site::{Site, assert_no_warning};

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.1";

#[test]
fn every_refinement_s_own_posts_are_met() {
    let site = Site::new();
    site.write("dem/refined.bag", include_bytes!("refined.bag"));
    assert_no_warning(&site.build(&format!("dem {EXACT}")));
    // GDAL's own reading of each refinement, as a dataset.
    let options = DatasetOptions { open_options: Some(&["MODE=LIST_SUPERGRIDS"]), ..Default::default() };
    let listed =
        Dataset::open_ex(site.path("dem/refined.bag"), options).unwrap().metadata_domain("SUBDATASETS").unwrap();
    let names: Vec<_> = listed.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1)).collect();
    assert_eq!(names.len(), 9);
    let posts = names.iter().flat_map(|name| {
        let grid = Dataset::open(name).unwrap();
        let values = grid.rasterband(1).unwrap().read_band_as::<f64>().unwrap().data().to_vec();
        let (size, affine) = (grid.raster_size().into(), grid.geo_transform().unwrap());
        Dem { size, affine, crs: "EPSG:32632", values, nodata: Some(1e6) }.posts()
    });
    site.assert_holds(&posts.collect::<Vec<_>>(), 1.0, Some(0.1));
    let unrefined = Dem::new("EPSG:32632", [400_150.0, 5_700_200.0], 50.0, [1, 3], |_, _| -20.0);
    site.assert_holds(&unrefined.posts(), 1.0, Some(0.1));
}

#[test]
fn a_bag_holds_elevations_whatever_its_axis_says() {
    let dem = Dem::new("EPSG:32632+5715", [400_000.0, 5_700_200.0], 10.0, [20, 20], |_, _| -20.0);
    let site = Site::with(&dem);
    site.tool("gdal_translate -b 1 -b 1 dem.tif dem.bag");
    assert!(Dataset::open(site.path("dem.bag")).unwrap().projection().contains("DOWN"));
    site.tool("gdalbuildvrt dem.vrt dem.bag");
    site.tool("gdal_translate dem.bag copy.tif");
    for name in ["dem.bag", "dem.vrt", "copy.tif"] {
        site.build(&format!("{name} {EXACT}"));
        site.assert_holds(&Dem { crs: "EPSG:32632", ..dem.clone() }.posts(), 1.0, Some(0.1));
    }
}

#[test]
#[ignore = "needs the real data in $TINSMITH_DATA"]
fn a_real_file_s_refinements_are_read_though_gdal_does_not_announce_them() {
    let (site, data) = (Site::new(), std::env::var("TINSMITH_DATA").unwrap());
    site.build(&format!("{data}/dem/variable_resolution.bag --crs 32610 {EXACT}"));
    site.assert_height([-122.424_745, 47.672_851], -24.9, 0.5);
}
