//! Requests under way at once, each on a thread that an interrupt need not wait for.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use super::blame::Timeouts;
use super::protocol::{Client, NULL, Reply};
use crate::backend::{Backend, Report, Shortfall, Task, TaskRules};
use crate::calls::Calls;
use crate::text::{assignments, excerpt};

const DEFAULT_RETRIES: u32 = 2;
/// The pause before the first retry. It doubles for each further one, up to [`LONGEST_PAUSE`].
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(64);
/// The server is taken to be stuck when this many tests of it in a row time out. A call that is
/// slow, and not hung, thus has a few time limits more in which to free its worker.
const MOST_TESTS: u32 = 3;
/// The user hears of it when the server takes this long to describe its model.
const SLOW_MEETING: Duration = Duration::from_secs(30);

enum Message {
    /// The server has described the model, or failed to.
    Met(Result<(), Shortfall>),
    Ended(u64, Reply),
}

/// How far the questions about the model are.
#[derive(Clone, Copy, PartialEq)]
enum Meeting {
    NotYet,
    /// Under way. The user is told at this time.
    Open(Option<Instant>),
    Done,
}

struct Request {
    /// `None` for the control, which only tests the server.
    task: Option<Task>,
    row: Vec<f64>,
    sent: Instant,
    /// Whether it is a fair trial, in the sense of [`super::blame`].
    is_fair: bool,
}

pub(super) struct Requests {
    client: Arc<Client>,
    calls: Calls,
    timeouts: Timeouts,
    meeting: Meeting,
    /// Tasks that are not sent yet, each with the earliest time for that.
    held: VecDeque<(Task, Instant)>,
    under_way: BTreeMap<u64, Request>,
    serial: u64,
    failed_tests: u32,
    /// The calls that were under way when the server died, if it has not answered since.
    fatal_rows: Vec<Vec<f64>>,
    has_noted_null: bool,
    winding_down: bool,
    sender: Sender<Message>,
    messages: Receiver<Message>,
}

impl Requests {
    pub(super) fn new(client: Client, timeouts: Timeouts, calls: Calls) -> Self {
        let (sender, messages) = channel();
        Self {
            client: Arc::new(client),
            calls,
            timeouts,
            meeting: Meeting::NotYet,
            held: VecDeque::new(),
            under_way: BTreeMap::new(),
            serial: 0,
            failed_tests: 0,
            fatal_rows: Vec::new(),
            has_noted_null: false,
            winding_down: false,
            sender,
            messages,
        }
    }

    fn spawn(&self, work: impl FnOnce(&Client) -> Message + Send + 'static) -> Result<(), String> {
        let (client, sender) = (Arc::clone(&self.client), self.sender.clone());
        let spawned = std::thread::Builder::new().spawn(move || sender.send(work(&client)).is_ok());
        spawned.map(drop).map_err(|error| format!("cannot start a request: {error}. Lower `jobs`"))
    }

    fn send(&mut self, task: Option<Task>, row: Vec<f64>) -> Result<(), String> {
        self.serial += 1;
        let (serial, copy) = (self.serial, row.clone());
        self.spawn(move |client| Message::Ended(serial, client.evaluate(&copy)))?;
        let is_fair = self.under_way.is_empty() && self.timeouts.has_free_worker();
        if let Some(mut last) = self.under_way.last_entry() {
            let last = last.get_mut();
            last.is_fair &= last.sent.elapsed() >= self.timeouts.head_start;
        }
        self.under_way.insert(serial, Request { task, row, sent: Instant::now(), is_fair });
        Ok(())
    }

    fn send_held(&mut self, place: usize) -> Result<(), String> {
        let Some((task, _)) = self.held.remove(place) else { return Ok(()) };
        let row = task.rows[0].clone();
        self.send(Some(task), row)
    }

