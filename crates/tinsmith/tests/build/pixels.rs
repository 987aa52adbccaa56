//! Reading back the heights of raster tiles, and working out what they should be with no help from the code under test.

use std::f64::consts::PI;

use gdal::spatial_ref::CoordTransform;
use tinsmith_raster::{Image, TileJson};

use crate::dem::{Dem, crs};
use crate::site::Site;

/// A tileset of images in a site's folder.
pub struct Pixels<'a> {
    site: &'a Site,
    folder: &'a str,
    pub manifest: TileJson,
}

/// One pixel of one level, counted over the whole level from its north-west corner.
#[derive(Clone, Copy, Debug)]
pub struct Pixel {
    pub level: u8,
    side: usize,
    pub at: [usize; 2],
}

impl Pixel {
    /// The longitude and latitude at these shares of it, eastward and southward.
    pub fn place(&self, shares: [f64; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| (self.at[axis] as f64 + shares[axis]) / (self.side << self.level) as f64);
        [360.0 * x - 180.0, (PI * (1.0 - 2.0 * y)).sinh().atan().to_degrees()]
    }

    /// The middles of `count` by `count` equal parts of it.
    pub fn parts(&self, count: usize) -> Vec<[f64; 2]> {
        let share = |part: usize| (part as f64 + 0.5) / count as f64;
        (0..count * count).map(|index| self.place([share(index % count), share(index / count)])).collect()
    }
}

impl<'a> Pixels<'a> {
    pub fn of(site: &'a Site, folder: &'a str) -> Self {
        let manifest = std::fs::read(site.path(folder).join("tiles.json")).unwrap();
        Self { site, folder, manifest: TileJson::from_json(&manifest).unwrap() }
    }

    pub fn pixel_at(&self, level: u8, [longitude, latitude]: [f64; 2]) -> Pixel {
        let side = self.manifest.tile_size.unwrap() as usize;
        let shares = [((longitude + 180.0) / 360.0).fract(), (1.0 - latitude.to_radians().tan().asinh() / PI) / 2.0];
        Pixel { level, side, at: shares.map(|share| (share * (side << level) as f64) as usize) }
    }

    /// `None` if there is no such tile.
    pub fn height_of(&self, Pixel { level, side, at: [x, y] }: Pixel) -> Option<f64> {
        let name = self.manifest.tile_url(level, (x / side) as u32, (y / side) as u32).unwrap();
        let image = Image::decode(&std::fs::read(self.site.path(self.folder).join(name)).ok()?).unwrap();
        let colour = f64::from(image.colours[y % side * side + x % side]);
        Some(if self.manifest.encoding.as_deref() == Some("mapbox") {
            colour / 10.0 - 1e4
        } else {
            colour / 256.0 - 32768.0
        })
    }

    /// The deepest pixel over a place, and its height.
    pub fn deepest(&self, place: [f64; 2]) -> (Pixel, f64) {
        let mut pixels = (0..=self.manifest.maxzoom.unwrap()).rev().map(|level| self.pixel_at(level, place));
        pixels.find_map(|pixel| Some((pixel, self.height_of(pixel)?))).unwrap()
    }

    #[track_caller]
    pub fn assert_height(&self, place: [f64; 2], expected: f64, within: f64) {
        let (pixel, found) = self.deepest(place);
        assert!((found - expected).abs() <= within, "{found} m at {place:?} in {pixel:?}; expected {expected}");
    }
}

/// The mean of a raster's bilinear surface at some places, which must have posts all round.
pub fn mean_at(dem: &Dem, places: &[[f64; 2]]) -> f64 {
    let (mut x, mut y): (Vec<_>, Vec<_>) = places.iter().map(|&[x, y]| (x, y)).unzip();
    if dem.crs == "EPSG:4326" {
        x.iter_mut().filter(|x| **x < dem.affine[0]).for_each(|x| *x += 360.0);
    } else {
        CoordTransform::new(&crs("EPSG:4326"), &crs(dem.crs))
            .unwrap()
            .transform_coords(&mut x, &mut y, &mut [])
            .unwrap();
    }
    let height = |(x, y): (f64, f64)| {
        let [column, row] = [(x - dem.affine[0]) / dem.affine[1] - 0.5, (y - dem.affine[3]) / dem.affine[5] - 0.5];
        let along = |row: f64| {
            let [west, east] = [0, 1].map(|step| dem.values[row as usize * dem.size[0] + column as usize + step]);
            west + column.fract() * (east - west)
        };
        along(row) + row.fract() * (along(row + 1.0) - along(row))
    };
    x.into_iter().zip(y).map(height).sum::<f64>() / places.len() as f64
}
