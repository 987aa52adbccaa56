//! The search's unchecked reads and conversions. Each is checked after all when debug assertions are on, as in tests.

/// Reads one vector `V` from `values`, beginning at `start`.
///
/// # Safety
/// All of the vector must lie within `values`, and any bits must make a valid `V`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) unsafe fn load<T: Copy, V: Copy>(values: &[T], start: usize) -> V {
    debug_assert!(
        values.get(start..).is_some_and(|rest| size_of_val(rest) >= size_of::<V>()),
        "a vector at {start} passes the end of {} values",
        values.len()
    );
    // SAFETY: the caller promises both, and this read needs no alignment.
    unsafe { values.as_ptr().add(start).cast::<V>().read_unaligned() }
}

/// `value as i32` without its handling of NaN and overflow, which would keep a loop from becoming vector instructions.
///
/// # Safety
/// The whole part of `value` must fit an `i32`.
#[inline(always)]
pub(super) unsafe fn truncate_f32(value: f32) -> i32 {
    debug_assert!(fits_i32(value.into()), "{value} does not fit an i32");
    // SAFETY: the caller promises it.
    unsafe { value.to_int_unchecked() }
}

/// The same for an `f64`.
///
/// # Safety
/// The whole part of `value` must fit an `i32`.
#[inline(always)]
pub(super) unsafe fn truncate_f64(value: f64) -> i32 {
    debug_assert!(fits_i32(value), "{value} does not fit an i32");
    // SAFETY: the caller promises it.
    unsafe { value.to_int_unchecked() }
}

fn fits_i32(value: f64) -> bool {
    (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&value)
}
