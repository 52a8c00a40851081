//! The maximum-entropy copula density of two variables.

use crate::basis::{Basis, add_scaled, dot, tensor_sum};
use crate::error::{Error, require};
use crate::sample::{check_moments, mid_ranks, shares};
use crate::solve::{Convergence, Limits, Solution, solve};

/// Settings for the density on the unit square that has the largest entropy among those with given
/// mixed moments `E[U^α·V^β]`, one for each ordered pair of exponents.
///
/// That density is exp(Σ λ_αβ·u^α·v^β), normalised (Derennes, Morio and Simatos, appendix A).
/// Its margins are uniform as far as moments can say so: see [`margins`](Self::margins).
///
/// ```
/// // Two independent uniform variables have E[U·V] = 1/4, and their copula has the density 1.
/// let fit = rosa_maxent::CopulaFit::default().exponents([1.0]).margins(false);
/// let copula = fit.run_on_moments(&[0.25])?;
/// assert!((copula.pdf(0.3, 0.8) - 1.0).abs() < 1e-3);
/// # Ok::<(), rosa_maxent::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CopulaFit {
    exponents: Vec<f64>,
    margins: bool,
    limits: Limits,
}

impl Default for CopulaFit {
    fn default() -> Self {
        Self {
            exponents: vec![0.5, 1.0, 1.5],
            margins: true,
            limits: Limits { tolerance: 1e-6, max_nodes: 512 },
        }
    }
}

impl CopulaFit {
    /// The exponents, distinct and above 0. The default is ½, 1 and 1½.
    #[must_use]
    pub fn exponents(mut self, exponents: impl IntoIterator<Item = f64>) -> Self {
        self.exponents = exponents.into_iter().collect();
        self
    }

    /// Whether the moments of each margin, `E[U^α]` and `E[V^α]`, are imposed too. By default
    /// they are, which keeps the margins close to uniform. Derennes, Morio and Simatos impose the
    /// mixed moments alone.
    #[must_use]
    pub fn margins(mut self, margins: bool) -> Self {
        self.margins = margins;
        self
    }

    /// The largest [`Convergence::residual`] accepted. The default is 1e-6.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.limits.tolerance = tolerance;
        self
    }

    /// The most quadrature nodes on each axis, which sets the narrowest ridge that can be drawn.
    /// The default is 512.
    #[must_use]
    pub fn max_nodes(mut self, max_nodes: usize) -> Self {
        self.limits.max_nodes = max_nodes;
        self
    }

    /// Fits the copula of paired values, through their weighted ranks. Tied values share the middle
    /// of their ranks. The weights need not sum to 1; `None` makes them equal.
    ///
    /// # Errors
    ///
    /// If a setting is invalid, a value is NaN, a weight is negative, or no density has the sample's
    /// moments, as when one variable is constant or a monotone function of the other.
    pub fn run(
        &self,
        x: &[f64],
        y: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<CopulaDensity, Error> {
        require(
            y.len() == x.len(),
            "the length of y",
            y.len(),
            format_args!("that of x, {}", x.len()),
        )?;
        let shares = shares(x.len(), weights)?;
        let basis = Basis::new(&self.exponents, self.margins, 0.0)?;
        let ranks = mid_ranks(x, &shares)?.into_iter().zip(mid_ranks(y, &shares)?);
        let n = basis.len();
        let (mut of_u, mut of_v, mut means) = (vec![0.0; n], vec![0.0; n], vec![0.0; n * n]);
        for ((u, v), share) in ranks.zip(&shares) {
            basis.evaluate(u, &mut of_u);
            basis.evaluate(v, &mut of_v);
            for (row, value) in means.chunks_mut(n).zip(&of_u) {
                add_scaled(row, share * value, &of_v);
            }
        }
        self.finish(basis, &means)
    }

    /// Fits known moments. With n exponents, `moments[r·n + s]` is `E[U^αᵣ·V^αₛ]`. The margins'
    /// moments, if imposed, are those of the uniform distribution.
    ///
    /// # Errors
    ///
    /// If a setting is invalid, or no density has these moments.
    pub fn run_on_moments(&self, moments: &[f64]) -> Result<CopulaDensity, Error> {
        let basis = Basis::new(&self.exponents, self.margins, 0.0)?;
        let given = self.exponents.len();
        check_moments(moments, given * given)?;
        let mut rows: Vec<Vec<f64>> = moments.chunks(given).map(<[f64]>::to_vec).collect();
        if self.margins {
            let uniform = self.exponents.iter().map(|exponent| 1.0 / (exponent + 1.0));
            rows.insert(0, uniform.clone().collect());
            for (row, margin) in rows.iter_mut().zip([1.0].into_iter().chain(uniform)) {
                row.insert(0, margin);
            }
        }
        rows.iter_mut().for_each(|row| basis.combine(row));
        let n = basis.len();
        let mut means = vec![0.0; n * n];
        for s in 0..n {
            let mut column: Vec<f64> = rows.iter().map(|row| row[s]).collect();
            basis.combine(&mut column);
            for (r, mean) in column.into_iter().enumerate() {
                means[r * n + s] = mean;
            }
        }
        self.finish(basis, &means)
    }

    fn finish(&self, basis: Basis, means: &[f64]) -> Result<CopulaDensity, Error> {
        let solution = solve(&basis, &basis, means, self.limits)?;
        Ok(CopulaDensity { basis, solution })
    }
}

