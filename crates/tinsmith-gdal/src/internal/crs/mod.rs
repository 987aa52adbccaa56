//! A file's CRS, and the way between it and WGS 84's longitude and latitude.

mod axes;
mod database;
mod geoid;
pub mod longitude;
mod operations;
mod shift_field;
mod transform;
mod vertical;

use std::path::Path;
use std::sync::Mutex;

use gdal::spatial_ref::SpatialRef;
use serde_json::Value;
use tinsmith_geo::{Body, Bounds};

pub use axes::Axes;
pub use database::{check_database, published_grid, vertical_code};
pub use geoid::Geoid;
pub use operations::DatumShift;
pub use vertical::{Surface, Vertical};

use crate::internal::error::{Cause, Result, SourceError};
use crate::internal::gdal_ext;
use crate::internal::lock;
use operations::Operations;
use shift_field::{Shift, ShiftField};
use transform::{Route, Transform, spatial_ref};
use vertical::{datum_name, unbound};

/// The iteration from degrees to coordinates ends when the shift changes by less than this: about a micrometre.
const SETTLED_DEGREES: f64 = 1e-11;
/// Each round divides the error: by 30,000 for most, and by 4/3 at the largest jump.
const MOST_ROUNDS: usize = 80;
/// A period is rounded to one part in this many of a unit, so that it is exactly 360 degrees or 400 grads.
const PERIOD_PRECISION: f64 = 1e6;
/// Steps along a cylindrical projection's x agree far better than this share, and those of any other far worse.
const CYLINDER_TOLERANCE: f64 = 1e-8;
/// The radii of GRS 80, CGCS2000, PZ-90 and GSK-2011 are this close to WGS 84's. WGS 72's is 2 m less.
const MODERN_RADIUS_METRES: f64 = 1.5;

/// A CRS that is ready to convert points on any thread.
pub struct Crs {
    pub name: String,
    pub definition: String,
    pub vertical: Option<Vertical>,
    /// The span of x once round the globe, where x is a longitude.
    pub period: Option<f64>,
    /// The same where x is a longitude or a multiple of one, as in Mercator. Such a raster may run past 180 degrees.
    pub x_period: Option<f64>,
    /// Metres in one unit of x and y, where they are lengths.
    pub metres_per_unit: Option<f64>,
    /// Where its publisher means it to be used.
    pub area_of_use: Option<Bounds>,
    /// Whether its ellipsoid is as large as WGS 84's, which is so for frames that were fixed by satellites.
    pub has_modern_ellipsoid: bool,
    /// `None` where coordinates are WGS 84's degrees already.
    projection: Option<Projection>,
    /// `None` on WGS 84, and on other bodies.
    datum: Option<OtherDatum>,
}

/// Between a CRS's coordinates and degrees on its own datum.
struct Projection {
    to_degrees: Transform,
    from_degrees: Transform,
}

impl Projection {
    /// The span of x once round the globe, if a step in longitude moves x equally everywhere.
    fn x_period(&self) -> Option<f64> {
        // No step crosses a whole degree, where a projection may be cut.
        let step_from = |[longitude, latitude]: [f64; 2]| {
            let [west, east] = [0.25, 0.75].map(|part| self.from_degrees.apply_2d([longitude + part, latitude])[0]);
            (east - west).abs()
        };
        let step = step_from([10.0, 0.0]);
        let is_same = |place| (step_from(place) - step).abs() < CYLINDER_TOLERANCE * step;
        [[100.0, 50.0], [-110.0, -30.0]].into_iter().all(is_same).then_some(720.0 * step)
    }
}

/// A datum of the Earth other than WGS 84.
struct OtherDatum {
    /// PROJ's own transformation, straight from the CRS.
    to_wgs84: Transform,
    field: ShiftField,
    to_authority: Axes,
    operations: Mutex<Operations>,
}

/// The definition of a dataset's CRS, with nothing left out: WKT 1 cannot hold every CRS.
pub fn definition_of(reference: &SpatialRef) -> Option<String> {
    let (mut wkt, options) = (std::ptr::null_mut(), [c"FORMAT=WKT2_2018".as_ptr(), std::ptr::null()]);
    // SAFETY: the handle is live and the options end in null. The text is null or ours, and is copied and freed.
    let definition = unsafe {
        gdal_sys::OSRExportToWktEx(reference.to_c_hsrs(), &mut wkt, options.as_ptr());
        let definition = gdal_ext::text(wkt);
        gdal_sys::VSIFree(wkt.cast());
        definition
    };
    Some(definition).filter(|definition| !definition.is_empty())
}

