//! Thresholds for glibc's allocator. Its defaults hand memory back to the kernel after each job, and fault it in again
//! for the next.

/// Call it before any other thread starts.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn tune() {
    /// A block under this size comes from the heap, and is used again once freed. It covers a job's posts.
    const LEAST_MAPPED_BYTES: i32 = 4 << 20;
    /// So much free memory may stay at the top of each thread's heap.
    const KEPT_BYTES: i32 = 8 << 20;
    /// A heap grows by this much at a time, in place of a system call for every few pages.
    const GROWTH_BYTES: i32 = 1 << 20;

    let thresholds = [
        (libc::M_MMAP_THRESHOLD, LEAST_MAPPED_BYTES),
        (libc::M_TRIM_THRESHOLD, KEPT_BYTES),
        (libc::M_TOP_PAD, GROWTH_BYTES),
        // Small blocks are kept for each thread anyway. A second list of them is swept whenever a large block is freed.
        (libc::M_MXFAST, 0),
    ];
    for (parameter, value) in thresholds {
        // SAFETY: it takes two numbers, and no other thread is allocating yet. A refusal leaves the default.
        unsafe { libc::mallopt(parameter, value) };
    }
}

/// Other C libraries have no such thresholds.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune() {}

/// Hands free memory back to the kernel. Each output of a build has new threads, which may not get the same heaps.
pub fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes a number, and the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}
