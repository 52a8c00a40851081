//! The shell that waits for a program, and what its files prove.
//!
//! A solver may catch SIGTERM, write what it has and exit with 0. So a result counts only if no
//! signal was about. Schedulers signal all of a job's processes, one after another, and the shell
//! dies of that. It therefore lingers after the program has ended, and only then writes the status.
//!
//! A batch also prints outputs as it goes. A second shell, the witness, notes every two seconds how
//! many bytes were printed two seconds before: since it still lives, no signal had come by then.

use std::fs;
use std::path::Path;
use std::time::Duration;

use super::folder::{STDOUT, read_tail};

/// Its arguments are the job's folder, the program's standard input, `watch` to start the witness,
/// the machine's name, and the user's words, which it hands on unread. It lingers until it reads a
/// line. If its own input has ended, or a full disk keeps rosa from seeing that it waits, it lingers
/// for [`LINGER`].
pub(crate) const SCRIPT: &str = r#"rosa_job=$1 rosa_input=$2 rosa_watch=$3
echo "$$ $4" >"$rosa_job/rosa-process.txt"
shift 4
if [ "$rosa_watch" = watch ]; then (
    trap 'kill $!; exit' USR1
    trap 'echo >"$rosa_job/rosa-signalled"; kill $!; exit' HUP TERM
    rosa_bytes=0
    while sleep 2 & wait $! && kill -0 $$; do
        echo $rosa_bytes >>"$rosa_job/rosa-alive.txt"
        rosa_bytes=$(wc -c <"$rosa_job/rosa-stdout.txt")
    done
    echo >"$rosa_job/rosa-signalled"
) </dev/null >/dev/null 2>&1 & fi
"$@" <"$rosa_input"
rosa_status=$?
echo $rosa_status >"$rosa_job/rosa-exit.txt" && read -r rosa_line || sleep 1 || exit
[ -z "$!" ] || kill -USR1 $! 2>/dev/null
echo $rosa_status >"$rosa_job/rosa-status.txt"
"#;

pub(crate) const LINGER: Duration = Duration::from_secs(1);

/// The process group and the machine.
#[cfg(unix)]
pub(super) const PROCESS: &str = "rosa-process.txt";
/// Grows by a line whenever the witness wakes.
pub(super) const ALIVE: &str = "rosa-alive.txt";
const SIGNALLED: &str = "rosa-signalled";
const EXIT: &str = "rosa-exit.txt";
const STATUS: &str = "rosa-status.txt";
/// Written by rosa before it ends a job: the bytes that the program had printed.
const CANCELLED: &str = "rosa-cancelled";

fn last_number<T: std::str::FromStr>(path: &Path) -> Option<T> {
    let text = String::from_utf8(read_tail(path, 64).ok()?).ok()?;
    text.strip_suffix('\n')?.rsplit('\n').next()?.parse().ok()
}

/// The program's exit status as soon as it has ended, when it cannot yet be trusted.
pub(crate) fn provisional_status(folder: &Path) -> Option<i32> {
    last_number(&folder.join(EXIT))
}

/// The program's exit status, once the shell has outlived it.
pub(crate) fn status(folder: &Path) -> Option<i32> {
    last_number(&folder.join(STATUS))
}

/// Notes what the witness would: a signal has reached the job, and the program may have caught it.
pub(super) fn mark_signalled(folder: &Path) {
    let _ = fs::write(folder.join(SIGNALLED), "");
}

/// Notes that rosa is about to end the job, and vouches for what it has printed so far.
pub(crate) fn mark_cancelled(folder: &Path, is_undisturbed: bool) {
    if !is_cancelled(folder) {
        let printed = fs::metadata(folder.join(STDOUT)).map_or(0, |file| file.len());
        let is_sound = is_undisturbed && !folder.join(SIGNALLED).exists();
        let text = if is_sound { format!("{printed}\n") } else { String::new() };
        let _ = fs::write(folder.join(CANCELLED), text);
    }
}

pub(crate) fn unmark_cancelled(folder: &Path) {
    let _ = fs::remove_file(folder.join(CANCELLED));
}

pub(crate) fn is_cancelled(folder: &Path) -> bool {
    folder.join(CANCELLED).exists()
}

/// Of a job that did not end by itself: the bytes that it printed before any signal could reach it.
/// `None` stands for all, as after SIGKILL or a power cut, which a program cannot react to.
pub(super) fn trusted_bytes(folder: &Path, was_signalled: bool) -> Option<u64> {
    let was_signalled = was_signalled || is_cancelled(folder) || folder.join(SIGNALLED).exists();
    let vouched =
        || last_number(&folder.join(CANCELLED)).or_else(|| last_number(&folder.join(ALIVE)));
    was_signalled.then(|| vouched().unwrap_or(0))
}
