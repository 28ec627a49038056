//! A [`Law`] that can run one [`LightLoad`](crate::LightLoad) only.
//!
//! A controller follows the `light_load` of its config, so it has the code of all three. With one
//! of these as its law the other two cost neither flash nor cycles, and a config that asks for them
//! is refused.
//!
//! ```
//! use dbsrc::{Coefficients, Config, Exact, LightLoad, hal::TimerSpec, only};
//!
//! const CONFIG: Config = dbsrc::sim::reference_converter().light_load(LightLoad::Narrow).build_or_panic();
//! const TIMER: TimerSpec = TimerSpec::new(2_720_000_000);
//! const NARROW: Coefficients<f32, only::Narrow<Exact>> = Coefficients::new_or_panic(&CONFIG, TIMER);
//!
//! let error = Coefficients::<f32, only::Burst>::new(&CONFIG, TIMER).unwrap_err();
//! assert_eq!(error.parameter(), "light_load");
//! ```

use core::marker::PhantomData;

use super::invert::{Law, Sealed};
use crate::config::LightLoad;
use crate::inversion::first_harmonic::FirstHarmonic;
use crate::num::Real;

macro_rules! only {
    ($($name:ident),*) => {$(
        #[doc = concat!("The law `L` with [`LightLoad::", stringify!($name), "`] only.")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name<L = FirstHarmonic>(PhantomData<L>);

        impl<L: Law> Law for $name<L> {}

        impl<L: Law> Sealed for $name<L> {
            type Response<R: Real> = L::Response<R>;
            const SERIES: bool = L::SERIES;
            const ONLY: Option<LightLoad> = Some(LightLoad::$name);
        }
    )*};
}

only!(Shorted, Narrow, Burst);
