//! Linear least squares in `N` unknowns, one equation at a time.

/// The normal equations. They square the condition number, so they are in `f64`.
pub struct LeastSquares<const N: usize> {
    /// The upper triangle.
    matrix: [[f64; N]; N],
    vector: [f64; N],
    squares: f64,
}

pub struct Solution<const N: usize> {
    pub unknowns: [f64; N],
    pub covariance: [[f64; N]; N],
    /// The sum of the squared residuals that are left, and how much of it the solution took away.
    pub misfit: f64,
    pub gain: f64,
}

impl<const N: usize> LeastSquares<N> {
    pub const fn new() -> Self {
        Self {
            matrix: [[0.0; N]; N],
            vector: [0.0; N],
            squares: 0.0,
        }
    }

    /// Adds `slopes` · unknowns = `value`, give or take `deviation`.
    pub fn add(&mut self, slopes: [f32; N], value: f32, deviation: f32) {
        let weight = 1.0 / deviation;
        let slopes = slopes.map(|slope| f64::from(slope * weight));
        let value = f64::from(value * weight);
        for (row, &slope) in slopes
            .iter()
            .enumerate()
            .filter(|(_, slope)| **slope != 0.0)
        {
            for (sum, other) in self.matrix[row].iter_mut().zip(slopes).skip(row) {
                *sum += slope * other;
            }
            self.vector[row] += slope * value;
        }
        self.squares += value * value;
    }

    /// `None` if the equations do not fix every unknown, or one was not finite.
    pub fn solve(self) -> Option<Solution<N>> {
        let mut inverse: [[f64; N]; N] = core::array::from_fn(|row| {
            core::array::from_fn(|column| self.matrix[row.min(column)][row.max(column)])
        });
        // Gauss and Jordan's elimination, in place. A positive definite matrix needs no pivoting.
        for pivot in 0..N {
            let diagonal = core::mem::replace(&mut inverse[pivot][pivot], 1.0);
            let scale = (diagonal > 0.0).then(|| 1.0 / diagonal)?;
            let scaled = inverse[pivot].map(|entry| entry * scale);
            for row in &mut inverse {
                let factor = core::mem::take(&mut row[pivot]);
                for (entry, scaled) in row.iter_mut().zip(scaled) {
                    *entry -= factor * scaled;
                }
            }
            inverse[pivot] = scaled;
        }
        let along = |row: &[f64; N]| row.iter().zip(self.vector).map(|(a, b)| a * b).sum::<f64>();
        let unknowns = inverse.each_ref().map(along);
        let gain = along(&unknowns);
        gain.is_finite().then_some(Solution {
            unknowns,
            covariance: inverse,
            misfit: self.squares - gain,
            gain,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_three_points_is_the_textbooks() {
        let mut equations = LeastSquares::new();
        for (x, y) in [(0.0, 1.0), (1.0, 2.0), (2.0, 5.0)] {
            equations.add([1.0, x], y, 0.5);
        }
        let line = equations.solve().unwrap();
        let found = [
            line.unknowns,
            line.covariance[0],
            line.covariance[1],
            [line.misfit, 0.0],
        ];
        let by_hand = [
            [2.0 / 3.0, 2.0],
            [5.0 / 24.0, -0.125],
            [-0.125, 0.125],
            [8.0 / 3.0, 0.0],
        ];
        for (found, by_hand) in found.as_flattened().iter().zip(by_hand.as_flattened()) {
            assert!((found - by_hand).abs() < 1e-12, "{found} is not {by_hand}");
        }
    }

    #[test]
    fn an_unknown_that_no_equation_has_is_refused() {
        let mut equations = LeastSquares::new();
        equations.add([1.0, 0.0], 1.0, 1.0);
        assert!(equations.solve().is_none());
    }
}
