//! The check with the model, which makes the estimate unbiased however poor the surrogate is.
//!
//! A pool of points with weights wᵢ gives the surrogate's probability. Point i goes to the model
//! with a known chance πᵢ, and the sum of wᵢ·(failsᵢ − surrogate failsᵢ)/πᵢ over those that went
//! corrects it: the difference estimator of survey sampling (Särndal, Swensson and Wretman, 1992).
//!
//! The chances are greatest where a heavy point may well be on the wrong side. The pool is 16
//! independent replicates, whose spread gives the standard error. Each round is unbiased by itself.
//! They are averaged with weights, their *emphasis*, that are fixed before their calls; but a later
//! round's weight depends on the earlier checks, so the average is only nearly unbiased. All
//! probabilities here are of the [rare side](crate::learning).

use rosa_prob::standard_normal::cdf;
use rosa_prob::{Error, Evidence, Points, Sample};

use crate::learning::{Calls, Learner, Round};
use crate::linalg::dot;
use crate::search::{Mixture, Pool, REPLICATES, Search};
use crate::surrogate::{Belief, Surrogate};

// All found by experiment.
/// The range of the share of the checks that goes by doubt.
const LEAST_BY_DOUBT: f64 = 0.15;
const MOST_BY_DOUBT: f64 = 0.7;
/// Within it, the share is what leaves a standard error of this much of the probability.
const WANTED_ERROR: f64 = 5e-4;
/// Of the other checks, the share that goes to typical failures. The rest goes to safe points.
const BY_FAILURE: f64 = 0.7;
/// A safe point counts for at most this many typical failures in its chance of a check.
const SAFE_WEIGHT: f64 = 3.0;
/// The factor on the variance between replicates. Rare heavy weights skew them, and without it an
/// interval that rests on their spread alone holds about 94 times in 100.
const SKEWED: f64 = 1.3;
/// The share of the variance that the surrogate expects which is added to that which was seen.
const EXPECTED: f64 = 0.35;
/// The standard deviations at which the tails of the surrogate's errors begin.
const TAIL_SCORE: f64 = 2.0;
/// The disagreements there that are taken as seen, and as expected, before any check.
const PRIOR_SEEN: f64 = 0.4;
const PRIOR_EXPECTED: f64 = 2.0;
/// Each round counts this much more for each of its calls than the one before, if the surrogate was
/// refitted between them.
const LATER: f64 = 1.6;
/// Earlier rounds are dropped if the refitted surrogate shows their variance to be this many times
/// that of the next. A later round counts for less once its own is this many times theirs.
const OUTDATED: f64 = 6.0;
/// Variances of a single check below this count as equal.
const SLIGHT: f64 = 1e-3;
/// With this many degrees of freedom, Student's distribution is as good as normal.
const MOST_DOF: f64 = 100.0;
/// The most input values in the sample of the checks.
const SAMPLE_VALUES: usize = 1 << 21;
/// The range of the points that they come to.
const FEWEST_KEPT: usize = 10_000;
const MOST_KEPT: usize = 100_000;

/// How the surrogate did when the model checked it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CheckSummary {
    /// The calls that the estimate rests on.
    pub calls: usize,
    /// Those that the surrogate had on the wrong side of the limit state.
    pub disagreements: usize,
    /// The surrogate's own probability of failure, before the correction.
    pub uncorrected: f64,
}

/// The rounds of checks so far that count.
#[derive(Debug, Default)]
pub(crate) struct Checks {
    rounds: Vec<Check>,
    /// The density of the last round, and the variance that its doubt gave a single check.
    last: Option<(Mixture, f64)>,
    /// The first innovations that part the strata, each of which has an estimate of its own.
    edges: Vec<f64>,
    /// Whether the rare side is the safe one.
    complement: bool,
    tails: Tails,
    pub(crate) calls: usize,
    /// The checks that the surrogate had on the wrong side.
    disagreements: usize,
}

