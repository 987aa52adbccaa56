//! The file system through which GDAL reads remote files. It reads all that is asked for, or notes a failure.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null_mut};

use gdal::config::{clear_thread_local_config_option, set_thread_local_config_option};
use gdal_sys::{VSIFCloseL, VSIFOpenL, VSIFReadL, VSIFSeekL, VSILFILE, VSIStatBufL};

use super::answers::look_up;
use super::http;
use super::request::{Answer, Facts};
use super::retry::{AttemptError, retrying};
use super::url::{behind_guard, c_remote};
use crate::internal::error::SourceError;
use crate::internal::gdal_ext::vfs::Status;
use crate::internal::gdal_ext::{is_unset, last_message, text};

/// [`GUARD`](super::url::GUARD), for GDAL to keep.
const PREFIX: &CStr = c"/vsiretry/";
const HEADERS: &str = "GDAL_HTTP_HEADERS";

struct RemoteFile {
    name: String,
    length: u64,
    /// The strong ETag that it had when it was first asked for, as long as reads are to insist on that.
    etag: Option<String>,
    position: u64,
    is_past_end: bool,
    /// Opened by the first read, and again after each failure.
    handle: Option<NonNull<VSILFILE>>,
}

fn status(name: &str) -> Option<Status> {
    if let Answer::Found(facts) = look_up(name)? { Some(facts.status) } else { None }
}

impl RemoteFile {
    fn open(name: String) -> Option<Self> {
        let Answer::Found(Facts { status, etag, .. }) = look_up(&name)? else { return None };
        let length = status.length as u64;
        (!status.is_folder).then_some(Self { name, length, etag, position: 0, is_past_end: false, handle: None })
    }

    /// Runs GDAL's requests with `If-Match`, so that no bytes of a newer file are mixed with the older ones. Headers of the
    /// user's own take its place, since GDAL has one setting for all.
    fn while_unchanged<T>(&mut self, requests: impl FnOnce(&mut Self) -> T) -> T {
        // GDAL splits the setting at commas, and keeps only the quotes that are escaped inside other quotes.
        let tag = self.etag.as_deref().and_then(|etag| etag.strip_prefix('"')?.strip_suffix('"'));
        let tag = tag.filter(|tag| !tag.contains([',', '"', '\\']) && is_unset(HEADERS));
        let header = tag.map(|tag| format!(r#""If-Match: \"{tag}\"""#));
        let is_set = header.is_some_and(|header| set_thread_local_config_option(HEADERS, &header).is_ok());
        let outcome = requests(self);
        if is_set {
            let _ = clear_thread_local_config_option(HEADERS);
        }
        outcome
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
    unsafe fn read(&mut self, buffer: *mut c_void, wanted: usize) -> usize {
        let (name, count) = (self.name.clone(), self.length.saturating_sub(self.position).min(wanted as u64) as usize);
        // SAFETY: the caller's promise.
        let is_read = count > 0 && retrying(&name, || unsafe { self.read_once(buffer, count) }).is_some();
        let count = if is_read { count } else { 0 };
        (self.position, self.is_past_end) = (self.position + count as u64, count < wanted);
        count
    }

    /// # Safety
    /// `buffer` has room for `count` bytes.
    unsafe fn read_once(&mut self, buffer: *mut c_void, count: usize) -> Result<(), AttemptError> {
        // SAFETY: the arguments are C strings, the handle is open, and the rest is the caller's promise.
        let is_read = self.while_unchanged(|file| unsafe {
            file.handle =
                file.handle.or_else(|| NonNull::new(VSIFOpenL(c_remote(&file.name).as_ptr(), c"rb".as_ptr())));
            file.handle.is_some_and(|handle| {
                VSIFSeekL(handle.as_ptr(), file.position, libc::SEEK_SET) == 0
                    && VSIFReadL(buffer, 1, count, handle.as_ptr()) == count
            })
        });
        if is_read {
            return Ok(());
        }
        let message = last_message();
        self.close();
        Err(self.error_after(message))
    }

    /// Why a read failed, given GDAL's last message. That seldom has the status, so the server is asked once more.
    fn error_after(&mut self, message: String) -> AttemptError {
        let lasting =
            |cause, remedy| AttemptError::Lasting(SourceError::new(self.name.as_ref(), cause, remedy).on_server());
        if message.contains("Range downloading not supported") {
            let remedy = "Name it by its plain URL, without /vsicurl/, to fetch it whole; or download it first.";
            return lasting("the server gives no parts of files", remedy);
        }
        let probed = http::probe(&self.name);
        match probed.etag.filter(|_| probed.failure.is_none()).zip(self.etag.as_ref()) {
            Some((now, first)) if now != *first => return lasting("changed during the build", "Run the build again."),
            // The file is the same, so the server may be one that cannot take `If-Match`.
            Some(_) => self.etag = None,
            None => {}
        }
        let unexplained = || format!("it did not send the bytes from byte {}", self.position);
        AttemptError::transient(
            Some(message).filter(|text| !text.is_empty()).unwrap_or_else(unexplained),
            probed.retry_after,
        )
    }

    fn close(&mut self) {
        if let Some(handle) = self.handle.take() {
            // SAFETY: the handle is open, and is not used again.
            unsafe { VSIFCloseL(handle.as_ptr()) };
        }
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
    unsafe { (*file.cast::<RemoteFile>()).read(to, size.saturating_mul(count)) / size.max(1) }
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
        unsafe { Box::from_raw(file.cast::<RemoteFile>()) }.close();
    }
    0
}