    /// Sends all that may go now. A suspect goes alone, and holds the others back until it has.
    fn send_ready(&mut self) -> Result<(), String> {
        let now = Instant::now();
        match self.meeting {
            Meeting::NotYet if self.held.iter().any(|(_, ready)| *ready <= now) => {
                self.meeting = Meeting::Open(Some(now + SLOW_MEETING));
                return self.spawn(|client| Message::Met(client.meet()));
            }
            Meeting::Open(Some(slow)) if now >= slow => {
                self.meeting = Meeting::Open(None);
                self.calls.tell_note("waiting for the server to describe its model, which on a cluster takes jobs of its own");
            }
            _ => {}
        }
        while self.meeting == Meeting::Done {
            let timeouts = &self.timeouts;
            let first = |wanted: &dyn Fn(&[f64]) -> bool| {
                self.held.iter().position(|(task, ready)| *ready <= now && wanted(&task.rows[0]))
            };
            let is_on_trial = |request: &Request| {
                timeouts.is_suspect(&request.row) && request.sent.elapsed() < timeouts.head_start
            };
            let suspect = first(&|row| timeouts.is_suspect(row));
            match (first(&|row| timeouts.is_guilty(row)), suspect, first(&|_| true)) {
                _ if self.under_way.values().next_back().is_some_and(is_on_trial) => break,
                (Some(place), ..) | (None, None, Some(place)) => self.send_held(place)?,
                (_, Some(place), _) if self.under_way.is_empty() && timeouts.would_be_last() => {
                    match timeouts.control.clone().filter(|_| !timeouts.has_free_worker()) {
                        Some(control) => self.send(None, control)?,
                        None => self.send_held(place)?,
                    }
                }
                _ => break,
            }
        }
        Ok(())
    }

    fn collect(&mut self, patience: Duration) -> Vec<Report> {
        let first = self.messages.recv_timeout(patience);
        let messages: Vec<_> = first.into_iter().chain(self.messages.try_iter()).collect();
        let mut reports = Vec::new();
        for message in messages {
            match message {
                Message::Met(Ok(())) => self.meeting = Meeting::Done,
                Message::Met(Err(shortfall)) => {
                    self.meeting = Meeting::NotYet;
                    reports.extend(
                        self.held.drain(..).map(|(task, _)| unanswered(task, shortfall.clone())),
                    );
                }
                Message::Ended(serial, reply) => {
                    let request = self.under_way.remove(&serial);
                    reports.extend(request.and_then(|request| self.settle(request, reply)));
                }
            }
        }
        reports
    }

    fn settle(&mut self, request: Request, reply: Reply) -> Option<Report> {
        let Request { task, row, sent, is_fair } = request;
        let shortfall = match reply {
            Reply::Answered(answer) => {
                let failure = self.client.target.outputs.failure(&answer);
                self.note_answer(&row, sent, failure.is_none());
                if failure.as_deref() == Some(NULL)
                    && !self.calls.stop_on_failure
                    && !self.has_noted_null
                {
                    self.has_noted_null = true;
                    self.calls.tell_note(&format!("a call counts as failed: {NULL}"));
                }
                return Some(Report {
                    task: task?,
                    answers: vec![answer],
                    shortfall: None,
                    folder: None,
                });
            }
            Reply::TimedOut => return self.settle_timeout(task, &row, sent, is_fair),
            Reply::Unanswered(crash @ Shortfall::Crashed(_)) => {
                self.note_answer(&row, sent, false);
                crash
            }
            Reply::ServerDied => {
                self.fatal_rows.push(row);
                Shortfall::Unreachable(self.death())
            }
            Reply::Unanswered(Shortfall::Unreachable(_)) if !self.fatal_rows.is_empty() => {
                Shortfall::Unreachable(self.death())
            }
            Reply::Unanswered(shortfall) => shortfall,
        };
        // The control's trouble goes to the task that waits for it, unless it is a crash.
        let task = match task {
            Some(task) => task,
            None if matches!(shortfall, Shortfall::Crashed(_)) => return None,
            None => self.held.pop_front()?.0,
        };
        Some(unanswered(task, shortfall))
    }

