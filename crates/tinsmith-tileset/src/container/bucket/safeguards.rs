//! What a writer asks of its caller before it changes a bucket.

use std::io;
use std::panic::AssertUnwindSafe;

/// Uploads run on other threads, some time after a file was handed over, so the caller is asked from there.
pub struct Safeguards {
    /// Called before any of the changes that were handed over so far are sent. The caller saves its note of them.
    pub before_changes: AssertUnwindSafe<Box<dyn Fn() -> io::Result<()> + Send + Sync>>,
    /// Whether an added file may take the place of these other bytes, which turned out to have its name.
    pub may_replace: fn(&str, &[u8]) -> bool,
    /// Whether an added file is sent even if its very bytes turn out to be there, which renews their headers.
    pub rewrites_equal_files: bool,
    /// The bytes of files that may wait in memory. As many again may be on their way.
    pub waiting_bytes: usize,
}

impl Default for Safeguards {
    fn default() -> Self {
        Self {
            before_changes: AssertUnwindSafe(Box::new(|| Ok(()))),
            may_replace: |_, _| false,
            rewrites_equal_files: false,
            waiting_bytes: 16 << 20,
        }
    }
}
