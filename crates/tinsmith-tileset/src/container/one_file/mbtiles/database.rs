//! Opening SQLite files without a lock or a journal, and SQLite's errors as the system's.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf, absolute};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tinsmith_quantized_mesh::MAX_TILE_BYTES;

use crate::container::one_file::archive::{damaged, invalid};

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER_BYTES: usize = 100;
/// Queries that can run at once. A tile takes microseconds, so more would only take memory.
const CONNECTIONS: usize = 4;
/// A view can be written never to end. A query is stopped after this many of SQLite's steps for each byte of the file,
/// which is over ten times what a scan of the smallest rows takes.
const STEPS_PER_BYTE: u64 = 32;
const STEPS_BETWEEN_CHECKS: u16 = 10_000;

pub(super) fn connect(path: &Path, parameters: &str, flags: OpenFlags) -> io::Result<Connection> {
    let path = absolute(path)?;
    let address =
        format!("file:{}?{parameters}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
    Connection::open_with_flags(address, flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX)
        .map_err(io::Error::other)
}

/// The files in which another program may keep changes to a database.
pub(in crate::container::one_file) fn journals_of(path: &Path) -> [PathBuf; 2] {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    ["-wal", "-journal"].map(|ending| {
        let mut name = path.clone().into_os_string();
        name.push(ending);
        name.into()
    })
}

fn first_bytes(path: &Path, count: usize) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)?.take(count as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// 0 if the header does not say, as when an old SQLite wrote the file last.
fn declared_length(header: &[u8; HEADER_BYTES]) -> u64 {
    let number = |at: usize| u64::from(u32::from_be_bytes(std::array::from_fn(|index| header[at + index])));
    // The largest page, 65,536 bytes, is written as 1.
    let page_bytes = u64::from(header[16]) << 8 | u64::from(header[17]) << 16;
    let (changes, pages, changes_when_counted) = (number(24), number(28), number(92));
    if changes == changes_when_counted { pages * page_bytes } else { 0 }
}

fn read_error(error: rusqlite::Error) -> io::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::SystemIoFailure | ErrorCode::CannotOpen | ErrorCode::OutOfMemory) => io::Error::other(error),
        Some(ErrorCode::OperationInterrupted) => damaged("a query of it does not end"),
        _ => damaged(error),
    }
}

/// A database that any thread may read.
pub(super) struct Database {
    /// Each with the steps that its present query has taken.
    connections: Vec<Mutex<(Connection, Arc<AtomicU64>)>>,
}

impl Database {
    /// Every connection is made now, since the path may later lead to another file.
    pub fn open(path: &Path, length: u64) -> io::Result<Self> {
        let header = first_bytes(path, HEADER_BYTES)?;
        if !header.starts_with(MAGIC) {
            return Err(invalid(
                "the file is not MBTiles, since it is no SQLite database; check its name, or copy it again",
            ));
        }
        // SQLite would read zeros for the lost part of a last page.
        let end = header.first_chunk().map_or(HEADER_BYTES as u64, declared_length);
        if length < end {
            return Err(damaged(format_args!("it is cut short, at {length} of {end} bytes")));
        }
        // A journal that is done with is empty, or starts with zeros.
        let is_live = |journal: &PathBuf| {
            journal.is_file() && first_bytes(journal, 1).is_ok_and(|start| start.iter().any(|&byte| byte != 0))
        };
        if let Some(journal) = journals_of(path).into_iter().find(is_live) {
            let message = format!(
                "the file has unfinished changes in {}; close the program that is writing it, or run `sqlite3 FILE \
                 .tables` to settle them",
                journal.display()
            );
            return Err(io::Error::new(ErrorKind::ResourceBusy, message));
        }
        let one = |_| {
            let connection = connect(path, "immutable=1", OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES as i32).map_err(read_error)?;
            connection.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON").map_err(read_error)?;
            let steps = Arc::new(AtomicU64::new(0));
            let (taken, most) = (steps.clone(), length.saturating_mul(STEPS_PER_BYTE));
            let is_endless = move || taken.fetch_add(STEPS_BETWEEN_CHECKS.into(), Ordering::Relaxed) > most;
            connection.progress_handler(STEPS_BETWEEN_CHECKS.into(), Some(is_endless));
            Ok(Mutex::new((connection, steps)))
        };
        Ok(Self { connections: (0..CONNECTIONS).map(one).collect::<io::Result<_>>()? })
    }

    /// Whether it has a table or a view of this name, which is in lower case.
    pub fn has_table(&self, name: &str) -> io::Result<bool> {
        self.query(|open| open.prepare("SELECT 1 FROM sqlite_master WHERE lower(name) = ?")?.exists([name]))
    }

    pub fn query<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> io::Result<T> {
        let free = self.connections.iter().rev().find_map(|connection| connection.try_lock().ok());
        let (connection, steps) =
            &*free.unwrap_or_else(|| self.connections[0].lock().unwrap_or_else(PoisonError::into_inner));
        steps.store(0, Ordering::Relaxed);
        query(connection).map_err(read_error)
    }
}