    fn note_answer(&mut self, row: &[f64], sent: Instant, has_succeeded: bool) {
        self.timeouts.note_answer(row, sent, has_succeeded);
        self.failed_tests = 0;
        self.fatal_rows.clear();
    }

    fn settle_timeout(
        &mut self,
        task: Option<Task>,
        row: &[f64],
        sent: Instant,
        is_fair: bool,
    ) -> Option<Report> {
        let limit = self.calls.timeout.unwrap_or_default();
        let was_a_test = task.is_none() || self.timeouts.is_suspect(row);
        if let Some(task) = task {
            if self.timeouts.note_timeout(row, sent, is_fair) {
                let why = format!("the server gave no answer within the timeout of {limit:?}");
                return Some(unanswered(task, Shortfall::Crashed(why)));
            }
            self.held.push_back((task, Instant::now()));
        }
        self.failed_tests += u32::from(was_a_test);
        if self.failed_tests < MOST_TESTS {
            return None;
        }
        self.failed_tests = 0;
        self.timeouts.save_suspects();
        let inputs = |row: &Vec<f64>| assignments(&self.client.target.inputs, row);
        let first = self
            .timeouts
            .first_late
            .as_ref()
            .map(|row| format!(" The first was at {}.", inputs(row)));
        let why = format!(
            "the server no longer answers any call within the timeout of {limit:?}: its workers \
             seem held by calls that hang.{} The calls that only queued behind them do not count as \
             failed. Restart the server, and run the same command again",
            first.unwrap_or_default()
        );
        Some(unanswered(Task::default(), Shortfall::Fatal(why)))
    }

    fn death(&self) -> String {
        let target = &self.client.target;
        let rows: Vec<_> =
            self.fatal_rows.iter().map(|row| assignments(&target.inputs, row)).collect();
        format!(
            "cannot reach the UM-Bridge server at {}, which ended while it was evaluating {}. If \
             those inputs end it, mend the model; then restart it, and run the same command again",
            target.url,
            excerpt(&rows.join("; and "), 2000)
        )
    }
}

fn unanswered(task: Task, shortfall: Shortfall) -> Report {
    Report { task, answers: Vec::new(), shortfall: Some(shortfall), folder: None }
}

impl TaskRules for Requests {
    fn rows_per_task(&self, _rows: usize, _jobs: usize) -> usize {
        1
    }
}

impl Backend for Requests {
    fn default_jobs_and_retries(&self) -> (usize, u32) {
        (1, DEFAULT_RETRIES)
    }

    fn rules(&self) -> &dyn TaskRules {
        self
    }

    fn tasks(&self) -> Vec<&Task> {
        let sent = self.under_way.values().filter_map(|request| request.task.as_ref());
        sent.chain(self.held.iter().map(|(task, _)| task)).collect()
    }

    fn start(&mut self, tasks: Vec<Task>, _watch_for_nan: bool) -> Result<(), String> {
        self.winding_down = false;
        for task in tasks {
            let doublings = task.history.failures.checked_sub(1);
            let pause = doublings
                .map(|n| FIRST_PAUSE.saturating_mul(2u32.saturating_pow(n)).min(LONGEST_PAUSE));
            self.held.push_back((task, Instant::now() + pause.unwrap_or_default()));
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<Vec<Report>, String> {
        if self.winding_down {
            self.held.clear();
        } else if let Err(why) = self.send_ready() {
            return Ok(vec![unanswered(Task::default(), Shortfall::Fatal(why))]);
        }
        Ok(self.collect(Duration::from_millis(50)))
    }

    fn wind_down(&mut self) {
        self.winding_down = true;
    }

    fn interrupt(&mut self) -> Result<Vec<Report>, String> {
        let reports = self.collect(Duration::ZERO);
        self.under_way.clear();
        self.held.clear();
        Ok(reports)
    }
}
