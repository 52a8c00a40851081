//! What `squeue` prints: the state of each task, and why it waits.

use std::collections::HashMap;

/// An array's job name is this and its name. Task `i` runs in the folder `name-i`, so the queue
/// alone tells a later process which folders are still in use.
pub(super) const JOB_NAME: &str = "rosa-";
/// The state, the array's id, the task's index, the job's name, and the reason, which may be long.
pub(super) const FORMAT: &str = "--format=%t %F %K %j %r";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum State {
    Pending,
    /// Or any state, known or not, that may still lead to an output.
    Running,
    Suspended,
    /// It has ended, and Slurm does not yet show how.
    Completing,
    Completed,
    Failed,
    /// Slurm ended it at a limit that the user set. The words are for a message.
    OverLimit(&'static str),
    /// Slurm ended it for a reason that has nothing to do with the model.
    Evicted(&'static str),
}

pub(super) const CANCELLED: State = State::Evicted("its Slurm task was cancelled");
pub(super) const PREEMPTED: State = State::Evicted("its Slurm task was preempted");
pub(super) const NODE_FAILED: State = State::Evicted("the node of its Slurm task failed");
pub(super) const OUT_OF_TIME: State =
    State::OverLimit("Slurm ended the task at its time limit (--time)");

impl State {
    fn of(code: &str) -> Self {
        match code {
            "PD" => Self::Pending,
            "S" | "ST" => Self::Suspended,
            "CG" => Self::Completing,
            "CD" => Self::Completed,
            "F" => Self::Failed,
            "TO" => OUT_OF_TIME,
            "OOM" => Self::OverLimit("Slurm ended the task at its memory limit (--mem)"),
            "CA" => CANCELLED,
            "PR" => PREEMPTED,
            "NF" | "BF" => NODE_FAILED,
            "DL" => Self::Evicted("its Slurm task passed its --deadline"),
            _ => Self::Running,
        }
    }

    pub(super) fn has_ended(self) -> bool {
        matches!(self, Self::Completed | Self::Failed | Self::OverLimit(_) | Self::Evicted(_))
    }
}

#[derive(Debug, Clone)]
pub(super) struct QueueLine {
    pub(super) state: State,
    /// The array's job id.
    pub(super) array: String,
    pub(super) reason: String,
}

/// The tasks of each folder, by its name. There are several only if a reply of `sbatch` was lost.
pub(super) type Queue = HashMap<String, Vec<QueueLine>>;

pub(super) fn parse(listing: &str) -> Queue {
    let task = |line: &str| {
        let mut words = line.split_whitespace();
        let (state, array, index, name) =
            (words.next()?, words.next()?, words.next()?, words.next()?);
        let folder = format!("{}-{index}", name.strip_prefix(JOB_NAME)?);
        let reason = words.collect::<Vec<_>>().join(" ");
        Some((folder, QueueLine { state: State::of(state), array: array.to_owned(), reason }))
    };
    let mut queue = Queue::new();
    for (folder, entry) in listing.lines().filter_map(task) {
        queue.entry(folder).or_default().push(entry);
    }
    queue
}

/// For a reason to wait that no other job's end can clear: what is wrong.
pub(super) fn lasting_obstacle(reason: &str) -> Option<&'static str> {
    let is_policy = ["QOS", "Assoc"].iter().any(|start| reason.starts_with(start));
    let is_for_each_job =
        reason.contains("PerJob") || reason.contains("PerNode") || reason.starts_with("QOSMin");
    Some(match reason {
        "PartitionTimeLimit" => "--time is above the partition's limit",
        "PartitionNodeLimit" => "the number of nodes is outside the partition's limits",
        "PartitionConfig" | "BadConstraints" | "MaxMemPerLimit" => {
            "no node of the partition offers what a task asks for"
        }
        "DependencyNeverSatisfied" => "its --dependency can never be met",
        "AccountNotAllowed" | "QOSNotAllowed" | "InvalidQOS" => {
            "the account or QOS may not be used there"
        }
        _ if is_policy && is_for_each_job => {
            "a task is outside what the account or QOS allows one job"
        }
        _ => return None,
    })
}

/// What a user can make of a reason that may clear.
pub(super) fn explanation(reason: &str) -> &'static str {
    match reason {
        "Priority" => ": other jobs are ahead",
        "Resources" => ": the nodes are busy",
        "JobHeldUser" | "JobHeldAdmin" => ": they are held until `scontrol release`",
        "PartitionDown" | "PartitionInactive" => {
            ": the partition starts no job until an administrator opens it"
        }
        _ if reason.starts_with("ReqNodeNotAvail") => {
            ": nodes are down or reserved. Before a maintenance, a shorter --time may fit"
        }
        _ => "",
    }
}

#[test]
fn limits_on_one_job_last_and_limits_on_all_jobs_do_not() {
    for reason in
        ["QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerNode", "QOSMinGRES", "PartitionTimeLimit"]
    {
        assert!(lasting_obstacle(reason).is_some(), "{reason}");
    }
    for reason in ["QOSMaxJobsPerUserLimit", "AssocGrpCpuLimit", "Priority", "JobHeldUser", "None"]
    {
        assert!(lasting_obstacle(reason).is_none(), "{reason}");
    }
}