/// The definition of the CRS in a .prj file of ArcInfo's older form.
pub fn definition_of_arcinfo(text: &str) -> Option<String> {
    gdal_ext::prepare();
    let (reference, mut lines) = (SpatialRef::new().ok()?, gdal::cpl::CslStringList::new());
    text.lines().try_for_each(|line| lines.add_string(line)).ok()?;
    // SAFETY: the handle is live, and the list ends in null and outlasts the call.
    let status = unsafe { gdal_sys::OSRImportFromESRI(reference.to_c_hsrs(), lines.as_ptr()) };
    (status == gdal_sys::OGRErr::OGRERR_NONE).then(|| definition_of(&reference))?
}

fn json(reference: &SpatialRef) -> Result<Value, Cause> {
    serde_json::from_str(&reference.to_projjson()?).map_err(Cause::of)
}

/// The axis of the vertical CRS with this EPSG code.
pub fn vertical_axis(code: u32) -> Option<Vertical> {
    Vertical::of(&json(&spatial_ref(&format!("EPSG:{code}")).ok()?).ok()?)
}

impl Crs {
    /// Longitude and latitude as they stand.
    pub fn degrees() -> Self {
        let name = "longitude and latitude".to_owned();
        Self {
            definition: name.clone(),
            name,
            vertical: None,
            period: Some(360.0),
            x_period: Some(360.0),
            metres_per_unit: None,
            area_of_use: None,
            has_modern_ellipsoid: true,
            projection: None,
            datum: None,
        }
    }

    pub fn new(file: &Path, definition: &str, body: Body) -> Result<Self> {
        let remedy = "Set `crs` to the one that the data's supplier names, as \"EPSG:\" and its code.";
        let unusable = |cause: Cause| SourceError::new(file, cause, remedy);
        let whole = spatial_ref(definition).map_err(|error| {
            unusable(Cause::with_context(format!("its CRS \"{definition}\" is unknown"), error)).in_settings()
        })?;
        let name = whole.name().unwrap_or_default();
        if !whole.is_geographic() && !whole.is_projected() {
            // GDAL makes a local CRS of GeoTIFF keys that it cannot put together, and keeps their code.
            let code = whole.authority().ok().filter(|code| code.starts_with("EPSG:"));
            let is_on_globe = |crs: SpatialRef| crs.is_geographic() || crs.is_projected();
            if let Some(code) = code.filter(|code| spatial_ref(code).is_ok_and(is_on_globe)) {
                return Self::new(file, &code, body);
            }
            return Err(unusable(format!("its CRS \"{name}\" is not tied to the globe").into()));
        }
        check_body(file, &name, whole.semi_major().unwrap_or(0.0), body)?;
        let described = Self { name: name.clone(), definition: definition.to_owned(), ..Self::degrees() };
        described.with_transforms(&whole, body).map_err(|cause| {
            unusable(Cause::with_context(format!("its CRS \"{name}\" cannot be turned into degrees"), cause))
        })
    }