/// One round, in terms of the rare side.
#[derive(Debug)]
struct Check {
    /// How much it counts beside the others. This is fixed before its calls.
    emphasis: f64,
    calls: usize,
    strata: Vec<Stratum>,
    /// The surrogate's own probability.
    uncorrected: f64,
    /// What one more disagreement at a typical failure would change.
    unseen: f64,
    /// The calls that were made, if they are kept, with absolute weights.
    sample: Option<Sample>,
}

#[derive(Debug, Clone, Default)]
struct Stratum {
    /// The corrected probability from each replicate.
    replicates: [f64; REPLICATES],
    /// The variance of the correction that the surrogate expects, in the two parts of [`Tails::of`].
    expected: [f64; 2],
}

/// What the surrogate expects of a pool, before any of it is checked.
struct Forecast {
    /// Its own probability.
    uncorrected: f64,
    /// Each point's [relevance](Pool::relevance), and its chance of the wrong side in two parts.
    relevance: Vec<f64>,
    wrong_sides: Vec<[f64; 2]>,
    /// Each point's relevance times the root of that chance: the best measure for its chance of a check.
    merits: Vec<f64>,
    /// The variance that a single check by that measure would leave, relative to the probability.
    variance: f64,
}

/// How heavy the tails of the surrogate's errors have proved, between the normal distribution's and Student's.
#[derive(Debug, Clone, Copy, Default)]
struct Tails {
    /// The disagreements far from the limit state, beyond those that the normal distribution expects.
    seen: f64,
    /// How many more Student's distribution expects.
    expected: f64,
}

impl Tails {
    /// The normal distribution's chance of the wrong side, and what Student's distribution adds to it.
    fn of(belief: &Belief) -> [f64; 2] {
        let normal = if belief.score.abs() < 8.0 { cdf(-belief.score.abs()) } else { 0.0 };
        [normal, (belief.wrong_side() - normal).max(0.0)]
    }

    fn observe(&mut self, belief: &Belief, disagrees: bool) {
        if belief.score.abs() > TAIL_SCORE {
            let [normal, excess] = Self::of(belief);
            (self.seen, self.expected) =
                (self.seen + f64::from(disagrees) - normal, self.expected + excess);
        }
    }

    /// The share of what Student's distribution adds that is to be expected.
    fn heaviness(self) -> f64 {
        (self.seen.max(0.0) + PRIOR_SEEN) / (self.expected + PRIOR_EXPECTED)
    }
}

impl Checks {
    /// Checks with an estimate for each stretch of the first innovation between these `edges`.
    pub(crate) fn stratified(edges: Vec<f64>) -> Self {
        Self { edges, ..Self::default() }
    }

    fn restart(&mut self) {
        *self = Self {
            complement: self.complement,
            tails: self.tails,
            ..Self::stratified(std::mem::take(&mut self.edges))
        };
    }

    /// Makes one round on a pool of `size` points. `refitted` says whether the surrogate of `search`
    /// is another than that of the round before.
    pub(crate) fn run(
        &mut self,
        learner: &mut Learner<'_>,
        (search, refitted): (&Search, bool),
        (round, size): (Round, usize),
    ) -> Result<(), Error> {
        let pool =
            search.pool(learner.problem, &learner.surrogate, size, learner.round_seed("pool"))?;
        if self.complement != learner.surrogate.complement {
            self.complement = learner.surrogate.complement;
            self.restart();
        }
        let forecast = self.forecast(learner, &pool);
        let variance = forecast.variance;
        if refitted {
            self.drop_outdated(&pool, search, variance);
        }
        // A refit can also lose what the surrogate knew.
        let earlier = self.last.replace((search.mixture.clone(), variance));
        let kept = earlier.map_or(1.0, |last| (OUTDATED * last.1.max(SLIGHT) / variance).min(1.0));
        let sizes = sizes(&pool, &forecast.merits, variance, round.aimed);
        let (rows, chances) = choose(&pool, &sizes, round.aimed);
        let per_call = self.rounds.last().map_or(1.0, |last| last.emphasis / last.calls as f64);
        let mut check = Check {
            emphasis: per_call * rows.len() as f64 * if refitted { LATER * kept } else { 1.0 },
            calls: rows.len(),
            ..self.before_calls(&pool, &forecast, &chances)
        };
        learner.spent.checks += rows.len();
        let nothing = Points::new(learner.problem.dimension());
        let calls = learner.call(&pool.innovations.select(&rows), nothing, round)?;
        let sample = self.correct(&mut check.strata, learner, &pool, (&rows, &chances), &calls);
        let held: usize =
            self.rounds.iter().filter_map(|own| Some(own.sample.as_ref()?.len())).sum();
        check.sample = (held < most_rows(sample.scores().dimension())).then_some(sample);
        self.calls += rows.len();
        self.rounds.push(check);
        Ok(())
    }

