//! Settling the units, the CRS and the resolution of a surface, and describing its sheets as rasters.

use std::path::Path;

use rayon::prelude::*;
use tinsmith_gdal::internal::crs::Crs;
use tinsmith_gdal::internal::error::{Result, SourceError};

use super::Survey;
use super::heights::FEET;
use crate::fingerprint::Fingerprint;
use crate::formats::{Declared, File, Header};
use crate::options::SourceOptions;
use crate::raster::{Raster, Role};
use crate::stamp::Stamp;
use crate::surface::{Faces, LandXml, default_spacing, has_posts, sheets};

/// Units that differ by less than this share are one unit, rounded in two ways. The two feet differ 2,000 times more.
const SAME_LENGTH: f64 = 1e-9;
/// Two surfaces are of the same ground if their areas and their boxes agree by this share.
const ALIKE_SHARE: f64 = 0.8;

impl Survey {
    /// The sheets of one surface of a LandXML file. The first has the warnings.
    pub(super) fn landxml(&self, name: &Path, options: &SourceOptions) -> Result<Vec<Raster>> {
        if options.band.is_some_and(|band| band > 1) || options.encoding.is_some() {
            let cause = "is a surface, with no other band and no colours";
            return Err(SourceError::new(name, cause, "Remove `band` and `encoding`.").in_settings());
        }
        let file = File { stamp: Stamp::of(name), ..name.to_owned().into() };
        let LandXml { frame, mut points, faces, faces_without_point, faces_without_height } =
            LandXml::read(name, options.layer.as_deref(), &options.nodata)?;

        let beside = if frame.crs().is_none() { self.opener.crs_beside(name)? } else { None };
        let (prj, declared_crs) = beside.map_or_else(|| (None, frame.crs()), |(prj, crs)| (Some(prj), Some(crs)));
        let definition = options.crs.as_deref().or(declared_crs.as_deref()).ok_or_else(|| {
            let remedy = "Set `crs` (--crs) to the one that it was drawn in, as \"EPSG:\" and its code.";
            SourceError::new(name, "has no CRS", remedy)
        })?;
        let crs = self.georeferencer.crs(name, definition)?;
        let Some(crs_unit) = crs.metres_per_unit.filter(|_| crs.period.is_none()) else {
            let cause = format!("has coordinates on a map, but its CRS ({}) is in degrees", crs.name);
            return Err(SourceError::new(name, cause, "Set `crs` (--crs) to the projection that it was drawn in."));
        };
        let mut warnings = Vec::new();
        let [linear_unit, height_unit] = frame.units.unwrap_or_else(|| {
            warnings.push("has no units, so its coordinates and heights are taken in those of its CRS".to_owned());
            [crs_unit; 2]
        });
        let scale = scale_to_crs(linear_unit, crs_unit, &crs, &mut warnings);
        points.iter_mut().for_each(|point| *point = [point[0] * scale, point[1] * scale, point[2]]);
        if frame.is_rotated {
            warnings.push("has a rotationAngle, which is not applied; check where it lies".to_owned());
        }

        let faces = Faces::new(points, faces);
        let left_out = [
            (faces_without_point, "naming a point that it lacks"),
            (faces_without_height, "a point with no height"),
            (faces.vertical_count, "being vertical or having no area"),
        ];
        warnings.extend(check_faces(name, &faces, &left_out)?);
        let metres = options.resolution.unwrap_or_else(|| default_spacing(&faces, crs_unit));
        if !has_posts(&faces, metres / crs_unit) {
            let cause = format!("is too small or narrow to have a post at a `resolution` of {metres} m");
            return Err(SourceError::new(name, cause, "Set a finer one."));
        }
        let role = Role::SurfacePart { square_metres: (faces.area() * crs_unit * crs_unit) as u64 };
        let choice = Fingerprint::default()
            .word("storage", "landxml")
            .texts("surface", options.layer.as_deref().map(str::as_bytes))
            .floats("missing_heights", options.nodata.iter().copied());
        let mut headers = sheets(faces, metres / crs_unit, &choice.finish()).ok_or_else(|| {
            let cause = format!("would give too many posts at a `resolution` of {metres} m");
            SourceError::new(name, cause, "Set a coarser one, or look for a point that lies far from the others.")
        })?;
        headers.iter_mut().take(1).for_each(|first| first.warnings = std::mem::take(&mut warnings));

        let is_complete = crs.vertical.is_some() || options.crs.is_some();
        let crs = if is_complete { declared_crs } else { frame.crs_with_datum().or(declared_crs) };
        let declared = Declared { crs, unit: Some(format!("{height_unit} m")), ..Declared::default() };
        let files: Vec<_> = [file].into_iter().chain(prj.map(File::from)).collect();
        // Between points that have heights, any value is a true one.
        let options = SourceOptions { nodata: Vec::new(), ..options.clone() };
        let describe = |sheet: Header| {
            let header = Header { declared: declared.clone(), files: files.clone(), ..sheet };
            Ok(Raster { role, ..self.describe(name, header, &options)? })
        };
        headers.into_par_iter().map(describe).collect::<Vec<_>>().into_iter().collect()
    }
}