    fn with_transforms(mut self, whole: &SpatialRef, body: Body) -> Result<Self, Cause> {
        let horizontal = whole.clone();
        // SAFETY: the handle is live, and a null name keeps the present one.
        unsafe { gdal_sys::OSRDemoteTo2D(horizontal.to_c_hsrs(), std::ptr::null()) };
        let whole_json = json(whole)?;
        self.vertical = Vertical::of(&whole_json);
        if horizontal.auth_name().as_deref() == Some("EPSG") && horizontal.auth_code().ok() == Some(4326) {
            return Ok(self);
        }
        self.period = horizontal.is_geographic().then(|| {
            (std::f64::consts::TAU / horizontal.angular_units() * PERIOD_PRECISION).round() / PERIOD_PRECISION
        });
        self.metres_per_unit = horizontal.is_projected().then(|| horizontal.linear_units());
        self.area_of_use = area_of_use(&horizontal);

        let own = json(&horizontal)?;
        let [major, minor] = [horizontal.semi_major()?, horizontal.semi_minor()?];
        self.has_modern_ellipsoid = (major - body.ellipsoid().equatorial).abs() < MODERN_RADIUS_METRES;
        let is_wgs84 = datum_name(&own).starts_with("World Geodetic System 1984");
        let degrees = if is_wgs84 { "EPSG:4326".to_owned() } else { format!("+proj=longlat +a={major} +b={minor}") };
        let bare = unbound(&own).to_string();
        let projection = || {
            Ok::<_, Cause>(Projection {
                to_degrees: Transform::new(&bare, &degrees, Route::Any)?,
                from_degrees: Transform::new(&degrees, &bare, Route::Any)?,
            })
        };
        if body != Body::Earth || is_wgs84 {
            return Ok(self.with_projection(projection()?));
        }
        let is_3d = self.vertical.as_ref().is_some_and(|vertical| vertical.surface == Surface::Ellipsoid);
        let (from, wgs84) = match (is_3d, whole.is_compound()) {
            (true, false) => (whole_json, "EPSG:4979"),
            (true, true) => (promoted(&horizontal)?, "EPSG:4979"),
            (false, _) => (own, "EPSG:4326"),
        };
        // GDAL drops a `TOWGS84` that only repeats EPSG's default, so its operation may belong to either definition.
        let mut definitions = vec![from.to_string(), unbound(&from).to_string()];
        definitions.dedup();
        // Each search of PROJ's database takes tens of milliseconds, which is much of a small build.
        let (operations, projection, to_wgs84) = std::thread::scope(|scope| {
            let search = scope.spawn(|| Operations::new(&definitions, wgs84));
            let (projection, to_wgs84) = (projection(), Transform::new(&definitions[0], wgs84, Route::Any));
            (search.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), projection, to_wgs84)
        });
        self = self.with_projection(projection?);
        self.datum = Some(OtherDatum {
            to_wgs84: to_wgs84?,
            field: ShiftField::new(self.metres_per_unit.unwrap_or(horizontal.angular_units() * major)),
            to_authority: Axes::to_authority(&horizontal),
            operations: Mutex::new(operations),
        });
        Ok(self)
    }

    fn with_projection(self, projection: Projection) -> Self {
        Self { x_period: self.period.or_else(|| projection.x_period()), projection: Some(projection), ..self }
    }

    #[inline]
    pub fn is_degrees(&self) -> bool {
        self.projection.is_none()
    }

    /// NaN where a point has no place on the globe.
    pub fn to_degrees(&self, at: [f64; 2]) -> [f64; 2] {
        let ([longitude, latitude], [east, north, _]) = (self.to_own_degrees(at), self.shift(at));
        [longitude + east, latitude + north]
    }

    /// The same for all the points of a line, which is quicker. If one has no place, others may be NaN too.
    pub fn line_to_degrees(&self, points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let shifted = |([longitude, latitude], &at): ([f64; 2], &[f64; 2])| {
            let [east, north, _] = self.shift(at);
            [longitude + east, latitude + north]
        };
        match &self.projection {
            Some(projection) => projection.to_degrees.apply_to_all(points).zip(points).map(shifted).collect(),
            None => points.iter().copied().zip(points).map(shifted).collect(),
        }
    }

    /// The inverse of [`Crs::to_degrees`].
    #[inline]
    pub fn project(&self, degrees: [f64; 2]) -> [f64; 2] {
        if self.is_degrees() { degrees } else { self.project_through_proj(degrees) }
    }

    #[inline(never)]
    fn project_through_proj(&self, degrees: [f64; 2]) -> [f64; 2] {
        let (mut at, mut applied) = (self.own_degrees_to_coordinates(degrees), [0.0; 2]);
        for _ in (0..MOST_ROUNDS).take_while(|_| self.datum.is_some()) {
            let [east, north, _] = self.shift(at);
            let change = (east - applied[0]).abs().max((north - applied[1]).abs());
            if change.is_nan() || change < SETTLED_DEGREES {
                break;
            }
            applied = [east, north];
            at = self.own_degrees_to_coordinates([degrees[0] - east, (degrees[1] - north).clamp(-90.0, 90.0)]);
        }
        at
    }

    /// The height of a 3D CRS's own ellipsoid above WGS 84's.
    pub fn ellipsoid_height(&self, at: [f64; 2]) -> f64 {
        self.shift(at)[2]
    }

    /// Whether a point is on the globe, but beyond the grid that the CRS names for its datum.
    pub fn lacks_shift_at(&self, at: [f64; 2]) -> bool {
        self.shift(at)[0].is_nan() && self.to_own_degrees(at)[1].abs() <= 90.0
    }

    /// The operation that PROJ uses at a point, on a datum other than WGS 84.
    pub fn datum_shift_at(&self, at: [f64; 2]) -> Option<DatumShift> {
        let (datum, at) = (self.datum.as_ref()?, self.in_first_turn(at));
        let [longitude, latitude, _] = Some(datum.to_wgs84.apply(at)).filter(|place| !place[0].is_nan())?;
        let named = lock(&datum.operations).that_gives(datum.to_authority.point(at), [longitude, latitude]);
        let unnamed = || DatumShift {
            name: "one that PROJ does not name".into(),
            accuracy: None,
            is_ballpark: false,
            is_in_area: true,
        };
        Some(named.unwrap_or_else(unnamed))
    }

    /// The same point with a longitude within half a turn of 0.
    fn in_first_turn(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.period.map_or(x, |period| x - period * (x / period + 0.5).floor()), y]
    }

    fn shift(&self, at: [f64; 2]) -> Shift {
        let Some(datum) = &self.datum else { return [0.0; 3] };
        let exact = |node: [f64; 2]| {
            let node = self.in_first_turn(node);
            let ([longitude, latitude, up], unshifted) = (datum.to_wgs84.apply(node), self.to_own_degrees(node));
            Some([longitude::shorter_way(longitude - unshifted[0]), latitude - unshifted[1], up])
                .filter(|shift| !shift[0].is_nan())
        };
        datum.field.at(at, &exact).unwrap_or([f64::NAN; 3])
    }

    /// Degrees on the CRS's own datum, before any shift.
    #[inline]
    fn to_own_degrees(&self, at: [f64; 2]) -> [f64; 2] {
        self.projection.as_ref().map_or(at, |projection| projection.to_degrees.apply_2d(at))
    }

    #[inline]
    fn own_degrees_to_coordinates(&self, degrees: [f64; 2]) -> [f64; 2] {
        self.projection.as_ref().map_or(degrees, |projection| projection.from_degrees.apply_2d(degrees))
    }
}

