//! Starts and ends the processes of a job. All that differs between systems is here.
//!
//! On Unix a job is a process group, led by the [wrapper](super::wrapper) shell. The job thus
//! finishes, and can be collected, even if rosa is killed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Child;
use std::time::{Duration, Instant};

use super::folder::{STDERR, STDOUT};
use super::program::Launch;
use super::wrapper::ALIVE;
pub(crate) use system::{
    detach, died_of_catchable_signal, end_group, exit_status, group_is_busy, is_executable,
};

/// A job on another machine is taken for dead when its witness has been silent this long: several
/// of its turns, and time for a file server to show them.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);

pub(crate) fn find_on_path(program: &str) -> Option<PathBuf> {
    let endings: &[&str] = if cfg!(windows) { &["", ".exe", ".bat", ".cmd"] } else { &[""] };
    std::env::split_paths(&std::env::var_os("PATH")?)
        .flat_map(|folder| {
            endings.iter().map(move |ending| folder.join(format!("{program}{ending}")))
        })
        .find(|path| is_executable(path))
        .and_then(|path| std::path::absolute(path).ok())
}

pub(super) fn spawn(launch: &Launch, folder: &Path, is_watched: bool) -> io::Result<Child> {
    let errors = File::create(folder.join(STDERR))?;
    let mut command = system::command(launch, folder, &errors, is_watched)?;
    if launch.stdin.is_some() && std::env::var_os("PYTHONUNBUFFERED").is_none() {
        // Or the outputs of finished rows would die with the process.
        command.env("PYTHONUNBUFFERED", "1");
    }
    detach(&mut command)
        .current_dir(&launch.directory)
        .stdout(File::create(folder.join(STDOUT))?)
        .stderr(errors)
        .spawn()
}

/// A job that an earlier process started, perhaps on another machine.
pub(super) struct Orphan {
    folder: PathBuf,
    /// The length of the witness's file, and since when it has had that length.
    heard: (Option<u64>, Instant),
}

