//! Whether a dataset's files can prove that it is unchanged. They can only where we know every one of them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use gdal::Dataset;
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{self, remote, vfs};
use tinsmith_gdal::internal::names;
use tinsmith_gdal::internal::secrets::without_signature;

use crate::dependencies::Dependency;
use crate::fingerprint::Fingerprint;
use crate::formats::{Completeness, files_of};

/// Some drivers read these without listing them.
const UNLISTED_SIDECARS: [&str; 6] = ["prj", "cpg", "csvt", "xsd", "PRJ", "CPG"];
/// What SQLite adds to a database's name for the files that hold edits on their way into it.
const DATABASE_LOGS: [&str; 2] = ["-wal", "-journal"];

/// What a dataset is read from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Provenance {
    /// Its files, as far as they are known.
    pub files: Vec<Dependency>,
    /// Why it may change while they do not, in words for the user. `None` if it cannot.
    pub doubt: Option<String>,
    /// Whether it is a database, which gives a reader whole edits or none, and so may be edited while it is read.
    pub is_database: bool,
    /// What chooses and decodes the data in those files, as text to hash and not to show.
    pub reading: String,
}

impl Provenance {
    pub(crate) fn new(name: &Path, files: Vec<Dependency>, completeness: &Completeness) -> Self {
        let unwatchable = |file: &Dependency| match &file.etag {
            Some(_) => None,
            None if file.stamp().is_some() => None,
            None if remote::is_remote(&file.path) => Some("its server gives no strong ETag to tell a change by"),
            None => Some("it is no file that can be watched"),
        };
        let doubt = match completeness {
            Completeness::Unknown(reason) => Some(reason.as_str()),
            Completeness::Database(Some(reason)) => Some(*reason),
            _ if names::is_url(name) => Some("it is a plain URL, which is fetched whole"),
            _ if files.is_empty() => Some("it is no file that can be watched"),
            Completeness::Database(_) if is_being_edited(&files[0].path) => {
                Some("it is open in an editor, whose changes are not in its file yet")
            }
            _ => files.iter().find_map(unwatchable),
        };
        // A plain path says nothing that the file's content does not, and the same data may move to another folder.
        let choice = names::is_gdal_name(name).then(|| without_signature(&name.to_string_lossy()));
        static GDAL: LazyLock<String> = LazyLock::new(gdal::version::VersionInfo::release_name);
        let reading = Fingerprint::default().texts("gdal", [GDAL.as_bytes()]);
        // It is kept for each of many sheets, so the copy drops the spare room.
        let reading = reading.texts("name", choice.as_deref().map(str::as_bytes)).finish().as_str().to_owned();
        let is_database = matches!(completeness, Completeness::Database(_));
        Self { doubt: doubt.map(str::to_owned), files, is_database, reading }
    }

    /// Of a vector dataset.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open it, or its server fails.
    pub fn of_vector(name: &Path) -> Result<Self> {
        if name.extension().is_some_and(|extension| extension == "geojson") && name.is_file() {
            // Opening GeoJSON parses all of it.
            return Ok(Self::new(name, vec![Dependency::on(name)], &Completeness::Complete));
        }
        remote::checked(name, || Self::of_dataset(name, &gdal_ext::open_vector(name)?))
    }

    /// Of a raster as GDAL reads it, with its overviews.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open it, one of its files is truncated, or its server fails.
    pub fn of_raster(name: &Path) -> Result<Self> {
        remote::checked(name, || Self::of_dataset(name, &gdal_ext::open_raster(name)?))
    }

    fn of_dataset(name: &Path, dataset: &Dataset) -> Result<Self> {
        let mut files: Vec<_> = files_of(name, dataset)?.into_iter().map(|file| file.name).collect();
        let sidecars_of = |file: &PathBuf| {
            let replacing = UNLISTED_SIDECARS.map(|extension| file.with_extension(extension));
            replacing.into_iter().chain([names::affixed("", file, ".aux.xml")])
        };
        let listed: BTreeSet<_> = files.iter().cloned().collect();
        let sidecars: BTreeSet<_> = files.iter().flat_map(sidecars_of).collect();
        files.extend(sidecars.difference(&listed).filter(|sidecar| vfs::status(sidecar).is_some()).cloned());
        let files = files.iter().map(|file| Dependency::on(file)).collect();
        Ok(Self::new(name, files, &Completeness::of(name, dataset)))
    }

    /// Whether it is a database with edits that its own file does not hold, as of now.
    pub fn is_being_edited(&self) -> bool {
        self.is_database && self.files.first().is_some_and(|file| is_being_edited(&file.path))
    }
}

/// The files beside an SQLite database that hold edits which it does not yet.
pub(crate) fn logs_with_edits(database: &Path) -> impl Iterator<Item = PathBuf> {
    // SQLite keeps them beside the file that a link leads to.
    let file = if database.is_symlink() { names::canonical(database) } else { database.to_owned() };
    let logs = DATABASE_LOGS.map(|ending| names::affixed("", &file, ending));
    logs.into_iter().filter(|log| log.metadata().is_ok_and(|status| status.len() > 0))
}

fn is_being_edited(database: &Path) -> bool {
    logs_with_edits(database).next().is_some()
}

/// The files that a raster or vector dataset is known to be read from.
///
/// # Errors
///
/// If GDAL cannot open it, one of its files is truncated, or its server fails.
pub fn files_behind(name: &Path) -> Result<Vec<Dependency>> {
    Ok(Provenance::of_vector(name).or_else(|error| Provenance::of_raster(name).map_err(|_| error))?.files)
}
