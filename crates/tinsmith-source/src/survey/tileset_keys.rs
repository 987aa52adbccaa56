//! Which keys of a source apply to a finished tileset. A flag is given to every source, and is mostly meant for the
//! rasters among them.

use std::path::Path;

use tinsmith_raster::TileJson;

use crate::options::{HeightUnit, Positive, SourceOptions, VerticalDatum};

/// The options to read a tileset with, and what the user should know of that.
pub(super) struct Applied {
    pub options: SourceOptions,
    pub warnings: Vec<String>,
}

/// In words, those of the keys that are marked.
fn marked(keys: &[(&str, bool)]) -> Option<String> {
    let names: Vec<_> = keys.iter().filter(|(_, is_marked)| *is_marked).map(|(key, _)| format!("`{key}`")).collect();
    (!names.is_empty()).then(|| names.join(" and "))
}

/// Meshes are in metres above the ellipsoid, so only `blend` applies.
pub(super) fn for_meshes(name: &Path, given: &SourceOptions, is_for_images: bool) -> Applied {
    let ignored = marked(&[
        ("band", given.band.is_some()),
        ("crs", given.crs.is_some()),
        ("nodata", !given.nodata.is_empty()),
        ("height_unit", given.height_unit.is_some()),
        ("positive", given.positive.is_some()),
        ("height_offset", given.height_offset != 0.0),
        ("vertical_datum", !matches!(given.vertical_datum, VerticalDatum::Auto | VerticalDatum::Ellipsoid)),
        ("encoding", given.encoding.is_some()),
    ]);
    let warning =
        |keys| format!("{} is a tileset, in metres above the ellipsoid, so it is read without {keys}", name.display());
    let is_shifted = is_for_images && given.vertical_datum != VerticalDatum::Ellipsoid;
    let vertical_datum = if is_shifted { VerticalDatum::Auto } else { VerticalDatum::Ellipsoid };
    let options = SourceOptions { vertical_datum, blend: given.blend, ..SourceOptions::default() };
    Applied { options, warnings: ignored.map(warning).into_iter().collect() }
}

/// Images are in Web Mercator, and a stated encoding is one of metres upward. A key that says otherwise is obeyed only
/// if it is set on this source alone, and none of the `others` has the same.
pub(super) fn for_images(
    name: &Path,
    manifest: &TileJson,
    given: &SourceOptions,
    others: &[&SourceOptions],
) -> Applied {
    let stated = manifest.known_encoding();
    let contradicts = |differs: Option<bool>| stated.is_some() && differs == Some(true);
    let has_other_unit = contradicts(given.height_unit.map(|unit| unit != HeightUnit::Metre));
    let has_other_sign = contradicts(given.positive.map(|way| way != Positive::Up));
    let has_other_encoding =
        contradicts(given.encoding.zip(stated).map(|(given, stated)| given.name() != stated.name()));

    let mut options = SourceOptions { band: None, crs: None, ..given.clone() };
    let ignored = marked(&[
        ("band", given.band.is_some()),
        ("crs", given.crs.is_some()),
        (
            "height_unit",
            options
                .height_unit
                .take_if(|&mut unit| has_other_unit && others.iter().any(|other| other.height_unit == Some(unit)))
                .is_some(),
        ),
        (
            "positive",
            options
                .positive
                .take_if(|&mut way| has_other_sign && others.iter().any(|other| other.positive == Some(way)))
                .is_some(),
        ),
        (
            "encoding",
            options
                .encoding
                .take_if(|&mut code| has_other_encoding && others.iter().any(|other| other.encoding == Some(code)))
                .is_some(),
        ),
    ]);
    let obeyed = marked(&[
        ("height_unit", has_other_unit && options.height_unit.is_some()),
        ("positive", has_other_sign && options.positive.is_some()),
    ]);
    let name = name.display();
    let warnings = [
        ignored.map(|keys| {
            format!("{name} is a tileset of images, in metres on the Web Mercator grid, so it is read without {keys}")
        }),
        obeyed.map(|keys| {
            format!("{name} states its encoding, which is in metres upward, but is read with its own {keys}")
        }),
    ];
    Applied { options, warnings: warnings.into_iter().flatten().collect() }
}
