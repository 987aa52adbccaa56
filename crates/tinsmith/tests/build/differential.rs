//! Random small rasters in many CRSs, types and ways to mark a void, held to PROJ's own 3D transformation.
//!
//! The oracle is one call to PROJ for each post, and the tiles are measured by `tinsmith-verify`. Neither shares code
//! with `tinsmith-source`. `TINSMITH_SEEDS=n` tries n sets of places, not one.

use fastrand::Rng;
use gdal::DriverManager;
use gdal::raster::Buffer;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use tinsmith_verify::Post;

use crate::dem::crs;
use crate::site::Site;

const OLD_DATUMS: [u32; 34] = [
    26711, 26717, 4267, 23030, 23032, 4230, 5514, 2065, 3003, 3004, 4806, 27572, 4807, 27700, 29903, 31467, 21781,
    2056, 28992, 31370, 31287, 31282, 23700, 3844, 28406, 2100, 20790, 27200, 20255, 30169, 4301, 22185, 24378, 29193,
];
/// Axes that run south or come north first, and coordinates in several kinds of feet.
const ODD_AXES: [u32; 8] = [2048, 22275, 2193, 3035, 2263, 26741, 2222, 2314];

const SIZE: [usize; 2] = [36, 24];
const PIXEL_METRES: f64 = 12.0;
const MAX_ERROR: f64 = 0.2;
/// Metres of height by which we may differ from PROJ, on slopes of up to 1 in 1. A place moves by centimetres
/// with its height, and a grid's shift bends by as much between the nodes at which we ask for it.
const ALLOWANCE: f64 = 0.1;

/// A CRS, and the one in which PROJ gives the heights that the tiles must have.
struct System {
    definition: String,
    /// The EPSG code whose area it is tried in.
    area: u32,
    target: &'static str,
    flags: &'static str,
}

fn systems() -> Vec<System> {
    let system = |definition: &str, area, target, flags| System { definition: definition.into(), area, target, flags };
    let flat = |code: u32| system(&format!("EPSG:{code}"), code, "EPSG:4326", "");
    let whole = |(definition, area): (&str, u32)| system(definition, area, "EPSG:4979", "");
    let promoted = |code: u32| {
        let reference = crs(&format!("EPSG:{code}"));
        // SAFETY: the handle is live, and a null name keeps the present one.
        unsafe { gdal_sys::OSRPromoteTo3D(reference.to_c_hsrs(), std::ptr::null()) };
        whole((&reference.to_projjson().unwrap(), code))
    };
    let depth_in_feet = format!(
        "COMPD_CS[\"chart\",{},VERT_CS[\"depth\",VERT_DATUM[\"geoid\",2005,EXTENSION[\"PROJ4_GRIDS\",\"egm96_15.gtx\"]],\
         UNIT[\"foot\",0.3048],AXIS[\"Depth\",DOWN]]]",
        crs("EPSG:32631").to_wkt().unwrap()
    );
    let with_heights = [
        ("EPSG:4326+5773", 4326),
        ("EPSG:32719+5773", 32719),
        ("EPSG:23030+5773", 23030),
        ("EPSG:4979", 4326),
        ("EPSG:4937", 4258),
        ("+proj=utm +zone=33 +datum=WGS84 +vunits=us-ft", 32633),
        ("+proj=utm +zone=33 +ellps=intl +towgs84=-87,-98,-121 +vunits=ft", 23033),
        ("+proj=longlat +datum=WGS84 +geoidgrids=egm96_15.gtx +vunits=ft", 4326),
        (&depth_in_feet, 32631),
    ];
    // The grids of these datums are not installed everywhere, so heights stay above them.
    let unshifted = [
        ("EPSG:4326+5715", 4326, "EPSG:4326+5714"),
        ("EPSG:26918+6357", 26918, "EPSG:4326+5703"),
        ("EPSG:2263+6360", 2263, "EPSG:4326+5703"),
        ("EPSG:2222+8228", 2222, "EPSG:4326+5703"),
    ];
    let mut all: Vec<_> = OLD_DATUMS.into_iter().chain(ODD_AXES).map(flat).collect();
    all.extend([2056, 27700, 31467, 4230, 4301].map(promoted));
    all.extend(with_heights.map(whole));
    all.extend(unshifted.map(|(own, area, target)| system(own, area, target, "--vertical-datum ellipsoid")));
    all
}

