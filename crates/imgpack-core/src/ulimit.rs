//! The limits that `ulimit` sets on this process.

/// A limit is `None` if there is none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ulimits {
    /// The bytes that may be mapped, used or not: `ulimit -v`.
    pub(crate) addresses: Option<u64>,
    /// The bytes that may be writable: `ulimit -d`.
    pub(crate) data: Option<u64>,
    /// `ulimit -n`.
    pub(crate) open_files: Option<u64>,
}

impl Ulimits {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    pub(crate) fn current() -> Self {
        use rustix::process::{Resource, getrlimit};
        Self {
            addresses: getrlimit(Resource::As).current,
            data: getrlimit(Resource::Data).current,
            open_files: getrlimit(Resource::Nofile).current,
        }
    }

    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    pub(crate) fn current() -> Self {
        Self::default()
    }
}

/// How many files the work may keep open. Some are left to the rest of the program.
pub fn spare_files() -> usize {
    const LEFT_TO_OTHERS: u64 = 16;
    Ulimits::current().open_files.map_or(usize::MAX, |limit| limit.saturating_sub(LEFT_TO_OTHERS) as usize)
}

/// The bytes that `ulimit` allows this process and each program that it starts, if it sets a limit.
pub fn memory_ulimit() -> Option<u64> {
    let Ulimits { addresses, data, .. } = Ulimits::current();
    addresses.into_iter().chain(data).min()
}
