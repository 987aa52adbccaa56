//! Whether a dataset's files can prove that it is unchanged. They can only where we know every one of them.

use std::path::Path;

use crate::dependencies::Dependency;
use crate::error::Result;
use crate::fingerprint::Fingerprint;
use crate::formats::{Completeness, files_of};
use crate::gdal_ext::{self, remote, vfs};
use crate::names;
use crate::secrets::without_signature;

/// Vector drivers read these without listing them.
const VECTOR_SIDECARS: [&str; 6] = ["prj", "cpg", "csvt", "xsd", "PRJ", "CPG"];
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
            None if file.path.is_file() => None,
            None if remote::is_remote(&file.path) => Some("its server gives no strong ETag to tell a change by"),
            None => Some("it is no file that can be watched"),
        };
        let doubt = match completeness {
            Completeness::Unknown(reason) => Some(reason.as_str()),
            Completeness::Database { is_raster: true } => {
                Some("it is a database, which can be edited while it is read")
            }
            _ if names::is_url(name) => Some("it is a plain URL, which is fetched whole"),
            _ if files.is_empty() => Some("it is no file that can be watched"),
            Completeness::Database { .. } if is_being_edited(&files[0].path) => {
                Some("it is open in an editor, whose changes are not in its file yet")
            }
            _ => files.iter().find_map(unwatchable),
        };
        // A plain path says nothing that the file's content does not, and the same data may move to another folder.
        let choice = names::is_gdal_name(name).then(|| without_signature(&name.to_string_lossy()));
        let reading = Fingerprint::default()
            .texts("gdal", [gdal::version::VersionInfo::release_name().as_bytes()])
            .texts("name", choice.as_deref().map(str::as_bytes))
            .finish();
        let is_database = matches!(completeness, Completeness::Database { .. });
        Self { doubt: doubt.map(str::to_owned), files, is_database, reading }
    }

    /// Of a vector dataset, or a raster with its overviews.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open it, one of its files is truncated, or its server fails.
    pub fn of(name: &Path) -> Result<Self> {
        remote::checked(name, || {
            let is_one_file = name.extension().is_some_and(|extension| extension == "geojson") && name.is_file();
            if is_one_file {
                // Opening GeoJSON parses all of it.
                return Ok(Self::new(name, vec![Dependency::on(name)], &Completeness::Complete));
            }
            let dataset =
                gdal_ext::open_vector(name).or_else(|error| gdal_ext::open_raster(name).map_err(|_| error))?;
            let mut files: Vec<_> = files_of(name, &dataset)?.into_iter().map(|file| file.name).collect();
            let sidecars = files.iter().flat_map(|file| {
                let replacing = VECTOR_SIDECARS.map(|extension| file.with_extension(extension));
                replacing.into_iter().chain([names::affixed("", file, ".aux.xml")])
            });
            let mut sidecars: Vec<_> = sidecars.filter(|sidecar| !files.contains(sidecar)).collect();
            sidecars.sort();
            sidecars.dedup();
            files.extend(sidecars.into_iter().filter(|sidecar| vfs::status(sidecar).is_some()));
            let files = files.iter().map(|file| Dependency::on(file)).collect();
            Ok(Self::new(name, files, &Completeness::of(name, &dataset)))
        })
    }

    /// Whether it is a database with edits that its own file does not hold, as of now.
    pub fn is_being_edited(&self) -> bool {
        self.is_database && self.files.first().is_some_and(|file| is_being_edited(&file.path))
    }
}

fn is_being_edited(database: &Path) -> bool {
    let has_content = |ending: &&str| {
        let log = names::affixed("", &names::canonical(database), ending);
        log.metadata().is_ok_and(|status| status.len() > 0)
    };
    DATABASE_LOGS.iter().any(has_content)
}

/// The files that a raster or vector dataset is known to be read from.
///
/// # Errors
///
/// As [`Provenance::of`].
pub fn files_behind(name: &Path) -> Result<Vec<Dependency>> {
    Ok(Provenance::of(name)?.files)
}
