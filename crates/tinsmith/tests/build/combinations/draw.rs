//! A random job: two to four sources with known planes around one place, and an output.

use fastrand::Rng;
use gdal::spatial_ref::CoordTransform;

use crate::dem::{Dem, crs};

const EARTH_RADIUS: f64 = 6_378_137.0;
const MOON_RADIUS: f64 = 1_737_400.0;
const MERCATOR: &str = "EPSG:3857";
/// Beyond this latitude there is no Web Mercator, with room for a source's size, and so no images.
pub const LAST_MERCATOR_LATITUDE: f64 = 84.0;
/// The first listed often has the same pixels as another.
const PIXELS_METRES: [f64; 5] = [20.0, 30.0, 30.0, 45.0, 90.0];
/// The sources' middles are within this many metres of the draw's, eastward and northward.
pub const SPREAD: f64 = 2500.0;

/// A body, and the place on it around which all happens.
#[derive(Clone, Copy, Debug)]
pub struct Globe {
    pub is_moon: bool,
    pub middle: [f64; 2],
}

impl Globe {
    fn metres_a_degree(&self) -> [f64; 2] {
        let northward = if self.is_moon { MOON_RADIUS } else { EARTH_RADIUS }.to_radians();
        [northward * self.middle[1].to_radians().cos(), northward]
    }

    /// Metres east and north of the middle.
    pub fn offset(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let degrees = [(longitude - self.middle[0] + 540.0).rem_euclid(360.0) - 180.0, latitude - self.middle[1]];
        [0, 1].map(|axis| degrees[axis] * self.metres_a_degree()[axis])
    }

    /// The reverse, with a longitude from -180 to 180.
    pub fn place(&self, offset: [f64; 2]) -> [f64; 2] {
        let [longitude, latitude] = [0, 1].map(|axis| self.middle[axis] + offset[axis] / self.metres_a_degree()[axis]);
        [(longitude + 540.0).rem_euclid(360.0) - 180.0, latitude]
    }

    fn degrees_crs(&self) -> &'static str {
        if self.is_moon { "+proj=longlat +R=1737400" } else { "EPSG:4326" }
    }

    fn any_crs(&self, rng: &mut Rng) -> &'static str {
        let [longitude, latitude] = self.middle;
        let utm = if latitude < 0.0 { 32701 } else { 32601 } + ((longitude + 180.0) / 6.0) as u32 % 60;
        match rng.u8(..3) {
            0 => self.degrees_crs(),
            _ if self.is_moon => format!("+proj=stere +lon_0={longitude} +lat_0={latitude} +R=1737400").leak(),
            _ if latitude > LAST_MERCATOR_LATITUDE => "EPSG:3413",
            _ if latitude < -LAST_MERCATOR_LATITUDE => "EPSG:3031",
            1 => MERCATOR,
            _ => format!("EPSG:{utm}").leak(),
        }
    }
}

/// One raster.
pub struct Sheet {
    pub dem: Dem,
    pub pixel_metres: f64,
    from_degrees: CoordTransform,
    /// The span of x once round the globe, where it wraps.
    period: Option<f64>,
}

fn apply(transform: &CoordTransform, [x, y]: [f64; 2]) -> [f64; 2] {
    let (mut x, mut y) = ([x], [y]);
    transform.transform_coords(&mut x, &mut y, &mut []).unwrap();
    [x[0], y[0]]
}

impl Sheet {
    /// The column and the row of a place.
    fn pixel_at(&self, place: [f64; 2]) -> [f64; 2] {
        let ([x, y], [left, width, _, top, _, height]) = (apply(&self.from_degrees, place), self.dem.affine);
        let across = self.period.map_or(x - left, |period| (x - left + period / 2.0).rem_euclid(period) - period / 2.0);
        [across / width, (y - top) / height]
    }

    /// About how many metres a place is from its edge. They are negative outside it.
    pub fn metres_inside(&self, place: [f64; 2]) -> f64 {
        let (pixel, size) = (self.pixel_at(place), self.dem.size);
        [0, 1].map(|axis| pixel[axis].min(size[axis] as f64 - pixel[axis])).into_iter().fold(f64::MAX, f64::min)
            * self.pixel_metres
    }

    /// The degrees of latitude that one pixel spans at a place.
    pub fn pixel_degrees(&self, place @ [longitude, latitude]: [f64; 2]) -> f64 {
        const STEP: f64 = 1e-4;
        let (here, north) = (self.pixel_at(place), self.pixel_at([longitude, latitude + STEP]));
        STEP / (north[0] - here[0]).hypot(north[1] - here[1])
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// A file, or a folder of two sheets.
    Rasters,
    /// A tileset that is made from the sheets with these flags, in a container with this ending.
    Meshes {
        flags: &'static str,
        ending: &'static str,
    },
    Images {
        flags: &'static str,
        ending: &'static str,
    },
}

impl Kind {
    pub fn is_tileset(self) -> bool {
        !matches!(self, Self::Rasters)
    }
}

pub struct Source {
    pub kind: Kind,
    pub priority: i64,
    pub blend: f64,
    /// Its height in the draw's middle, and its rise for each metre eastward and northward.
    plane: [f64; 3],
    /// A second lies east of the first, and may have other pixels.
    pub sheets: Vec<Sheet>,
}

impl Source {
    pub fn height(&self, [east, north]: [f64; 2]) -> f64 {
        self.plane[0] + self.plane[1] * east + self.plane[2] * north
    }

