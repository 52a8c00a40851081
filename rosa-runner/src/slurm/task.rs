//! One task of an array: its script, and the verdict on how it ended.
//!
//! A result is trusted only if the task ended by itself, and three things must agree on that: the
//! wrapper shell, which dies of Slurm's signal; the line that Slurm writes to the task's standard
//! error before it signals; and the task's final state, as long as the controller remembers it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::client::quote;
use super::queue::{CANCELLED, NODE_FAILED, OUT_OF_TIME, PREEMPTED, Queue, QueueLine, State};
use crate::backend::Task;
use crate::job::ending::End;
use crate::job::folder::{self, STDERR, STDOUT};
use crate::job::program::Launch;
use crate::job::wrapper;
use crate::text::unicode;

/// Created, with its array's id, by the first task to reach the folder. A second one, submitted
/// because the reply to the first was lost, finds it and ends at once.
const CLAIM: &str = "rosa-claim.txt";
/// Created when the task passed rosa's `timeout`.
const LATE: &str = "rosa-late";
/// The status with which coreutils' `timeout` says that the time ran out.
const TIMED_OUT: i32 = 124;
/// How long after a task has left the queue a shared disk may still show nothing of its end.
const DISK_DELAY: Duration = Duration::from_secs(3);
/// The same for a task that completed, and so did write its status. NFS caches for a minute.
const LONGEST_DISK_DELAY: Duration = Duration::from_secs(90);
/// A node's epilog can keep a task completing for minutes. After this long, its files decide.
const LONGEST_COMPLETION: Duration = Duration::from_secs(30);
/// Slurm's line is sought in this much of the end of standard error.
const SEARCHED_BYTES: u64 = 1 << 20;

pub(super) fn script(
    launch: &Launch,
    folder: &Path,
    limit: Option<Duration>,
) -> Result<String, String> {
    let word = |path: &Path| unicode(path).map(|path| quote(&path));
    let file = |name| word(&folder.join(name));
    let input = word(launch.stdin.as_deref().unwrap_or(Path::new("/dev/null")))?;
    let (unbuffered, watch) = match launch.stdin {
        Some(_) => ("export PYTHONUNBUFFERED=\"${PYTHONUNBUFFERED-1}\"\n", "watch"),
        None => ("", "''"),
    };
    let words: Vec<String> = launch.words.iter().map(|word| quote(word)).collect();
    let job = format!(
        "/bin/sh -c {} rosa {} {input} {watch} \"$SLURMD_NODENAME\" {} </dev/null >{}",
        quote(wrapper::SCRIPT),
        word(folder)?,
        words.join(" "),
        file(STDOUT)?
    );
    let (claim, late, directory) = (file(CLAIM)?, file(LATE)?, word(&launch.directory)?);
    let run = match limit.map(|limit| (limit + wrapper::LINGER).as_secs_f64()) {
        None => format!("exec {job}"),
        // The limit is on the wrapper, so a program that ends well when signalled gains nothing.
        // `timeout` leads a process group, of which something may outlive SIGTERM.
        Some(seconds) => format!(
            "timeout {seconds} {job} &\nwait $!\nstatus=$?\n\
             [ $status != {TIMED_OUT} ] || {{ echo >{late}; sleep 2; kill -s KILL -- -$! 2>/dev/null; }}\n\
             exit $status"
        ),
    };
    Ok(format!(
        "#!/bin/sh\n(set -C; echo \"$SLURM_ARRAY_JOB_ID\" >{claim}) 2>/dev/null || exit 1\n\
         {unbuffered}cd {directory} || exit 1\n{run}\n"
    ))
}

pub(super) struct Job {
    pub(super) task: Task,
    pub(super) folder: PathBuf,
    /// The folder's name is these two, with a hyphen.
    pub(super) array_name: String,
    pub(super) index: usize,
    pub(super) is_submitted: bool,
    /// The ids of the arrays in which it may yet run.
    pub(super) array_ids: Vec<String>,
    /// Why it waits, and since when for that reason.
    pub(super) waiting: Option<(String, Instant)>,
    /// Whether its folder held a status before the queue was last read.
    pub(super) has_status: bool,
    was_suspended: bool,
    ended_since: Option<Instant>,
}

impl Job {
    pub(super) fn new(task: Task, folder: PathBuf) -> Self {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let (array_name, index) = name.rsplit_once('-').unwrap_or_default();
        Self {
            array_name: array_name.to_owned(),
            index: index.parse().unwrap_or_default(),
            is_submitted: task.adopted,
            array_ids: Vec::new(),
            waiting: None,
            has_status: false,
            was_suspended: false,
            ended_since: None,
            task,
            folder,
        }
    }

