//! The faults found so far in one b3dm, and the memory that it may still take.

use crate::b3dm::DecodeError;

/// The most memory that a file may unpack to: this many times its length, and never more than `MAX_UNPACKED_BYTES`.
const MAX_EXPANSION: usize = 1024;
const MAX_UNPACKED_BYTES: usize = 1 << 30;
/// Further faults of one file are not listed.
const MAX_FAULTS: usize = 100;

/// What is noted while one file is read.
pub(super) struct DecodeState {
    /// Broken rules that do not stop the reading.
    pub faults: Vec<String>,
    /// How much more may be allocated.
    spare_bytes: usize,
}

impl DecodeState {
    pub fn of(bytes: &[u8]) -> Self {
        Self { faults: Vec::new(), spare_bytes: bytes.len().saturating_mul(MAX_EXPANSION).min(MAX_UNPACKED_BYTES) }
    }

    /// Notes a fault if a rule does not hold.
    pub fn note_unless(&mut self, holds: bool, fault: impl FnOnce() -> String) {
        if !holds && self.faults.len() < MAX_FAULTS {
            self.faults.push(fault());
        }
    }

    /// Accounts for an allocation before it is made. The total counts, since a file can name the same bytes often.
    pub fn reserve(&mut self, count: usize, size: usize) -> Result<(), DecodeError> {
        self.spare_bytes = self.spare_bytes.checked_sub(count.saturating_mul(size)).ok_or(DecodeError::TooLarge)?;
        Ok(())
    }
}
