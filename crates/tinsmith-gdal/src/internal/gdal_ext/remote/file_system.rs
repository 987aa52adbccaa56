//! The file system through which GDAL reads remote files. It reads all that is asked for, or notes a failure.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::Arc;

use gdal_sys::VSIStatBufL;

use super::answers::look_up;
use super::pages::{self, PAGE_BYTES};
use super::ranges::Version;
use super::request::{Answer, Facts};
use super::url::behind_guard;
use crate::internal::gdal_ext::text;
use crate::internal::gdal_ext::vfs::Status;

/// [`GUARD`](super::url::GUARD), for GDAL to keep.
const PREFIX: &CStr = c"/vsiretry/";
/// A file that is read from start to end is fetched in requests that double in size, up to 2 MiB.
const MOST_PAGES_AHEAD: u64 = 128;
/// A driver that reads more bytes than this at once is reading whole blocks, and gets only what it asks for.
const LONGEST_STREAMING_READ: u64 = 4 * PAGE_BYTES;

struct RemoteFile {
    version: Version,
    /// What its pages are stored under.
    number: u64,
    length: u64,
    position: u64,
    is_past_end: bool,
    /// The page after those that it fetched last, and how many those were.
    next_page: u64,
    last_page_count: u64,
}

fn status(name: &str) -> Option<Status> {
    if let Answer::Found(facts) = look_up(name)? { Some(facts.status) } else { None }
}

impl RemoteFile {
    fn open(name: String) -> Option<Self> {
        let Answer::Found(Facts { status, etag, number, .. }) = look_up(&name)? else { return None };
        let (version, length) = (Version { name, etag }, status.length as u64);
        let file = Self { version, number, length, position: 0, is_past_end: false, next_page: 0, last_page_count: 0 };
        (!status.is_folder).then_some(file)
    }

    fn seek(&mut self, offset: u64, from: c_int) {
        let origin = match from {
            libc::SEEK_CUR => self.position,
            libc::SEEK_END => self.length,
            _ => 0,
        };
        (self.position, self.is_past_end) = (origin.wrapping_add(offset), false);
    }

    /// Returns how many bytes it read.
    ///
    /// # Safety
    /// `buffer` has room for `wanted` bytes.
    unsafe fn read(&mut self, buffer: *mut u8, wanted: usize) -> usize {
        let available = self.length.saturating_sub(self.position).min(wanted as u64) as usize;
        let (mut skipped, mut count) = ((self.position % PAGE_BYTES) as usize, 0);
        for page in (available > 0).then(|| self.pages_for(available as u64)).flatten().unwrap_or_default() {
            let part = &page[std::mem::take(&mut skipped)..];
            let part = &part[..part.len().min(available - count)];
            // SAFETY: all the parts together are no longer than `wanted`, and a page is not in the caller's buffer.
            unsafe { buffer.add(count).copy_from_nonoverlapping(part.as_ptr(), part.len()) };
            count += part.len();
        }
        (self.position, self.is_past_end) = (self.position + count as u64, count < wanted);
        count
    }

    /// The pages that hold the next so many bytes.
    fn pages_for(&mut self, count: u64) -> Option<Vec<Arc<[u8]>>> {
        let wanted = self.position / PAGE_BYTES..(self.position + count).div_ceil(PAGE_BYTES);
        let is_streaming = wanted.contains(&self.next_page) && count <= LONGEST_STREAMING_READ;
        let ahead = if is_streaming { (2 * self.last_page_count).min(MOST_PAGES_AHEAD) } else { 0 };
        let ahead_to = if ahead > 0 { (self.next_page + ahead).min(self.length.div_ceil(PAGE_BYTES)) } else { 0 };
        pages::read(self.number, wanted, ahead_to, |run| {
            (self.next_page, self.last_page_count) = (run.end, run.end - run.start);
            self.version.fetch(run.start * PAGE_BYTES..self.length.min(run.end * PAGE_BYTES))
        })
    }
}

pub(in crate::internal::gdal_ext) fn install() {
    // SAFETY: GDAL allocates the table, zeroed. It and the prefix are never freed, since GDAL may keep either.
    unsafe {
        let table = &mut *gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        table.stat = Some(stat);
        table.read_dir = Some(read_dir);
        table.open = Some(open);
        table.read = Some(read);
        table.seek = Some(seek);
        table.tell = Some(tell);
        table.eof = Some(is_at_end);
        table.close = Some(close);
        gdal_sys::VSIInstallPluginHandler(PREFIX.as_ptr(), table);
    }
}

unsafe extern "C" fn stat(_data: *mut c_void, name: *const c_char, to: *mut VSIStatBufL, _flags: c_int) -> c_int {
    // SAFETY: GDAL passes the name as a C string.
    let Some(status) = behind_guard(&unsafe { text(name) }).and_then(|name| status(&name)) else { return -1 };
    // SAFETY: the buffer is GDAL's `VSIStatBufL`, which is `stat` on the 64-bit systems that we build for.
    unsafe { to.cast::<libc::stat>().write(status.to_stat()) };
    0
}

unsafe extern "C" fn read_dir(_data: *mut c_void, name: *const c_char, most: c_int) -> *mut *mut c_char {
    // SAFETY: GDAL's C string goes back to it unchanged, and it takes over the list that its own function allocates.
    unsafe { gdal_sys::VSIReadDirEx(name, most) }
}

/// The `file` of each callback below is the boxed [`RemoteFile`] that this returns. GDAL uses a file on one thread at a
/// time.
unsafe extern "C" fn open(_data: *mut c_void, name: *const c_char, mode: *const c_char) -> *mut c_void {
    // SAFETY: GDAL passes the name and the mode as C strings, and both are copied.
    let (name, mode) = unsafe { (text(name), text(mode)) };
    behind_guard(&name)
        .filter(|_| matches!(mode.as_str(), "r" | "rb" | "rt"))
        .and_then(RemoteFile::open)
        .map_or(null_mut(), |file| Box::into_raw(Box::new(file)).cast())
}

unsafe extern "C" fn read(file: *mut c_void, to: *mut c_void, size: usize, count: usize) -> usize {
    // SAFETY: the file is live and in no other use, and GDAL's caller has room for `count` items of `size` bytes.
    unsafe { (*file.cast::<RemoteFile>()).read(to.cast(), size.saturating_mul(count)) / size.max(1) }
}

unsafe extern "C" fn seek(file: *mut c_void, offset: u64, from: c_int) -> c_int {
    // SAFETY: the file is live and in no other use. A position past the end only makes the next read empty.
    unsafe { (*file.cast::<RemoteFile>()).seek(offset, from) };
    0
}

unsafe extern "C" fn tell(file: *mut c_void) -> u64 {
    // SAFETY: the file is live, and only its position is read.
    unsafe { (*file.cast::<RemoteFile>()).position }
}

unsafe extern "C" fn is_at_end(file: *mut c_void) -> c_int {
    // SAFETY: the file is live, and only its end-of-file flag is read.
    unsafe { (*file.cast::<RemoteFile>()).is_past_end.into() }
}

unsafe extern "C" fn close(file: *mut c_void) -> c_int {
    if !file.is_null() {
        // SAFETY: `open` made the box, which is freed once. GDAL 3.12 may close a file twice, the second time as null.
        drop(unsafe { Box::from_raw(file.cast::<RemoteFile>()) });
    }
    0
}
