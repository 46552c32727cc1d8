//! Asking for memory before it is used. A failed allocation ends the process, and so does passing a
//! cgroup's limit, so a job states its estimate first and can be refused.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use crate::ulimit::Ulimits;

/// Smaller jobs are not counted: asking the system would take a share of their time.
const UNCOUNTED_BYTES: u64 = 8 << 20;

/// What is kept free under `ulimit` for the steps that are not counted. There the first byte too many ends the process.
const HEADROOM_BYTES: u64 = 3 * UNCOUNTED_BYTES;

/// glibc maps a heap of 64 MiB for each thread, however little that uses, and the stack takes 2 MiB.
const ADDRESSES_PER_THREAD: u64 = 66 << 20;

/// The available memory is divided by this for the share that new threads may take. The rest is for their work.
const THREAD_SHARE: u64 = 3;

/// A job needs more memory than there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it needs about {} MB of memory, and {}", needed.div_ceil(1_000_000), match available {
    Some(bytes) => format!("{} MB are available", bytes / 1_000_000),
    None => "the system refuses so much".into(),
})]
#[non_exhaustive]
pub struct Shortage {
    /// The bytes that it would take, by estimate.
    pub needed: u64,
    /// The bytes that it could have, if the system tells.
    pub available: Option<u64>,
}

impl From<Shortage> for io::Error {
    fn from(shortage: Shortage) -> Self {
        Self::new(io::ErrorKind::OutOfMemory, shortage)
    }
}

/// What the jobs of this process have reserved.
struct Ledger {
    reserved: u64,
    /// What was available when nothing was reserved. Jobs use their memory late, so what is available
    /// now does not show all that they will take.
    available_at_rest: u64,
}

static LEDGER: Mutex<Ledger> = Mutex::new(Ledger { reserved: 0, available_at_rest: 0 });

fn ledger() -> MutexGuard<'static, Ledger> {
    LEDGER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Memory that no other job is promised until this is dropped.
#[derive(Debug)]
#[must_use]
pub struct Reservation(u64);

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.0 > 0 {
            ledger().reserved -= self.0;
        }
    }
}

/// Sets `needed` bytes aside for a job.
///
/// # Errors
/// If the machine, a cgroup or a limit of the process cannot give them besides what other jobs have reserved.
pub fn reserve(needed: u64) -> Result<Reservation, Shortage> {
    if needed < UNCOUNTED_BYTES {
        return Ok(Reservation(0));
    }
    let mut ledger = ledger();
    if let Some(now) = available(Path::new("/"), Ulimits::current()) {
        ledger.available_at_rest = if ledger.reserved == 0 { now } else { ledger.available_at_rest.max(now) };
        let room = now.min(ledger.available_at_rest.saturating_sub(ledger.reserved));
        if needed > room {
            return Err(Shortage { needed, available: Some(room) });
        }
    } else if !can_allocate(needed) {
        return Err(Shortage { needed, available: None });
    }
    ledger.reserved += needed;
    Ok(Reservation(needed))
}

/// Memory for something that grows by small steps, such as a list of pages. It is reserved ahead, in large steps.
#[derive(Debug, Default)]
pub struct Tally {
    used: u64,
    reserved: u64,
    reservations: Vec<Reservation>,
}

impl Tally {
    /// Counts so many more `bytes`, before they are allocated.
    ///
    /// # Errors
    /// If [`reserve`] fails. Both figures of the [`Shortage`] include what has been counted so far.
    pub fn add(&mut self, bytes: u64) -> Result<(), Shortage> {
        let used = self.used.saturating_add(bytes);
        if used > self.reserved.max(UNCOUNTED_BYTES / 4) {
            let step = (used - self.reserved).max(self.reserved / 4).max(UNCOUNTED_BYTES);
            let in_all = |shortage: Shortage| Shortage {
                needed: self.reserved.saturating_add(step),
                available: shortage.available.map(|available| self.reserved + available),
            };
            self.reservations.push(reserve(step).map_err(in_all)?);
            self.reserved += step;
        }
        self.used = used;
        Ok(())
    }

    /// The bytes that have been counted.
    pub fn bytes(&self) -> u64 {
        self.used
    }
}

/// Fails if `ulimit` leaves too little for even the steps that are not counted.
pub fn check_headroom() -> Result<(), Shortage> {
    match within_ulimits(Path::new("/"), Ulimits::current()) {
        Some(room) if room < HEADROOM_BYTES => Err(Shortage { needed: HEADROOM_BYTES, available: Some(room) }),
        _ => Ok(()),
    }
}

/// Fails if a new thread could not have a heap. glibc would then map a page for each of its allocations, and no estimate
/// would hold. glibc needs room for two heaps to align one, and the spare room then serves later threads.
pub fn check_room_for_first_thread() -> Result<(), Shortage> {
    static HAS_PASSED: AtomicBool = AtomicBool::new(false);
    if HAS_PASSED.load(Ordering::Relaxed) {
        return Ok(());
    }
    let needed = 2 * ADDRESSES_PER_THREAD;
    let room = room_under(Path::new("/"), Ulimits::current().addresses, "VmSize:");
    if room.is_some_and(|room| room < needed) {
        return Err(Shortage { needed, available: room });
    }
    HAS_PASSED.store(true, Ordering::Relaxed);
    Ok(())
}

/// How many more threads there is memory for. Those that exist count only once they have allocated something.
pub fn spare_threads() -> usize {
    let root = Path::new("/");
    let limits = Ulimits::current();
    let reserved = ledger().reserved;
    let count = |room: Option<u64>, each: u64| Some(room?.saturating_sub(reserved) / (THREAD_SHARE * each));
    let by_addresses = count(room_under(root, limits.addresses, "VmSize:"), ADDRESSES_PER_THREAD);
    let by_memory = count(available(root, limits), UNCOUNTED_BYTES);
    by_addresses.into_iter().chain(by_memory).min().map_or(usize::MAX, |threads| threads as usize)
}