    fn random(number: usize, globe: &Globe, rng: &mut Rng) -> Self {
        let kind = match rng.u8(..5) {
            0 => Kind::Meshes {
                flags: pick(&["", "--prune true", "--metadata-availability 4"], rng),
                ending: pick(&["", ".mbtiles"], rng),
            },
            1 if globe.middle[1].abs() < LAST_MERCATOR_LATITUDE => Kind::Images {
                flags: pick(
                    &["--format terrarium --tile-size 256", "--format terrain-rgb --tile-size 256 --image png"],
                    rng,
                ),
                ending: pick(&["", ".mbtiles", ".pmtiles"], rng),
            },
            _ => Kind::Rasters,
        };
        let plane = [300.0 * (number + 1) as f64, 0.01 * (rng.f64() - 0.5), 0.01 * (rng.f64() - 0.5)];
        let (priority, blend) = (pick(&[0, 0, 0, 0, 1, 2, -1], rng), pick(&[0.0, 0.0, 300.0, 900.0], rng));
        let mut source = Self { kind, priority, blend, plane, sheets: Vec::new() };

        // All of a tileset's box counts as its ground, so it is made from sheets that fill their box.
        let definition = if kind.is_tileset() { globe.degrees_crs() } else { globe.any_crs(rng) };
        let [degrees, own] = [globe.degrees_crs(), definition].map(crs);
        let from_degrees = || CoordTransform::new(&degrees, &own).unwrap();
        let (units_a_metre, period) = match definition {
            _ if definition == globe.degrees_crs() => (globe.metres_a_degree().map(f64::recip), Some(360.0)),
            MERCATOR => ([1.0 / globe.middle[1].to_radians().cos(); 2], Some(EARTH_RADIUS * std::f64::consts::TAU)),
            _ => ([1.0; 2], None),
        };
        // Each side is a whole number of any of the pixels.
        let metres = [(); 2].map(|()| 180.0 * f64::from(rng.u8(12..36)));
        let middle = apply(&from_degrees(), globe.place([(); 2].map(|()| SPREAD * (2.0 * rng.f64() - 1.0))));
        let (count, to_degrees) = (rng.usize(1..=2), CoordTransform::new(&own, &degrees).unwrap());
        for index in 0..count {
            let pixel_metres = pick(&PIXELS_METRES, rng);
            let [width, height] = units_a_metre.map(|units| units * pixel_metres);
            let left = middle[0] + (index as f64 - count as f64 / 2.0) * metres[0] * units_a_metre[0];
            let top = middle[1] + metres[1] / 2.0 * units_a_metre[1];
            let value = |column: usize, row: usize| {
                let post = [left + (column as f64 + 0.5) * width, top - (row as f64 + 0.5) * height];
                source.height(globe.offset(apply(&to_degrees, post)))
            };
            let dem =
                Dem::new(definition, [left, top], width, metres.map(|side| (side / pixel_metres) as usize), value);
            let dem = Dem { affine: [left, width, 0.0, top, 0.0, -height], ..dem };
            source.sheets.push(Sheet { dem, pixel_metres, from_degrees: from_degrees(), period });
        }
        source
    }
}

pub struct Draw {
    pub globe: Globe,
    pub sources: Vec<Source>,
    pub format: &'static str,
    /// That of the output's container.
    pub ending: &'static str,
}

fn pick<T: Copy>(choices: &[T], rng: &mut Rng) -> T {
    choices[rng.usize(..choices.len())]
}

impl Draw {
    pub fn random(rng: &mut Rng) -> Self {
        let is_moon = rng.u8(..6) == 0;
        let longitude = if rng.u8(..4) == 0 { 179.99 } else { 360.0 * rng.f64() - 180.0 };
        let latitude = if rng.u8(..8) == 0 && !is_moon { pick(&[-88.0, 87.0], rng) } else { 160.0 * rng.f64() - 80.0 };
        let globe = Globe { is_moon, middle: [longitude, latitude] };
        let outputs = [
            ("quantized-mesh", ""),
            ("quantized-mesh", ".mbtiles"),
            ("3d-tiles", ""),
            ("terrarium", ""),
            ("terrarium", ".pmtiles"),
            ("terrain-rgb", ".mbtiles"),
        ];
        let (format, ending) = pick(&outputs[..if latitude.abs() < LAST_MERCATOR_LATITUDE { 6 } else { 3 }], rng);
        let sources = (0..rng.usize(2..=4)).map(|number| Source::random(number, &globe, rng)).collect();
        Self { globe, sources, format, ending }
    }
}
