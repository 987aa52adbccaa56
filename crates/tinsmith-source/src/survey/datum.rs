//! Settling what a raster's heights are measured from.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use tinsmith_gdal::internal::crs::{Geoid, Surface, Vertical, longitude, published_grid, vertical_axis, vertical_code};
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::lock;
use tinsmith_geo::Body;

use super::heights::units_differ;
use crate::formats::Declared;
use crate::options::{Positive, SourceOptions, VerticalDatum};
use crate::pixels::Extent;
use crate::raster::{Description, Reference};

/// Metres within which another ellipsoid, such as GRS 80, is WGS 84's.
const SAME_ELLIPSOID: f64 = 1e-3;

/// What a geoid is loaded by.
#[derive(Clone, PartialEq, Eq, Hash)]
enum GeoidKey {
    Datum(VerticalDatum),
    /// As `+geoidgrids` lists them.
    Grids(String),
}

/// Asks which published grid covers a place.
#[derive(PartialEq, Eq, Hash)]
struct GridQuery {
    epsg: u32,
    frame: String,
    whole_degrees: [i32; 2],
}

/// Settles vertical datums. PROJ's answers are slow to get, so they are kept for the next sheet.
pub(super) struct Datums {
    body: Body,
    /// Whether heights are wanted above sea level.
    pub is_for_images: bool,
    geoids: Mutex<HashMap<GeoidKey, Result<Arc<Geoid>, Cause>>>,
    codes: Mutex<HashMap<[String; 2], Option<u32>>>,
    axes: Mutex<HashMap<u32, Option<Vertical>>>,
    published: Mutex<HashMap<GridQuery, Option<String>>>,
}

impl Datums {
    pub fn new(body: Body) -> Self {
        let (geoids, codes, axes, published) = Default::default();
        Self { body, is_for_images: false, geoids, codes, axes, published }
    }

    /// What a raster's heights are measured from, by `vertical_datum` or else by its CRS.
    pub fn reference(
        &self,
        name: &Path,
        declared: &Declared,
        extent: &Extent,
        options: &SourceOptions,
        description: &mut Description,
    ) -> Result<Reference> {
        let pixels = [0.5, 0.1, 0.9].map(|part| extent.size.map(|side| side as f64 * part));
        let places = || pixels.map(|pixel| extent.degrees(pixel));
        let asked_for = |datum: &VerticalDatum| {
            let key = GeoidKey::Datum(datum.clone());
            self.geoid(&key, &places()).map_err(|cause| {
                let others = if *datum == VerticalDatum::EGM96 {
                    ""
                } else {
                    "\"egm96\", which is within a metre or two of most, or to "
                };
                let remedy = format!(
                    "Either {}, or set it to {others}\"ellipsoid\" for no shift.",
                    self.advice(&key, extent, places()[0])
                );
                SourceError::new(name, Cause::with_context("`vertical_datum` cannot be applied", cause), remedy)
            })
        };
        let vertical = extent.crs.vertical.as_ref().filter(|_| options.crs.is_some() || !declared.has_doubtful_datum);
        let implied = if declared.is_on_ellipsoid { &Surface::Ellipsoid } else { &Surface::Unknown };
        let geoid = match (&options.vertical_datum, vertical.map_or(implied, |vertical| &vertical.surface)) {
            (VerticalDatum::Ellipsoid, _) => return Ok(Reference::Ellipsoid),
            (VerticalDatum::Auto, _) if self.body != Body::Earth => return Ok(Reference::Ellipsoid),
            (_, _) if self.body != Body::Earth => {
                let cause = format!("`vertical_datum` names a geoid of the Earth, but `body` is {}", self.body.name());
                return Err(SourceError::new(name, cause, "Remove it.").in_settings());
            }
            (VerticalDatum::Auto, Surface::Ellipsoid) if self.is_for_images => {
                let geoid = self.geoid(&GeoidKey::Datum(VerticalDatum::EGM96), &places()).map_err(|cause| {
                    let cause = Cause::with_context("its ellipsoidal heights cannot be brought to sea level", cause);
                    let remedy = "Install PROJ's data package, or set `vertical_datum = \"ellipsoid\"` for no shift.";
                    SourceError::new(name, cause, remedy)
                })?;
                description.datum = Some("the ellipsoid".to_owned());
                return Ok(Reference::OwnEllipsoidUnder(geoid));
            }
            (_, _) if self.is_for_images => return Ok(Reference::Ellipsoid),
            (VerticalDatum::Auto, Surface::Unknown) => {
                description.datum_is_unknown = true;
                return Ok(Reference::Ellipsoid);
            }
            (VerticalDatum::Auto, Surface::Ellipsoid) => {
                let is_apart = |&pixel: &[f64; 2]| Reference::OwnEllipsoid.height(extent, pixel).abs() > SAME_ELLIPSOID;
                if !pixels.iter().any(is_apart) {
                    return Ok(Reference::Ellipsoid);
                }
                description.datum = Some("the ellipsoid of its CRS".to_owned());
                return Ok(Reference::OwnEllipsoid);
            }
            (VerticalDatum::Auto, surface) => {
                let (title, key) = self.key_of(surface);
                self.geoid(&key, &places()).or_else(|_| {
                    description.warnings.push(format!(
                        "declares {title}, for which PROJ has no grid installed, so EGM96 is used and heights may be \
                         off by a metre or two; for exact heights {}",
                        self.advice(&key, extent, places()[0])
                    ));
                    asked_for(&VerticalDatum::EGM96)
                })?
            }
            (datum, _) => asked_for(datum)?,
        };
        description.datum = Some(geoid.name.clone());
        Ok(Reference::Geoid(geoid))
    }

