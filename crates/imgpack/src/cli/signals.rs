//! Removing temporary files when the program is told to stop.

/// Starts a thread that cleans up on Ctrl-C, SIGTERM or a hangup, and then lets the signal end us.
#[cfg(unix)]
pub fn clean_up_on_termination() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    // Where the ignored signals are unknown, SIGHUP is left alone, because that is the one that is often ignored.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let ending = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(move |signal| ignored >> (signal - 1) & 1 == 0);
    // With SIGXFSZ caught, passing a file size limit is a failed write like any other.
    let caught = ending.chain([SIGXFSZ]);
    let (sender, is_watching) = std::sync::mpsc::channel();
    // Signals are caught only once there is a thread to act on them. Without one they end us as they would anyway.
    let _ = std::thread::Builder::new().spawn(move || {
        let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else { return };
        let _ = sender.send(());
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            crate::abandon_writes();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    let _ = is_watching.recv();
}

/// The signals that were inherited as ignored, as under `nohup` or in a shell's background: a bit for
/// each, from signal 1 up. Only Linux tells that without `unsafe`.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
}

/// Does nothing outside Unix: an interrupted run can leave a temporary file, which later runs pass over.
#[cfg(not(unix))]
pub fn clean_up_on_termination() {}