impl Orphan {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), heard: (None, Instant::now()) }
    }

    /// Its process group, if it is alive and on this machine.
    pub(super) fn group(&self) -> Option<u32> {
        system::group_of(&self.folder)
    }

    pub(super) fn is_running(&mut self) -> bool {
        if system::holds_lock(&self.folder) || self.group().is_some() {
            return true;
        }
        // Opening the file makes NFS ask its server.
        let length = File::open(self.folder.join(ALIVE)).and_then(|file| file.metadata());
        let length = length.as_ref().map(fs::Metadata::len).ok();
        if length != self.heard.0 {
            self.heard = (length, Instant::now());
        }
        system::is_elsewhere(&self.folder) && self.heard.1.elapsed() < LONGEST_SILENCE
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{self, File, TryLockError};
    use std::io;
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::path::Path;
    use std::process::{Command, ExitStatus, Stdio};

    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};

    use super::{Launch, STDERR};
    use crate::host;
    use crate::job::wrapper;

    pub(super) fn command(
        launch: &Launch,
        folder: &Path,
        errors: &File,
        is_watched: bool,
    ) -> io::Result<Command> {
        // The job inherits this lock with its standard error, and so holds it as long as it lives.
        let _ = errors.try_lock();
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", wrapper::SCRIPT, "rosa"])
            .args([folder, launch.stdin.as_deref().unwrap_or(Path::new("/dev/null"))])
            .args([if is_watched { "watch" } else { "" }, &host::name()])
            .args(&launch.words)
            .stdin(Stdio::piped());
        Ok(command)
    }

    /// Puts a child in a group of its own, which Ctrl-C at the terminal does not reach.
    pub(crate) fn detach(command: &mut Command) -> &mut Command {
        command.process_group(0)
    }

    pub(crate) fn exit_status(folder: &Path, _shell: ExitStatus) -> Option<i32> {
        wrapper::status(folder)
    }

    pub(crate) fn died_of_catchable_signal(shell: ExitStatus) -> bool {
        shell.signal().is_some_and(|signal| signal != Signal::KILL.as_raw())
    }

    /// `None` where the file system has no locks.
    fn is_locked(folder: &Path) -> Option<bool> {
        match File::options().append(true).open(folder.join(STDERR)).ok()?.try_lock() {
            Ok(()) => Some(false),
            Err(TryLockError::WouldBlock) => Some(true),
            Err(TryLockError::Error(_)) => None,
        }
    }

    pub(super) fn holds_lock(folder: &Path) -> bool {
        is_locked(folder) == Some(true)
    }

    /// Whether a group that was started here has a process left. The lock is the better sign: the
    /// system also counts processes that have ended, until somebody reaps them.
    pub(crate) fn group_is_busy(group: u32, folder: &Path) -> bool {
        is_locked(folder)
            .unwrap_or_else(|| pid(group).is_some_and(|id| test_kill_process_group(id).is_ok()))
    }

    /// The job's process group, and whether it is of this machine.
    fn process_of(folder: &Path) -> Option<(u32, bool)> {
        let text = fs::read_to_string(folder.join(wrapper::PROCESS)).ok()?;
        let (group, machine) = text.strip_suffix('\n')?.split_once(' ')?;
        Some((group.parse().ok()?, machine == host::name()))
    }

    pub(super) fn is_elsewhere(folder: &Path) -> bool {
        process_of(folder).is_some_and(|(_, is_here)| !is_here)
    }

    pub(super) fn group_of(folder: &Path) -> Option<u32> {
        // Process ids are used again, but no other shell has this folder among its arguments.
        let ((group, is_here), name) = (process_of(folder)?, folder.file_name()?.to_str()?);
        (is_here && (host::has_argument(group, name) || holds_lock(folder))).then_some(group)
    }

    /// To the system, group 1 means every process.
    fn pid(group: u32) -> Option<Pid> {
        i32::try_from(group).ok().filter(|&id| id > 1).and_then(Pid::from_raw)
    }

    pub(crate) fn end_group(group: u32, force: bool) {
        if let Some(group) = pid(group) {
            let _ = kill_process_group(group, if force { Signal::KILL } else { Signal::TERM });
        }
    }

    pub(crate) fn is_executable(path: &Path) -> bool {
        fs::metadata(path)
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    }
}

/// Without process groups the program is started directly, and cannot be taken over later.
#[cfg(not(unix))]
mod system {
    use std::fs::File;
    use std::io;
    use std::path::Path;
    use std::process::{Command, ExitStatus, Stdio};

    use super::Launch;

    pub(super) fn command(
        launch: &Launch,
        _folder: &Path,
        _errors: &File,
        _is_watched: bool,
    ) -> io::Result<Command> {
        let stdin = launch.stdin.as_ref().map(File::open).transpose()?;
        let mut command = Command::new(launch.directory.join(&launch.words[0]));
        command.args(&launch.words[1..]).stdin(stdin.map_or_else(Stdio::null, Stdio::from));
        Ok(command)
    }

    pub(crate) fn detach(command: &mut Command) -> &mut Command {
        #[cfg(windows)]
        {
            const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
            std::os::windows::process::CommandExt::creation_flags(
                command,
                CREATE_NEW_PROCESS_GROUP,
            );
        }
        command
    }

    pub(crate) fn exit_status(_folder: &Path, program: ExitStatus) -> Option<i32> {
        program.code()
    }

    pub(crate) fn died_of_catchable_signal(_program: ExitStatus) -> bool {
        false
    }

    pub(super) fn holds_lock(_folder: &Path) -> bool {
        false
    }

    pub(crate) fn group_is_busy(_group: u32, _folder: &Path) -> bool {
        false
    }

    pub(super) fn is_elsewhere(_folder: &Path) -> bool {
        false
    }

    pub(super) fn group_of(_folder: &Path) -> Option<u32> {
        None
    }

    pub(crate) fn end_group(group: u32, _force: bool) {
        let _ = Command::new("taskkill").args(["/T", "/F", "/PID", &group.to_string()]).output();
    }

    pub(crate) fn is_executable(path: &Path) -> bool {
        path.is_file()
    }
}
