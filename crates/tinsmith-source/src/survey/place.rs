//! Settling where a raster lies.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;
use tinsmith_gdal::internal::crs::{Crs, check_database};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::lock;
use tinsmith_geo::Body;

use crate::formats::Header;
use crate::pixels::{Extent, affine};
use crate::raster::Description;

/// Degrees. Countries stretch one UTM zone over all their land: Norway's reaches 13 degrees past its own.
const BEYOND_AREA_OF_USE: f64 = 15.0;
/// A global grid may start at any longitude, and overshoot the poles by half a pixel.
const MOST_LONGITUDE: f64 = 540.0;
const MOST_LATITUDE: f64 = 95.0;

/// Puts headers on the globe. It sets each CRS up once, since that is slow.
pub(crate) struct Georeferencer {
    body: Body,
    database: OnceLock<Result<()>>,
    systems: Mutex<FxHashMap<String, Arc<Crs>>>,
}

fn could_be_degrees([x, y]: [f64; 2]) -> bool {
    x.abs() <= MOST_LONGITUDE && y.abs() <= MOST_LATITUDE
}

impl Georeferencer {
    pub fn new(body: Body) -> Self {
        Self { body, database: OnceLock::new(), systems: Mutex::default() }
    }

    pub fn crs(&self, name: &Path, definition: &str) -> Result<Arc<Crs>> {
        self.check_database(name)?;
        let mut systems = lock(&self.systems);
        if let Some(known) = systems.get(definition) {
            return Ok(known.clone());
        }
        let crs = Arc::new(Crs::new(name, definition, self.body)?);
        systems.insert(definition.to_owned(), crs.clone());
        Ok(crs)
    }

    fn check_database(&self, name: &Path) -> Result<()> {
        self.database.get_or_init(|| check_database(name)).clone().map_err(|error| error.about(name))
    }

    /// Where a header's window lies. `crs` overrides the file's.
    pub fn locate(&self, name: &Path, header: &Header, crs: Option<&str>) -> Result<Extent> {
        self.check_database(name)?;
        let affine = header.affine.ok_or_else(|| {
            // Most formats take no world file, and editing a NetCDF file's place turns its rows over.
            let remedy = "Make a placed copy with `gdal_translate -a_ullr WEST NORTH EAST SOUTH FILE copy.tif`, look that \
                          north is up in it, and set `crs`. A file with only control points needs `gdalwarp`.";
            SourceError::new(name, "has no georeferencing, so its place on the globe is unknown", remedy)
        })?;
        let crs = match crs.or(header.declared.crs.as_deref()) {
            Some(definition) => self.crs(name, definition)?,
            None if header.declared.has_degree_axes => Arc::new(Crs::degrees()),
            None => {
                return Err(self.no_crs_error(name, header.window.corners().map(|pixel| affine::apply(&affine, pixel))));
            }
        };
        let affine = affine::regridded(&affine, header.window.corners()[0], [1.0; 2]);
        if sampled_points(&affine, header.window.size).into_iter().any(|at| crs.lacks_shift_at(at)) {
            let cause = "its CRS names a grid for the shift to WGS 84 that is not installed, or does not cover it";
            let remedy =
                "Put the grid in PROJ's data folder, or set `crs` to an EPSG code or a definition with `+towgs84`.";
            return Err(SourceError::new(name, cause, remedy));
        }
        Extent::new(name, header.window.size, affine, crs)
    }

    fn no_crs_error(&self, name: &Path, corners: [[f64; 2]; 2]) -> SourceError {
        let [x, y] = corners[0];
        let degrees = match self.body {
            Body::Earth => "EPSG:4326".to_owned(),
            other => format!("+proj=longlat +R={}", other.ellipsoid().equatorial),
        };
        let remedy = if corners.into_iter().all(could_be_degrees) {
            format!(
                "Its coordinates look like longitude and latitude: if they are, set `crs` (--crs) to \"{degrees}\"."
            )
        } else {
            format!(
                "Its coordinates, such as {x:.0}, {y:.0}, are metres or feet on a map projection: set `crs` (--crs) to \
                 the one that the data's supplier names, as \"EPSG:\" and its code."
            )
        };
        SourceError::new(name, "has no CRS", remedy)
    }

    /// [`Georeferencer::locate`], which also describes the place and warns of what is doubtful in it.
    pub fn extent(
        &self,
        name: &Path,
        header: &Header,
        crs: Option<&str>,
        description: &mut Description,
    ) -> Result<Extent> {
        let extent = self.locate(name, header, crs)?;
        if crs.is_none() && header.declared.crs.is_none() {
            let guess = "has no CRS, but its axes are longitude and latitude, so WGS 84 is assumed; `crs` sets another";
            description.warnings.push(guess.into());
        }
        (description.size, description.crs) = (extent.size, extent.crs.name.clone());
        let middle = (extent.bounds.south + extent.bounds.north) / 2.0;
        let degree = self.body.ellipsoid().equatorial.to_radians();
        let [east, north] = extent.pixels_per_degree;
        description.resolution = match extent.crs.period {
            Some(_) => [degree * libm::cos(middle.to_radians()) / east, degree / north],
            None => [degree / north; 2],
        };
        let warning = crs_warning(&extent);
        description.crs_is_doubtful = warning.is_some();
        description.warnings.extend(warning);
        name_datum_shifts(&extent, description);
        Ok(extent)
    }
}

/// A warning if the coordinates are not such as the CRS is meant for.
fn crs_warning(extent: &Extent) -> Option<String> {
    let (crs, area) = (&extent.crs, extent.crs.area_of_use?);
    let pixel = libm::hypot(extent.affine[1], extent.affine[4]);
    if crs.period.is_none() && pixel < 1.0 && extent.envelope(0.0).into_iter().all(could_be_degrees) {
        return Some(format!(
            "has coordinates that look like degrees, but its CRS ({}) is projected; check `crs`",
            crs.name
        ));
    }
    let is_near = area.padded(BEYOND_AREA_OF_USE, BEYOND_AREA_OF_USE).intersects(&extent.bounds);
    (!is_near).then(|| format!("lies far from the area that its CRS ({}) is meant for; check `crs`", crs.name))
}

/// The coordinates at which a raster's datum shift is looked up: its middle, then its corners.
fn sampled_points(affine: &[f64; 6], size: [usize; 2]) -> [[f64; 2]; 5] {
    let shares = [[0.5, 0.5], [0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
    shares.map(|share| affine::apply(affine, [0, 1].map(|axis| share[axis] * size[axis] as f64)))
}

fn name_datum_shifts(extent: &Extent, description: &mut Description) {
    for at in sampled_points(&extent.affine, extent.size) {
        let shift = extent.crs.datum_shift_at(at).filter(|shift| !description.datum_shifts.contains(shift));
        description.datum_shifts.extend(shift);
    }
    let has_code = extent.crs.area_of_use.is_some();
    // A registered frame on a satellite's ellipsoid, such as CGCS2000, is centred on the Earth as WGS 84 is.
    let is_modern = has_code && extent.crs.has_modern_ellipsoid;
    if !is_modern && description.datum_shifts.iter().any(|shift| shift.is_ballpark) {
        description.warnings.push(format!(
            "is on a datum for which PROJ knows no shift to WGS 84 there (its CRS is {}), so only a ballpark one is \
             made and it may be misplaced by hundreds of metres; set `crs` to {}a definition with `+towgs84`",
            extent.crs.name,
            if has_code { "" } else { "its EPSG code, or to " }
        ));
    }
}
