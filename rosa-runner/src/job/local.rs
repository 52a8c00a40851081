//! Runs jobs on this machine.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use super::ending::{self, End};
use super::folder::{self, Folders, STDOUT};
use super::process::{self, Orphan};
use super::program::Program;
use super::{lines, wrapper};
use crate::backend::{Backend, Report, Task, TaskRules};
use crate::error::cannot;

/// How long a job has to end by itself once asked, before it is killed.
const GRACE: Duration = Duration::from_secs(2);
/// How often the files of a running job are looked at.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);
/// When rosa is told to stop, its jobs may be next. It waits this long for a signal to reach them.
const SIGNAL_DELAY: Duration = Duration::from_millis(200);
/// Calls quicker than this get no witness, and their shell does not linger after a success: either
/// would cost as much as the call.
const QUICK_CALL: Duration = Duration::from_millis(50);

pub(crate) struct Local {
    program: Program,
    folders: Folders,
    jobs: Vec<Job>,
    last_start: Instant,
    /// The time that the slowest successful call took.
    slowest_call: Option<Duration>,
}

struct Job {
    task: Task,
    folder: PathBuf,
    shell: Shell,
    phase: Phase,
    started: Instant,
    /// The start of the call under way.
    clock: Instant,
    next_look: Instant,
    /// The bytes and number of the whole lines seen from a batch.
    printed: (u64, usize),
    watch_for_nan: bool,
}

enum Shell {
    Own(Child),
    /// An earlier process started it.
    Adopted(Orphan),
}

enum Phase {
    Running,
    /// The program has ended with this status, and its shell lingers.
    Lingering {
        status: i32,
        until: Instant,
    },
    /// The job has had SIGTERM.
    Stopping {
        end: End,
        group: Option<u32>,
        deadline: Instant,
    },
    /// Somebody killed it. If rosa's own allocation is ending, rosa will be gone before `until`.
    Killed {
        until: Instant,
    },
}

/// How long a shell lingers, given what a call takes: half of that after a success, which delays
/// the end of each batch, and four times that after a crash, which is rare.
fn linger(status: i32, call: Duration) -> Duration {
    match status {
        _ if ending::was_killed(status) => wrapper::LINGER,
        0 if call < QUICK_CALL => Duration::ZERO,
        0 => call.min(wrapper::LINGER) / 2,
        _ => (4 * call).min(wrapper::LINGER),
    }
}

impl Job {
    fn new(task: Task, folder: PathBuf, shell: Shell, watch_for_nan: bool) -> Self {
        let now = Instant::now();
        let next_look = if task.adopted { now } else { now + LOOK_INTERVAL };
        let (phase, printed) = (Phase::Running, (0, 0));
        Self {
            task,
            folder,
            shell,
            phase,
            started: now,
            clock: now,
            next_look,
            printed,
            watch_for_nan,
        }
    }

    fn stop(&mut self, end: End) {
        if matches!(self.phase, Phase::Running)
            && wrapper::provisional_status(&self.folder).is_none()
        {
            wrapper::mark_cancelled(&self.folder, true);
            let group = match &self.shell {
                Shell::Own(child) => Some(child.id()),
                Shell::Adopted(orphan) => orphan.group(),
            };
            group.into_iter().for_each(|group| process::end_group(group, false));
            self.phase = Phase::Stopping { end, group, deadline: Instant::now() + GRACE };
        }
    }

    /// Moves the job on, and says how it ended once it has.
    fn poll(&mut self, program: &Program, slowest_call: &mut Option<Duration>) -> Option<End> {
        let now = Instant::now();
        match &self.phase {
            Phase::Killed { until } => return (now >= *until).then_some(End::Vanished),
            Phase::Stopping { end, group, deadline } => {
                let (end, group, is_overdue) = (end.clone(), *group, now >= *deadline);
                return self.finish_stopping(group, is_overdue).then_some(end);
            }
            Phase::Running | Phase::Lingering { .. } => {}
        }
        let is_late =
            |clock: Instant| program.calls.timeout.is_some_and(|limit| clock.elapsed() > limit);
        let look = now >= self.next_look || is_late(self.clock);
        let end = match self.shell {
            Shell::Own(_) => self.poll_own(slowest_call),
            Shell::Adopted(_) if look => self.poll_adopted(),
            Shell::Adopted(_) => None,
        };
        if end.is_none() && look && matches!(self.phase, Phase::Running) {
            self.next_look = now + LOOK_INTERVAL;
            if program.is_batch() {
                self.follow_output(program);
            }
            if is_late(self.clock) {
                self.stop(End::TimedOut);
            }
        }
        end
    }