/// `gdal_translate`'s options for each numeric type, and whether it holds fractions and negative numbers.
fn types() -> [(&'static str, bool, bool); 11] {
    let version: u32 = gdal::version_info("VERSION_NUM").parse().unwrap();
    [
        ("-ot Byte", false, false),
        (if version < 3_07_00_00 { "-ot Byte -co PIXELTYPE=SIGNEDBYTE" } else { "-ot Int8" }, false, true),
        ("-ot Int16", false, true),
        ("-ot UInt16", false, false),
        ("-ot Int32", false, true),
        ("-ot UInt32", false, false),
        ("-ot Int64", false, true),
        ("-ot UInt64", false, false),
        (if version < 3_11_00_00 { "-ot Float32 -co NBITS=16" } else { "-ot Float16" }, true, true),
        ("-ot Float32", true, true),
        ("-ot Float64", true, true),
    ]
}

/// A way to mark voids: the value stored there, `gdal_translate`'s options, and ours. Band 2 is 0 in voids.
type Marking = (f64, &'static str, &'static str);

const FOR_ANY_TYPE: [Marking; 7] = [
    (1.0, "-b 1 -a_nodata 1", ""),
    (1.0, "-b 1", "--nodata 1"),
    (1.0, "-b 1 -mask 2 --config GDAL_TIFF_INTERNAL_MASK YES", ""),
    (1.0, "-b 1 -mask 2 --config GDAL_TIFF_INTERNAL_MASK NO", ""),
    (1.0, "-colorinterp gray,alpha", ""),
    (1.0, "-colorinterp gray,alpha -a_nodata 2", ""),
    (1.0, "-b 1 -mo NODATA_VALUES=1", ""),
];
const FOR_FLOATS: [Marking; 6] = [
    (f64::NAN, "-b 1", ""),
    (f64::NAN, "-b 1 -a_nodata nan", ""),
    (f64::NEG_INFINITY, "-b 1 -a_nodata -inf", ""),
    (f64::INFINITY, "-b 1 -a_nodata inf", ""),
    (-9999.0, "-b 1 -a_nodata -9999", ""),
    (-9999.0, "-b 1", ""),
];

fn transform(from: &SpatialRef, to: &SpatialRef, points: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let [mut x, mut y, mut z] = [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).collect::<Vec<_>>());
    CoordTransform::new(from, to).unwrap().transform_coords(&mut x, &mut y, &mut z).unwrap();
    (0..points.len()).map(|index| [x[index], y[index], z[index]]).collect()
}

/// A raster that lies in two sheets, side by side.
struct Trial {
    reference: SpatialRef,
    corner: [f64; 2],
    pixel: f64,
    /// NaN in voids.
    values: Vec<f64>,
}

impl Trial {
    fn new(reference: SpatialRef, [longitude, latitude]: [f64; 2], lowest: i32, rng: &mut Rng) -> Self {
        let [x, y, _] = transform(&crs("EPSG:4326"), &reference, &[[longitude, latitude, 0.0]])[0];
        let unit = if reference.is_geographic() { reference.angular_units() * 6.4e6 } else { reference.linear_units() };
        let hole = [rng.usize(4..SIZE[0] - 8), rng.usize(4..SIZE[1] - 8)];
        let value = |index: usize| {
            let is_void = (hole[0]..hole[0] + 4).contains(&(index % SIZE[0]))
                && (hole[1]..hole[1] + 3).contains(&(index / SIZE[0]));
            if is_void { f64::NAN } else { f64::from(lowest + rng.i32(0..=8)) }
        };
        Self {
            reference,
            corner: [x, y],
            pixel: PIXEL_METRES / unit,
            values: (0..SIZE[0] * SIZE[1]).map(value).collect(),
        }
    }

    fn coordinates(&self, column: f64, row: f64, value: f64) -> [f64; 3] {
        [self.corner[0] + column * self.pixel, self.corner[1] - row * self.pixel, value]
    }

    fn write(&self, site: &Site, kind: &str, (marker, options, _): Marking) {
        let half = SIZE[0] / 2;
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut dataset = driver.create_with_band_type::<f64, _>(site.path("whole.tif"), SIZE[0], SIZE[1], 2).unwrap();
        dataset.set_geo_transform(&[self.corner[0], self.pixel, 0.0, self.corner[1], 0.0, -self.pixel]).unwrap();
        let as_byte = |value: f64| if kind.contains("SIGNEDBYTE") { value.rem_euclid(256.0) } else { value };
        let stored = self.values.iter().map(|&value| if value.is_nan() { marker } else { as_byte(value) }).collect();
        let opacities = self.values.iter().map(|value| if value.is_nan() { 0.0 } else { 100.0 }).collect();
        for (number, values) in [(1, stored), (2, opacities)] {
            dataset
                .rasterband(number)
                .unwrap()
                .write((0, 0), SIZE.into(), &mut Buffer::new(SIZE.into(), values))
                .unwrap();
        }
        drop(dataset);
        // GeoTIFF's own keys hold only a CRS that has a code.
        let code = self.reference.authority().ok();
        let assigned = code.as_ref().map_or(String::new(), |code| format!("-a_srs {code}"));
        site.write("dem/README", "");
        for (name, first) in [("dem/west.tif", 0), ("dem/east.tif", half)] {
            site.tool(&format!(
                "gdal_translate {kind} {options} {assigned} -srcwin {first} 0 {half} {} whole.tif {name}",
                SIZE[1]
            ));
            if code.is_none() {
                let sidecar = site.path(&format!("{name}.aux.xml"));
                let known = std::fs::read_to_string(&sidecar).unwrap_or("<PAMDataset></PAMDataset>".into());
                let declared = format!("<PAMDataset><SRS>{}</SRS>", self.reference.to_projjson().unwrap());
                std::fs::write(sidecar, known.replace("<PAMDataset>", &declared)).unwrap();
            }
        }
    }