/// As many of the `wanted` threads as there is memory for, which may be none. The default is one for each core.
pub fn threads_that_fit(wanted: Option<usize>) -> usize {
    let by_variable = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&threads| threads > 0);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    wanted.or_else(by_variable).unwrap_or_else(cores).min(spare_threads())
}

/// Asks the allocator in a way that can be refused. No page is touched.
fn can_allocate(bytes: u64) -> bool {
    let mut probe: Vec<u8> = Vec::new();
    let is_granted = probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX)).is_ok();
    std::hint::black_box(probe);
    is_granted
}

/// The least memory that the machine, cgroups and `ulimit` leave, by Linux's files below `root`. `None` on other systems.
fn available(root: &Path, limits: Ulimits) -> Option<u64> {
    let within_ulimits = within_ulimits(root, limits).map(|room| room.saturating_sub(HEADROOM_BYTES));
    [on_machine(root), in_cgroups(root), within_ulimits].into_iter().flatten().min()
}

/// The text of a system file. One that is absent, as most are on any one system, sets no limit.
fn text_of(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number after `label`, on the line that starts with it.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

fn on_machine(root: &Path) -> Option<u64> {
    let info = text_of(&root.join("proc/meminfo"));
    let mut kibibytes = number_after(&info, "MemAvailable:")? + number_after(&info, "SwapFree:").unwrap_or(0);
    // In this mode the kernel promises no more than it has.
    if text_of(&root.join("proc/sys/vm/overcommit_memory")).trim() == "2" {
        let promisable = number_after(&info, "CommitLimit:")?.saturating_sub(number_after(&info, "Committed_AS:")?);
        kibibytes = kibibytes.min(promisable);
    }
    Some(kibibytes << 10)
}

/// What `ulimit -v` and `ulimit -d` leave.
fn within_ulimits(root: &Path, limits: Ulimits) -> Option<u64> {
    [room_under(root, limits.addresses, "VmSize:"), room_under(root, limits.data, "VmData:")]
        .into_iter()
        .flatten()
        .min()
}

/// What is left of `limit`. The part in use is the number after `label` in `/proc/self/status`.
fn room_under(root: &Path, limit: Option<u64>, label: &str) -> Option<u64> {
    Some(limit?.saturating_sub(number_after(&text_of(&root.join("proc/self/status")), label)? << 10))
}

/// What one version of cgroups calls its files. They are read here because `sysinfo` reads only the outermost group, and
/// counts cached files as used.
struct Cgroups {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` for cached files, which count as used and are given up on demand.
    caches: [&'static str; 2],
}

const VERSION_1: Cgroups = Cgroups {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    caches: ["total_active_file ", "total_inactive_file "],
};

const VERSION_2: Cgroups = Cgroups {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    caches: ["active_file ", "inactive_file "],
};

impl Cgroups {
    /// The least room in `group` and the groups around it. A container sees only the innermost ones.
    fn room_in(&self, root: &Path, group: &str) -> Option<u64> {
        let room = |group: &Path| {
            let folder = root.join(self.mount).join(group);
            let limit = number_after(&text_of(&folder.join(self.limit)), "")?;
            let usage = number_after(&text_of(&folder.join(self.usage)), "")?;
            let statistics = text_of(&folder.join("memory.stat"));
            let cached: u64 = self.caches.iter().filter_map(|label| number_after(&statistics, label)).sum();
            Some(limit.saturating_sub(usage.saturating_sub(cached)))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    }
}

fn in_cgroups(root: &Path) -> Option<u64> {
    let room = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        if controllers.is_empty() {
            VERSION_2.room_in(root, group)
        } else if controllers.split(',').any(|controller| controller == "memory") {
            VERSION_1.room_in(root, group)
        } else {
            None
        }
    };
    text_of(&root.join("proc/self/cgroup")).lines().filter_map(room).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 500 kB\nSwapFree: 100 kB\n");

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        available_under(Ulimits::default(), files)
    }

    fn available_under(limits: Ulimits, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        available(root.path(), limits)
    }

    #[test]
    fn the_machine_gives_its_free_memory_and_swap() {
        assert_eq!(available_with(&[]), None);
        assert_eq!(available_with(&[MACHINE]), Some(600 << 10));
    }

    #[test]
    fn the_tightest_cgroup_counts_without_its_cached_files() {
        let nested = [
            MACHINE,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/step/memory.current", "10\n"),
            ("sys/fs/cgroup/job/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/memory.current", "8000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 3000\ninactive_file 4000\nactive_file 1000\n"),
        ];
        assert_eq!(available_with(&nested), Some(6000));
        let container = [
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "2000\n"),
        ];
        assert_eq!(available_with(&container), Some(5000));
    }

    #[test]
    fn a_limit_on_addresses_leaves_what_is_not_mapped() {
        let limits = Ulimits { addresses: Some(HEADROOM_BYTES + 5120), ..Ulimits::default() };
        let files = [MACHINE, ("proc/self/status", "VmSize: 2 kB\nVmData: 1 kB\n")];
        assert_eq!(available_under(limits, &files), Some(3072));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn memory_is_promised_only_once() {
        let most = available(Path::new("/"), Ulimits::current()).unwrap() / 8 * 5;
        let first = reserve(most).unwrap();
        assert_eq!(reserve(most).unwrap_err().needed, most);
        drop(first);
        assert!(reserve(most).is_ok());
    }
}