    fn finish_stopping(&mut self, group: Option<u32>, is_overdue: bool) -> bool {
        if let Shell::Own(child) = &mut self.shell {
            let _ = child.try_wait();
        }
        if !is_overdue && group.is_some_and(|group| process::group_is_busy(group, &self.folder)) {
            return false;
        }
        group.into_iter().for_each(|group| process::end_group(group, true));
        if let Shell::Own(child) = &mut self.shell {
            let _ = child.kill();
            let _ = child.wait();
        }
        true
    }

    fn poll_own(&mut self, slowest_call: &mut Option<Duration>) -> Option<End> {
        let (Shell::Own(child), now) = (&mut self.shell, Instant::now()) else { return None };
        if let Some(exit) = child.try_wait().transpose() {
            let exit = exit.ok();
            let status = exit.and_then(|exit| process::exit_status(&self.folder, exit));
            if status.is_none() {
                // The witness is about to be killed, perhaps before it has noted the signal.
                if exit.is_some_and(process::died_of_catchable_signal) {
                    wrapper::mark_signalled(&self.folder);
                }
                // The program may have outlived the shell that waited for it.
                process::end_group(child.id(), true);
                self.phase = Phase::Killed { until: now + wrapper::LINGER };
            }
            return status.map(End::Exited);
        }
        if let Phase::Running = self.phase
            && let Some(status) = wrapper::provisional_status(&self.folder)
        {
            let own = self.started.elapsed().div_f64(self.task.rows.len() as f64);
            let call = own.max(slowest_call.unwrap_or_default());
            *slowest_call = if status == 0 { Some(call) } else { *slowest_call };
            self.phase = Phase::Lingering { status, until: now + linger(status, call) };
        }
        if matches!(self.phase, Phase::Lingering { until, .. } if now >= until)
            && let Some(mut line) = child.stdin.take()
        {
            let _ = line.write_all(b"\n");
        }
        None
    }

    fn poll_adopted(&mut self) -> Option<End> {
        let Shell::Adopted(orphan) = &mut self.shell else { return None };
        let is_running = wrapper::status(&self.folder).is_none() && orphan.is_running();
        if wrapper::is_cancelled(&self.folder) {
            // The earlier process was about to end it.
            self.stop(End::Stopped);
            return (!is_running).then_some(End::Stopped);
        }
        (!is_running).then(|| wrapper::status(&self.folder).map_or(End::Vanished, End::Exited))
    }

    /// Reads the new lines of a batch. Each one starts the clock of the next call.
    fn follow_output(&mut self, program: &Program) {
        let limit = program.flood_limit(self.task.rows.len());
        let mut bytes = Vec::new();
        let _ = File::open(self.folder.join(STDOUT)).and_then(|mut file| {
            file.seek(SeekFrom::Start(self.printed.0))?;
            file.take(limit).read_to_end(&mut bytes)
        });
        if self.printed.0 + bytes.len() as u64 >= limit {
            return self.stop(End::Flooded);
        }
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        self.printed.0 += whole as u64;
        for line in lines::lines(&String::from_utf8_lossy(&bytes[..whole])) {
            self.printed.1 += 1;
            if self.printed.1 <= self.task.rows.len() {
                self.clock = Instant::now();
            }
            if self.watch_for_nan {
                let values = lines::outputs_on(line, program.outputs.count());
                // After a stray line the rows cannot be told apart, until all lines are counted.
                self.watch_for_nan = values.is_some() && self.printed.1 < self.task.rows.len();
                if self.watch_for_nan && values.is_some_and(|y| program.outputs.show_crash(&y)) {
                    self.watch_for_nan = false;
                    self.stop(End::Stopped);
                }
            }
        }
    }

