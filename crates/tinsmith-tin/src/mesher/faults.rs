//! The queue of posts that are beyond their tolerance, worst first.

use super::attempts::PostId;

/// Faults share a bucket if their ratios of error to tolerance agree in the exponent and in this many leading bits of
/// the mantissa, which makes four buckets to each doubling. A tuning choice: a bucket is mended with no search in
/// between, so wider ones save searches but follow the greedy order less closely.
const BUCKET_BITS: u32 = 2;
/// The bits of an `f32` below those. Its leading 1 is not stored.
const IGNORED_BITS: u32 = f32::MANTISSA_DIGITS - 1 - BUCKET_BITS;
/// One for each bit of [`FaultQueue::filled`]. The last also takes every greater ratio.
const BUCKETS: usize = u64::BITS as usize;

/// A post beyond its tolerance, and the triangle that it was found under.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub triangle: u32,
    /// The triangle's version at that time. If it has changed since, the fault is out of date.
    pub version: u32,
    pub post: PostId,
}

/// Faults in buckets of like size.
#[derive(Default)]
pub(super) struct FaultQueue {
    buckets: Vec<Vec<Fault>>,
    /// A bit for each bucket that holds a fault.
    filled: u64,
}

impl FaultQueue {
    /// Makes the buckets, if this is the queue's first use.
    pub fn allocate(&mut self) {
        self.buckets.resize(BUCKETS, Vec::new());
    }

    pub fn is_empty(&self) -> bool {
        self.filled == 0
    }

    /// `ratio` is the error over the tolerance, and is more than 1.
    #[inline]
    pub fn push(&mut self, fault: Fault, ratio: f32) {
        // The bits of a positive float order like the float, and grow about as its logarithm does.
        let bucket = (((ratio.to_bits() - 1f32.to_bits()) >> IGNORED_BITS) as usize).min(BUCKETS - 1);
        self.buckets[bucket].push(fault);
        self.filled |= 1 << bucket;
    }

    /// Takes out the worst bucket: its number and its faults.
    pub fn take_worst(&mut self) -> Option<(usize, Vec<Fault>)> {
        let bucket = self.filled.checked_ilog2()? as usize;
        self.filled ^= 1 << bucket;
        Some((bucket, std::mem::take(&mut self.buckets[bucket])))
    }

    /// Returns a bucket's emptied list, so that its memory is used again.
    pub fn put_back(&mut self, bucket: usize, emptied: Vec<Fault>) {
        self.buckets[bucket] = emptied;
    }
}
