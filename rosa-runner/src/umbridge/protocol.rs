//! The requests of the UM-Bridge protocol, and whose fault each bad reply is.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};
use ureq::{Agent, Timeout};

use crate::backend::Shortfall::{self, Crashed, Fatal, Unreachable};
use crate::number;
use crate::outputs::{Answer, Outputs};
use crate::text::excerpt;

const CONNECT_LIMIT: Duration = Duration::from_secs(10);
/// The least time that a question about the server or the model is given.
const QUERY_LIMIT: Duration = Duration::from_secs(60);
/// UM-Bridge's load balancer for clusters queues up to this many jobs, one after another, to answer
/// one question about the model. Each may wait as long as a call does.
const JOBS_PER_QUESTION: u32 = 4;
const LARGEST_REPLY: u64 = 1 << 30;
pub(super) const NULL: &str = "the server sent null, which is how C++ servers send infinity as well \
     as NaN. If the model means infinity, have it return a large finite number";

/// The model to call, and what is expected of it.
pub(super) struct Target {
    pub(super) url: String,
    pub(super) name: Option<String>,
    pub(super) config: Value,
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Outputs,
    pub(super) output_index: Option<usize>,
}

/// How a request to evaluate ended.
pub(super) enum Reply {
    Answered(Answer),
    TimedOut,
    /// The connection broke, and the server has not answered since. The call may have ended it.
    ServerDied,
    Unanswered(Shortfall),
}

pub(super) struct Client {
    agent: Agent,
    pub(super) target: Target,
    timeout: Option<Duration>,
    shape: Mutex<Option<ServedModel>>,
}

/// What the server says of the model.
#[derive(Clone)]
struct ServedModel {
    name: String,
    input_sizes: Vec<usize>,
    outputs: usize,
}

/// Why a request has no reply to read.
enum Trouble {
    TimedOut,
    Dropped,
    Other(Shortfall),
}

const DROPPED: &str = "the server closed the connection without an answer";

impl Client {
    pub(super) fn new(target: Target, timeout: Option<Duration>) -> Self {
        // A kept connection that the server has closed meanwhile would look like a crashed call.
        let agent = Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .max_redirects(0)
            .max_idle_connections(0)
            .timeout_connect(Some(CONNECT_LIMIT))
            .build()
            .into();
        Self { agent, target, timeout, shape: Mutex::new(None) }
    }

    /// Asks the server about the model, unless that was done.
    pub(super) fn meet(&self) -> Result<(), Shortfall> {
        self.shape().map(drop)
    }

    pub(super) fn evaluate(&self, row: &[f64]) -> Reply {
        let shape = match self.shape() {
            Ok(shape) => shape,
            Err(shortfall) => return Reply::Unanswered(shortfall),
        };
        let mut values = row.iter();
        let input: Vec<Vec<&f64>> =
            shape.input_sizes.iter().map(|&size| values.by_ref().take(size).collect()).collect();
        let request = json!({ "name": shape.name, "input": input, "config": self.target.config });
        let trouble = match self.send("Evaluate", Some(&request), self.timeout) {
            Ok(reply) => {
                return self.read(&reply, &shape).map_or_else(Reply::Unanswered, Reply::Answered);
            }
            Err(Trouble::TimedOut) => return Reply::TimedOut,
            Err(Trouble::Other(shortfall)) if !matches!(shortfall, Crashed(_)) => {
                return Reply::Unanswered(shortfall);
            }
            Err(trouble) => trouble,
        };
        // The call is to blame only if the server still answers.
        match (self.query("Info", None), trouble) {
            (Err(_), _) => Reply::ServerDied,
            (Ok(_), Trouble::Other(crash)) => Reply::Unanswered(crash),
            (Ok(_), _) => Reply::Unanswered(Crashed(DROPPED.into())),
        }
    }

