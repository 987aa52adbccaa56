//! Opening a raster once to settle how it is to be read, or why it cannot be.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use gdal::raster::{ColorInterpretation, GdalDataType, RasterBand};
use gdal::{Dataset, Metadata};

use crate::chunk_cache::lock;
use crate::crs::Crs;
use crate::dependencies::{Dependency, dependencies};
use crate::error::{Result, SourceError, reason};
use crate::extent::{Extent, geotransform};
use crate::geoid::{Geoid, grid_names};
use crate::library;
use crate::options::{Body, HeightUnit, SourceOptions, VerticalDatum};
use crate::raster::{Description, Raster};

type GeoidAttempt = std::result::Result<Arc<Geoid>, String>;

/// Describes rasters. It shares the costly set-up of a CRS or a geoid among all the sheets that use it.
pub struct Survey {
    body: Body,
    systems: Mutex<HashMap<String, Arc<Crs>>>,
    geoids: Mutex<HashMap<VerticalDatum, GeoidAttempt>>,
    advice: Mutex<HashMap<(u32, [i32; 2]), String>>,
}

impl Survey {
    /// A survey of rasters on this body.
    pub fn new(body: Body) -> Self {
        Self { body, systems: Mutex::default(), geoids: Mutex::default(), advice: Mutex::default() }
    }

    /// Describes the raster that GDAL opens by this name.
    pub fn raster(&self, name: &Path, options: &SourceOptions) -> Result<Raster> {
        let dataset = library::open_raster(name)?;
        let band = height_band(name, &dataset, options.band)?;
        let mut description = Description::default();
        let extent = self.extent(name, &dataset, options.crs.as_deref(), &mut description.warnings)?;
        let geoid = self.datum(name, &dataset, &extent, options, &mut description)?;

        description.size = extent.size;
        description.crs = extent.crs.name.clone();
        let middle = (extent.bounds.south + extent.bounds.north) / 2.0;
        let degree = self.body.ellipsoid().equatorial.to_radians();
        let [east, north] = extent.pixels_per_degree;
        description.resolution = match extent.crs.period {
            Some(_) => [degree * libm::cos(middle.to_radians()) / east, degree / north],
            None => [degree / north; 2],
        };
        description.metres_per_unit = metres_per_unit(&band, &extent.crs, options, &mut description.warnings);
        let own_nodata = match band.band_type() {
            GdalDataType::Int64 => band.no_data_value_i64().map(|value| value as f64),
            GdalDataType::UInt64 => band.no_data_value_u64().map(|value| value as f64),
            _ => band.no_data_value(),
        };
        description.nodata = own_nodata.into_iter().chain(options.nodata.iter().copied()).collect();
        let to_metres = [band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0)];