    /// All but the outermost, which stand on the cliff to the sea, where a centimetre aside is a metre down.
    fn posts(&self, target: &SpatialRef) -> Vec<Post> {
        let is_inner = |index: usize| {
            (1..SIZE[0] - 1).contains(&(index % SIZE[0])) && (1..SIZE[1] - 1).contains(&(index / SIZE[0]))
        };
        let valid = self.values.iter().enumerate().filter(|&(index, value)| is_inner(index) && !value.is_nan());
        let centre = |(index, &value): (usize, &f64)| {
            self.coordinates((index % SIZE[0]) as f64 + 0.5, (index / SIZE[0]) as f64 + 0.5, value)
        };
        let placed = transform(&self.reference, target, &valid.map(centre).collect::<Vec<_>>());
        placed.into_iter().map(|[longitude, latitude, height]| Post { longitude, latitude, height }).collect()
    }

    /// Whether PROJ changes its operation so near that no continuous placing can agree with it.
    fn is_near_a_jump(&self) -> bool {
        const REACH_PIXELS: f64 = 2600.0 / PIXEL_METRES;
        const STEPS: i32 = 20;
        let at = |step: i32| f64::from(step) / f64::from(STEPS) * REACH_PIXELS;
        let lines = [[1.0, 1.0], [1.0, -1.0]].map(|[x, y]| (-STEPS..=STEPS).map(move |i| [x * at(i), y * at(i)]));
        lines.into_iter().any(|line| {
            let points: Vec<_> = line.map(|[column, row]| self.coordinates(column, row, 0.0)).collect();
            let places = transform(&self.reference, &crs("EPSG:4326"), &points);
            // A smooth line's third difference is far below these 2 cm.
            let third = |four: &[[f64; 3]], i: usize| four[0][i] - 3.0 * four[1][i] + 3.0 * four[2][i] - four[3][i];
            places.windows(4).any(|four| third(four, 0).abs().max(third(four, 1).abs()) > 2e-7)
        })
    }

    /// Checks that no trench runs through the sheets or between them, and that no void is a pit.
    fn assert_unbroken(&self, site: &Site, target: &SpatialRef) {
        let posts = self.posts(target);
        let [low, high] = [f64::min, f64::max].map(|end| posts.iter().map(|post| post.height).reduce(end).unwrap());
        // Three pixels in from the edge, which a jump may have moved.
        let across = (6..2 * SIZE[0] - 6).map(|step| self.coordinates(step as f64 / 2.0, SIZE[1] as f64 / 2.0, 0.0));
        let down = (6..2 * SIZE[1] - 6).map(|step| self.coordinates(SIZE[0] as f64 / 2.0, step as f64 / 2.0, 0.0));
        for [longitude, latitude, _] in transform(&self.reference, target, &across.chain(down).collect::<Vec<_>>()) {
            site.assert_height([longitude, latitude], (low + high) / 2.0, high - low);
        }
    }
}

fn random_place(code: u32, rng: &mut Rng) -> [f64; 2] {
    let area = crs(&format!("EPSG:{code}")).area_of_use().unwrap();
    let width = (area.east_lon_degree - area.west_lon_degree - 1e-9).rem_euclid(360.0);
    let (south, north) = (area.south_lat_degree.max(-75.0), area.north_lat_degree.min(75.0));
    [(area.west_lon_degree + rng.f64() * width + 180.0).rem_euclid(360.0) - 180.0, south + rng.f64() * (north - south)]
}

/// Builds the sheets, and returns whether their posts could be held to PROJ's.
fn try_out(system: &System, (kind, _, is_signed): (&str, bool, bool), marking: Marking, rng: &mut Rng) -> bool {
    let (site, place) = (Site::new(), random_place(system.area, rng));
    println!("{} at {place:?}, {kind}, {marking:?}", system.definition.chars().take(300).collect::<String>());
    let trial = Trial::new(crs(&system.definition), place, if is_signed { -110 } else { 200 }, rng);
    trial.write(&site, kind, marking);
    let report = site.build(&format!("dem --max-error {MAX_ERROR} {} {}", system.flags, marking.2));
    assert_eq!(report["missed_tiles"], 0);
    let (target, is_comparable) = (crs(system.target), !trial.is_near_a_jump());
    if is_comparable {
        trial.assert_unbroken(&site, &target);
        site.assert_holds(&trial.posts(&target), 1.0 + ALLOWANCE / MAX_ERROR, Some(MAX_ERROR + ALLOWANCE));
    } else {
        site.assert_holds(&[], 1.0, None);
    }
    is_comparable
}