    fn read(&self, reply: &Value, shape: &ServedModel) -> Result<Answer, Shortfall> {
        let vectors = reply["output"].as_array().into_iter().flatten();
        let all: Vec<&Value> = vectors.filter_map(Value::as_array).flatten().collect();
        let (first, outputs) = (self.target.output_index.unwrap_or(0), &self.target.outputs);
        let numbers = |null: f64| {
            let number = |value: &&Value| match value {
                Value::Null => Some(null),
                Value::String(word) => number::read(word),
                other => other.as_f64(),
            };
            let chosen =
                all.get(first..first + outputs.count()).filter(|_| all.len() == shape.outputs);
            let numbers =
                chosen.and_then(|chosen| chosen.iter().map(number).collect::<Option<Vec<_>>>());
            numbers.ok_or_else(|| self.foreign("Evaluate", &reply.to_string()))
        };
        let values = numbers(f64::NAN)?;
        let fails_for_null =
            outputs.show_crash(&values) && !outputs.show_crash(&numbers(f64::INFINITY)?);
        Ok(if fails_for_null { Err(NULL.into()) } else { Ok(values) })
    }

    fn shape(&self) -> Result<ServedModel, Shortfall> {
        let mut known = self.shape.lock().unwrap_or_else(PoisonError::into_inner);
        let shape = known.clone().map_or_else(|| self.ask_for_shape(), Ok)?;
        Ok(known.insert(shape).clone())
    }

