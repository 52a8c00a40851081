//! The exponential without a branch or a call, so that a loop over it vectorises.
//!
//! It gives the values of lognormal inputs, which stored journals hold to the last digit.

/// Within this range the result is a normal number, whose exponent can be set directly.
const REACH: f64 = 700.0;

/// exp(x) for |x| < [`REACH`], to about one unit in the last place.
#[inline(always)]
fn within_reach(x: f64) -> f64 {
    // Adding 1.5·2^52 leaves the nearest whole number in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    // ln 2 in two parts, of which the first has few enough bits to multiply exactly.
    const LN_2: (f64, f64) = (6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let doublings = shifted - ROUNDER;
    let r = (x - doublings * LN_2.0) - doublings * LN_2.1;
    // Taylor's series to degree 13, in pairs so that the products do not wait for each other.
    let pair = |factorial: f64, next: f64| 1.0 / factorial + r * (1.0 / (factorial * next));
    let (r2, r4) = (r * r, (r * r) * (r * r));
    let low = pair(2.0, 3.0) + r2 * pair(24.0, 5.0);
    let middle = pair(720.0, 7.0) + r2 * pair(40_320.0, 9.0);
    let high = pair(3_628_800.0, 11.0) + r2 * pair(479_001_600.0, 13.0);
    let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 52))
}

#[inline]
pub(crate) fn of(x: f64) -> f64 {
    if x.abs() < REACH { within_reach(x) } else { x.exp() }
}

/// Uses the widest vectors that the processor has. Each gives the same digits.
pub(crate) fn of_each(values: &mut [f64]) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || of_each_inlined(values),
    );
}

#[inline(always)]
fn of_each_inlined(values: &mut [f64]) {
    if values.iter().fold(true, |all, x| all & (x.abs() < REACH)) {
        for x in values {
            *x = within_reach(*x);
        }
    } else {
        values.iter_mut().for_each(|x| *x = of(*x));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_library() {
        let points: Vec<f64> = (-100_000..=100_000).map(|k| f64::from(k) * 0.006_999_7).collect();
        let mut values = points.clone();
        super::of_each(&mut values);
        for (x, value) in points.into_iter().zip(values) {
            assert!((value / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "exp({x})");
        }
        let mut extremes = [-800.0, 800.0, 0.0];
        super::of_each(&mut extremes);
        assert_eq!(extremes, [0.0, f64::INFINITY, 1.0]);
    }
}
