//! The verifier's true error agrees with trying every triangle of every tile over every post.

mod handmade;

use handmade::{AREA, DEEPEST, EARTH, Handmade, LEAF, ground};
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile};
use tinsmith_verify::{Kind, Options, Post, PostError, Posts, Report, verify};

/// Gives all its posts whatever is asked, which the trait allows.
struct Listed(Bounds, Vec<Post>);

impl Posts for Listed {
    fn extents(&self) -> Vec<Bounds> {
        vec![self.0]
    }

    fn posts(&self, _: Bounds, visit: &mut dyn FnMut(&[Post])) -> Result<(), PostError> {
        self.1.chunks(100).for_each(visit);
        Ok(())
    }
}

/// Posts of the true ground, out to the area's edges.
fn lattice(area: Bounds, cells: u32) -> Listed {
    let post = |(column, row): (u32, u32)| {
        let longitude = area.west + area.width() * f64::from(column) / f64::from(cells);
        let latitude = area.south + area.height() * f64::from(row) / f64::from(cells);
        Post { longitude, latitude, height: ground(longitude, latitude) }
    };
    Listed(area, (0..=cells).flat_map(|row| (0..=cells).map(move |column| post((column, row)))).collect())
}

fn measure(tileset: &Handmade, posts: &dyn Posts, error_scale: f64, max_error: Option<f64>) -> Report {
    let mut options = Options::default();
    (options.error_scale, options.max_error) = (error_scale, max_error);
    verify(&tileset.folder(), &options, Some(posts)).unwrap()
}

fn beyond(report: &Report) -> Vec<u64> {
    report.levels.iter().map(|level| level.accuracy.as_ref().unwrap().beyond).collect()
}

#[test]
fn every_level_matches_the_plain_way() {
    let mercator = Grid::new(Profile::Mercator, Ellipsoid::WGS84);
    let (fiji, pole) = (Bounds::new(179.5, -17.0, 180.5, -16.0), Bounds::new(20.0, 89.0, 21.0, 90.0));
    for (grid, area) in [(EARTH, AREA), (EARTH, fiji), (EARTH, pole), (mercator, Bounds::new(-1.0, 60.0, 1.0, 61.0))] {
        let (tileset, posts) = (Handmade::on(grid, area), lattice(area, 20));
        let tiles: Vec<_> = tileset.keys.iter().map(|&key| (key, tileset.read_tile(key))).collect();
        let report = measure(&tileset, &posts, 0.002, None);
        assert_eq!(report.levels.len(), usize::from(DEEPEST) + 1);
        for level in &report.levels {
            let mut errors = Vec::new();
            for (key, tile) in tiles.iter().filter(|(key, _)| key.z == level.level) {
                let bounds = grid.bounds(*key);
                for post in posts.1.iter().filter(|post| bounds.contains(post.longitude, post.latitude)) {
                    let u = (post.longitude - bounds.west).rem_euclid(360.0) / bounds.width();
                    let v = (post.latitude - bounds.south) / bounds.height();
                    errors.push((tile.height_at(u * 32767.0, v * 32767.0).unwrap() - post.height).abs());
                }
            }
            let count = errors.len() as u64;
            assert!(count >= 441);
            let found = level.accuracy.as_ref().unwrap();
            let bound = 0.002 * grid.geometric_error(level.level);
            let over = errors.iter().filter(|&&error| error > bound).count() as u64;
            assert_eq!((found.posts, found.uncovered, found.beyond, found.bound), (count, 0, over, bound), "{area:?}");
            assert!((found.max - errors.iter().copied().fold(0.0, f64::max)).abs() < 1e-6);
            assert!(
                (found.rms - (errors.iter().map(|error| error * error).sum::<f64>() / count as f64).sqrt()).abs()
                    < 1e-6
            );
        }
    }
}