    pub(super) fn mark_submitted(&mut self, array: &str) {
        (self.is_submitted, self.array_ids) = (true, vec![array.to_owned()]);
    }

    pub(super) fn has_started(&self) -> bool {
        self.folder.join(STDOUT).exists()
    }

    /// Makes sure that no task will start in the folder. False if one just has.
    pub(super) fn withdraw(&self) -> bool {
        File::create_new(self.folder.join(CLAIM)).is_ok() || self.owner().is_none()
    }

    /// The id of the array whose task took the folder.
    fn owner(&self) -> Option<String> {
        Some(fs::read_to_string(self.folder.join(CLAIM)).ok()?.strip_suffix('\n')?.to_owned())
    }

    /// Takes in what the queue shows, and returns the state of the task that counts.
    pub(super) fn follow(&mut self, queue: &Queue) -> Option<State> {
        let entries = queue.get(&format!("{}-{}", self.array_name, self.index));
        let mut entries: Vec<&QueueLine> = entries.into_iter().flatten().collect();
        let live = entries.iter().filter(|entry| !entry.state.has_ended());
        self.array_ids = live.map(|entry| entry.array.clone()).collect();
        self.is_submitted = self.is_submitted || !entries.is_empty() || self.owner().is_some();
        if (entries.len() > 1 || self.array_ids.is_empty())
            && let Some(owner) = self.owner()
        {
            entries.retain(|entry| entry.array == owner);
        }
        let entry = entries.iter().min_by_key(|entry| entry.state.has_ended());
        let reason = entry.filter(|entry| entry.state == State::Pending).map(|entry| &entry.reason);
        if reason != self.waiting.as_ref().map(|(reason, _)| reason) {
            self.waiting = reason.map(|reason| (reason.clone(), Instant::now()));
        }
        let state = entry.map(|entry| entry.state);
        self.was_suspended |= state == Some(State::Suspended);
        state
    }

    /// How the task ended, once that is known. `state` is `None` if the controller cannot say.
    pub(super) fn end(&mut self, state: Option<State>) -> Option<End> {
        if !self.is_submitted
            || matches!(state, Some(State::Pending | State::Running | State::Suspended))
        {
            self.ended_since = None;
            return None;
        }
        let since = self.ended_since.get_or_insert_with(Instant::now).elapsed();
        if state == Some(State::Completing) && since < LONGEST_COMPLETION {
            return None;
        }
        // NFS remembers for a minute that a file was missing, unless its folder is opened.
        let _ = fs::read_dir(&self.folder);
        let by_slurm =
            state.filter(|state| matches!(state, State::Evicted(_) | State::OverLimit(_)));
        Some(match (by_slurm.or_else(|| self.logged_end()), wrapper::status(&self.folder)) {
            _ if wrapper::is_cancelled(&self.folder) => End::Stopped,
            (Some(State::Evicted(why)), _) => End::Evicted(why),
            (Some(State::OverLimit(why)), _) => End::OverLimit(why),
            (_, Some(status)) => End::Exited(status),
            _ if self.folder.join(LATE).exists() && self.was_suspended => {
                End::Evicted("its Slurm task was suspended until its timeout had passed")
            }
            _ if self.folder.join(LATE).exists() => End::TimedOut,
            _ if since
                < if state == Some(State::Completed) { LONGEST_DISK_DELAY } else { DISK_DELAY } =>
            {
                return None;
            }
            _ if state == Some(State::Failed) => End::Vanished,
            _ => {
                // A submission whose reply was lost may start even now.
                if self.owner().is_none() && !self.withdraw() {
                    self.ended_since = None;
                    return None;
                }
                End::Evicted("its Slurm task left the queue without a result")
            }
        })
    }

    /// The end that Slurm wrote to standard error: `*** JOB 7 ON node1 CANCELLED AT … DUE TO … ***`.
    pub(super) fn logged_end(&self) -> Option<State> {
        let errors = folder::read_tail(&self.folder.join(STDERR), SEARCHED_BYTES).ok()?;
        let errors = String::from_utf8_lossy(&errors);
        let is_slurms = |line: &&str| {
            line.contains("CANCELLED AT")
                && (line.contains("*** JOB ") || line.contains("PREEMPTION"))
        };
        let line = errors.lines().find(is_slurms)?;
        let causes =
            [("TIME LIMIT", OUT_OF_TIME), ("PREEMPTION", PREEMPTED), ("NODE FAILURE", NODE_FAILED)];
        Some(
            causes
                .into_iter()
                .find(|(words, _)| line.contains(words))
                .map_or(CANCELLED, |(_, state)| state),
        )
    }
}
