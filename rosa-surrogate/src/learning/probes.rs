//! The search for further failure regions with real calls, far from where the surrogate expects any.

use std::collections::BTreeMap;

use rosa_prob::{Law, Points, Seed, standard_normal};

use super::schedule::Round;
use crate::linalg::dot;
use crate::search::{Shell, beyond_plane};
use crate::surrogate::{Belief, Outlier, Surrogate};

// All found by experiment.
/// A probe's failure is unforeseen if the surrogate held it safe by this many standard deviations.
const UNFORESEEN_PROBE: f64 = 2.0;
/// The same for a call that was aimed at the limit state, of which there are many.
const UNFORESEEN_AIMED: f64 = 4.0;
/// The far points among which each doubtful one is chosen.
const CHOICE: usize = 12;
/// The unforeseen failures that are followed up at once, those nearest the origin first.
const FOLLOWED: usize = 8;
/// The range of a follow-up's radius, as a share of that of the call that it follows.
const LEAST_RADIUS: f64 = 0.8;
const MOST_RADIUS: f64 = 1.05;
/// The cosine of the angle between such a probe and its call.
const ALIGNMENT: f64 = 0.9;
/// With fewer inputs the angle is smaller.
const FEW_INPUTS: f64 = 8.0;
/// The share of the probes that goes beside the suspects.
const SHARE_BESIDE_SUSPECTS: f64 = 0.7;
/// The most that do in one round.
const MOST_BESIDE_SUSPECTS: usize = 24;
/// A suspect's claim to probes has halved once it has had this many.
const PATIENCE: f64 = 6.0;
/// The share of the other probes that goes where the surrogate is least sure, if there are
/// suspects.
const LEAST_SURE_WITH_SUSPECTS: f64 = 0.3;
/// The same if there are none.
const LEAST_SURE: f64 = 0.5;
/// The rounds for which an unforeseen failure counts as unexplained.
const MEMORY: usize = 2;
/// The risk of the statement on how large a region could have been missed.
const RISK: f64 = 0.05;

/// A batch of probes. The first `random` lie in random directions.
pub(crate) struct Batch {
    pub(crate) innovations: Points,
    pub(super) random: usize,
    /// Those from this place on lie beside suspects.
    pub(super) first_climbing: usize,
}

/// One call, beside what the surrogate had predicted of it.
pub(super) struct Finding<'a> {
    pub(super) innovations: &'a [f64],
    /// The [score](Belief::score) of the prediction.
    pub(super) score: f64,
    pub(super) is_rare: bool,
    pub(super) is_probe: bool,
    pub(super) is_random: bool,
}

/// What the probes have seen.
#[derive(Debug, Clone, Default)]
pub(crate) struct Probes {
    /// The radius and the round of each probe in a random direction.
    radii: Vec<(f64, usize)>,
    unforeseen: Vec<Unforeseen>,
    /// The largest size of a coordinate that every probe could have had.
    farthest: Option<f64>,
    round: usize,
    /// The probes so far beside each suspect, by its row.
    followed: BTreeMap<usize, usize>,
    /// The probes that crashed under a policy that does not say how that counts.
    pub(crate) lost: usize,
}

#[derive(Debug, Clone)]
struct Unforeseen {
    innovations: Vec<f64>,
    radius: f64,
    round: usize,
    /// Whether the surrogate has since come to allow failure there.
    is_held: bool,
    is_random: bool,
}