    /// A warning if `vertical_datum` names a CRS of depths or feet, which alone does not make the values so.
    pub fn ignored_axis_warning(&self, options: &SourceOptions, description: &Description) -> Option<String> {
        let VerticalDatum::Epsg(code) = options.vertical_datum else { return None };
        let axis = lock(&self.axes).entry(code).or_insert_with(|| vertical_axis(code)).clone()?;
        let is_other_unit =
            axis.metres_per_unit != 1.0 && units_differ(axis.metres_per_unit, description.metres_per_unit);
        let key = match (axis.is_depth && description.positive == Positive::Up, is_other_unit) {
            (true, _) if options.positive.is_none() => "direction; `positive`",
            (_, true) if options.height_unit.is_none() => "unit; `height_unit`",
            _ => return None,
        };
        Some(format!("takes the datum of EPSG:{code} from `vertical_datum`, but not its {key} sets that"))
    }

    /// What to call a declared surface, and what to load it by.
    fn key_of(&self, surface: &Surface) -> (String, GeoidKey) {
        match surface {
            Surface::Grids(list) => (format!("the geoid in {list}"), GeoidKey::Grids(list.clone())),
            Surface::Datum { name, datum, epsg } => {
                let look_up = || {
                    *lock(&self.codes)
                        .entry([name.clone(), datum.clone()])
                        .or_insert_with(|| vertical_code(name, datum))
                };
                (name.clone(), GeoidKey::Datum(epsg.or_else(look_up).map_or(VerticalDatum::Auto, VerticalDatum::Epsg)))
            }
            Surface::Unknown | Surface::Ellipsoid => (String::new(), GeoidKey::Datum(VerticalDatum::Auto)),
        }
    }

    fn geoid(&self, key: &GeoidKey, places: &[[f64; 2]]) -> Result<Arc<Geoid>, Cause> {
        let load = || match key {
            GeoidKey::Datum(VerticalDatum::Epsg(code)) => Geoid::from_epsg(*code),
            GeoidKey::Datum(VerticalDatum::Grid(path)) => Geoid::from_grid(path),
            GeoidKey::Datum(_) => Err("it has no EPSG code".into()),
            GeoidKey::Grids(list) => Geoid::from_list(list),
        };
        let geoid = lock(&self.geoids).entry(key.clone()).or_insert_with(|| load().map(Arc::new)).clone()?;
        if geoid.applies(places) {
            Ok(geoid)
        } else {
            Err(format!("PROJ has no grid for {} that covers it", geoid.name).into())
        }
    }

    /// How to get a geoid's grid.
    fn advice(&self, key: &GeoidKey, extent: &Extent, [longitude, latitude]: [f64; 2]) -> String {
        let place = [longitude::normalized(longitude), latitude];
        let frame = extent.crs.name.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
        let published = |code: u32| {
            let mut known = lock(&self.published);
            let query = GridQuery { epsg: code, frame: frame.to_owned(), whole_degrees: place.map(|part| part as i32) };
            known.entry(query).or_insert_with(|| published_grid(code, frame, place)).clone()
        };
        match key {
            GeoidKey::Grids(_) => Some("put that grid in PROJ's data folder".to_owned()),
            GeoidKey::Datum(VerticalDatum::Epsg(code)) => {
                published(*code).map(|grid| format!("install {grid} in PROJ's data folder (`projsync --file {grid}`)"))
            }
            GeoidKey::Datum(_) => None,
        }
        .unwrap_or_else(|| "set `vertical_datum` to the path of a geoid grid that covers it".to_owned())
    }
}