    fn ask_for_shape(&self) -> Result<ServedModel, Shortfall> {
        let (url, info) = (&self.target.url, self.query("Info", None)?);
        let models: Vec<String> = serde_json::from_value(info["models"].clone())
            .map_err(|_| self.foreign("Info", &info.to_string()))?;
        let version = &info["protocolVersion"];
        if version.as_f64().is_none_or(|version| version.trunc() != 1.0) {
            return Err(Fatal(format!(
                "{url} speaks version {version} of UM-Bridge, and rosa speaks 1.0"
            )));
        }
        let offered = excerpt(&models.join(", "), 300);
        let name = match (&self.target.name, models.as_slice()) {
            (Some(name), _) if models.contains(name) => name,
            (Some(name), _) => {
                return Err(Fatal(format!("{url} has no model named `{name}`; it has: {offered}")));
            }
            (None, [only]) => only,
            (None, _) => {
                return Err(Fatal(format!(
                    "{url} has {} models; set name to one of: {offered}",
                    models.len()
                )));
            }
        };
        if self.query("ModelInfo", Some(&json!({ "name": name })))?["support"]["Evaluate"] != true {
            return Err(Fatal(format!("the model `{name}` at {url} does not support Evaluate")));
        }
        let sizes = |path: &str, field: &str| {
            let reply =
                self.query(path, Some(&json!({ "name": name, "config": self.target.config })))?;
            let sizes: Vec<usize> = serde_json::from_value(reply[field].clone())
                .map_err(|_| self.foreign(path, &reply.to_string()))?;
            Ok((sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size)), sizes))
        };
        let (inputs, input_sizes) = sizes("InputSizes", "inputSizes")?;
        if inputs != self.target.inputs.len() {
            return Err(Fatal(format!(
                "the model `{name}` at {url} takes {inputs} input values, and it is given {}",
                self.target.inputs.len()
            )));
        }
        let (outputs, _) = sizes("OutputSizes", "outputSizes")?;
        let named = self.target.outputs.count();
        if self
            .target
            .output_index
            .map_or(outputs != named, |first| first.saturating_add(named) > outputs)
        {
            return Err(Fatal(format!(
                "the model `{name}` at {url} gives {outputs} output values, and {named} are wanted. \
                 Name them all in `outputs`, or set output_index to the first that you want, \
                 counting from 0"
            )));
        }
        Ok(ServedModel { name: name.clone(), input_sizes, outputs })
    }

    /// A request that runs no model, so that its failure is never a call's. A question about the
    /// model, which has a body, may wait in a cluster's queue: it follows the calls' time limit.
    fn query(&self, path: &str, body: Option<&Value>) -> Result<Value, Shortfall> {
        let limit = match body {
            Some(_) => self.timeout.map(|limit| (JOBS_PER_QUESTION * limit).max(QUERY_LIMIT)),
            None => self.timeout.max(Some(QUERY_LIMIT)),
        };
        let failed = |why| Unreachable(format!("{}/{path} failed: {why}", self.target.url));
        self.send(path, body, limit).map_err(|trouble| match trouble {
            Trouble::TimedOut => failed(format!(
                "no answer within {:?}. A longer `timeout` allows more",
                limit.unwrap_or_default()
            )),
            Trouble::Dropped => failed(DROPPED.into()),
            Trouble::Other(Crashed(why)) => failed(why),
            Trouble::Other(other) => other,
        })
    }

    fn send(
        &self,
        path: &str,
        body: Option<&Value>,
        limit: Option<Duration>,
    ) -> Result<Value, Trouble> {
        let address = format!("{}/{path}", self.target.url);
        let sent = match body {
            Some(body) => self
                .agent
                .post(&address)
                .config()
                .timeout_global(limit)
                .build()
                .content_type("application/json")
                .send(body.to_string()),
            None => self.agent.get(&address).config().timeout_global(limit).build().call(),
        };
        let (status, bytes) = sent
            .and_then(|mut reply| {
                Ok((
                    reply.status().as_u16(),
                    reply.body_mut().with_config().limit(LARGEST_REPLY).read_to_vec()?,
                ))
            })
            .map_err(|error| self.trouble(&error))?;
        let text = String::from_utf8_lossy(&bytes);
        let reply = parse(&text);
        let error = reply.as_ref().map(|reply| &reply["error"]).filter(|error| !error.is_null());
        let kind = error.and_then(|error| error["type"].as_str());
        let said = || {
            excerpt(error.and_then(|error| error["message"].as_str()).unwrap_or(text.trim()), 200)
        };
        let outcome = match (status, kind) {
            (200, _) if error.is_none() => reply.ok_or_else(|| self.foreign(path, &text)),
            (408 | 429 | 502..=504, _) => {
                Err(Unreachable(format!("{address} is not available (HTTP {status}): {}", said())))
            }
            (_, Some("InvalidInput" | "ModelNotFound" | "UnsupportedFeature")) | (300..500, _) => {
                Err(Fatal(format!("{address} refused the request (HTTP {status}): {}", said())))
            }
            _ => Err(Crashed(format!("the server answered HTTP {status}: {}", said()))),
        };
        outcome.map_err(Trouble::Other)
    }

    fn trouble(&self, error: &ureq::Error) -> Trouble {
        use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match error {
            ureq::Error::Timeout(stage)
                if !matches!(stage, Timeout::Connect | Timeout::Resolve) =>
            {
                Trouble::TimedOut
            }
            ureq::Error::Io(cause)
                if matches!(
                    cause.kind(),
                    BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof
                ) =>
            {
                Trouble::Dropped
            }
            _ => Trouble::Other(Unreachable(format!(
                "cannot reach the UM-Bridge server at {} ({error}). Once it runs, run the same \
                 command again",
                self.target.url
            ))),
        }
    }

    fn foreign(&self, path: &str, reply: &str) -> Shortfall {
        Fatal(format!(
            "the reply of {}/{path} does not follow UM-Bridge: {}",
            self.target.url,
            excerpt(reply, 200)
        ))
    }
}

/// JSON, and the bare `nan`, `inf` and `None` that Python servers write into it, read as strings.
fn parse(text: &str) -> Option<Value> {
    serde_json::from_str(text).ok().or_else(|| {
        let mut mended = String::new();
        for piece in text.split_inclusive(['[', ']', ',']) {
            let word = piece.trim_end_matches([']', ',']);
            if !word.trim().is_empty() && number::read(word).is_some_and(|value| !value.is_finite())
            {
                mended.push_str(&format!("{}{}", Value::from(word), &piece[word.len()..]));
            } else {
                mended.push_str(piece);
            }
        }
        serde_json::from_str(&mended).ok()
    })
}
