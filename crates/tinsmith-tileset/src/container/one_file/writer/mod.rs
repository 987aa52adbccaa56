//! Changing a tileset that is one file. The file is never written in place: changes gather in packs beside it, and
//! finishing puts a whole new file in its place.

mod assemble;
mod draft;
mod equal_tiles;
mod finish;
mod index;
mod packs;
mod published;
mod receipt;

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use rustix::fs::{Access, access};

use super::archive::{Manifest, no_such_file};
use super::kind::Kind;
use super::names::{Branch, MESH_ENDING};
use super::pmtiles;
use crate::container::folder::{Durability, SCRATCH, WORK_FOLDER};
use crate::error::WriteError;
use crate::interface::{FileStatus, Reader, Sealed, Writer};
use draft::Draft;
use index::{Location, TileName};
pub(in crate::container) use packs::packs_in;
use published::Published;
use receipt::Receipt;

/// Both are in the scratch folder, with the packs.
const RECEIPT: &str = "receipt.json";
const NEW_FILE: &str = "new";
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub(in crate::container) struct FileWriter {
    path: PathBuf,
    /// Where the path's links lead. The file there is replaced, and the links are kept.
    target: PathBuf,
    kind: Kind,
    writer_name: String,
    work_folder: PathBuf,
    scratch: PathBuf,
    durability: Durability,
    /// Only finishing takes it for writing, to start afresh.
    build: AssertUnwindSafe<RwLock<Build>>,
}

/// What one build has found and changed. Each part is read when it is first needed.
#[derive(Default)]
struct Build {
    published: OnceLock<Published>,
    draft: OnceLock<Draft>,
    /// It is in no pack, since a build that goes on after a kill makes it again.
    manifest: OnceLock<Mutex<Option<Manifest>>>,
    has_changed: AtomicBool,
}

fn refusal(why: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, why)
}

impl FileWriter {
    pub fn new(path: &Path, kind: Kind, writer_name: &str) -> Self {
        let follow = |link: &PathBuf| Some(link.with_file_name("").join(link.read_link().ok()?));
        let target = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default();
        let name = [".".as_ref(), target.file_name().unwrap_or_default(), WORK_FOLDER.as_ref()];
        let work_folder = target.with_file_name(name.into_iter().collect::<OsString>());
        Self {
            path: path.to_owned(),
            target,
            kind,
            writer_name: writer_name.to_owned(),
            scratch: work_folder.join(SCRATCH),
            durability: Durability::new(&work_folder),
            work_folder,
            build: AssertUnwindSafe(RwLock::default()),
        }
    }

    /// The folder that the file is in, as a path that opens.
    fn folder(&self) -> PathBuf {
        self.target.with_file_name(".")
    }

    fn build(&self) -> RwLockReadGuard<'_, Build> {
        self.build.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn published<'a>(&self, build: &'a Build) -> &'a Published {
        build
            .published
            .get_or_init(|| Published::open(&self.target, self.kind, Receipt::load(&self.scratch.join(RECEIPT))))
    }

    fn draft<'a>(&self, build: &'a Build) -> &'a Draft {
        build.draft.get_or_init(|| Draft::open(self.published(build), &self.scratch, &self.writer_name))
    }

    fn manifest<'a>(&self, build: &'a Build) -> MutexGuard<'a, Option<Manifest>> {
        let published = || self.published(build).archive.as_ref().map(|archive| archive.contents().manifest.clone());
        build.manifest.get_or_init(|| Mutex::new(published())).lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn location(&self, build: &Build, name: TileName) -> Option<Location> {
        self.draft(build).index().get(name)
    }

    fn manifest_name(&self, name: &str) -> io::Result<&'static str> {
        let known = self.kind.manifests().iter().copied().find(|&known| known == name);
        known.ok_or_else(|| refusal("this kind of file has no place for that manifest"))
    }

    fn write_tile(&self, name: &str, bytes: &[u8], may_replace: bool) -> io::Result<()> {
        let is_held = |tile: &TileName| {
            self.kind == Kind::Mbtiles || tile.ending() != MESH_ENDING && pmtiles::id_of(tile.numbers).is_some()
        };
        let tile = TileName::parse(name).filter(is_held);
        let tile = tile.ok_or_else(|| refusal("this kind of file has no place for a tile of that name"))?;
        let build = self.build();
        if !may_replace && self.location(&build, tile).is_some() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let draft = self.draft(&build);
        let stored = draft.packs.append(name, bytes)?;
        draft.index_mut().insert(tile, Location { is_packed: true, stored });
        build.has_changed.store(true, Ordering::Relaxed);
        Ok(())
    }
}

impl Sealed for FileWriter {}

impl Reader for FileWriter {
    fn path(&self) -> &Path {
        &self.path
    }

