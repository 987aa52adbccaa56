//! How the ground is shaded.

use tinsmith_geo::{DVec3, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_decode};

use crate::dem::{Dem, hills};
use crate::site::Site;

/// The longitude, latitude, height and normal of each vertex of the deepest tile at a place.
fn vertices(site: &Site, longitude: f64, latitude: f64) -> Vec<([f64; 3], DVec3)> {
    let (key, tile, _) = site.deepest(longitude, latitude);
    let area = Grid::new(Profile::Geodetic, Ellipsoid::WGS84).bounds(key);
    let vertex = |(vertex, &normal): (&[u16; 3], &[u8; 2])| {
        let [u, v, stored] = vertex.map(f64::from);
        let height = f64::from(tile.header.min_height) + stored * tile.header.height_step();
        ([area.west + area.width() * u / 32767.0, area.south + area.height() * v / 32767.0, height], oct_decode(normal))
    };
    tile.vertices.iter().zip(tile.normals.as_ref().unwrap()).map(vertex).collect()
}

#[test]
fn normals_lean_down_the_slope_and_can_be_left_out() {
    // One pixel is 76 m wide here, so the ground rises eastward at 45 degrees.
    let site = Site::proven(&Dem::at([10.0, 47.0], [200, 200], |x, _| 76.0 * x as f64), "");
    let west = DVec3::new(10.1f64.to_radians().sin(), -10.1f64.to_radians().cos(), 0.0);
    assert!(vertices(&site, 10.1, 46.9).iter().all(|(_, normal)| (normal.dot(west) - 0.707).abs() < 0.05));
    site.build("dem.tif --normals false --gzip false");
    assert!(site.layer().extensions.is_empty() && site.tile(TileKey::new(0, 0, 0)).unwrap().normals.is_none());
    assert!(Tile::decode(&site.tree("out")["0/0/0.terrain"]).is_ok());
}

#[test]
fn the_drop_at_the_edge_of_the_data_darkens_nothing() {
    let site = Site::proven(&Dem::small(|_, _| 3000.0), "");
    for ([x, y, _], normal) in [10.001, 10.079].into_iter().flat_map(|longitude| vertices(&site, longitude, 46.999)) {
        assert!(normal.dot(Ellipsoid::up(x, y)) > 3f64.to_radians().cos(), "at {x}, {y}");
    }
}

#[test]
fn a_border_does_not_spread_a_cliff_s_shade_over_the_sea() {
    let coast = |x: usize, y: usize| (0.2 * hills(x, y) * (x as f64 - 92.0) / 3.0).clamp(0.0, hills(x, y));
    let site = Site::proven(&Dem::at([10.0, 47.0], [200, 200], coast), "");
    let all = vertices(&site, 10.092, 46.9);
    let south = all.iter().map(|vertex| vertex.0[1]).fold(90.0, f64::min);
    let at_sea: Vec<_> = all.iter().filter(|([_, y, height], _)| *y == south && *height < 20.0).collect();
    assert!(at_sea.iter().any(|([x, ..], _)| (x - 10.092).abs() < 0.002), "no vertex is on the shore");
    for &([x, y, _], normal) in at_sea {
        assert!(normal.dot(Ellipsoid::up(x, y)) > 12f64.to_radians().cos(), "at {x}, {y}");
    }
}

#[test]
fn a_cape_throws_no_streak_of_shade_over_the_sea() {
    let inland = |x: f64, y: f64| 20.0 - (x - 100.0).hypot(y - 100.0) + 3.0 * (x / 4.0).sin() * (y / 3.0).cos();
    let site = Site::proven(&Dem::at([10.0, 47.0], [200, 200], |x, y| 25.0 * inland(x as f64, y as f64).max(0.0)), "");
    let grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
    for z in [10, 11, 12] {
        let mut level = site.level(z);
        // Five nodes out from the farthest shore.
        let reach = 0.023 + 5.0 * grid.tile_width(z) / 64.0;
        for angle in (0..200).map(|part| f64::from(part) * std::f64::consts::TAU / 200.0) {
            let [x, y] = [10.1 + reach * angle.cos(), 46.9 + reach * angle.sin()];
            let degrees = level([x, y]).normal.angle_between(Ellipsoid::up(x, y)).to_degrees();
            assert!(degrees < 1.5, "a tilt of {degrees} degrees at {x}, {y} at level {z}");
        }
    }
}

#[test]
fn the_side_of_a_ditch_throws_no_streak_across_a_field() {
    // The pixels are about a metre, and the ditch is 1.5 m deep. The field slopes a little, so that it is not water.
    let from_ditch = |x: f64, y: f64| (y - 200.0 - 0.3 * x).abs();
    let ground = |x: f64, y: f64| 50.0 + 0.004 * x - (1.5 - 0.4 * from_ditch(x, y)).max(0.0);
    let dem = Dem::new("EPSG:4326", [10.0, 0.01], 0.000_01, [500, 500], |x, y| ground(x as f64, y as f64));
    let site = Site::proven(&dem, "");
    for z in [17, 18] {
        let mut level = site.level(z);
        let pixels = (30..470).step_by(5).flat_map(|x| (30..470).step_by(5).map(move |y| [x, y].map(f64::from)));
        let tilt = |[column, row]: [f64; 2]| {
            let [x, y] = [10.0 + (column + 0.5) * 0.000_01, 0.01 - (row + 0.5) * 0.000_01];
            level([x, y]).normal.angle_between(Ellipsoid::up(x, y)).to_degrees()
        };
        let steepest = pixels.filter(|&[x, y]| from_ditch(x, y) > 15.0).map(tilt).fold(0.0, f64::max);
        assert!(steepest < 3.0, "the field is shaded as a slope of {steepest} degrees at level {z}");
    }
}

#[test]
fn the_light_makes_no_step_at_a_border() {
    let site = Site::proven(&Dem::at([10.0, 47.0], [400, 400], |x, y| hills(x, y) / 3.0), "");
    let grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
    for z in [11, 12] {
        let (mut level, width) = (site.level(z), grid.tile_width(z));
        let first_border = (10.02 / width).ceil() * width;
        let mut turn_across = |share: f64| {
            let lines = (0..3).map(|tile| first_border + (f64::from(tile) + share) * width);
            let places = lines.flat_map(|x| (0..700).map(move |part| [x, 46.62 + f64::from(part) * 0.0005]));
            let turn = |[x, y]: [f64; 2]| {
                let [west, east] = [-1.0, 1.0].map(|side| level([x + side * width / 256.0, y]).normal);
                west.angle_between(east)
            };
            places.map(turn).sum::<f64>()
        };
        let [at_border, inside] = [0.0, 0.4].map(&mut turn_across);
        // Some excess is no step: a border meets narrow triangles as often as wide ones, and another line seldom does.
        assert!(at_border < 1.75 * inside, "{at_border} against {inside} at level {z}");
    }
}
