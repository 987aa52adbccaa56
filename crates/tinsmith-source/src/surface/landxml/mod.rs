//! One surface of a LandXML file, read as a stream. Only its points and faces are kept.

mod elements;
mod frame;

use std::path::Path;

use rustc_hash::FxHashMap;
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;

use elements::Elements;
use frame::Frame;

/// Exporters write these for a point that has no height.
const NO_HEIGHT: [f64; 3] = [-9999.0, -99999.0, -999999.0];
/// No coordinate on a planet is larger, even in millimetres.
const LARGEST_NUMBER: f64 = 1e11;

/// A surface as its file gives it.
pub(crate) struct LandXml {
    pub frame: Frame,
    /// Easting, northing and height.
    pub points: Vec<[f64; 3]>,
    /// The indexes of the points of each face that is not hidden.
    pub faces: Vec<[u32; 3]>,
    /// How many faces were left out for naming a point that the file lacks, and one that has no height.
    pub faces_without_point: usize,
    pub faces_without_height: usize,
}

/// Gathers one surface.
struct Gathering<'a> {
    found: LandXml,
    nodata: &'a [f64],
    /// The index of the point with each id, or `None` if it has no height.
    ids: FxHashMap<u64, Option<u32>>,
    /// The names of all surfaces so far.
    names: Vec<String>,
}

fn id_in(word: &str) -> Result<u64, Cause> {
    word.trim().parse().map_err(|_| format!("{word:?} is not the id of a point").into())
}

impl Gathering<'_> {
    fn add_point(&mut self, id: &str, text: &str) -> Result<(), Cause> {
        let id = id_in(id)?;
        let number = |word: &str| word.parse::<f64>().ok().filter(|own| own.abs() < LARGEST_NUMBER || own.is_nan());
        let numbers: Option<Vec<_>> = text.split_ascii_whitespace().take(4).map(number).collect();
        let is_height = |value: f64| !(value.is_nan() || NO_HEIGHT.contains(&value) || self.nodata.contains(&value));
        let point = match numbers.as_deref() {
            Some(&[north, east, height]) if !(north + east).is_nan() => {
                is_height(height).then_some([east, north, height])
            }
            Some([_, _]) => None,
            _ => return Err(format!("its point {id} is not a northing, an easting and a height").into()),
        };
        let index = u32::try_from(self.found.points.len()).map_err(|_| "it has too many points")?;
        self.found.points.extend(point);
        match self.ids.insert(id, point.map(|_| index)) {
            Some(_) => Err(format!("two of its points have the id {id}").into()),
            None => Ok(()),
        }
    }

    fn add_face(&mut self, text: &str) -> Result<(), Cause> {
        let ids = text.split_ascii_whitespace().take(5).map(id_in).collect::<Result<Vec<_>, _>>()?;
        let known: Option<Vec<_>> = ids.iter().map(|id| self.ids.get(id).copied()).collect();
        match known.map(|points| points.into_iter().collect::<Option<Vec<_>>>()) {
            _ if !(3..=4).contains(&ids.len()) => return Err(format!("its face {ids:?} has not 3 or 4 points").into()),
            None => self.found.faces_without_point += 1,
            Some(None) => self.found.faces_without_height += 1,
            // The faces of a surface of the type "grid" have four corners.
            Some(Some(points)) => {
                self.found.faces.extend(points[1..].windows(2).map(|pair| [points[0], pair[0], pair[1]]))
            }
        }
        Ok(())
    }

    /// Takes the surface of the `wanted` name, or else the first.
    fn read(&mut self, name: &Path, wanted: Option<&str>) -> Result<(), Cause> {
        let (mut elements, mut is_wanted) = (Elements::new(vfs::File::open(name)?), false);
        while let Some(element) = elements.next()? {
            match (element.parent.as_str(), element.name.as_str()) {
                ("Units", "Metric" | "Imperial") => self.found.frame.read_units(&element)?,
                ("LandXML", "CoordinateSystem") => self.found.frame.read_crs(&element),
                ("Surfaces", "Surface") => {
                    let own = element.attribute("name").unwrap_or_default();
                    // A second surface of the same name is refused, and not mixed with the first.
                    is_wanted = self.ids.is_empty() && wanted.map_or(self.names.is_empty(), |wanted| wanted == own);
                    self.names.push(own.to_owned());
                }
                ("Pnts", "P") if is_wanted => {
                    self.add_point(element.attribute("id").ok_or("it has a point with no id")?, &elements.text()?)?;
                }
                ("Faces", "F") if is_wanted && element.attribute("i") != Some("1") => {
                    self.add_face(&elements.text()?)?
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl LandXml {
    /// Reads the surface of the `wanted` name, or else the only one. A height in `nodata` counts as missing.
    pub fn read(name: &Path, wanted: Option<&str>, nodata: &[f64]) -> Result<Self> {
        let (frame, points, faces) = Default::default();
        let found = Self { frame, points, faces, faces_without_point: 0, faces_without_height: 0 };
        let mut gathering = Gathering { found, nodata, ids: FxHashMap::default(), names: Vec::new() };
        gathering.read(name, wanted).map_err(|cause| SourceError::damaged(name, cause))?;

        let names = &gathering.names;
        let choose = format!("Set `layer` (--layer) to one of {names:?}.");
        match (names.iter().filter(|own| wanted.is_none_or(|wanted| wanted == *own)).count(), wanted) {
            (1, _) => Ok(gathering.found),
            _ if names.is_empty() => Err(SourceError::new(
                name,
                "is LandXML with no surface",
                "Export a surface, with its points and faces.",
            )),
            (_, None) => Err(SourceError::new(name, "has several surfaces", choose).in_settings()),
            (0, Some(wanted)) => {
                Err(SourceError::new(name, format!("has no surface {wanted:?}"), choose).in_settings())
            }
            (_, Some(wanted)) => {
                Err(SourceError::new(name, format!("has several surfaces named {wanted:?}"), "Rename all but one."))
            }
        }
    }
}
