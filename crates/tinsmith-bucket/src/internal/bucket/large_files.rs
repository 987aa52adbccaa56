//! Moving a file to or from a bucket in parts, of which only a few are in memory at once.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, PoisonError};

use object_store::{MultipartUpload, PutMultipartOptions};

use super::parallel::on_threads;
use super::{Bucket, Condition, Headers, Object};
use crate::internal::mutex::lock;

/// S3 takes no part under 5 MiB but the last, and no more parts than this.
const LEAST_PART_BYTES: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;
/// Each takes its size in memory, and a few fill most networks.
const PARTS_AT_ONCE: usize = 6;

fn parts_of(length: u64) -> Vec<Range<u64>> {
    let size = length.div_ceil(MOST_PARTS).max(LEAST_PART_BYTES);
    (0..length.div_ceil(size)).map(|index| index * size..length.min((index + 1) * size)).collect()
}

/// How many requests carry the bytes of a file of this length.
pub fn part_count(length: u64) -> u64 {
    parts_of(length).len() as u64
}

fn read_part(file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.read_exact_at(&mut bytes, range.start).map(|()| bytes)
}

impl Bucket {
    /// Makes an object of a range of a file. Readers see the earlier object until the new one is whole.
    pub fn upload(&self, name: &str, file: &File, range: Range<u64>, headers: Headers) -> io::Result<()> {
        let parts = parts_of(range.end - range.start);
        if parts.len() <= 1 {
            return self.write(name, &read_part(file, range)?, headers, Condition::Anything).map(drop);
        }
        let (key, options) = (self.key(name)?, PutMultipartOptions::from(headers.attributes()));
        let upload = self.run(|store| async move { store.put_multipart_opts(&key, options).await })?;
        let progress = Mutex::new((upload, parts.iter()));
        let send_next_part = |_: &Range<u64>| {
            // Parts are numbered in the order in which they are begun, so taking and beginning one is a single step.
            let request = {
                let (upload, waiting) = &mut *lock(&progress);
                let Some(part) = waiting.next() else { return Ok(()) };
                upload.put_part(read_part(file, range.start + part.start..range.start + part.end)?.into())
            };
            self.run(|_| request)
        };
        let sent = on_threads(PARTS_AT_ONCE, &parts, send_next_part).and_then(|_| self.check());
        let (mut upload, _) = progress.into_inner().unwrap_or_else(PoisonError::into_inner);
        match sent {
            Ok(()) => self.run(|_| async move { upload.complete().await.map(drop) }),
            Err(error) => {
                // The parts are billed until they are dropped. If that fails too, the first failure is the one to tell.
                let _ = self.without_limits().run(|_| async move { upload.abort().await });
                Err(error)
            }
        }
    }

    /// Copies an object into an empty file.
    pub fn download(&self, object: &Object, file: &File) -> io::Result<()> {
        let fetch = |part: &Range<u64>| {
            let changed = || self.fail("it changed while it was being read", "Try again.");
            file.write_all_at(&self.read_range(object, part.clone())?.ok_or_else(changed)?, part.start)
        };
        on_threads(PARTS_AT_ONCE, &parts_of(object.length), fetch).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_cover_a_file_of_any_size_within_the_limits_of_s3() {
        for length in [1, LEAST_PART_BYTES, LEAST_PART_BYTES + 1, 1 << 40] {
            let parts = parts_of(length);
            assert!(parts.len() as u64 <= MOST_PARTS && parts[0].start == 0 && parts[parts.len() - 1].end == length);
            assert!(
                parts.windows(2).all(|pair| pair[0].end == pair[1].start && pair[0].end - pair[0].start >= 5 << 20)
            );
        }
    }
}
