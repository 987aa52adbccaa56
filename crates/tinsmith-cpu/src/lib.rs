//! Runs Tinsmith's inner loops in the instructions of x86-64-v3 where the processor has them.
//!
//! The program as a whole is compiled for every x86-64 processor. It has nothing for other programs to use.

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::vectorised;

    /// What [`vectorised`] calls.
    #[inline(always)]
    pub fn with_best_instructions<T>(work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if super::x86_64::has_v3() {
            // SAFETY: `has_v3` found every feature that the function is compiled for.
            return unsafe { super::x86_64::in_v3(work) };
        }
        super::in_baseline(work)
    }
}

/// Evaluates an expression that is compiled twice: once for any processor, and once for x86-64-v3.
///
/// Only inlined code is compiled twice, so mark the hot functions in it `#[inline(always)]`. Both copies give the same
/// bits, because Rust never fuses or reorders arithmetic by itself.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorised {
    ($work:expr) => {
        $crate::internal::with_best_instructions(
            #[inline(always)]
            || $work,
        )
    };
}

/// Keeps the copy that most processors never run out of its caller's code.
#[inline(never)]
fn in_baseline<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
mod x86_64 {
    use std::sync::LazyLock;

    #[inline]
    pub fn has_v3() -> bool {
        static HAS_V3: LazyLock<bool> = LazyLock::new(|| {
            is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("fma")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("popcnt")
        });
        *HAS_V3
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt")]
    pub fn in_v3<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}