        let mut dependencies = dependencies(&dataset, Some(&extent));
        dependencies.extend(geoid.iter().flat_map(|geoid| &geoid.grids).map(|grid| Dependency::on(grid)));
        Ok(Raster {
            name: name.to_owned(),
            band: options.band.unwrap_or(1),
            priority: options.priority,
            chunk_shift: chunk_shift(band.block_size().into(), extent.size),
            to_metres: to_metres.map(|term| term * description.metres_per_unit),
            has_mask: band.mask_flags().is_ok_and(|flags| !flags.is_all_valid() && !flags.is_nodata()),
            extent,
            geoid,
            description,
            dependencies,
        })
    }

    pub(crate) fn crs(&self, name: &Path, definition: &str) -> Result<Arc<Crs>> {
        let mut systems = lock(&self.systems);
        if !systems.contains_key(definition) {
            systems.insert(definition.to_owned(), Arc::new(Crs::new(name, definition, self.body)?));
        }
        Ok(systems[definition].clone())
    }

    pub(crate) fn extent(
        &self,
        name: &Path,
        dataset: &Dataset,
        crs: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Extent> {
        geotransform(name, dataset)?;
        let definition = crs.map_or_else(|| dataset.projection(), str::to_owned);
        let crs = if !definition.is_empty() {
            self.crs(name, &definition)?
        } else if axes_are_degrees(dataset) {
            warnings.push(
                "has no CRS, but its axes are longitude and latitude, so WGS 84 is assumed; `crs` sets another".into(),
            );
            Arc::new(Crs::degrees())
        } else {
            let remedy = "Set `crs` (or --crs), for example to \"EPSG:4326\" for longitude and latitude.";
            return Err(SourceError::new(name, "has no CRS", remedy));
        };
        Extent::new(name, dataset, crs)
    }

    fn geoid(&self, datum: &VerticalDatum, places: &[[f64; 2]]) -> GeoidAttempt {
        let mut geoids = lock(&self.geoids);
        let load = || match datum {
            VerticalDatum::Epsg(code) => Geoid::from_epsg(*code).map(Arc::new),
            VerticalDatum::Grid(path) => Geoid::from_grid(path).map(Arc::new),
            _ => Err("it has no EPSG code".to_owned()),
        };
        let geoid = geoids.entry(datum.clone()).or_insert_with(load).clone()?;
        if geoid.applies(places) {
            Ok(geoid)
        } else {
            Err(format!("PROJ has no grid for {} that covers it", geoid.name))
        }
    }

    /// Which grid to install.
    fn advice(&self, datum: &VerticalDatum, place: [f64; 2]) -> String {
        let VerticalDatum::Epsg(code) = *datum else { return "name a geoid grid in `vertical_datum`".to_owned() };
        let mut known = lock(&self.advice);
        let ask = || match grid_names(code, Some(place)).first().and_then(|names| names.first()) {
            Some(grid) => format!("install {grid} in PROJ's data folder (`projsync --file {grid}`)"),
            None => "name a geoid grid in `vertical_datum`".to_owned(),
        };
        known.entry((code, place.map(|part| part as i32))).or_insert_with(ask).clone()
    }

    fn datum(
        &self,
        name: &Path,
        dataset: &Dataset,
        extent: &Extent,
        options: &SourceOptions,
        description: &mut Description,
    ) -> Result<Option<Arc<Geoid>>> {
        let places = [0.5, 0.1, 0.9].map(|part| extent.degrees(extent.size.map(|side| side as f64 * part)));
        let middle = [(places[0][0] + 180.0).rem_euclid(360.0) - 180.0, places[0][1]];
        let refusal = |datum: &VerticalDatum, cause: String| {
            let remedy = format!("Either {}, or set `vertical_datum = \"ellipsoid\"`.", self.advice(datum, middle));
            SourceError::new(name, format!("`vertical_datum` cannot be applied: {cause}"), remedy)
        };
        // GDAL names a datum for every DTED file, from a field that producers fill by rote.
        let declared = extent.crs.vertical.as_ref().filter(|vertical| !vertical.name.is_empty());
        let declared = declared.filter(|_| options.crs.is_some() || dataset.driver().short_name() != "DTED");
        let geoid = match (&options.vertical_datum, declared) {
            (VerticalDatum::Ellipsoid, _) => return Ok(None),
            (VerticalDatum::Auto, _) if self.body != Body::Earth => return Ok(None),
            (_, _) if self.body != Body::Earth => {
                let cause = format!("`vertical_datum` names a geoid of the Earth, but `body` is {}", self.body.name());
                return Err(SourceError::new(name, cause, "Remove it.").in_settings());
            }
            (VerticalDatum::Auto, None) => {
                description.datum_is_unknown = !extent.crs.is_ellipsoidal;
                return Ok(None);
            }
            (VerticalDatum::Auto, Some(vertical)) => {
                let datum = vertical.epsg.map_or(VerticalDatum::Auto, VerticalDatum::Epsg);
                self.geoid(&datum, &places).or_else(|_| {
                    description.warnings.push(format!(
                        "declares {}, whose grid is not installed, so EGM96 is used and heights may be off by a \
                         metre or two; for exact heights {}",
                        vertical.name,
                        self.advice(&datum, middle)
                    ));
                    self.geoid(&VerticalDatum::EGM96, &places).map_err(|cause| refusal(&VerticalDatum::EGM96, cause))
                })?
            }
            (datum, _) => self.geoid(datum, &places).map_err(|cause| refusal(datum, cause))?,
        };
        description.datum = Some(geoid.name.clone());
        Ok(Some(geoid))
    }
}