/// A maximum-entropy density on the unit square, made by [`CopulaFit`].
#[derive(Clone, Debug)]
pub struct CopulaDensity {
    basis: Basis,
    solution: Solution,
}

impl CopulaDensity {
    /// The density at `(u, v)`: 0 outside the unit square.
    pub fn pdf(&self, u: f64, v: f64) -> f64 {
        self.pdf_grid(&[u], &[v])[0]
    }

    /// The density at every `(us[i], vs[j])`, at index `i·vs.len() + j`. This is many times faster
    /// than calling [`pdf`](Self::pdf) for each.
    pub fn pdf_grid(&self, us: &[f64], vs: &[f64]) -> Vec<f64> {
        let (rows, columns) = (self.basis.table(us), self.basis.table(vs));
        let mut grid = tensor_sum(&self.solution.multipliers, &rows, &columns);
        let outside = |t: f64| !(0.0..=1.0).contains(&t) && !t.is_nan();
        for (line, &u) in grid.chunks_mut(vs.len().max(1)).zip(us) {
            for (value, &v) in line.iter_mut().zip(vs) {
                *value = if outside(u) || outside(v) {
                    0.0
                } else {
                    (*value - self.solution.ln_normaliser).exp()
                };
            }
        }
        grid
    }

    /// The probability that `U ≤ u` and `V ≤ v`.
    pub fn cdf(&self, u: f64, v: f64) -> f64 {
        let rule = self.basis.rule(self.solution.panels());
        let up_to = |end: f64| -> (Vec<f64>, Vec<f64>) {
            let end = end.clamp(0.0, 1.0);
            rule.nodes().map(|(t, w)| (end * t, end * w)).unzip()
        };
        let ((us, row_weights), (vs, column_weights)) = (up_to(u), up_to(v));
        let grid = self.pdf_grid(&us, &vs);
        let lines = grid.chunks(vs.len()).zip(row_weights);
        let mass: f64 = lines.map(|(line, w)| w * dot(line, &column_weights)).sum();
        mass.clamp(0.0, 1.0)
    }

    /// The differential entropy `−∬ c·ln c`, in nats. For uniform margins it is minus the mutual
    /// information of the two variables.
    pub fn entropy(&self) -> f64 {
        self.solution.entropy
    }

    /// How the solver converged.
    pub fn convergence(&self) -> Convergence {
        self.solution.convergence
    }
}
