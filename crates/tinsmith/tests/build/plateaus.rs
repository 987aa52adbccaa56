//! The last guard against voids that nothing declares.

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

const PLAIN: &str = "dem.tif --vertical-datum ellipsoid";

fn from_middle(x: usize, y: usize) -> usize {
    x.abs_diff(40).max(y.abs_diff(30))
}

#[test]
fn a_pit_or_a_plateau_of_one_value_is_named_in_every_run_until_the_advice_is_followed() {
    for (value, shape) in [(-10_000.0, "pit"), (-999.0, "pit"), (0.0, "pit"), (-321.5, "pit"), (8888.0, "plateau")] {
        let site = Site::with(&Dem::small(|x, y| if from_middle(x, y) < 3 { value } else { hills(x, y) }));
        let flag = format!("--nodata={value}");
        for _ in 0..2 {
            assert_warns(&site.build(PLAIN), &["dem.tif", shape, "at 10.03850, 46.97150", &flag]);
        }
        assert_no_warning(&site.build(&format!("{PLAIN} {flag}")));
        site.assert_height(MIDDLE, hills(40, 30), 150.0);
    }
}

#[test]
fn so_is_a_collar_of_zeros_around_mountains() {
    let site = Site::with(&Dem::small(|x, y| if x + y / 4 < 12 { 0.0 } else { hills(x, y) }));
    assert_warns(&site.build(PLAIN), &["pit of the one value 0"]);
}

#[test]
fn seas_lakes_salt_pans_and_quarries_raise_nothing() {
    let beyond = |x: usize, y: usize| from_middle(x, y).saturating_sub(10) as f64;
    let fine = |value: &dyn Fn(usize, usize) -> f64| Dem::new("EPSG:4326", [10.0, 47.0], 1e-5, [80, 60], value);
    let grounds = [
        // A fjord, a crater lake, and a pan below sea level.
        Dem::small(|x, y| 150.0 * beyond(x, y)),
        Dem::small(|x, y| 1883.0 + 90.0 * beyond(x, y)),
        Dem::small(|x, y| -100.0 + 20.0 * beyond(x, y)),
        // A quarry with upright walls, a tower, and sea cliffs with one cove.
        fine(&|x, y| if from_middle(x, y) < 10 { 212.0 } else { 400.0 + x as f64 }),
        fine(&|x, y| if from_middle(x, y) < 10 { 250.0 } else { 30.0 }),
        fine(&|x, y| {
            if x < 40 {
                0.0
            } else if y == 7 {
                x as f64 - 39.0
            } else {
                200.0
            }
        }),
    ];
    for dem in grounds {
        assert_no_warning(&Site::with(&dem).run(&format!("plan {PLAIN}")));
    }
}
