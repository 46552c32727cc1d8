//! Removing temporary files when the program is told to stop.

/// Starts a thread that cleans up on Ctrl-C or SIGTERM, and then lets the signal end the program.
#[cfg(unix)]
pub fn clean_up_on_termination() {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    // With SIGXFSZ caught, passing a file size limit is a failed write like any other.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            imgpack::abandon_writes();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// Elsewhere an interrupted run can leave a temporary file, which later runs pass over.
#[cfg(not(unix))]
pub fn clean_up_on_termination() {}
