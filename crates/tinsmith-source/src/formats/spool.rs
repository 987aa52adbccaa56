//! A temporary file for the values of text grids that are too large to parse at each read.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use tinsmith_gdal::internal::lock;

/// A sheet up to this many pixels a side is one chunk, and is decoded straight from its text.
pub(super) const LARGEST_UNSPOOLED: usize = 1024;

/// One file for all sheets, so that their number is not limited by that of open files.
#[derive(Default)]
pub(super) struct Spool(Mutex<Option<File>>);

impl Spool {
    pub fn append(&self, bytes: &[u8]) -> io::Result<Range<u64>> {
        let mut slot = lock(&self.0);
        let file = match &mut *slot {
            Some(file) => file,
            empty => empty.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes).map(|()| start..start + bytes.len() as u64)
    }

    pub fn read(&self, range: &Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        lock(&self.0).as_ref().map_or(Ok(()), |file| file.read_exact_at(&mut bytes, range.start)).map(|()| bytes)
    }
}
