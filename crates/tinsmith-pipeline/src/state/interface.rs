//! What the state needs of the place where it is kept, which is a folder or a bucket.

use std::fs::File;

use super::record::FileFacts;
use crate::digest::Digest;
use crate::error::Result;

/// Pieces of state, under names with slashes as in a folder.
pub(super) trait Storage: Send + Sync {
    fn read(&self, name: &str) -> Option<Vec<u8>>;

    /// A reader may see a part of it.
    fn write(&self, name: &str, bytes: &[u8]) -> Result<()>;

    /// A reader sees all of it or none. Only one thread may call it.
    fn write_in_one_step(&self, name: &str, bytes: &[u8]) -> Result<()>;

    /// Removes a piece if it is there, and up to `folders_above` folders that this empties.
    fn remove(&self, name: &str, folders_above: usize) -> Result<()>;

    fn remove_folder(&self, folder: &str) -> Result<()>;

    /// Whether there is a piece or a folder of this name.
    fn has(&self, name: &str) -> bool;

    fn names_in(&self, folder: &str) -> Vec<String>;

    /// A file with no name, where there is room for a large one.
    fn scratch_file(&self) -> Result<File>;

    /// Makes what has been written so far known to other runs, if that does not happen by itself. If there is anything
    /// to make known, it first calls `put_files_in_place`, so that no record is known before its files are.
    fn checkpoint(&self, _put_files_in_place: &dyn Fn() -> Result<()>) -> Result<()> {
        Ok(())
    }

    /// Frees the room of what is outdated. Call it after a checkpoint, while no other run is at work.
    fn compact(&self) -> Result<()> {
        Ok(())
    }

    /// Whether something is known to be lost, so that an outdated record may stand in for a newer one.
    fn has_gaps(&self) -> bool {
        false
    }
}

/// The paths that have changed since the tileset was last published, each noted before it is touched.
///
/// A journal that is still there shows that a run did not finish. It tells which files to doubt, and keeps a killed
/// run's changes for the list that purges a CDN.
pub(crate) trait Journal: Send + Sync {
    /// Each name comes with the bytes that it is to have, or with none if it is to be removed.
    fn note(&self, changes: &[(&str, Option<&[u8]>)]) -> Result<()>;

    fn earlier_run_is_unfinished(&self) -> bool;

    /// The names of the runs that have changed anything since the tileset was last published. `None` if that is unknown.
    fn runs(&self) -> Option<Vec<String>>;

    fn has_entries(&self) -> bool;

    /// Whether a file that lacks our mark may be what a killed run left half written.
    fn may_be_torn(&self, _name: &str) -> bool {
        false
    }

    /// Whether an unfinished run set out to give a file other bytes than these, or to remove it. Only a bucket's
    /// journal is asked, since on a disk the file's times tell.
    fn contradicts(&self, _file: &FileFacts) -> bool {
        false
    }

    /// Whether an unfinished run set out to write these very bytes. Only a bucket's journal is asked.
    fn has_noted(&self, _name: &str, _digest: Digest) -> bool {
        false
    }

    /// Every path noted by this run and by the unfinished ones before it, one to a line.
    fn listing(&self) -> Result<String>;

    fn clear(&self) -> Result<()>;
}
