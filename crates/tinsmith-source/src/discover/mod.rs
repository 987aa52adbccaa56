//! From a file, folder, glob, archive or GDAL name to the files that it means.

mod glob;
mod kinds;
mod patterns;
mod unread;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, POINT_CLOUD_REMEDY, remote, vfs};
use tinsmith_gdal::internal::names::{self, GZIP, TAR, ZIP, affixed, is_gdal_name, resolve};

use crate::options::SourceOptions;
use kinds::Kind;
pub(crate) use kinds::{is_only_vectors, is_raster_name};
pub(crate) use patterns::Patterns;
pub(crate) use unread::describe_unread;

/// Archives nested deeper than this are taken to hold themselves.
const DEEPEST_ARCHIVE: usize = 6;

/// How a file came to be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The user named it, so it is used whatever it holds.
    Named,
    /// It has a raster's extension, so it is a fault if it cannot be read.
    Found,
    /// It may as well be no raster at all.
    Guessed,
    /// It starts like a grid, but so does a table of check points. So it may be no part of the DEM.
    Sniffed,
}

pub(crate) struct ListedFile {
    pub name: PathBuf,
    pub origin: Origin,
}

#[derive(Default)]
pub(crate) struct Listing {
    pub files: Vec<ListedFile>,
    /// Files whose extension says that they are quality layers.
    pub quality_layers: Vec<PathBuf>,
    /// Files that may hold elevation, and are not taken.
    pub unread: Vec<PathBuf>,
}

/// A search of folders and archives, and what it has found so far.
struct Walk<'a> {
    options: &'a SourceOptions,
    exclusions: Patterns,
    inclusions: Patterns,
    listing: Listing,
    /// Folders and archives, by their names without links.
    visited: HashSet<PathBuf>,
}

/// The names to open for a file, folder, glob, archive or GDAL name relative to `base`, in a fixed order.
///
/// It goes by names and first bytes. [`Survey::sources`](crate::Survey::sources) also leaves out the masks and the like.
///
/// # Errors
///
/// If the pattern is no valid glob or matches no raster, or a folder or an archive cannot be listed.
pub fn discover(base: &Path, pattern: &Path) -> Result<Vec<PathBuf>> {
    let files = list(base, pattern, &SourceOptions::default())?.files.into_iter();
    let opens =
        |ListedFile { name, origin }: &ListedFile| *origin != Origin::Guessed || gdal_ext::identify(name).is_some();
    remote::checked(pattern, || Ok(files.filter(opens).map(|file| file.name).collect()))
}

/// Fails if there is no file at all.
pub(crate) fn list(base: &Path, pattern: &Path, options: &SourceOptions) -> Result<Listing> {
    let name = remote::as_file(&resolve(base, pattern))?;
    remote::checked(&name, || list_resolved(&name, base, pattern, options))
}

fn list_resolved(name: &Path, base: &Path, pattern: &Path, options: &SourceOptions) -> Result<Listing> {
    let exclusions = Patterns::new(name, "exclude", &options.exclude)?;
    let inclusions = Patterns::new(name, "include", &options.include)?;
    let mut walk = Walk { options, exclusions, inclusions, listing: Listing::default(), visited: HashSet::new() };
    if !glob::has_wildcards(pattern) || is_gdal_name(name) || name.exists() {
        walk.add(name, Origin::Named, 0)?;
    } else {
        // A glob that spells an extension out says that the files with it are rasters.
        let is_spelt = pattern.extension().is_some_and(|extension| !extension.as_encoded_bytes().contains(&b'*'));
        for path in glob::matches(base, pattern, &walk.exclusions)? {
            match Kind::of(&path, options) {
                _ if path.is_dir() => walk.add(&path, Origin::Found, 0)?,
                Kind::Unread if names::has_extension(&path, &unread::POINT_CLOUDS) => walk.listing.unread.push(path),
                Kind::Other | Kind::Unread | Kind::PerhapsRaster | Kind::LikeRaster if is_spelt => {
                    walk.add(&path, Origin::Found, 0)?
                }
                Kind::Other | Kind::Unread => walk.add(&path, Origin::Guessed, 0)?,
                kind => walk.add_file(&path, kind, 0)?,
            }
        }
    }
    let mut seen = FxHashSet::default();
    walk.listing.files.retain(|file| seen.insert(file.name.clone()));
    let Listing { files, unread, .. } = &walk.listing;
    match unread.iter().find(|file| names::has_extension(file, &unread::POINT_CLOUDS)) {
        _ if !files.is_empty() => Ok(walk.listing),
        Some(cloud) => Err(SourceError::new(cloud, "is a point cloud, and no raster is with it", POINT_CLOUD_REMEDY)),
        None if unread.is_empty() => Err(no_match(name, options)),
        None => {
            Err(SourceError::new(name, "matches no raster of the usual formats", describe_unread(unread).join(". ")))
        }
    }
}

/// Whether a folder has no raster, archive or folder in it, but for the numbered folders of a tileset's levels.
pub(crate) fn holds_only_tiles(folder: &Path) -> bool {
    let is_level = |entry: &Path| entry.file_name().and_then(|name| name.to_str()?.parse::<u8>().ok()).is_some();
    let is_no_data = |entry: &PathBuf| match Kind::of(entry, &SourceOptions::default()) {
        _ if kinds::is_hidden(entry) => true,
        _ if entry.is_dir() => is_level(entry),
        kind => matches!(kind, Kind::Sidecar | Kind::Other),
    };
    // It stops at the first raster, of which there may be very many.
    let listed = Path::new(".").join(folder).read_dir();
    listed
        .is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(|own| is_no_data(&folder.join(own.file_name())))))
}

