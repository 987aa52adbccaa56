//! The error bound, seams, headers and determinism on one raster.

use fastrand::Rng;

use crate::dem::{Dem, hills};
use crate::site::{Site, assert_warns};

#[test]
fn random_rasters_and_settings_keep_every_promise() {
    let flags = [
        "",
        "--max-error 2",
        "--error-scale 0.1",
        "--max-zoom 14",
        "--max-zoom 7 --max-error 40",
        "--profile mercator",
        "--effort best",
    ];
    for seed in 0..21 {
        let mut rng = Rng::with_seed(seed);
        let (size, noise) = ([rng.usize(1..200), rng.usize(1..200)], rng.f64() * 60.0);
        // Most lie across the borders of the coarsest tiles, some with posts exactly on them.
        let corner =
            [[-0.0505, 0.0305], [44.93, 45.06], [rng.f64() * 300.0 - 150.0, rng.f64() * 140.0 - 70.0]][rng.usize(..3)];
        let mut dem = Dem::at(corner, size, |x, y| {
            if x > 50 && y % 40 > 33 { f64::NAN } else { hills(x, y) + f64::from(x + y > 90) * 400.0 }
        });
        dem.values.iter_mut().for_each(|value| *value += (rng.f64() * noise).round());
        Site::proven(&dem, flags[seed as usize % flags.len()]);
    }
}

#[test]
fn a_spike_among_summarised_posts_is_held_at_every_level() {
    let dem = Dem::at([-0.3005, 0.3005], [700, 600], |x, y| {
        if [(300, 411), (17, 300), (523, 88)].contains(&(x, y)) { 8000.0 } else { 100.0 }
    });
    Site::proven(&dem, "--error-scale 0.5");
}

#[test]
fn a_coarse_tile_that_meshes_all_its_posts_meets_one_that_proves_them() {
    // Ridges of a summary cell's width make the west steep. The tiles of level 8 meet at the prime meridian.
    let ground = |x: usize, y: usize| {
        hills(x / 4, y / 4) / 4.0
            + if x < 215 { 150.0 * ((x as f64 * 0.6).sin() + (y as f64 * 0.5).cos()) } else { 0.0 }
    };
    Site::proven(&Dem::at([-0.2005, 0.3005], [600, 250], ground), "--max-zoom 9");
    Site::proven(&Dem::new("EPSG:32631", [145_000.0, 33_000.0], 100.0, [600, 250], ground), "--max-zoom 9");
}

#[test]
fn a_cliff_is_held_where_posts_are_only_a_few_steps_apart() {
    let cliff = |x: usize, y: usize| (hills(x, y) - 900.0).max(0.0) * 3.0;
    Site::proven(&Dem::at([10.0, 47.0], [150, 150], cliff), "--max-zoom 5 --max-error 5");
}

#[test]
fn a_projected_raster_is_held_to_its_own_posts() {
    Site::proven(&Dem::new("EPSG:32611", [400_000.0, 3_800_000.0], 30.0, [300, 200], hills), "--max-error 0.5");
}

#[test]
fn a_bound_that_the_format_cannot_hold_is_reported() {
    let report = Site::with(&Dem::small(|x, y| hills(x, y) * 7.3)).build("dem.tif --max-error 0.001");
    assert!(report["missed_tiles"].as_u64() > Some(0) && report["misses"][0]["excess"].as_f64() > Some(0.0));
    assert_warns(&report, &["miss their error bound", report["misses"][0]["tile"].as_str().unwrap()]);
}

#[test]
fn threads_and_memory_do_not_change_a_byte() {
    let site = Site::with(&Dem::new("EPSG:32632", [500_000.0, 5_200_000.0], 30.0, [700, 500], hills));
    site.build("dem.tif --threads 1");
    site.assert_equals(&site.clean_build("dem.tif --threads 5 --memory 1MiB"));
}

#[test]
fn a_header_covers_the_true_range_and_all_descendants() {
    let site = Site::with(&Dem::small(|x, y| if (x, y) == (40, 30) { 507.0 } else { 500.0 }));
    site.build("dem.tif");
    let (leaf, ..) = site.deepest(10.0405, 46.9695);
    assert!((0..=leaf.z).all(|z| site.tile(leaf.ancestor(z)).unwrap().header.max_height >= 507.0));
}

#[test]
fn the_ground_is_at_sea_level_beyond_a_narrow_strip() {
    let site = Site::proven(&Dem::small(|x, y| 4000.0 + hills(x, y)), "");
    for gap in [0.002, 0.01, 0.05, 0.3, 2.0, 20.0] {
        for place in [[10.0 - gap, 46.97], [10.08 + gap, 46.97], [10.04, 47.0 + gap], [10.08 + gap, 46.94 - gap]] {
            site.assert_height(place, 0.0, 2.5);
        }
    }
}

#[test]
fn voids_are_bridged_from_their_rim() {
    for radius in [1, 9, 70] {
        let site = Site::proven(
            &Dem::at([10.0, 47.0], [160, 160], |x, y| {
                if x.abs_diff(80).max(y.abs_diff(80)) <= radius { -1.0 } else { 2000.0 }
            })
            .with_nodata(-1.0),
            "",
        );
        for offset in [-0.9, -0.4, 0.0, 0.3, 0.8].map(|share| share * radius as f64 / 1000.0) {
            site.assert_height([10.08 + offset, 46.92 - offset / 2.0], 2000.0, 20.0);
        }
    }
}

#[test]
fn the_manifest_has_true_bounds_and_keeps_text_as_text() {
    let site = Site::proven(
        &Dem::small(hills),
        "--metadata-availability 5 --name A\"lps --attribution <b>&co --parent-url http://localhost/w/layer.json",
    );
    let layer = site.layer();
    assert!(
        layer
            .bounds
            .unwrap()
            .iter()
            .zip([10.0, 46.94, 10.08, 47.0])
            .all(|(found, expected)| (found - expected).abs() < 1e-9)
    );
    let labels = [layer.name, layer.attribution, layer.parent_url].map(Option::unwrap);
    assert_eq!(labels, ["A\"lps", "&lt;b&gt;&amp;co", "http://localhost/w/"]);
    assert_eq!((layer.maxzoom, layer.metadata_availability), (Some(12), Some(5)));
}

#[test]
fn towers_do_not_miss_a_coarse_bound_that_a_flat_mesh_would_meet() {
    // Inside a tile, across a meridian and a parallel between tiles, and on a corner of four.
    let places = [[10.3, 45.9], [11.25, 45.9], [10.3, 45.0], [11.25, 45.0]];
    for (seed, [longitude, latitude]) in (0..12).zip(places.into_iter().cycle()) {
        let mut rng = Rng::with_seed(seed);
        let pixel = [2e-6, 5e-6, 9e-6][seed as usize / 4];
        let corner = [longitude - (75.0 + rng.f64()) * pixel, latitude + (75.0 + rng.f64()) * pixel];
        let mut dem = Dem::new("EPSG:4326", corner, pixel, [150, 150], |_, _| 100.0);
        for _ in 0..40 {
            let (column, row, height) = (rng.usize(..130), rng.usize(..130), 100.0 + f64::from(rng.u8(..=140)));
            let width = rng.usize(1..20);
            (row..row + rng.usize(1..20)).for_each(|row| dem.values[row * 150 + column..][..width].fill(height));
        }
        // Every post is within 70 m of 170 m, and the bound of level 10 is 75 m.
        Site::proven(&dem, "--max-zoom 10");
    }
}
