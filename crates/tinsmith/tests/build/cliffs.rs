//! The wall at the edge of high data, where a client draws tiles of different levels side by side.

use tinsmith_geo::{Ellipsoid, Grid, Profile};

use crate::dem::{Dem, hills};
use crate::site::Site;

#[test]
fn a_wall_crosses_a_border_at_the_same_place_at_every_level() {
    let dem = Dem::new("EPSG:4326", [9.8391, 47.1139], 0.000_02, [400, 300], |x, y| 300.0 + hills(x, y) / 200.0);
    let (site, grid) = (Site::proven(&dem, ""), Grid::new(Profile::Geodetic, Ellipsoid::WGS84));
    // This meridian is a border from level 7 down, and the data's north and south edges both cross it.
    let border = 9.843_75;
    for (z, edge) in (13..18).flat_map(|z| [(z, 47.1139), (z, 47.1079)]) {
        let (mut coarse, mut fine) = (site.level(z), site.level(z + 1));
        let (step, skirt) = (grid.tile_width(z) / 32767.0, 5.0 * grid.geometric_error(z + 1));
        let shows_sky = |&offset: &i32| {
            let y = edge + f64::from(offset) * step;
            (coarse([border - 1e-12, y]).height - fine([border + 1e-12, y]).height).abs() > skirt
        };
        let open_steps = (-600..600).filter(shows_sky).count();
        assert!(open_steps <= 8, "levels {z} and {} part over {open_steps} steps at {edge}", z + 1);
    }
}
