use crate::CONFIG;
use dbsrc::{Exact, Feedforward, strategy::operating_points};

proptest::proptest! {
    #[test]
    fn the_inversion_delivers_the_current(at in operating_points(&CONFIG)) {
        let law = Feedforward::<f32, Exact>::new(&CONFIG)?;
        let point = law.solve(at.v_in as f32, at.v_out as f32, at.current as f32)?;
        let state = CONFIG.tank().exact(at.v_in, at.v_out, point.angles().to_f64(), point.frequency());
        let error = f64::from(point.duty()) * state.output_current() - at.current;
        assert!(point.limit().is_some() || error.abs() < 1e-3 * CONFIG.rated_current());
    }
}