/// What to multiply coordinates by, to have them in the unit of the CRS. Both units are given in metres.
fn scale_to_crs(own_unit: f64, crs_unit: f64, crs: &Crs, warnings: &mut Vec<String>) -> f64 {
    let scale = own_unit / crs_unit;
    if (scale - 1.0).abs() < SAME_LENGTH {
        return 1.0;
    }
    // Exporters name the kind of foot by a setting, and leave the drawing's numbers as they are.
    if FEET.contains(&own_unit) && FEET.contains(&crs_unit) {
        warnings.push(format!("names another kind of foot than its CRS ({}) has, which is taken", crs.name));
        return 1.0;
    }
    scale
}

/// The warnings on a surface's faces, or an error if it has none left. Each count of those `left_out` has its reason.
fn check_faces(name: &Path, faces: &Faces, left_out: &[(usize, &str)]) -> Result<Vec<String>> {
    let counted = left_out.iter().filter(|(count, _)| *count > 0);
    let reasons = counted.map(|(count, reason)| format!("{count} for {reason}")).collect::<Vec<_>>().join(", ");
    if faces.count() == 0 {
        let cause = match reasons.is_empty() {
            true => "its surface has no visible face".to_owned(),
            false => format!("all its faces are left out: {reasons}"),
        };
        return Err(SourceError::new(name, cause, "Export the surface with both its points and its faces."));
    }
    let overlapping = faces.overlapping_count();
    let warnings = [
        (!reasons.is_empty()).then(|| format!("has faces that are left out: {reasons}")),
        (overlapping > 0)
            .then(|| format!("has faces above or below others, {overlapping} in all; the highest is taken")),
    ];
    Ok(warnings.into_iter().flatten().collect())
}

/// A warning if two surfaces are of about the same ground, as two versions of a design are, and no `priority` chooses
/// between them. It takes the rasters of each file.
pub(super) fn rival_surfaces_warning<'a>(files: impl Iterator<Item = &'a [Raster]>) -> Option<String> {
    let surface = |sheets: &'a [Raster]| {
        let first = sheets.first().filter(|first| first.is_of_surface())?;
        Some((first, sheets.iter().fold(first.bounds(), |all, sheet| all.union(&sheet.bounds()))))
    };
    let surfaces: Vec<_> = files.filter_map(surface).collect();
    let mut pairs =
        surfaces.iter().enumerate().flat_map(|(at, one)| surfaces[..at].iter().map(move |other| [other, one]));
    let [(one, _), (other, _)] = pairs.find(|[(one, own_box), (other, other_box)]| {
        let [own_area, other_area] = [one, other].map(|raster| raster.area_of_surface().unwrap_or_default() as f64);
        let shared: f64 = own_box.overlaps(other_box).map(|part| part.width() * part.height()).sum();
        one.priority == other.priority
            && own_area.min(other_area) >= ALIKE_SHARE * own_area.max(other_area)
            && [own_box, other_box].iter().all(|whole| shared >= ALIKE_SHARE * whole.width() * whole.height())
    })?;
    Some(format!(
        "the surfaces {} and {} cover about the same ground. Leave one out, or give the one that is to win a `priority`",
        one.name.display(),
        other.name.display()
    ))
}
