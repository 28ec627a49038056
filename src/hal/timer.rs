//! The timer that drives the eight gates.

use super::Frame;
use crate::model::Leg;

/// A timer that drives four half bridges at one period, each with its own phase.
///
/// # Contract
///
/// - **Gates.** Each [`Leg`] has a high and a low gate. At an edge the conducting gate turns off
///   on the given tick, and the other turns on one dead time later. All eight are off from reset
///   until [`start`](Self::start), and after [`stop`](Self::stop).
/// - **Repetition.** The timer repeats the last frame until it has taken another.
/// - **Time.** No method blocks: all but `spec` run in the control interrupt.
/// - **Errors.** Any error latches a fault, and the controller calls `stop`.
///
/// The controller calls `start` only on a stopped timer, and `write` only on a running one that
/// has just reported [`is_ready`](Self::is_ready). Every frame keeps within the [`TimerSpec`].
pub trait PwmTimer {
    /// Why a call failed. [`Infallible`](core::convert::Infallible) works.
    type Error: core::fmt::Debug;

    /// The timer's fixed properties. Read once, at set-up.
    fn spec(&self) -> TimerSpec;

    /// Starts all four legs together on [`Startup::frame`], from the start of a period.
    ///
    /// The first pulse of each gate is whole: outputs are not enabled in mid-period.
    ///
    /// It also runs after a pause and for each burst, while the gate drivers stay enabled. So it
    /// must not rearm a hardware trip that has fired since the last `stop`: give an error instead.
    fn start(&mut self, startup: &Startup) -> Result<(), Self::Error>;

    /// Whether the last frame has been taken, so that a new one cannot displace it.
    ///
    /// Each frame is safe only after the one before it. While this is `false` the controller
    /// skips the write; if that lasts for many periods it latches a fault.
    fn is_ready(&mut self) -> Result<bool, Self::Error>;

    /// Queues `frame`. No leg may lose or gain an edge on the way to it. There are two ways:
    ///
    /// - **Aligned counters.** Take the period and all edges together at a period boundary, and
    ///   obey [`Edges::level_at_start`](super::Edges::level_at_start).
    /// - **A counter for each leg.** Stretch or shorten one cycle of each leg so that it lands on
    ///   its new phase, in the direction that [`Edges::wraps`](super::Edges::wraps) gives.
    fn write(&mut self, frame: &Frame) -> Result<(), Self::Error>;

    /// Turns all eight gates off at once, and drops any queued frame. Valid in every state.
    fn stop(&mut self) -> Result<(), Self::Error>;
}

impl<T: PwmTimer + ?Sized> PwmTimer for &mut T {
    type Error = T::Error;

    fn spec(&self) -> TimerSpec {
        T::spec(self)
    }

    #[inline]
    fn start(&mut self, startup: &Startup) -> Result<(), Self::Error> {
        T::start(self, startup)
    }

    #[inline]
    fn is_ready(&mut self) -> Result<bool, Self::Error> {
        T::is_ready(self)
    }

    #[inline]
    fn write(&mut self, frame: &Frame) -> Result<(), Self::Error> {
        T::write(self, frame)
    }

    #[inline]
    fn stop(&mut self) -> Result<(), Self::Error> {
        T::stop(self)
    }
}

/// The clock and the limits of a [`PwmTimer`].
///
/// ```
/// // An STM32G474's HRTIM at 170 MHz × 16.
/// let spec = dbsrc::hal::TimerSpec::new(2_720_000_000)
///     .with_period_limits(0x30, 0xFFEF)
///     .with_min_compare(0x30)
///     .with_dead_time_limits(2, 1022);
/// assert_eq!(spec.tick_hz(), 2_720_000_000);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TimerSpec {
    tick_hz: u64,
    pub(super) min_period: u32,
    pub(super) max_period: u32,
    pub(super) min_compare: u32,
    pub(super) dead_time_step: u32,
    pub(super) max_dead_time: u32,
}

impl TimerSpec {
    /// A 16-bit timer that counts `tick_hz` ticks a second and has no other limits.
    pub const fn new(tick_hz: u64) -> Self {
        Self {
            tick_hz,
            min_period: 2,
            max_period: 0xFFFF,
            min_compare: 0,
            dead_time_step: 1,
            max_dead_time: 0xFFFF,
        }
    }

    /// The shortest and longest period, in ticks. The crate uses at most 131,070.
    #[must_use]
    pub const fn with_period_limits(mut self, min: u32, max: u32) -> Self {
        self.min_period = min;
        self.max_period = max;
        self
    }

    /// The earliest tick of a period on which the timer can place an edge.
    #[must_use]
    pub const fn with_min_compare(mut self, ticks: u32) -> Self {
        self.min_compare = ticks;
        self
    }

    /// Dead times are multiples of `step` ticks, up to `max` ticks. A configured time is rounded
    /// up to the next multiple.
    #[must_use]
    pub const fn with_dead_time_limits(mut self, step: u32, max: u32) -> Self {
        self.dead_time_step = step;
        self.max_dead_time = max;
        self
    }

    /// Ticks a second.
    pub const fn tick_hz(&self) -> u64 {
        self.tick_hz
    }
}

/// What a [`PwmTimer`] starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Startup {
    pub(super) period: u32,
    pub(super) primary_dead_time: u32,
    pub(super) secondary_dead_time: u32,
}

impl Startup {
    /// The first frame. All legs start low and rise together a quarter period in, so the tank
    /// sees no voltage.
    #[inline]
    pub const fn frame(&self) -> Frame {
        Frame::idle(self.period)
    }

    /// The dead time of `leg` in ticks, until the timer stops.
    #[inline]
    pub const fn dead_time(&self, leg: Leg) -> u32 {
        match leg {
            Leg::A | Leg::B => self.primary_dead_time,
            Leg::C | Leg::D => self.secondary_dead_time,
        }
    }
}