/// A CRS with a third axis for heights above its own ellipsoid.
fn promoted(horizontal: &SpatialRef) -> Result<Value, Cause> {
    let promoted = horizontal.clone();
    // SAFETY: the handle is live, and a null name keeps the present one.
    unsafe { gdal_sys::OSRPromoteTo3D(promoted.to_c_hsrs(), std::ptr::null()) };
    json(&promoted)
}

/// A file's own definition seldom has an area, so it is looked up by the code.
fn area_of_use(horizontal: &SpatialRef) -> Option<Bounds> {
    let area = horizontal.area_of_use().or_else(|| spatial_ref(&horizontal.authority().ok()?).ok()?.area_of_use())?;
    let (west, east) = (area.west_lon_degree, area.east_lon_degree);
    // PROJ gives -1000 for an area that has only a name.
    (west >= -180.0).then(|| longitude::bounds_of_area(west, area.south_lat_degree, east, area.north_lat_degree))
}

fn check_body(file: &Path, name: &str, radius: f64, body: Body) -> Result<()> {
    let remedy = match Body::with_radius(radius) {
        Some(own) if own == body => return Ok(()),
        Some(own) => format!("Set `body = \"{}\"` under [tiles], or correct `crs`.", own.name()),
        None => "`body` may be earth, moon or mars; if the CRS is wrong, set `crs`.".to_owned(),
    };
    let cause = format!("its CRS \"{name}\" is for a body of radius {:.0} km, not for {}", radius / 1e3, body.name());
    Err(SourceError::new(file, cause, remedy))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_way_back_is_the_inverse_all_over_an_old_datum_s_area() {
        let mut rng = fastrand::Rng::with_seed(1);
        for code in [26711, 4267, 23030, 4230, 5514, 2065, 3003, 4806, 27572, 27700, 31467, 30169] {
            let crs = Crs::new(Path::new("dem"), &format!("EPSG:{code}"), Body::Earth).unwrap();
            let area = crs.area_of_use.unwrap().padded(0.5, 0.5);
            for _ in 0..2000 {
                let place = [area.west + rng.f64() * area.width(), area.south + rng.f64() * area.height()];
                let back = crs.to_degrees(crs.project(place));
                let gap = longitude::shorter_way(back[0] - place[0]).abs().max((back[1] - place[1]).abs());
                assert!(gap < 1e-9, "EPSG:{code} at {place:?}: {gap} degrees");
            }
            let line =
                [[area.west, area.south], [area.east, area.south], [area.east, area.north]].map(|at| crs.project(at));
            assert_eq!(crs.line_to_degrees(&line), line.map(|at| crs.to_degrees(at)));
        }
    }
}
