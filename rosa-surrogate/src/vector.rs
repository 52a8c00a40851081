//! Loops that run on the processor's widest vectors. Most of a run's own time is spent in them.

/// Up to here exp(−t) is a normal number, whose exponent can be set directly.
const FARTHEST: f64 = 200.0;

/// Runs `work` with the widest vectors that the processor has. Only code that is inlined gains.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The polynomial with these coefficients, the constant first.
#[inline(always)]
pub(crate) fn horner<const N: usize>(coefficients: &[f64; N], at: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(at, coefficients[power]);
    }
    sum
}

/// exp(−t) for t ≥ 0 to the last digit or two, or exp(−200) if that is more. It has no branch and
/// no call, so that a loop over it vectorises.
#[inline(always)]
pub(crate) fn decay(t: f64) -> f64 {
    // Adding 1.5·2^52 leaves the nearest whole number in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    // ln 2 in two parts, of which the first has few enough bits to multiply exactly.
    const LN_2: (f64, f64) = (6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10);
    // Taylor's series, as its even and its odd terms, whose sums do not wait for each other.
    const EVEN: [f64; 7] = reciprocal_factorials(0);
    const ODD: [f64; 6] = reciprocal_factorials(1);
    let t = if t < FARTHEST { t } else { FARTHEST };
    let shifted = t.mul_add(-std::f64::consts::LOG2_E, ROUNDER);
    let doublings = shifted - ROUNDER;
    let rest = doublings.mul_add(-LN_2.1, doublings.mul_add(-LN_2.0, -t));
    let series = horner(&ODD, rest * rest).mul_add(rest, horner(&EVEN, rest * rest));
    f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 52))
}

/// 1/k! for every other k from `first`, which is 0 or 1.
const fn reciprocal_factorials<const N: usize>(first: usize) -> [f64; N] {
    let (mut terms, mut place) = ([1.0; N], 1);
    while place < N {
        let k = first + 2 * place;
        terms[place] = terms[place - 1] / (k * (k - 1)) as f64;
        place += 1;
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_decay_is_the_exponential() {
        for t in (0..4000).map(|step| f64::from(step) * 0.0137) {
            assert!((decay(t) / (-t).exp() - 1.0).abs() < 1e-15, "{t}");
        }
    }
}
