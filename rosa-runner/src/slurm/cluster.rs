//! Follows jobs on a cluster: their folders say which have finished, and the queue how.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use super::client::{self, LONGEST_OUTAGE, SCRIPT};
use super::queue::{self, Queue};
use super::settings::Slurm;
use super::submission::Submitter;
use super::task::{self, Job};
use crate::backend::{Backend, Report, Shortfall, Task, TaskRules};
use crate::error::cannot;
use crate::job::ending::{self, End};
use crate::job::folder::{self, Folders};
use crate::job::program::Program;
use crate::job::wrapper;
use crate::text::excerpt;

const DEFAULT_JOBS: usize = 100;
const DEFAULT_RETRIES: u32 = 2;
/// The controller and the file server are shared with everyone else on the cluster. So the queue is
/// read every twentieth of the time that jobs have been under way, within these bounds, and four
/// times as often while a task's status waits to be confirmed.
const QUICKEST_PACE: Duration = Duration::from_secs(1);
const SLOWEST_PACE: Duration = Duration::from_secs(60);
/// A reason to wait is shown, or acted on, once it has lasted this long: Slurm revises its first.
const SETTLED_REASON: Duration = Duration::from_secs(5);
/// The same remark is not made again within this time.
const REMINDER_INTERVAL: Duration = Duration::from_secs(1800);

pub(crate) struct Cluster {
    program: Program,
    folders: Folders,
    submitter: Submitter,
    jobs: Vec<Job>,
    winding_down: bool,
    /// Since when there have been jobs.
    busy_since: Instant,
    last_scan: Instant,
    last_look: Instant,
    last_answer: Instant,
    /// When each topic was last remarked on.
    remarks: HashMap<String, Instant>,
}

impl Cluster {
    pub(crate) fn new(settings: &Slurm, program: Program, folders: Folders) -> Self {
        let now = Instant::now();
        Self {
            program,
            folders,
            submitter: Submitter::new(settings.options.clone()),
            jobs: Vec::new(),
            winding_down: false,
            busy_since: now,
            last_scan: now,
            last_look: now,
            last_answer: now,
            remarks: HashMap::new(),
        }
    }

    fn remark(&mut self, topic: &str, note: &str) {
        if self.remarks.get(topic).is_none_or(|last| last.elapsed() > REMINDER_INTERVAL) {
            self.remarks.insert(topic.to_owned(), Instant::now());
            self.program.calls.tell_note(note);
        }
    }

    /// Lays out the folders of one array.
    fn prepare(&mut self, tasks: &[Task]) -> Result<(), String> {
        let name = self.folders.next_name();
        for (index, task) in tasks.iter().enumerate() {
            let folder = self.folders.running.join(format!("{name}-{index}"));
            let launch = self.program.prepare(&folder, task)?;
            let limit =
                self.program.calls.timeout.map(|limit| limit.mul_f64(task.rows.len() as f64));
            task::script(&launch, &folder, limit)
                .and_then(|text| {
                    std::fs::write(folder.join(SCRIPT), text).map_err(cannot("write in", &folder))
                })
                .inspect_err(|_| folder::remove(&folder))?;
            self.jobs.push(Job::new(task.clone(), folder));
        }
        Ok(())
    }

    /// Whether the queue is worth reading now.
    fn is_time_to_look(&mut self) -> bool {
        let pace = (self.busy_since.elapsed() / 20).clamp(QUICKEST_PACE, SLOWEST_PACE);
        self.last_look.elapsed() >= pace
            || (self.last_scan.elapsed() >= pace / 4
                && (self.note_statuses() || self.submitter.is_in_doubt()))
    }

    /// Scans the folders, and says whether any job has a status.
    fn note_statuses(&mut self) -> bool {
        self.last_scan = Instant::now();
        for job in self.jobs.iter_mut().filter(|job| job.is_submitted && !job.has_status) {
            job.has_status = wrapper::status(&job.folder).is_some();
        }
        self.jobs.iter().any(|job| job.has_status)
    }

    /// Reads the queue, and reports the tasks that have ended.
    fn look(&mut self) -> Result<Vec<Report>, String> {
        self.note_statuses();
        let unsent = self.unsent();
        let queue = client::queue();
        self.last_look = Instant::now();
        let queue = match queue {
            Ok(queue) => queue,
            Err(why) if self.last_answer.elapsed() < LONGEST_OUTAGE => {
                self.remark("silence", &format!("{why}. rosa keeps trying"));
                return Ok(self.collect(None));
            }
            Err(why) => {
                return Err(format!(
                    "{why}. The jobs are left running: the same command collects them once Slurm \
                     answers again"
                ));
            }
        };
        self.last_answer = self.last_look;
        let mut reports = self.collect(Some(&queue));
        let some_got_in = self.unsent() < unsent;
        if let Err(why) =
            self.submitter.settle_doubt(some_got_in).and_then(|()| self.explain_waiting())
        {
            reports.extend(self.give_up(&why));
        }
        Ok(reports)
    }

    fn unsent(&self) -> usize {
        self.jobs.iter().filter(|job| !job.is_submitted).count()
    }

    /// Without the queue, only a task that has left a status can be judged.
    fn collect(&mut self, queue: Option<&Queue>) -> Vec<Report> {
        let mut reports = Vec::new();
        for mut job in std::mem::take(&mut self.jobs) {
            let state = queue.and_then(|queue| job.follow(queue));
            match (queue.is_some() || job.has_status).then(|| job.end(state)).flatten() {
                Some(end) => reports.push(self.report(job, end)),
                None => self.jobs.push(job),
            }
        }
        reports
    }