    fn status(&self, name: &str) -> Option<FileStatus> {
        let build = self.build();
        let length = match TileName::parse(name) {
            Some(tile) => self.location(&build, tile)?.stored.length.into(),
            None => self.manifest(&build).as_ref().filter(|own| own.name == name)?.bytes.len() as u64,
        };
        let time = self.published(&build).tile_time();
        Some(FileStatus { length, modified: time, changed: time })
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        let build = self.build();
        match TileName::parse(name) {
            Some(tile) => self.draft(&build).read(self.published(&build), self.location(&build, tile)),
            None => {
                let manifest = self.manifest(&build);
                manifest.as_ref().filter(|own| own.name == name).map(|own| own.bytes.clone()).ok_or_else(no_such_file)
            }
        }
    }

    fn may_serve(&self, name: &str) -> bool {
        self.status(name).is_some()
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        let branch = Branch::parse(folder).ok_or_else(no_such_file)?;
        // The visitor may call the writer, so it runs under no lock.
        let names: Vec<_> = {
            let build = self.build();
            let manifest = self.manifest(&build).as_ref().map(|own| own.name.to_owned());
            let index = self.draft(&build).index();
            match branch {
                Branch::Top => index.levels().iter().map(u8::to_string).chain(manifest).collect(),
                Branch::Level(z) => index.columns(z).iter().map(u32::to_string).collect(),
                Branch::Column(..) => {
                    index.tiles(branch).map(|tile| format!("{}.{}", tile.numbers.y, tile.ending())).collect()
                }
            }
        };
        names.iter().for_each(|name| visit(name));
        if names.is_empty() { Err(no_such_file()) } else { Ok(()) }
    }
}

impl Writer for FileWriter {
    fn work_folder(&self) -> &Path {
        &self.work_folder
    }

    fn is_empty(&self) -> bool {
        !self.target.exists() && packs_in(&self.scratch).is_empty()
    }

    fn locks_may_be_local(&self) -> bool {
        self.durability.is_fuse_or_smb()
    }

    fn warning(&self) -> Option<String> {
        None
    }

    fn check_may_replace(&self) -> Result<(), WriteError> {
        let objection = self.published(&self.build()).objection.clone();
        objection.map_or(Ok(()), |why| Err(WriteError::of(&self.path, "replaced")(io::Error::other(why))))
    }

    fn check_can_publish(&self, name: &str) -> Result<(), WriteError> {
        self.manifest_name(name).map_err(WriteError::of(&self.path_of(name), "written"))?;
        let outcome = if self.target.exists() && !self.target.is_file() {
            Err(io::Error::other("it is not a regular file"))
        } else {
            access(self.folder(), Access::WRITE_OK).map_err(io::Error::from)
        };
        outcome.map_err(WriteError::of(&self.path, "written"))
    }

    /// The packs stay, since they are what a killed run goes on from.
    fn discard_scratch(&self, is_alone: bool) {
        if is_alone {
            // If it cannot be removed here, it fails with its own message when it is next written.
            let _ = fs::remove_file(self.scratch.join(NEW_FILE));
        }
    }

    fn add(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.write_tile(name, bytes, false).map_err(|cause| WriteError::of(&self.path_of(name), "written")(cause))
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.write_tile(name, bytes, true).map_err(|cause| WriteError::of(&self.path_of(name), "written")(cause))
    }

    fn commit(&self) -> Result<(), WriteError> {
        Ok(())
    }

    /// As in a folder, the caller's state reaches the disk too.
    fn sync(&self) -> Result<(), WriteError> {
        let synced = self.build().draft.get().map_or(Ok(()), |draft| draft.packs.sync());
        synced.map_err(WriteError::of(&self.path, "synced"))?;
        if self.work_folder.exists() { self.durability.sync() } else { Ok(()) }
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        let name = self.manifest_name(name).map_err(WriteError::of(&self.path_of(name), "written"))?;
        let build = self.build();
        *self.manifest(&build) = Some(Manifest { name, bytes: bytes.to_vec() });
        build.has_changed.store(true, Ordering::Relaxed);
        Ok(())
    }

    fn remove(&self, name: &str) -> Result<(), WriteError> {
        let build = self.build();
        let was_there = match TileName::parse(name) {
            Some(tile) => self.draft(&build).index_mut().remove(tile),
            None => self.manifest(&build).take_if(|own| own.name == name).is_some(),
        };
        build.has_changed.fetch_or(was_there, Ordering::Relaxed);
        Ok(())
    }

    fn finish(&self, follows_crash: bool) -> Result<(), WriteError> {
        let mut build = self.build.write().unwrap_or_else(PoisonError::into_inner);
        self.bring_up_to_date(&build, follows_crash).map_err(WriteError::of(&self.path, "written"))?;
        let draft = std::mem::take(&mut *build).draft.into_inner();
        draft.map_or(Ok(()), |draft| draft.packs.remove()).map_err(WriteError::of(&self.scratch, "cleared"))
    }
}