#[test]
fn tiles_agree_with_proj_in_every_crs() {
    let (systems, types) = (systems(), types());
    let seeds = std::env::var("TINSMITH_SEEDS").map_or(1, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let (mut rng, mut compared) = (Rng::with_seed(seed), 0);
        for (number, system) in systems.iter().enumerate() {
            let marking = FOR_ANY_TYPE[number % FOR_ANY_TYPE.len()];
            // A place beside a jump is checked for cracks alone, and another is drawn.
            compared += usize::from((0..8).any(|_| try_out(system, types[number % types.len()], marking, &mut rng)));
        }
        assert_eq!(compared, systems.len());
    }
}

#[test]
fn so_they_do_in_every_type_however_voids_are_marked() {
    let (systems, mut rng) = (systems(), Rng::with_seed(0));
    let system = systems.iter().find(|system| system.definition == "EPSG:32719+5773").unwrap();
    for kind @ (_, is_float, _) in types() {
        for marking in FOR_ANY_TYPE.into_iter().chain(FOR_FLOATS.into_iter().filter(|_| is_float)) {
            assert!(try_out(system, kind, marking, &mut rng));
        }
    }
}

/// A point of a CRS at which PROJ's shift jumps, between two places whose shifts differ.
fn jump_between(reference: &SpatialRef, places: [[f64; 2]; 2]) -> [f64; 2] {
    const STEPS: usize = 4000;
    let ends = transform(&crs("EPSG:4326"), reference, &places.map(|[x, y]| [x, y, 0.0]));
    let (mut from, mut to, mut jump) = (ends[0], ends[1], 0.0);
    for _ in 0..2 {
        let between = |step: usize| [0, 1, 2].map(|i| from[i] + (to[i] - from[i]) * step as f64 / STEPS as f64);
        let points: Vec<_> = (0..=STEPS).map(between).collect();
        let placed = transform(reference, &crs("EPSG:4326"), &points);
        let third =
            |k: usize, i: usize| placed[k][i] - 3.0 * placed[k + 1][i] + 3.0 * placed[k + 2][i] - placed[k + 3][i];
        let size = |k: usize| third(k, 0).abs().max(third(k, 1).abs());
        let worst = (0..STEPS - 2).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap();
        (from, to, jump) = (points[worst], points[worst + 3], size(worst));
    }
    assert!(jump > 1e-5, "PROJ has no jump of a metre between {places:?}");
    [from[0], from[1]]
}

#[test]
fn sheets_across_a_jump_in_proj_s_shift_stay_whole_and_plan_names_both_shifts() {
    let mut rng = Rng::with_seed(0);
    for (code, places) in [
        (26711, [[-116.5, 49.0], [-116.5, 59.0]]),
        (4267, [[-110.0, 49.6], [-110.0, 48.6]]),
        (23030, [[-5.85, 43.0], [-5.85, 44.5]]),
    ] {
        let (site, reference) = (Site::new(), crs(&format!("EPSG:{code}")));
        let [x, y] = jump_between(&reference, places);
        let mut trial = Trial::new(reference, places[0], 200, &mut rng);
        trial.corner = [x - trial.pixel * (SIZE[0] / 2) as f64, y + trial.pixel * (SIZE[1] / 2) as f64];
        trial.write(&site, "", FOR_ANY_TYPE[0]);
        site.build("dem --max-error 0.5");
        trial.assert_unbroken(&site, &crs("EPSG:4326"));
        let verified = site.run("verify out --dem dem --max-error 0.5");
        let measured = verified["levels"].as_array().unwrap().last().unwrap()["accuracy"]["posts"].as_u64();
        assert!(measured >= Some(trial.posts(&crs("EPSG:4326")).len() as u64));

        let plan = site.run("plan dem");
        let shifts = plan["sources"].as_array().unwrap().iter().flat_map(|own| own["datum_shifts"].as_array().unwrap());
        let named = shifts.inspect(|shift| assert!(shift["accuracy"].as_f64() > Some(0.0), "{shift}"));
        let names: std::collections::BTreeSet<_> = named.map(|shift| shift["name"].as_str().unwrap()).collect();
        assert!(names.len() > 1 && names.iter().all(|name| name.contains("to WGS 84")), "{names:?}");
    }
}