    fn report(&mut self, job: Job, mut end: End) -> Report {
        match end {
            End::Evicted(_) if self.winding_down => end = End::Stopped,
            End::Evicted(why) => {
                self.remark(why, &format!("a call is made again, at no cost in retries: {why}"))
            }
            _ => {}
        }
        let never_started = end == End::Vanished && !job.has_started();
        let mut report = ending::report(&self.program, job.task, job.folder, &end);
        if never_started && matches!(report.shortfall, Some(Shortfall::Killed(_))) {
            let why = "a Slurm task failed before it could start the command. The nodes must see \
                 the study's folder, and be able to write in the output folder";
            report.shortfall = Some(Shortfall::Unreachable(why.into()));
        }
        report
    }

    /// Says why tasks wait. An error is a reason that cannot clear.
    fn explain_waiting(&mut self) -> Result<(), String> {
        let mut counts: BTreeMap<String, usize> = BTreeMap::new();
        for (reason, since) in self.jobs.iter().filter_map(|job| job.waiting.as_ref()) {
            if since.elapsed() >= SETTLED_REASON && reason != "None" {
                *counts.entry(excerpt(reason, 200)).or_default() += 1;
            }
        }
        for (reason, count) in counts {
            if let Some(obstacle) = queue::lasting_obstacle(&reason) {
                return Err(format!(
                    "the Slurm tasks can never start ({reason}): {obstacle}. Change the `slurm` \
                     options, and run the same command again"
                ));
            }
            let explanation = queue::explanation(&reason);
            self.remark(&reason, &format!("{count} Slurm task(s) wait ({reason}){explanation}"));
        }
        Ok(())
    }

    /// Ends the run with `why`. The dispatcher then has the pending tasks cancelled.
    fn give_up(&mut self, why: &str) -> Option<Report> {
        let shortfall = Some(Shortfall::Fatal(why.to_owned()));
        let report = Report { task: Task::default(), answers: Vec::new(), shortfall, folder: None };
        (!self.winding_down).then_some(report)
    }

    /// Drops the jobs that never got into the queue.
    fn withdraw_unsent(&mut self) {
        let _ = self.submitter.settle_doubt(false);
        for job in self.jobs.iter_mut().filter(|job| !job.is_submitted) {
            job.is_submitted = !job.withdraw();
        }
        self.jobs
            .extract_if(.., |job| !job.is_submitted)
            .for_each(|job| folder::remove(&job.folder));
    }
}

fn cancel<'a>(jobs: impl Iterator<Item = &'a Job>, only_pending: bool) -> Result<(), String> {
    let tasks = jobs.flat_map(|job| job.array_ids.iter().map(|id| (id.as_str(), job.index)));
    client::cancel(tasks, only_pending)
}

impl Backend for Cluster {
    fn default_jobs_and_retries(&self) -> (usize, u32) {
        (DEFAULT_JOBS, DEFAULT_RETRIES)
    }

    fn rules(&self) -> &dyn TaskRules {
        &self.program
    }

    fn adopt(&mut self) {
        for folder in self.folders.existing() {
            self.jobs.extend(self.program.recover(&folder).map(|task| Job::new(task, folder)));
        }
        (self.busy_since, self.last_answer) = (Instant::now(), Instant::now());
    }

    fn tasks(&self) -> Vec<&Task> {
        self.jobs.iter().map(|job| &job.task).collect()
    }

    /// Waiting for a quarter of the places makes few, large arrays.
    fn smallest_start(&self, jobs: usize) -> usize {
        jobs.div_ceil(4)
    }

    fn start(&mut self, tasks: Vec<Task>, _watch_for_nan: bool) -> Result<(), String> {
        let Some(limit) = self.submitter.array_limit(&self.program.calls)? else { return Ok(()) };
        self.winding_down = false;
        if self.jobs.is_empty() {
            (self.busy_since, self.last_answer) = (Instant::now(), Instant::now());
        }
        tasks.chunks(limit).try_for_each(|array| self.prepare(array))
    }

    fn wait(&mut self) -> Result<Vec<Report>, String> {
        if let Err(why) =
            self.submitter.submit(&mut self.jobs, &self.folders.running, &self.program.calls)
        {
            return Ok(Vec::from_iter(self.give_up(&why)));
        }
        std::thread::sleep(Duration::from_millis(50));
        if self.is_time_to_look() { self.look() } else { Ok(Vec::new()) }
    }

    fn wind_down(&mut self) {
        self.winding_down = true;
        self.withdraw_unsent();
        // If this fails the pending tasks run, and their outputs are kept.
        let _ = cancel(self.jobs.iter(), true);
    }

    /// The folders of the cancelled tasks stay, so that the next run collects what they finished.
    fn interrupt(&mut self) -> Result<Vec<Report>, String> {
        self.winding_down = true;
        let reports =
            if self.jobs.is_empty() { Vec::new() } else { self.look().unwrap_or_default() };
        self.withdraw_unsent();
        self.jobs.iter_mut().for_each(|job| job.task.adopted = true);
        // A task whose program has ended needs only a second more.
        let is_at_work = |job: &&Job| wrapper::provisional_status(&job.folder).is_none();
        let at_work: Vec<&Job> = self.jobs.iter().filter(is_at_work).collect();
        at_work
            .iter()
            .for_each(|job| wrapper::mark_cancelled(&job.folder, job.logged_end().is_none()));
        cancel(at_work.iter().copied(), false).inspect_err(|_| {
            at_work.iter().for_each(|job| wrapper::unmark_cancelled(&job.folder))
        })?;
        Ok(reports)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.folders.tidy();
    }
}
