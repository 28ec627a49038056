//! The step that is measured: from ADC counts to timer registers.

use dbsrc::{
    Board, Coefficients, ConfigError, Controller, I16F16, Law, LightLoad, Measurements, PwmTimer,
    References,
};

use crate::board::{self, CaptureUnit, FaultInput, GateEnable, Timer, input};
use crate::converter::{self, Chip, Options};
use crate::event::{Order, Supply};
use crate::format::Word;

/// A controller on a board that has every optional part.
pub type Subject<'a, N, L, T = Timer> =
    Controller<N, Board<T, CaptureUnit, GateEnable, FaultInput>, L, &'a Coefficients<N, L>>;

/// One input of the 12-bit ADC.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    /// Its input register.
    pub register: usize,
    /// The count at zero volts or amperes.
    pub zero: i32,
    /// The volts or amperes of a count.
    pub unit: I16F16,
}

/// The highest count.
pub const FULL_SCALE: i32 = 4095;

/// The input voltage, output voltage, output current and the tank current's peak.
pub const CHANNELS: [Channel; 4] = [
    Channel::new(input::V_IN, 0, "0.2"),
    Channel::new(input::V_OUT, 0, "0.125"),
    Channel::new(input::I_OUT, 2048, "0.02"),
    Channel::new(input::TANK_PEAK, 0, "0.03"),
];

impl Channel {
    const fn new(register: usize, zero: i32, unit: &str) -> Self {
        let unit = I16F16::lit(unit);
        Self {
            register,
            zero,
            unit,
        }
    }

    #[inline(always)]
    fn read<N: Word>(self) -> N {
        N::scale(
            (board::read(self.register) as i32).wrapping_sub(self.zero),
            self.unit,
        )
    }
}

fn reset_board<T: PwmTimer>(chip: Chip, timer: T) -> Board<T, CaptureUnit, GateEnable, FaultInput> {
    board::reset(chip.timer());
    Board::new(timer)
        .with_capture(CaptureUnit)
        .with_gate_enable(GateEnable)
        .with_fault_input(FaultInput)
}

/// Works out the coefficients at run time.
pub fn work_out<N: Word, L: Law>(
    chip: Chip,
    options: Options,
    light_load: LightLoad,
) -> Result<Coefficients<N, L>, ConfigError> {
    Coefficients::new(&converter::config(chip, options, light_load)?, chip.timer())
}

/// The coefficients for this core's chip and the default options, for a `const`.
pub const fn coefficients<N: Word, L: Law>(light_load: LightLoad) -> Coefficients<N, L> {
    let config = converter::builder(Chip::OWN, Options::Default, light_load).build_or_panic();
    Coefficients::new_or_panic(&config, Chip::OWN.timer())
}

/// Resets the board, and makes a controller on it.
#[inline(always)]
pub fn set_up<N: Word, L: Law, T: PwmTimer>(
    chip: Chip,
    coefficients: &Coefficients<N, L>,
    timer: T,
) -> Option<Subject<'_, N, L, T>> {
    Controller::with_coefficients(coefficients, reset_board(chip, timer)).ok()
}

/// Makes every call of a charger that no order does, so that their flash counts too.
pub fn other_calls<N: Word, L: Law>(subject: &mut Subject<N, L>, references: &References<N>) {
    subject.set_references(*references);
    subject.clear_voltage_limit();
    core::hint::black_box(subject.status());
    subject.trip();
}

/// Gives an order. A refusal shows in the controller's status and outputs.
pub fn obey<N: Word, L: Law, T: PwmTimer>(subject: &mut Subject<N, L, T>, order: Order) {
    match order {
        Order::Start => _ = subject.start(),
        Order::Stop => subject.stop(),
        Order::Reset => subject.reset(),
        Order::Current(word) => _ = subject.set_current(N::from_word(word)),
        Order::VoltageLimit(word) => _ = subject.set_voltage_limit(N::from_word(word)),
    }
}

/// Gives an order that only a supply has.
pub fn obey_supply<N: Word, L: Law, T: PwmTimer>(
    subject: &mut Subject<N, L, T>,
    order: Supply,
    words: [u32; 2],
) {
    let [first, second] = words.map(N::from_word);
    match order {
        Supply::HoldOutput => _ = subject.hold_output_voltage(first),
        Supply::HoldInput => _ = subject.hold_input_voltage(first),
        Supply::CurrentLimits => _ = subject.set_current_limits(first, second),
        Supply::Floor => _ = subject.set_voltage_floor(first),
        Supply::InputRange => _ = subject.set_input_voltage_range(first, second),
        Supply::Power => _ = subject.set_power_limit(words[0]),
        Supply::Clear => {
            subject.clear_current_limits();
            subject.clear_voltage_floor();
            subject.clear_input_voltage_range();
            subject.clear_power_limit();
        }
    }
}

/// Reads the ADC.
#[inline(always)]
pub fn measure<N: Word>() -> Measurements<N> {
    let [v_in, v_out, i_out, tank_peak] = CHANNELS;
    Measurements::new(v_in.read(), v_out.read(), i_out.read()).with_tank_peak(tank_peak.read())
}

/// Runs one step. Returns whether there is no fault.
#[inline(always)]
pub fn step<N: Word, L: Law, T: PwmTimer>(subject: &mut Subject<N, L, T>) -> bool {
    subject.step(measure()).is_ok()
}

/// The last command at full resolution, which the timer's ticks would hide: d, s, β and the
/// current reference.
pub fn command<N: Word, L: Law>(subject: &Subject<N, L>) -> [u32; 4] {
    let status = subject.status();
    let angles = status.angles();
    [
        angles.d(),
        angles.s(),
        angles.beta(),
        status.current_reference(),
    ]
    .map(N::to_word)
}
