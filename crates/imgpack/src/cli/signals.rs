//! Removing temporary files when the program is told to stop.

/// Starts a thread that cleans up on Ctrl-C, SIGTERM or a hangup, and then lets the signal end us.
#[cfg(unix)]
pub fn clean_up_on_termination() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // With SIGXFSZ caught, passing a file size limit is a failed write like any other.
    let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup_ends_us().then_some(SIGHUP));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else {
        return;
    };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            imgpack::abandon_writes();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// Not under `nohup`. Only Linux tells that without `unsafe`; elsewhere a hangup is left alone.
#[cfg(unix)]
fn hangup_ends_us() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & 1 == 0)
}

/// Elsewhere an interrupted run can leave a temporary file, which later runs pass over.
#[cfg(not(unix))]
pub fn clean_up_on_termination() {}