pub(crate) fn no_match(name: &Path, options: &SourceOptions) -> SourceError {
    let usual = "Check `path` (in a pipeline file it is relative to that file), and that the disk is mounted.";
    if options.exclude.is_empty() {
        SourceError::new(name, "matches no raster", gdal_ext::missing_file_hint(name).unwrap_or(usual))
    } else {
        SourceError::new(name, "matches no raster that `exclude` leaves", usual)
    }
}

/// GDAL lists what is left of a truncated tar archive, and reports nothing. A whole one ends in two empty blocks.
fn is_cut_short(archive: &Path) -> bool {
    const END_BYTES: usize = 1024;
    let is_packed = names::has_extension(archive, &["gz", "tgz"]);
    let stream = if is_packed { affixed(GZIP, archive, "") } else { archive.to_owned() };
    kinds::inside_archive(archive).is_some_and(|inside| names::without_prefix(&inside, TAR).is_some())
        && vfs::read_end(&stream) != Some([0; END_BYTES])
}

impl Walk<'_> {
    /// Adds a raster, or what a folder or an archive holds. `depth` counts the archives around it.
    fn add(&mut self, path: &Path, origin: Origin, depth: usize) -> Result<()> {
        if path.is_dir() && !kinds::is_raster_folder(path) {
            return self.add_folder(path);
        }
        self.add_unless_folder(path, origin, depth)
    }

    /// The same for what is known to be no folder of rasters, which saves a `stat` for each sheet.
    fn add_unless_folder(&mut self, path: &Path, origin: Origin, depth: usize) -> Result<()> {
        // GDAL takes a bare archive for its only member, and for a folder if it has more.
        let bare =
            [ZIP, TAR].into_iter().filter_map(|prefix| names::without_prefix(path, prefix)).find(|own| own.is_file());
        if let Some(archive) = bare {
            return self.add_archive(archive, path, origin, depth);
        }
        if let Some(inside) = kinds::inside_archive(path) {
            return self.add_archive(path, &inside, origin, depth);
        }
        if names::in_local_archive(path).is_some() && vfs::status(path).is_some_and(|status| status.is_folder) {
            return self.add_archive(path, path, origin, depth);
        }
        let is_packed = names::has_extension(path, &["gz"])
            && names::is_file_name(path)
            && names::without_prefix(path, GZIP).is_none();
        if is_packed && let Some(error) = gdal_ext::diagnose(path).filter(|_| origin != Origin::Guessed) {
            return Err(error);
        }
        let name = if is_packed { affixed(GZIP, path, "") } else { path.to_owned() };
        self.listing.files.push(ListedFile { name, origin });
        Ok(())
    }

    fn add_file(&mut self, path: &Path, kind: Kind, depth: usize) -> Result<()> {
        match kind {
            // A glob such as `*` must not make a raster of each sidecar.
            _ if kind != Kind::Sidecar && self.inclusions.match_path(path) => {
                self.add_unless_folder(path, Origin::Found, depth)?
            }
            Kind::LikeRaster => self.add_unless_folder(path, Origin::Sniffed, depth)?,
            Kind::Raster | Kind::Archive => self.add_unless_folder(path, Origin::Found, depth)?,
            Kind::PerhapsRaster => self.add_unless_folder(path, Origin::Guessed, depth)?,
            Kind::QualityLayer => self.listing.quality_layers.push(path.to_owned()),
            Kind::Unread => self.listing.unread.push(path.to_owned()),
            Kind::Sidecar | Kind::Other => {}
        }
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        if !self.visited.insert(names::canonical(folder)) {
            return Ok(());
        }
        for (entry, is_folder) in glob::entries_and_kinds(folder)? {
            if kinds::is_hidden(&entry) || self.exclusions.match_path(&entry) {
                continue;
            }
            match is_folder {
                true => self.add(&entry, Origin::Found, 0)?,
                false => self.add_file(&entry, Kind::of(&entry, self.options), 0)?,
            }
        }
        Ok(())
    }

    /// `inside` is GDAL's name for the archive as a folder.
    fn add_archive(&mut self, archive: &Path, inside: &Path, origin: Origin, depth: usize) -> Result<()> {
        if depth == DEEPEST_ARCHIVE {
            let cause = format!("lies inside {depth} other archives");
            return Err(SourceError::new(archive, cause, "Unpack the outer ones."));
        }
        if !self.visited.insert(names::canonical(archive)) {
            return Ok(());
        }
        let mut members = vfs::list_deep(inside);
        if members.is_empty() || is_cut_short(archive) {
            let damaged = || SourceError::damaged(archive, "it is not a whole zip or tar archive");
            return Err(gdal_ext::diagnose(archive).unwrap_or_else(damaged));
        }
        members.sort();
        let count_before = self.listing.files.len();
        for member in &members {
            let mut parts = member.ancestors().filter(|part| part.file_name().is_some());
            if parts.any(|part| kinds::is_hidden(part) || self.exclusions.match_path(&inside.join(part))) {
                continue;
            }
            let path = inside.join(member);
            if let Some(folder) = kinds::raster_folder_of(&path) {
                self.listing.files.push(ListedFile { name: folder.to_owned(), origin: Origin::Found });
            } else if !names::bytes(member).ends_with(b"/") {
                self.add_file(&path, Kind::of(&path, self.options), depth + 1)?;
            }
        }
        // Some drivers take a whole archive.
        let is_bare = self.listing.files.len() == count_before && self.options.exclude.is_empty();
        if origin == Origin::Named && is_bare && gdal_ext::identify(archive).is_some() {
            self.listing.files.push(ListedFile { name: archive.to_owned(), origin });
        }
        Ok(())
    }
}
