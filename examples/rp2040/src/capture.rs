//! [`ZeroCrossCapture`] on two PIO state machines. This file stands alone.
//!
//! PIO can read a pin that another block drives. Each machine counts from the fall of leg A's low
//! gate, which is the tick on which the leg rises, to the next rising edge of its own input. Both
//! pass through the same synchroniser, so its delay cancels.

use core::convert::Infallible;

use dbsrc::hal::{Capture, ZeroCrossCapture};
use rp2040_hal::gpio::{DynPinId, FunctionSioInput, Pin, PullDown};
use rp2040_hal::pac::RESETS;
use rp2040_hal::pio::{Buffers, PIOBuilder, PIOExt, Rx, SM0, SM1, ValidStateMachine};

/// A comparator's output.
pub type InputPin = Pin<DynPinId, FunctionSioInput, PullDown>;

/// Times the zero crossing and leg C's real edge, to two ticks.
pub struct EdgeTimer<P: PIOExt> {
    crossings: Rx<(P, SM0)>,
    secondary_edges: Rx<(P, SM1)>,
}

impl<P: PIOExt> EdgeTimer<P> {
    /// `crossing` is high while the tank current is positive, and `secondary` while leg C's switch
    /// node is high. A board that does not sense leg C leaves that pin open.
    pub fn new(
        pio: P,
        resets: &mut RESETS,
        leg_a_low_gate: u8,
        crossing: InputPin,
        secondary: InputPin,
    ) -> Self {
        // Both loops take two cycles a count.
        let program = pio::pio_asm!(
            "    mov x, ~null",
            "    wait 1 pin 0",
            "    wait 0 pin 0",
            "while_high:",
            "    jmp x-- still_high",
            "still_high:",
            "    jmp pin while_high",
            "while_low:",
            "    jmp pin risen",
            "    jmp x-- while_low",
            "risen:",
            "    mov isr, ~x",
            "    push noblock",
        );
        let (mut pio, sm0, sm1, _, _) = pio.split(resets);
        let Ok(program) = pio.install(&program.program) else {
            unreachable!("the block is empty");
        };
        let builder = |input: InputPin| {
            // SAFETY: the program is never uninstalled.
            PIOBuilder::from_installed_program(unsafe { program.share() })
                .in_pin_base(leg_a_low_gate)
                .jmp_pin(input.id().num)
                .buffers(Buffers::OnlyRx)
        };
        let (sm0, crossings, _) = builder(crossing).build(sm0);
        let (sm1, secondary_edges, _) = builder(secondary).build(sm1);
        sm0.start();
        sm1.start();
        Self {
            crossings,
            secondary_edges,
        }
    }
}

impl<P: PIOExt> ZeroCrossCapture for EdgeTimer<P> {
    type Error = Infallible;

    #[inline(always)]
    fn capture(&mut self) -> Result<Option<Capture>, Infallible> {
        let crossing = latest(&mut self.crossings).map(Capture::new);
        Ok(match latest(&mut self.secondary_edges) {
            Some(ticks) => crossing.map(|capture| capture.with_secondary_edge(ticks)),
            None => crossing,
        })
    }
}

/// Empties the FIFO, and returns its last count in ticks. It holds eight, and drops later ones.
#[inline(always)]
fn latest<M: ValidStateMachine>(fifo: &mut Rx<M>) -> Option<i32> {
    // One more may arrive meanwhile.
    let last = core::iter::from_fn(|| fifo.read()).take(9).last();
    // An edge counts at least 1. An input that has none, such as an open pin, runs the counter out
    // to 0 about once a minute. Any shorter silence must stay too long to be believed.
    last.filter(|&count| count != 0)
        .map(|count| 2 * count.min(1 << 20) as i32)
}