    /// A call that seems to have succeeded makes room for the next while its shell lingers.
    fn takes_a_place(&self, slowest_call: Option<Duration>) -> bool {
        !matches!(self.phase, Phase::Lingering { status: 0, .. }) || slowest_call < Some(QUICK_CALL)
    }
}

impl Local {
    pub(crate) fn new(program: Program, folders: Folders) -> Self {
        Self { program, folders, jobs: Vec::new(), last_start: Instant::now(), slowest_call: None }
    }

    fn collect(&mut self) -> Vec<Report> {
        let mut reports = Vec::new();
        let mut index = 0;
        while index < self.jobs.len() {
            if let Some(end) = self.jobs[index].poll(&self.program, &mut self.slowest_call) {
                let job = self.jobs.remove(index);
                reports.push(ending::report(&self.program, job.task, job.folder, &end));
            } else {
                index += 1;
            }
        }
        reports
    }
}

impl Backend for Local {
    fn default_jobs_and_retries(&self) -> (usize, u32) {
        (1, 0)
    }

    fn rules(&self) -> &dyn TaskRules {
        &self.program
    }

    fn adopt(&mut self) {
        for folder in self.folders.existing() {
            if let Some(task) = self.program.recover(&folder) {
                let shell = Shell::Adopted(Orphan::new(&folder));
                self.jobs.push(Job::new(task, folder, shell, false));
            }
        }
    }

    fn tasks(&self) -> Vec<&Task> {
        self.jobs.iter().map(|job| &job.task).collect()
    }

    fn places_taken(&self) -> usize {
        self.jobs.iter().filter(|job| job.takes_a_place(self.slowest_call)).count()
    }

    fn rows_printed(&self) -> usize {
        self.jobs.iter().map(|job| job.printed.1.min(job.task.rows.len())).sum()
    }

    fn start(&mut self, tasks: Vec<Task>, watch_for_nan: bool) -> Result<(), String> {
        for task in tasks {
            let name = self.folders.next_name();
            let folder = self.folders.running.join(name);
            let launch = self.program.prepare(&folder, &task)?;
            let is_watched =
                task.rows.len() > 1 || self.slowest_call.is_none_or(|call| call >= QUICK_CALL);
            let child = process::spawn(&launch, &folder, is_watched).map_err(|error| {
                folder::remove(&folder);
                cannot("start", launch.words[0].as_ref())(error)
            })?;
            self.jobs.push(Job::new(task, folder, Shell::Own(child), watch_for_nan));
        }
        self.last_start = Instant::now();
        Ok(())
    }

    fn wait(&mut self) -> Result<Vec<Report>, String> {
        let reports = self.collect();
        if reports.is_empty() {
            // Quick calls are seen to end at once, and long ones cost next to no polling.
            let pause = match self.last_start.elapsed().as_millis() {
                0..20 => Duration::from_micros(150),
                20..60_000 => Duration::from_millis(2),
                _ => LOOK_INTERVAL,
            };
            std::thread::sleep(pause);
        }
        Ok(reports)
    }

    fn wind_down(&mut self) {
        // A batch that prints as it goes loses only the row that it is on.
        let streaming =
            self.jobs.iter_mut().filter(|job| (1..job.task.rows.len()).contains(&job.printed.1));
        streaming.for_each(|job| job.stop(End::Stopped));
    }

    fn interrupt(&mut self) -> Result<Vec<Report>, String> {
        if !self.jobs.is_empty() {
            std::thread::sleep(SIGNAL_DELAY);
        }
        let mut reports = self.collect();
        while !self.jobs.is_empty() {
            for job in &mut self.jobs {
                job.stop(End::Stopped);
                if let Phase::Lingering { until, .. } | Phase::Killed { until } = &mut job.phase {
                    *until = Instant::now();
                }
            }
            reports.extend(self.wait()?);
        }
        Ok(reports)
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        self.folders.tidy();
    }
}
