//! Linear least squares in `N` unknowns, one equation at a time.

use core::array::from_fn;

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
        let wide = slopes.map(|slope| f64::from(slope * weight));
        let value = f64::from(value * weight);
        // Most cores multiply an `f64` in software, so the zeros are worth skipping.
        let used = |first: usize| (first..N).filter(|&unknown| slopes[unknown] != 0.0);
        for row in used(0) {
            for column in used(row) {
                self.matrix[row][column] += wide[row] * wide[column];
            }
            self.vector[row] += wide[row] * value;
        }
        self.squares += value * value;
    }

    /// `None` if the equations do not fix every unknown, or one was not finite.
    pub fn solve(self) -> Option<Solution<N>> {
        let mut matrix = self.matrix;
        // Gauss and Jordan's elimination in place, in the form that keeps the matrix symmetric and
        // leaves minus its inverse. A positive definite matrix needs no pivoting.
        for pivot in 0..N {
            let line: [f64; N] = from_fn(|other| matrix[pivot.min(other)][pivot.max(other)]);
            let scale = (line[pivot] > 0.0).then(|| 1.0 / line[pivot])?;
            let scaled = line.map(|entry| entry * scale);
            for row in 0..N {
                for column in row..N {
                    matrix[row][column] = match (row == pivot, column == pivot) {
                        (true, true) => -scale,
                        (true, false) => scaled[column],
                        (false, true) => scaled[row],
                        (false, false) => matrix[row][column] - line[row] * scaled[column],
                    };
                }
            }
        }
        let inverse: [[f64; N]; N] =
            from_fn(|row| from_fn(|column| -matrix[row.min(column)][row.max(column)]));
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
