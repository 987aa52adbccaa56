//! Which sidecars of a remote raster are worth a request.
//!
//! GDAL tries about 40 names beside each GeoTIFF, most of them for the metadata of satellite pictures. A server is
//! asked only for those that can bear on heights in that format, and for none if the user says that there are none.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Mutex;

use super::url;
use crate::internal::lock;

/// What any format can have. `*` stands for the raster's own extension.
const OF_ANY_FORMAT: [&str; 5] = ["*.aux.xml", "*.msk", "aux", "*.aux", "prj"];
/// GDAL asks for these whether or not the raster lacks anything, so their second spelling in capitals would cost a
/// request for every raster.
const ASKED_IN_ONE_CASE: [&str; 4] = ["*.msk", "aux", "*.aux", "xml"];
/// The extensions of the formats that name no other file, and the further sidecars that each can have.
const OF_FORMAT: [(&[&str], &[&str]); 7] = [
    (&["tif", "tiff"], &["tfw", "tifw", "tiffw", "wld", "tab", "xml"]),
    (&["hgt", "dt0", "dt1", "dt2", "asc", "xyz", "bt"], &[]),
    (&["jp2"], &["j2w", "jp2w", "wld"]),
    (&["png"], &["pgw", "pngw", "wld"]),
    (&["webp"], &["wpw", "webpw", "wld"]),
    (&["bil"], &["hdr", "*.hdr", "blw", "bilw", "wld", "rep"]),
    (&["flt"], &["hdr", "*.hdr", "ftw", "fltw", "wld"]),
];

/// The remote rasters that are to be read without sidecars.
static WITHOUT_SIDECARS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

thread_local! {
    /// The remote dataset that this thread is working on.
    static DATASET: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub(super) fn forget() {
    lock(&WITHOUT_SIDECARS).clear();
}

pub(super) fn skip(remote: &str) {
    lock(&WITHOUT_SIDECARS).insert(remote.to_owned());
}

pub(super) fn are_skipped(remote: &str) -> bool {
    lock(&WITHOUT_SIDECARS).contains(remote)
}

/// Runs work in which the names that GDAL makes up are for the sidecars of this dataset.
pub(super) fn of_dataset<T>(remote: Option<&str>, work: impl FnOnce() -> T) -> T {
    let outer = DATASET.replace(remote.map(str::to_owned));
    let outcome = work();
    DATASET.set(outer);
    outcome
}

/// A raster's name up to and with its last dot, and its extension.
fn split(raster: &str) -> Option<(&str, &str)> {
    let dot = raster.rfind(['.', '/']).filter(|&at| raster[at..].starts_with('.'))?;
    Some(raster.split_at(dot + 1))
}

fn further_sidecars(extension: &str) -> Option<&'static [&'static str]> {
    let is_of_format = |extensions: &[&str]| extensions.iter().any(|known| known.eq_ignore_ascii_case(extension));
    OF_FORMAT.iter().find(|(extensions, _)| is_of_format(extensions)).map(|(_, sidecars)| *sidecars)
}

/// Whether `ending`, which follows the dot of a raster with this extension, is that of one of these sidecars.
fn is_among(sidecars: &[&str], extension: &str, ending: &str) -> bool {
    let has_capitals = |text: &str| text.contains(|letter: char| letter.is_ascii_uppercase());
    sidecars.iter().any(|sidecar| {
        let is_any_case = has_capitals(extension) || !ASKED_IN_ONE_CASE.contains(sidecar);
        sidecar.replace('*', extension).eq_ignore_ascii_case(ending) && (is_any_case || !has_capitals(ending))
    })
}

/// Whether every sidecar that a raster may be read with starts as [`stem`] gives it.
pub(super) fn are_all_known(raster: &str) -> bool {
    url::before_query(raster).is_some() || split(raster).is_some_and(|(_, own)| further_sidecars(own).is_some())
}

/// What the names of a raster's sidecars start with.
pub(super) fn stem(raster: &str) -> Option<&str> {
    split(raster).filter(|_| url::before_query(raster).is_none()).map(|(stem, _)| stem)
}

/// Whether a name is that of a sidecar which a raster's format can have.
pub(super) fn is_sidecar_of(raster: &str, name: &str) -> bool {
    split(raster).is_some_and(|(stem, extension)| {
        let lists = [&OF_ANY_FORMAT[..], further_sidecars(extension).unwrap_or_default()];
        name.strip_prefix(stem).is_some_and(|ending| lists.iter().any(|list| is_among(list, extension, ending)))
    })
}

/// Whether a name that GDAL tries while this thread works on a dataset need not be asked for.
pub(super) fn is_ruled_out(name: &str) -> bool {
    DATASET.with_borrow(|raster| {
        let Some(raster) = raster.as_deref().filter(|raster| !raster.starts_with(name)) else { return false };
        let Some((_, extension)) = split(raster) else { return false };
        let is_beside = raster.rfind('/').is_some_and(|slash| name.starts_with(&raster[..=slash]));
        match is_sidecar_of(raster, name) {
            true => are_skipped(raster),
            false => is_beside && further_sidecars(extension).is_some(),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_sidecars_of_a_format_are_asked_for() {
        let asked = |raster: &str, names: &str| {
            let is_asked = |name: &&str| !is_ruled_out(&format!("/vsis3/b/{name}"));
            let raster = format!("/vsis3/b/{raster}");
            of_dataset(Some(&raster), || names.split(' ').filter(is_asked).collect::<Vec<_>>().join(" "))
        };
        let tried = "d.tif d.tif.aux.xml d.tif.msk d.tif.MSK d.TFW d.tif.ovr d.IMD d_rpc.txt METADATA.DIM d.hdr";
        assert_eq!(asked("d.tif", tried), "d.tif d.tif.aux.xml d.tif.msk d.TFW");
        assert_eq!(asked("D.TIF", "D.TIF.MSK D.RPB"), "D.TIF.MSK");
        assert_eq!(asked("d.bil", tried), "d.hdr");
        assert_eq!(asked("d.vrt", tried), tried);
        assert_eq!(asked("a.zip/d.tif", "a.zip"), "a.zip");
    }
}
