//! Compiles a piece of code twice, and runs the AVX2 copy where the processor has it. Both give the same results.

/// Runs `work`. Only what is inlined into it gains, hence the `#[inline(always)]` on the hot loops' functions.
#[inline(always)]
pub(super) fn with_best_instructions<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "avx2,bmi2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has both features, as was just checked.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// Evaluates an expression through [`with_best_instructions`].
macro_rules! vectorised {
    ($work:expr) => {
        $crate::image::webp::cpu::with_best_instructions(
            #[inline(always)]
            || $work,
        )
    };
}

pub(super) use vectorised;