impl Probes {
    /// The probes and the follow-ups of a `round`. The probes lie beside the `suspects`,
    /// or on `shell` where it holds failure to be unlikely: in random directions, and where it is
    /// least sure. The follow-ups lie beside its leads and the unexplained failures: within a new
    /// mode if they can, and else where failure is not sure. `innovations` gives those of calls, by
    /// their rows.
    pub(super) fn place(
        &mut self,
        surrogate: &Surrogate,
        shell: Shell,
        (round, suspects): (Round, &[Outlier]),
        innovations: &dyn Fn(&[usize]) -> Points,
        seed: Seed,
    ) -> Batch {
        let (leads, following) = (&innovations(&surrogate.leads()), round.following);
        let wanted =
            ((round.probes as f64 * SHARE_BESIDE_SUSPECTS) as usize).min(MOST_BESIDE_SUSPECTS);
        let suspects = innovations(&self.allot(suspects, wanted));
        let count = round.probes - suspects.len();
        let least_sure = if suspects.is_empty() { LEAST_SURE } else { LEAST_SURE_WITH_SUSPECTS };
        self.farthest = Some(self.farthest.map_or(shell.farthest, |own| own.min(shell.farthest)));
        let dimension = surrogate.law().dimension();
        let choice = CHOICE.min(((1 << 20) / (dimension * count.max(1))).max(2));
        let far = shell.draw(choice * count, seed);
        let (mut rows, beliefs) = safe_first(surrogate, &far);
        let is_safe = |row: &&usize| !beliefs[**row].fails();
        let random =
            rows.iter().take(count - (count as f64 * least_sure) as usize).filter(is_safe).count();
        let safe = rows.iter().filter(is_safe).count();
        // Of two equal doubts, that nearer the origin matters more.
        let doubt = |row: usize| {
            beliefs[row].wrong_side().ln() - 2.0 * dot(far.row(row), far.row(row)).ln()
        };
        rows[random..safe].sort_by(|&a, &b| doubt(b).total_cmp(&doubt(a)));
        let mut innovations = far.select(&rows[..count]);
        let beside = self.beside(leads, shell, 3 * following, seed.named("follow"));
        let beliefs = surrogate.beliefs(&surrogate.law().correlated(&beside));
        let mut rows: Vec<usize> = (0..beside.len()).collect();
        rows.sort_by_key(|&row| {
            (!surrogate.is_in_new_mode(&beliefs[row]), beliefs[row].score > UNFORESEEN_PROBE)
        });
        innovations.push(beside.select(&rows[..following.min(rows.len())]).as_slice());
        let first_climbing = innovations.len();
        innovations
            .push(near(suspects.rows(), shell, dimension, seed.named("suspects")).as_slice());
        Batch { innovations, random, first_climbing }
    }

    /// The rows of the `suspects` beside which `count` probes go, in proportion to their
    /// shortfalls. A probe that falls further short becomes a suspect itself, so that round by round
    /// the probes climb a peak.
    fn allot(&mut self, suspects: &[Outlier], count: usize) -> Vec<usize> {
        let next = |_| {
            let row = suspects.iter().max_by(|a, b| self.claim(a).total_cmp(&self.claim(b)))?.row;
            *self.followed.entry(row).or_default() += 1;
            Some(row)
        };
        (0..count).filter_map(next).collect()
    }

    /// A suspect's shortfall, discounted for the probes that it has had.
    pub(super) fn claim(&self, suspect: &Outlier) -> f64 {
        let had = self.followed.get(&suspect.row).copied().unwrap_or(0);
        suspect.shortfall * PATIENCE / (PATIENCE + had as f64)
    }

    fn unexplained(&self) -> impl Iterator<Item = &Unforeseen> {
        self.unforeseen
            .iter()
            .filter(|failure| !failure.is_held || failure.round + MEMORY > self.round)
    }

    /// Notes which unforeseen failures a refitted `surrogate` holds. If it is exact, they are
    /// explained.
    pub(super) fn review(&mut self, surrogate: &Surrogate) {
        let mut points = Points::new(surrogate.law().dimension());
        self.unforeseen.iter().for_each(|failure| points.push(&failure.innovations));
        for (failure, belief) in
            self.unforeseen.iter_mut().zip(surrogate.beliefs(&surrogate.law().correlate(points)))
        {
            failure.is_held = belief.score > -1.0;
        }
        self.unforeseen.retain(|failure| !(failure.is_held && surrogate.is_exact()));
    }

    /// The probes so far in random directions.
    pub(crate) fn random(&self) -> usize {
        self.radii.len()
    }

    /// Whether a failure of the last rounds was unforeseen.
    pub(crate) fn has_unexplained(&self) -> bool {
        self.unexplained().next().is_some()
    }

    /// Points around `leads` and the unexplained failures, and nearer to the origin, which show the
    /// surrogate the shape of their region and how far in it reaches.
    fn beside(&self, leads: &Points, shell: Shell, count: usize, seed: Seed) -> Points {
        let unexplained = self.unexplained().map(|failure| &failure.innovations[..]);
        let mut centres: Vec<&[f64]> = unexplained.chain(leads.rows()).collect();
        centres.sort_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
        centres.dedup();
        centres.truncate(FOLLOWED);
        near(centres.into_iter().cycle().take(count), shell, leads.dimension(), seed)
    }

