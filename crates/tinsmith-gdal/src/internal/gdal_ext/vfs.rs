//! Files in any of GDAL's file systems: on disk, in archives or remote.

use std::ffi::CStr;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

use super::{c_name, last_message, prepare, take_paths};
use crate::internal::error::{Result, SourceError};
use crate::internal::names;

/// A file open for reading.
pub struct File {
    handle: NonNull<gdal_sys::VSILFILE>,
    is_on_disk: bool,
}

impl File {
    pub fn open(name: &Path) -> io::Result<Self> {
        prepare();
        // SAFETY: both arguments are C strings.
        let handle = unsafe { gdal_sys::VSIFOpenL(c_name(name).as_ptr(), c"rb".as_ptr()) };
        let handle = NonNull::new(handle).ok_or_else(io::Error::last_os_error)?;
        Ok(Self { handle, is_on_disk: !names::is_gdal_name(name) })
    }

    /// Some bytes from an offset, or fewer where the file ends.
    pub fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        // SAFETY: the handle is open.
        if unsafe { gdal_sys::VSIFSeekL(self.handle.as_ptr(), offset, libc::SEEK_SET) } != 0 {
            return Err(io::Error::last_os_error());
        }
        let mut bytes = vec![0; length];
        // GDAL reads all that is asked for, in one request.
        let count = self.read(&mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the handle is open, and the buffer has room for the count. The rest is this thread's error state.
        unsafe {
            gdal_sys::CPLErrorReset();
            let count = gdal_sys::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.handle.as_ptr());
            let system_error = io::Error::last_os_error();
            // A short read is the end of the file, unless GDAL says that an archive is damaged or a server failed.
            if count < buffer.len() && gdal_sys::CPLGetLastErrorType() >= gdal_sys::CPLErr::CE_Failure {
                return Err(io::Error::other(last_message()));
            }
            // GDAL says nothing when a disk fails.
            if count < buffer.len() && self.is_on_disk && gdal_sys::VSIFEofL(self.handle.as_ptr()) == 0 {
                return Err(system_error);
            }
            Ok(count)
        }
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { gdal_sys::VSIFCloseL(self.handle.as_ptr()) };
    }
}

/// A file's first bytes, or all if it has no more than `most`.
pub fn read(name: &Path, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(name).and_then(|file| file.take(most).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|cause| SourceError::damaged(name, cause))
}

/// Some bytes from an offset, or fewer where the file ends.
pub fn read_range(name: &Path, offset: u64, length: usize) -> Result<Vec<u8>> {
    File::open(name)
        .and_then(|mut file| file.read_at(offset, length))
        .map_err(|cause| SourceError::damaged(name, cause))
}

/// A file's last bytes, or `None` if it has fewer or cannot be read to its end.
pub fn read_end<const COUNT: usize>(name: &Path) -> Option<[u8; COUNT]> {
    let (mut file, mut bytes) = (File::open(name).ok()?, [0; COUNT]);
    // SAFETY: the handle is open.
    let is_placed = unsafe {
        gdal_sys::VSIFSeekL(file.handle.as_ptr(), 0, libc::SEEK_END) == 0 && {
            let start = gdal_sys::VSIFTellL(file.handle.as_ptr()).checked_sub(COUNT as u64)?;
            gdal_sys::VSIFSeekL(file.handle.as_ptr(), start, libc::SEEK_SET) == 0
        }
    };
    (is_placed && file.read_exact(&mut bytes).is_ok()).then_some(bytes)
}

#[derive(Clone, Copy)]
pub struct Status {
    pub length: i64,
    /// Seconds since 1970.
    pub modified: i64,
    pub is_folder: bool,
}

/// This is GDAL's VSIStatBufL on the 64-bit systems that we build for.
fn blank_stat() -> libc::stat {
    // SAFETY: all zeros is a valid `stat`.
    unsafe { std::mem::zeroed() }
}

impl Status {
    pub(super) fn to_stat(self) -> libc::stat {
        let mut stat = blank_stat();
        (stat.st_size, stat.st_mtime) = (self.length, self.modified);
        stat.st_mode = if self.is_folder { libc::S_IFDIR } else { libc::S_IFREG };
        stat
    }
}

pub fn status(name: &Path) -> Option<Status> {
    prepare();
    status_of(&c_name(name))
}

/// The same for a name that is to reach GDAL as it is.
pub(super) fn status_of(name: &CStr) -> Option<Status> {
    let mut stat = blank_stat();
    // SAFETY: the name is a C string, and the buffer is of the type that GDAL fills.
    let is_found = unsafe { gdal_sys::VSIStatL(name.as_ptr(), (&raw mut stat).cast()) } == 0;
    let is_folder = stat.st_mode & libc::S_IFMT == libc::S_IFDIR;
    is_found.then_some(Status { length: stat.st_size, modified: stat.st_mtime, is_folder })
}

/// The names in a folder. There are none if it cannot be listed.
pub fn list(folder: &Path) -> Vec<PathBuf> {
    prepare();
    // SAFETY: the name is a C string, and the list is the caller's.
    unsafe { take_paths(gdal_sys::VSIReadDir(c_name(folder).as_ptr())) }
}

/// The same at any depth, relative to the folder. The names of folders end in a slash.
pub fn list_deep(folder: &Path) -> Vec<PathBuf> {
    prepare();
    // SAFETY: the name is a C string, and the list is the caller's.
    unsafe { take_paths(gdal_sys::VSIReadDirRecursive(c_name(folder).as_ptr())) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_that_the_system_refuses_is_not_the_end_of_the_file() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("short"), "abc").unwrap();
        assert_eq!(read(&folder.path().join("short"), 100).unwrap(), b"abc");
        // A folder opens, and then fails to read as a bad disk does.
        assert!(read(folder.path(), 100).is_err());
    }
}
