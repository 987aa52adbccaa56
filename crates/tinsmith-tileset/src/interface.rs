//! What every container offers. Names have forward slashes and are relative to the tileset.

use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tinsmith_quantized_mesh::TileRange;

use crate::error::WriteError;
use crate::window::Window;

/// Keeps the containers in this crate, so that the traits can gain methods.
pub trait Sealed {}

/// What is known of a file without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileStatus {
    /// Its bytes.
    pub length: u64,
    /// When its content was made, as far as whoever put it there says.
    pub modified: SystemTime,
    /// A time that moves with every change, even one that sets `modified` back.
    pub changed: SystemTime,
}

impl FileStatus {
    /// For a file of which nothing is known but its name.
    pub(crate) const UNKNOWN: Self =
        Self { length: 0, modified: SystemTime::UNIX_EPOCH, changed: SystemTime::UNIX_EPOCH };
}

/// The files of a tileset, to read from any thread.
pub trait Reader: Sealed + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Where the tileset is.
    fn path(&self) -> &Path;

    /// How to name one of its files in a message.
    fn path_of(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// `None` if there is nothing of that name.
    fn status(&self, name: &str) -> Option<FileStatus>;

    /// A file's bytes as they are stored.
    ///
    /// # Errors
    ///
    /// [`io::ErrorKind::NotFound`] or [`io::ErrorKind::NotADirectory`] if there is no such file, and any other kind if
    /// it is there but is no regular file or cannot be read.
    fn read(&self, name: &str) -> io::Result<Vec<u8>>;

    /// Whether a name that a stranger gave is that of a file which may be served: one that is inside the tileset, and
    /// under no name that starts with a dot.
    fn may_serve(&self, name: &str) -> bool;

    /// Visits the last part of the name of each file and folder directly in `folder`, in no set order. The top is `""`.
    ///
    /// # Errors
    ///
    /// If there is no such folder, or it cannot be listed.
    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()>;

    /// Visits the tiles in a window, as ranges of one level. `None` if the container has no index of its tiles.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    fn each_indexed_range(&self, _window: &Window, _visit: &mut dyn FnMut(u8, TileRange)) -> Option<io::Result<()>> {
        None
    }

    /// Visits the whole names of all files, some at a time. `None` unless that is cheaper than listing each folder.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    fn each_page_of_names(&self, _visit: &mut dyn FnMut(Vec<String>) -> io::Result<()>) -> Option<io::Result<()>> {
        None
    }
}

/// The files of a tileset, to change from any thread while clients read them.
///
/// A build adds and replaces tiles, calls [`sync`](Self::sync), publishes the manifest, removes stale tiles, and
/// finishes. Wherever that is cut short, even by a power cut, each file that was published stays whole. The caller
/// keeps other writers away, and decides whose files may be replaced.
///
/// Where the tileset is one file, that changes only at [`finish`](Self::finish), all at once, and must by then have one
/// manifest and only that manifest's tiles. Until then the changes show in this writer, and its new tiles in any later
/// writer too. The times that a writer gives move only when something other than a writer changes the file.
pub trait Writer: Reader {
    /// A folder on the tileset's disk that is no part of the tileset. `scratch` in it is the writer's own, and the rest
    /// is for the caller's locks and rebuild state. It need not exist yet. For a bucket, it is a
    /// temporary folder on this machine.
    fn work_folder(&self) -> &Path;

    /// Whether the tileset holds nothing at all.
    fn is_empty(&self) -> bool;

    /// Whether one file in a bucket is known not to be the one that a writer last left there.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    fn was_changed_by_others(&self) -> bool {
        false
    }

    /// Whether it is on a mount, such as FUSE or SMB, where a lock may bind this machine only.
    fn locks_may_be_local(&self) -> bool;

    /// What the user should know of how it has been written so far.
    fn warning(&self) -> Option<String>;

    /// Checks that a tileset of one file is Tinsmith's, or is not there. A writer sees nothing of any other file, and
    /// replaces it whole. A folder always passes, since each of its files may be anyone's.
    ///
    /// # Errors
    ///
    /// If the file is someone else's, or cannot be read to tell.
    fn check_may_replace(&self) -> Result<(), WriteError>;

    /// Checks what can be known before any tile is written.
    ///
    /// # Errors
    ///
    /// If [`publish`](Self::publish) would fail for this name.
    fn check_can_publish(&self, name: &str) -> Result<(), WriteError>;

    /// Clears what a killed writer of this name had set aside. A writer that `is_alone` clears it for all names.
    fn discard_scratch(&self, is_alone: bool);

    /// Writes a new file that no manifest lists yet. It is quicker than [`replace`](Self::replace), but a crash may
    /// leave a part of it.
    ///
    /// # Errors
    ///
    /// If there is a file of that name, or the system refuses. No part of the new file is then left.
    fn add(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError>;

    /// Writes a file that takes its name's place in one step, at the latest at the next [`commit`](Self::commit). Files
    /// take their places in the order written.
    ///
    /// # Errors
    ///
    /// If the system refuses, or an earlier commit failed.
    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError>;

    /// Puts the replacements so far in place. It may wait for the disk, so call it on a thread of its own.
    ///
    /// # Errors
    ///
    /// If the system refuses, now or in an earlier commit.
    fn commit(&self) -> Result<(), WriteError>;

    /// Commits, and waits until all that was written is on the disk.
    ///
    /// # Errors
    ///
    /// As [`commit`](Self::commit).
    fn sync(&self) -> Result<(), WriteError>;

    /// Writes or replaces a manifest in one step, and waits until it is on the disk.
    ///
    /// # Errors
    ///
    /// If the system refuses. The earlier manifest then stands.
    fn publish(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError>;

    /// Removes a file, if it is there.
    ///
    /// # Errors
    ///
    /// If the system refuses.
    fn remove(&self, name: &str) -> Result<(), WriteError>;

    /// Ends a build, after which a new [`Reader`] sees all of it. `follows_crash` asks for what an unfinished build
    /// left behind to be cleared too, and for a tileset of one file to be checked whatever its times say.
    ///
    /// # Errors
    ///
    /// As [`commit`](Self::commit).
    fn finish(&self, follows_crash: bool) -> Result<(), WriteError>;
}