    /// Ends a round of calls.
    pub(super) fn record<'a>(&mut self, calls: impl Iterator<Item = Finding<'a>>) {
        self.round += 1;
        for Finding { innovations, score, is_rare, is_probe, is_random } in calls {
            let (radius, round) = (dot(innovations, innovations).sqrt(), self.round);
            if is_random {
                self.radii.push((radius, round));
            }
            if is_rare && -score > if is_probe { UNFORESEEN_PROBE } else { UNFORESEEN_AIMED } {
                let innovations = innovations.to_vec();
                self.unforeseen.push(Unforeseen {
                    innovations,
                    radius,
                    round,
                    is_held: false,
                    is_random,
                });
            }
        }
    }

    /// A rough probability of the regions that the last rounds' unforeseen failures lie in: that of
    /// a flat region which twice as many probes would meet, or the share of the inputs' distribution that each
    /// failure stands for at its radius, if that is more.
    pub(crate) fn unexplained_probability(&self, dimension: usize) -> f64 {
        let since = self.unexplained().map(|failure| failure.round).min().unwrap_or(0);
        let recent =
            self.radii.iter().filter(|probe| probe.1 >= since || probe.1 + MEMORY > self.round);
        let radii: Vec<f64> = recent.map(|probe| probe.0).collect();
        let Ok(squared_radius) = Law::gamma(0.5 * dimension as f64, 2.0) else { return 0.0 };
        let beyond = |failure: &Unforeseen| squared_radius.survival(failure.radius.powi(2));
        let at_radius =
            self.unexplained().filter(|failure| failure.is_random).map(beyond).sum::<f64>();
        let met = self.unexplained().filter(|failure| failure.is_random).count() as f64;
        if met == 0.0 {
            return 0.0;
        }
        let expected =
            |distance| thinned_sum(&radii, |radius| beyond_plane(dimension, radius, distance));
        let flat = standard_normal::cdf(-crossing(|distance| expected(distance) > 2.0 * met + 1.0));
        flat.max(at_radius / radii.len() as f64)
    }

    /// The probability of the largest region with a flat limit state that all probes could have
    /// missed, at a risk of 5%. `None` if they are too few to say anything.
    pub(crate) fn largest_missed(&self, dimension: usize) -> Option<f64> {
        let radii: Vec<f64> = self.radii.iter().map(|probe| probe.0).collect();
        let log_miss = |distance: f64| {
            thinned_sum(&radii, |radius| (-beyond_plane(dimension, radius, distance)).ln_1p())
        };
        let distance = crossing(|distance| log_miss(distance) < RISK.ln()).min(self.farthest?);
        (distance > 1.0).then(|| standard_normal::cdf(-distance))
    }
}

/// A random point within `shell` near each of `centres`, on average a little further in.
fn near<'a>(
    centres: impl Iterator<Item = &'a [f64]>,
    shell: Shell,
    dimension: usize,
    seed: Seed,
) -> Points {
    // With few inputs a region can be narrow, so the angle shrinks with their number.
    let sine = ((1.0 - ALIGNMENT * ALIGNMENT) * (dimension as f64 / FEW_INPUTS).min(1.0)).sqrt();
    let cosine = (1.0 - sine * sine).sqrt();
    let (mut points, mut stream) = (Points::new(dimension), seed.stream());
    for centre in centres {
        let share = LEAST_RADIUS + stream.uniform() * (MOST_RADIUS - LEAST_RADIUS);
        let sd = sine * (dot(centre, centre) / dimension as f64).sqrt();
        let moved = centre.iter().map(|x| share * (cosine * x + sd * stream.normal()));
        let mut moved: Vec<f64> = moved.collect();
        shell.confine(&mut moved);
        points.push(&moved);
    }
    points
}

/// The rows of `points` in their order, those that the surrogate holds safe before the others.
fn safe_first(surrogate: &Surrogate, points: &Points) -> (Vec<usize>, Vec<Belief>) {
    let beliefs = surrogate.beliefs(&surrogate.law().correlated(points));
    let mut rows: Vec<usize> = (0..points.len()).collect();
    rows.sort_by_key(|&row| beliefs[row].fails());
    (rows, beliefs)
}

/// The sum of `term` over `radii`, from at most about a hundred of them.
fn thinned_sum(radii: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let mut sorted = radii.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let parts = sorted.chunks(radii.len().div_ceil(100).max(1));
    parts.map(|part| part.len() as f64 * term(part[0])).sum()
}

/// The distance at which `holds` ceases to, by bisection.
fn crossing(holds: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, 32.0);
    for _ in 0..12 {
        let middle = 0.5 * (low + high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}