    fn forecast(&self, learner: &Learner<'_>, pool: &Pool) -> Forecast {
        let uncorrected = pool.probability().value;
        let reference = learner.reference(uncorrected.max(0.5 * self.value()));
        let relevance = pool.relevance(reference);
        let (wrong_sides, heaviness) =
            (pool.beliefs.iter().map(Tails::of).collect::<Vec<_>>(), self.tails.heaviness());
        let merit = |(weight, [normal, excess]): (&f64, &[f64; 2])| {
            weight * (normal + heaviness * excess).sqrt()
        };
        let merits: Vec<f64> = relevance.iter().zip(&wrong_sides).map(merit).collect();
        let variance = (merits.iter().sum::<f64>() / reference).powi(2);
        Forecast { uncorrected, relevance, wrong_sides, merits, variance }
    }

    fn stratum(&self, pool: &Pool, row: usize) -> usize {
        self.edges.partition_point(|&edge| edge < pool.innovations.row(row)[0])
    }

    /// A round as far as the surrogate alone gives it, where each point has these `chances` of a check.
    fn before_calls(&self, pool: &Pool, forecast: &Forecast, chances: &[f64]) -> Check {
        let left_out = |row: usize| (1.0 - chances[row]) / chances[row];
        let (mut strata, mut unseen) = (vec![Stratum::default(); self.edges.len() + 1], 0.0);
        for row in (0..pool.len()).filter(|&row| pool.weights[row] > 0.0) {
            let (own, weight) = (&mut strata[self.stratum(pool, row)], pool.weights[row]);
            for (expected, chance) in own.expected.iter_mut().zip(forecast.wrong_sides[row]) {
                *expected += forecast.relevance[row].powi(2) * chance * left_out(row);
            }
            if pool.beliefs[row].fails() {
                own.replicates[pool.groups[row]] += weight * REPLICATES as f64;
                unseen += weight * weight * left_out(row);
            }
        }
        let uncorrected = forecast.uncorrected;
        let unseen = if uncorrected > 0.0 { unseen / uncorrected } else { 0.0 };
        Check { emphasis: 0.0, calls: 0, strata, uncorrected, unseen, sample: None }
    }

    /// Adds to `strata` each disagreement among the `calls` at the pool's `rows`, over its chance of
    /// being checked. Returns those calls as a weighted sample.
    fn correct(
        &mut self,
        strata: &mut [Stratum],
        learner: &Learner<'_>,
        pool: &Pool,
        (rows, chances): (&[usize], &[f64]),
        calls: &Calls,
    ) -> Sample {
        let (rare, outputs) = (learner.rare(calls), learner.problem.reduce(&calls.outputs));
        let mut sample = Sample::new(calls.scores.dimension(), REPLICATES);
        for (k, &row) in rows.iter().enumerate() {
            let (weight, group) = (pool.weights[row] / chances[row], pool.groups[row]);
            let difference = f64::from(rare[k]) - f64::from(pool.beliefs[row].fails());
            strata[self.stratum(pool, row)].replicates[group] +=
                difference * weight * REPLICATES as f64;
            self.tails.observe(&pool.beliefs[row], difference != 0.0);
            self.disagreements += usize::from(difference != 0.0);
            sample.push(calls.scores.row(k), outputs[k], rare[k], weight.ln(), group);
        }
        sample
    }