fn height_band<'a>(name: &Path, dataset: &'a Dataset, chosen: Option<usize>) -> Result<RasterBand<'a>> {
    let count = dataset.raster_count();
    if count == 0 {
        let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let names: Vec<_> = entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1)).collect();
        return Err(if names.is_empty() {
            SourceError::new(name, "has no bands", "Point `path` at an elevation raster.")
        } else {
            let remedy = format!("Set `path` to the one with the heights: {}", names.join(", "));
            SourceError::new(name, format!("holds {} subdatasets", names.len()), remedy)
        });
    }
    let number = chosen.unwrap_or(1);
    if !(1..=count).contains(&number) {
        return Err(SourceError::new(name, format!("has no band {number}"), format!("Set `band` from 1 to {count}."))
            .in_settings());
    }
    let band = dataset.rasterband(number).map_err(|error| SourceError::damaged(name, reason(error)))?;
    let is_colour =
        matches!(band.color_interpretation(), ColorInterpretation::RedBand | ColorInterpretation::PaletteIndex);
    if chosen.is_none() && (is_colour || count >= 3 && band.band_type() == GdalDataType::UInt8) {
        let remedy = "Use the elevation raster that it was made from; if one band does hold heights, set `band`.";
        return Err(SourceError::new(name, "is an RGB or palette picture, not heights", remedy));
    }
    if band.band_type() == GdalDataType::Unknown {
        return Err(SourceError::new(
            name,
            "holds complex numbers, not heights",
            "Point `path` at an elevation raster.",
        ));
    }
    check_length(name, dataset, &band)?;
    Ok(band)
}

/// These two drivers read zeros past the end of a truncated file.
fn check_length(name: &Path, dataset: &Dataset, band: &RasterBand) -> Result<()> {
    let is_classic_netcdf = || {
        let mut magic = [0; 3];
        let read = std::fs::File::open(name).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut magic));
        read.is_ok() && magic == *b"CDF"
    };
    let is_plain = match dataset.driver().short_name().as_str() {
        "ENVI" => dataset.metadata_item("file_compression", "ENVI").is_none_or(|flag| flag == "0"),
        "netCDF" => is_classic_netcdf(),
        _ => false,
    };
    let needed = (band.x_size() * band.y_size() * dataset.raster_count()) as u64 * u64::from(band.band_type().bytes());
    match is_plain.then(|| name.metadata()) {
        Some(Ok(file)) if file.len() < needed => {
            Err(SourceError::damaged(name, format!("it has {} bytes, but its pixels need {needed}", file.len())))
        }
        _ => Ok(()),
    }
}

fn axes_are_degrees(dataset: &Dataset) -> bool {
    let entries: Vec<_> =
        dataset.metadata_domain("").unwrap_or_default().iter().map(|entry| entry.to_lowercase()).collect();
    let has_axis = |direction: &str, name: &str| {
        entries.iter().filter_map(|entry| entry.split_once('#')?.1.split_once('=')).any(|(key, value)| match key {
            "units" => {
                value.starts_with("degree")
                    && value.trim_start_matches("degree").trim_start_matches(['s', '_']).starts_with(direction)
            }
            "standard_name" | "long_name" => value == name,
            _ => false,
        })
    };
    has_axis("e", "longitude") && has_axis("n", "latitude")
}

fn metres_per_unit(band: &RasterBand, crs: &Crs, options: &SourceOptions, warnings: &mut Vec<String>) -> f64 {
    let declared = band.unit();
    let known = options.height_unit.or_else(|| HeightUnit::named(&declared)).map(HeightUnit::metres);
    known.or(crs.vertical.as_ref().and_then(|vertical| vertical.metres_per_unit)).unwrap_or_else(|| {
        if !declared.trim().is_empty() {
            warnings
                .push(format!("gives heights in \"{declared}\", which is taken as metres; `height_unit` sets another"));
        }
        1.0
    })
}

/// Chunks follow the file's blocks, so that each block is decoded once.
fn chunk_shift(block: [usize; 2], size: [usize; 2]) -> [u32; 2] {
    let bits = |side: usize| side.next_power_of_two().ilog2();
    let mut shift = [0, 1].map(|axis| bits(block[axis].min(size[axis])).min(15));
    while shift[0] + shift[1] < 16 {
        let growable = (0..2).filter(|&axis| shift[axis] < bits(size[axis]));
        let Some(axis) = growable.min_by_key(|&axis| shift[axis]) else { break };
        shift[axis] += 1;
    }
    while shift[0] + shift[1] > 21 {
        shift[usize::from(shift[1] > 6 && (shift[1] >= shift[0] || block[0] >= size[0]))] -= 1;
    }
    shift
}
