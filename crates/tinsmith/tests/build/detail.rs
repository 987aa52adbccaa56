//! `detail`: how much closer than its bound a mesh follows gentle and level ground.

use tinsmith_verify::Post;

use crate::dem::{Dem, hills};
use crate::site::Site;

const DETAILS: [&str; 3] = ["--detail minimal", "", "--detail high"];

/// Rolling ground, 150 m from trough to crest. Level 12 is allowed to miss it by 18.8 m, and level 10 by half its height.
fn lowland(column: usize, row: usize) -> f64 {
    let (x, y) = (column as f64, row as f64);
    200.0 + 60.0 * (x / 17.0).sin() * (y / 13.0).cos() + 15.0 * (x / 5.3 + y / 7.1).sin() * (y / 6.1).sin()
}

/// Ridges and valleys about a kilometre apart, with slopes of 30 degrees.
fn mountains(column: usize, row: usize) -> f64 {
    hills(column, row) + 120.0 * (column as f64 / 2.3).sin() + 160.0 * (row as f64 / 1.9).sin()
}

fn square(value: impl Fn(usize, usize) -> f64) -> Dem {
    Dem::at([10.0, 47.0], [300, 300], value)
}

/// Every seventh post that is well inside a [`square`].
fn inner_posts(dem: &Dem) -> impl Iterator<Item = Post> {
    let is_inner = |post: &Post| (post.longitude - 10.15).abs().max((post.latitude - 46.85).abs()) < 0.13;
    dem.posts().into_iter().step_by(7).filter(is_inner)
}

fn rms_error(site: &Site, z: u8, dem: &Dem) -> f64 {
    let mut level = site.level(z);
    let squared = |post: Post| (level([post.longitude, post.latitude]).height - post.height).powi(2);
    let squares: Vec<_> = inner_posts(dem).map(squared).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

#[test]
fn more_detail_follows_gentle_ground_closer_at_every_level_in_the_same_tiles() {
    let dem = square(lowland);
    let sites = DETAILS.map(|flags| Site::proven(&dem, flags));
    for z in [10, 11, 12] {
        let [minimal, normal, high] = sites.each_ref().map(|site| rms_error(site, z, &dem));
        assert!(normal < 0.85 * minimal && high < 0.85 * normal, "{minimal}, {normal} and {high} m at level {z}");
    }
    assert!(sites.iter().all(|site| site.tree("out").keys().eq(sites[0].tree("out").keys())));
}

#[test]
fn the_default_adds_almost_nothing_to_rugged_ground() {
    let dem = square(mountains);
    let [minimal, normal] =
        [DETAILS[0], DETAILS[1]].map(|flags| Site::proven(&dem, flags).deepest(10.15, 46.85).1.vertices.len());
    assert!(normal < minimal * 11 / 10, "{minimal} and {normal} vertices");
}

#[test]
fn every_detail_keeps_a_tighter_bound_and_prunes() {
    for detail in DETAILS {
        Site::proven(&Dem::small(lowland), &format!("{detail} --max-error 0.3 --error-scale 0.2 --effort best"));
        Site::proven(&Dem::small(lowland), &format!("{detail} --prune true"));
    }
}

#[test]
fn a_change_of_detail_rebuilds_and_shards_agree() {
    let site = Site::with(&Dem::at([10.0, 47.0], [700, 300], |x, y| lowland(x, y) * (1.0 + (x / 100) as f64)));
    site.build("dem.tif");
    assert_eq!(site.build("dem.tif --detail normal")["tiles"]["meshed"], 0);
    (0..3).for_each(|index| drop(site.build(&format!("dem.tif --detail high --shard {index}/3"))));
    site.run("merge dem.tif --detail high -o out");
    site.assert_equals(&site.clean_build("dem.tif --detail high --threads 1"));
    site.refuses("build dem.tif --detail fine -o out", 2, &["detail", "minimal", "high"]);
}

/// Pixels from the shore of a round bay, which are negative on the water.
fn inland(column: f64, row: f64) -> f64 {
    (column - 150.0).hypot(row - 150.0) - 100.0 + 4.0 * (column / 9.0).sin() * (row / 7.0).cos()
}

#[test]
fn a_sea_or_a_lake_is_level_up_to_its_shore_and_open_water_costs_nothing() {
    for (water, flags) in [(0.0, ""), (312.5, ""), (0.0, "--vertical-datum egm96"), (0.0, "--prune true")] {
        let site = Site::with(&square(|x, y| water + 6.0 * inland(x as f64, y as f64).max(0.0)));
        site.build(&format!("dem.tif {flags}"));
        let flat = Site::with(&square(|_, _| water));
        flat.build(&format!("dem.tif {flags} --max-error 0.1"));

        let pixels = (0..300 * 300).step_by(5).map(|index| [index % 300, index / 300].map(f64::from));
        let offshore = pixels.filter(|&[x, y]| (-10.0..-2.0).contains(&inland(x, y)));
        let error = |[column, row]: [f64; 2]| {
            let [x, y] = [10.0005 + column / 1000.0, 46.9995 - row / 1000.0];
            (site.height(x, y) - flat.height(x, y)).abs()
        };
        let errors: Vec<_> = offshore.map(error).collect();
        let off = errors.iter().filter(|&&metres| metres > 1.0).count();
        assert!(off * 50 < errors.len(), "{off} of {} posts are off with {water} m and {flags:?}", errors.len());
        assert!(site.deepest(10.15, 46.85).1.vertices.len() < 12, "{flags}");
    }
}

#[test]
#[ignore = "needs the real data in $TINSMITH_DATA"]
fn the_sea_does_not_climb_tenerife_s_shore() {
    let (site, data) = (Site::new(), std::env::var("TINSMITH_DATA").unwrap());
    let dem = Dem::read(format!("{data}/dem/tenerife.dt1"));
    let [columns, rows] = dem.size;
    let pixels_to_land = |column: usize, row: usize| {
        let around = |middle: usize, count: usize| middle.saturating_sub(10)..count.min(middle + 11);
        let near = around(row, rows).flat_map(|y| around(column, columns).map(move |x| [x, y]));
        let distance = |[x, y]: [usize; 2]| (x.abs_diff(column) as f64).hypot(y.abs_diff(row) as f64);
        near.filter(|[x, y]| dem.values[y * columns + x] != 0.0).map(distance).fold(f64::INFINITY, f64::min)
    };
    let mut offshore = dem.clone();
    for (index, value) in offshore.values.iter_mut().enumerate() {
        if *value != 0.0 || !(2.0..=10.0).contains(&pixels_to_land(index % columns, index / columns)) {
            *value = dem.nodata.unwrap();
        }
    }
    let posts = offshore.posts();

    for water in [String::new(), format!("--water-polygons {data}/water/tenerife_sea.geojson")] {
        site.build(&format!("{data}/dem/tenerife.dt1 --vertical-datum ellipsoid {water}"));
        let mut level = site.level(12);
        let off = posts.iter().filter(|post| level([post.longitude, post.latitude]).height.abs() > 1.0).count();
        println!("{off} of {} posts are off", posts.len());
        assert!(off * 100 < posts.len());
        site.assert_height([-16.780833, 28.374167], 0.0, 1.0);
    }
}