    /// Drops the earlier rounds if the refitted surrogate has failures that their density hardly
    /// covers, or far less doubt. They would be unbiased only through draws too rare to be seen.
    fn drop_outdated(&mut self, pool: &Pool, search: &Search, variance: f64) {
        let Some((earlier, earlier_variance)) = &self.last else { return };
        if !covers(earlier, (pool, &search.mixture))
            || *earlier_variance > OUTDATED * variance.max(SLIGHT)
        {
            self.restart();
        }
    }

    /// The sum of `term` over the rounds, each times its share.
    fn total(&self, term: impl Fn(&Check, f64) -> f64) -> f64 {
        let whole: f64 = self.rounds.iter().map(|round| round.emphasis).sum();
        self.rounds.iter().map(|round| term(round, round.emphasis / whole)).sum()
    }

    fn replicates(&self, stratum: usize) -> [f64; REPLICATES] {
        std::array::from_fn(|group| {
            self.total(|round, share| share * round.strata[stratum].replicates[group])
        })
    }

    /// The corrected probability of all strata together.
    fn value(&self) -> f64 {
        (0..=self.edges.len()).flat_map(|stratum| self.replicates(stratum)).sum::<f64>()
            / REPLICATES as f64
    }

    /// The probability that `surrogate` has on the wrong side by the last round whose calls were
    /// kept, over that of the rare side; zero if there is none.
    pub(crate) fn misclassified(&self, surrogate: &Surrogate) -> f64 {
        let Some(sample) = self.rounds.iter().rev().find_map(|round| round.sample.as_ref()) else {
            return 0.0;
        };
        let is_turned = surrogate.complement != self.complement;
        let margins = surrogate.margins(sample.scores(), false);
        let is_wrong = |row: &usize| ((margins[*row] > 0.0) != is_turned) != sample.failed()[*row];
        let wrong = (0..sample.len()).filter(is_wrong).map(|row| sample.log_weights()[row].exp());
        wrong.sum::<f64>() / self.value().max(f64::MIN_POSITIVE)
    }

    pub(crate) fn summary(&self) -> CheckSummary {
        let rare = self.total(|round, share| share * round.uncorrected);
        let uncorrected = if self.complement { 1.0 - rare } else { rare };
        CheckSummary { calls: self.calls, disagreements: self.disagreements, uncorrected }
    }

    /// The probability of the rare side in a `stratum`, unless the correction leaves none. Checks that all agree
    /// show no variance, so the error also allows for disagreement that was not seen: for some of
    /// what the surrogate expects, and for one more at a typical failure, which it does not.
    pub(crate) fn evidence(&self, stratum: usize) -> Option<Evidence> {
        let replicates = self.replicates(stratum);
        let value = Some(replicates.iter().sum::<f64>() / REPLICATES as f64)
            .filter(|&value| value > 0.0)?;
        let squares: f64 = replicates.iter().map(|own| (own - value).powi(2)).sum();
        let seen = SKEWED * squares / (REPLICATES * (REPLICATES - 1)) as f64;
        let expected = EXPECTED
            * self.total(|round, share| {
                share * share * dot(&round.strata[stratum].expected, &[1.0, self.tails.heaviness()])
            });
        // One surrogate serves all strata, so the checks of each also speak for the others.
        let relative = (value / self.value()).min(1.0).sqrt();
        // One more disagreement falls in a round about as often as its share, and counts by that too.
        let unseen = relative * self.total(|round, share| share * share * round.unseen);
        let variance = seen + expected + unseen * unseen;
        // Welch and Satterthwaite's formula, with the parts that were not seen taken as exact.
        let dof = ((REPLICATES - 1) as f64 * (variance / seen).powi(2)).min(MOST_DOF);
        Some(Evidence::Approximate { value, relative_error: variance.sqrt() / value, dof })
    }