#[test]
fn one_post_off_is_found_among_many_on_any_number_of_threads() {
    let (tileset, mut posts) = (Handmade::new(), lattice(AREA, 300));
    assert_eq!(measure(&tileset, &posts, 1.0, Some(2.0)).faults, 0);

    posts.1.push(Post { longitude: 0.25, latitude: 10.25, height: ground(0.25, 10.25) + 10.0 });
    assert_eq!(measure(&tileset, &posts, 1.0, None).faults, 0);
    let report = measure(&tileset, &posts, 1.0, Some(2.0));
    assert_eq!(beyond(&report), [0, 0, 0, 0, 0, 0, 0, 0, 1]);
    let (finding, [longitude, latitude]) =
        (&report.findings[0], report.levels[8].accuracy.as_ref().unwrap().worst_post);
    assert_eq!((finding.kind, finding.examples[0].tile), (Kind::Accuracy, Some(LEAF)));
    assert!((longitude - 0.25).abs() + (latitude - 10.25).abs() < 1e-9);

    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(alone.install(|| measure(&tileset, &posts, 1.0, Some(2.0))), report);
}

#[test]
fn max_error_binds_whichever_tile_is_deepest_over_a_post() {
    let tileset = Handmade::new();
    let (longitude, latitude) = (1.0, 10.25);
    let outside = Listed(Bounds::new(0.0, 10.0, 1.0, 11.0), vec![Post { longitude, latitude, height: 0.0 }]);
    let report = measure(&tileset, &outside, 100.0, Some(5.0));
    assert_eq!((report.faults, report.findings[0].examples[0].tile), (1, Some(LEAF.ancestor(7))));

    // This post is also on the coarse tile across the border, which max_error must leave alone.
    let longitude = EARTH.bounds(LEAF).east;
    let on_border = Listed(outside.0, vec![Post { longitude, latitude, height: 0.0 }]);
    assert_eq!(beyond(&measure(&tileset, &on_border, 100.0, Some(5.0))), [0, 0, 0, 0, 0, 0, 0, 0, 1]);
}

#[test]
fn measuring_nothing_or_failing_to_read_is_no_pass() {
    struct Broken;
    impl Posts for Broken {
        fn extents(&self) -> Vec<Bounds> {
            vec![AREA]
        }
        fn posts(&self, _: Bounds, _: &mut dyn FnMut(&[Post])) -> Result<(), PostError> {
            Err("the disk is gone".into())
        }
    }
    let tileset = Handmade::new();
    assert_eq!(measure(&tileset, &Listed(AREA, Vec::new()), 1.0, None).faults, 1);
    let error = verify(&tileset.folder(), &Options::default(), Some(&Broken)).unwrap_err();
    assert_eq!(format!("{:#}", anyhow::Error::from(error)), "cannot read the posts: the disk is gone");
}

#[test]
fn any_damage_to_a_tile_is_blamed_on_it_or_its_seams() {
    let (tileset, posts) = (Handmade::new(), lattice(AREA, 10));
    let sound = handmade::tile(EARTH, LEAF, 16).encode().unwrap().into_bytes();
    let (mut random, mut caught) = (fastrand::Rng::with_seed(7), 0);
    for round in 0..120 {
        let mut bytes = sound.clone();
        let reach = if round % 2 == 0 { 92 } else { bytes.len() };
        (0..3).for_each(|_| bytes[random.usize(..reach)] = random.u8(..));
        tileset.write(tileset.path(LEAF), handmade::gzip(&bytes));
        let report = measure(&tileset, &posts, 1.0, None);
        let faults = report.findings.iter().filter(|finding| finding.severity == tinsmith_verify::Severity::Fault);
        for example in faults.flat_map(|finding| &finding.examples) {
            assert!(example.tile == Some(LEAF) || example.detail.contains(&LEAF.to_string()), "{example:?}");
        }
        caught += u32::from(report.faults > 0);
    }
    // Some bytes are unused by clients, or too low in a number to matter.
    assert!(caught > 80, "only {caught} were caught");
}