    /// The calls as a weighted sample, whose failures are the rare side and weigh its `probability`.
    pub(crate) fn sample(&self, dimension: usize, probability: f64) -> Sample {
        let kept =
            || self.rounds.iter().filter_map(|own| Some((own.emphasis, own.sample.as_ref()?)));
        let count: usize = kept().map(|round| round.1.len()).sum();
        let (mut sample, mut totals) = (Sample::new(dimension, REPLICATES), [0.0; 2]);
        for (emphasis, own) in kept() {
            // An odd stride takes from every replicate.
            for row in (0..own.len()).step_by((count / most_rows(dimension)) | 1) {
                let (log_weight, failed) =
                    (own.log_weights()[row] + emphasis.ln(), own.failed()[row]);
                totals[usize::from(failed)] += log_weight.exp();
                let (scores, output) = (own.scores().row(row), own.outputs()[row]);
                sample.push(scores, output, failed, log_weight, own.groups()[row]);
            }
        }
        let wanted = [1.0 - probability, probability];
        let shifts = [0, 1].map(|side| (wanted[side] / totals[side]).ln());
        sample.reweighted(REPLICATES, |failed, log_weight| log_weight + shifts[usize::from(failed)])
    }
}

/// Whether an `earlier` density covers the failures of a pool about as well as that pool's own: the
/// second moment of their weights, which sets the variance, is not [`OUTDATED`] times as large.
pub(crate) fn covers(earlier: &Mixture, (pool, own): (&Pool, &Mixture)) -> bool {
    let rows: Vec<usize> = (0..pool.len()).filter(|&row| pool.beliefs[row].fails()).collect();
    let rows: Vec<usize> = rows.iter().copied().step_by((rows.len() / 4000) | 1).collect();
    let points = pool.innovations.select(&rows);
    let second_moment = |mixture: &Mixture| -> f64 {
        mixture.ratios(&points).iter().zip(&rows).map(|(w, &row)| w * pool.weights[row]).sum()
    };
    second_moment(earlier) <= OUTDATED * second_moment(own)
}

fn most_rows(dimension: usize) -> usize {
    (SAMPLE_VALUES / dimension).clamp(FEWEST_KEPT, MOST_KEPT)
}

/// What each point's chance of a check is in proportion to. `variance` is that of a single check
/// that goes by `merits`, relative to the probability.
fn sizes(pool: &Pool, merits: &[f64], variance: f64, checks: usize) -> Vec<f64> {
    let by_doubt =
        (variance / WANTED_ERROR.powi(2) / checks as f64).clamp(LEAST_BY_DOUBT, MOST_BY_DOUBT);
    let fails = |row: usize| pool.beliefs[row].fails();
    let (failing, count) = (pool.mass(fails), (0..pool.len()).filter(|&row| fails(row)).count());
    let cap = if failing > 0.0 { SAFE_WEIGHT * failing / count as f64 } else { f64::INFINITY };
    let capped = |row: usize| pool.weights[row].min(cap);
    let safe: f64 = (0..pool.len()).filter(|&row| !fails(row)).map(capped).sum();
    let total = merits.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let size = |row: usize| {
        let plain = match fails(row) {
            true => BY_FAILURE * pool.weights[row] / failing,
            false => (1.0 - BY_FAILURE) * capped(row) / safe,
        };
        by_doubt * merits[row] / total + (1.0 - by_doubt) * plain
    };
    (0..pool.len()).map(size).collect()
}

/// Priority sampling (Duffield, Lund and Thorup, 2007): the `count` rows whose size is greatest
/// beside their rank, and the chance that each row of the pool had of being among them.
fn choose(pool: &Pool, sizes: &[f64], count: usize) -> (Vec<usize>, Vec<f64>) {
    let priority = |row: &usize| sizes[*row] / pool.ranks[*row];
    let mut rows: Vec<usize> = (0..pool.len()).collect();
    if count >= pool.len() {
        return (rows, vec![1.0; pool.len()]);
    }
    let next = *rows.select_nth_unstable_by(count, |a, b| priority(b).total_cmp(&priority(a))).1;
    rows.truncate(count);
    rows.sort_unstable();
    let least = priority(&next).max(f64::MIN_POSITIVE);
    (rows, sizes.iter().map(|size| (size / least).clamp(f64::MIN_POSITIVE, 1.0)).collect())
}
