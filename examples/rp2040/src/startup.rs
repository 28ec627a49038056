//! From the boot ROM to a core that runs at 200 MHz and no longer needs its flash.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m::peripheral::SCB;
use rp2040_hal::clocks::{ClockSource, ClocksManager};
use rp2040_hal::fugit::HertzU32;
use rp2040_hal::pac::vreg_and_chip_reset::vreg::VSEL_A;
use rp2040_hal::pac::{
    CLOCKS, PLL_SYS, PLL_USB, RESETS, VREG_AND_CHIP_RESET, WATCHDOG, XIP_SSI, XOSC,
};
use rp2040_hal::pll::common_configs::PLL_USB_48MHZ;
use rp2040_hal::pll::{PLLConfig, setup_pll_blocking};
use rp2040_hal::{Clock, Watchdog, vreg, xosc};

/// The second-stage loader, for the Pico's W25Q flash.
#[unsafe(link_section = ".boot2")]
#[unsafe(no_mangle)]
static BOOT2_FIRMWARE: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

// The reset handler calls this before it has copied the code to RAM (see `memory.x`), so it stays
// in flash. An empty Rust function would be merged with others, and keep them there too.
core::arch::global_asm!(
    ".section .Reset, \"ax\"",
    ".global __pre_init",
    ".thumb_func",
    "__pre_init: bx lr",
);

const CRYSTAL: HertzU32 = HertzU32::MHz(12);
/// What [`start_clocks`] makes of it. The datasheet allows this with the core at 1.15 V, and
/// 133 MHz otherwise (2.15.3).
pub const SYSTEM_CLOCK: HertzU32 = HertzU32::MHz(200);
const SYSTEM_PLL: PLLConfig = PLLConfig {
    vco_freq: HertzU32::Hz(6 * SYSTEM_CLOCK.to_Hz()),
    refdiv: 1,
    post_div1: 6,
    post_div2: 1,
};
/// The datasheet gives no time for the regulator's change. This is what the Pico SDK waits.
const REGULATOR_MS: u32 = 1;
/// The flash gets 50 MHz. The second stage divides by 2, and not every board's flash takes 100 MHz.
const FLASH_DIVIDER: u16 = 4;

/// Makes the flash's clock fit the system clock to come. Nothing may read the flash meanwhile, so
/// call it from RAM, before any interrupt is enabled.
pub fn slow_the_flash(ssi: XIP_SSI) {
    ssi.ssienr().write(|w| w.ssi_en().clear_bit());
    // SAFETY: the divider is even, and the interface is disabled.
    ssi.baudr()
        .write(|w| unsafe { w.sckdv().bits(FLASH_DIVIDER) });
    ssi.ssienr().write(|w| w.ssi_en().set_bit());
}

/// Starts the system clock, the ADC's clock and the watchdog's tick, and returns the first.
pub fn start_clocks(
    mut regulator: VREG_AND_CHIP_RESET,
    crystal: XOSC,
    plls: (PLL_SYS, PLL_USB),
    clocks: CLOCKS,
    watchdog: WATCHDOG,
    resets: &mut RESETS,
) -> Option<HertzU32> {
    vreg::set_voltage(&mut regulator, VSEL_A::VOLTAGE1_15);
    let crystal = xosc::setup_xosc_blocking(crystal, CRYSTAL).ok()?;
    Watchdog::new(watchdog).enable_tick_generation(CRYSTAL.to_MHz() as u8);

    let mut clocks = ClocksManager::new(clocks);
    let system = setup_pll_blocking(plls.0, CRYSTAL, SYSTEM_PLL, &mut clocks, resets).ok()?;
    let usb = setup_pll_blocking(plls.1, CRYSTAL, PLL_USB_48MHZ, &mut clocks, resets).ok()?;
    clocks
        .reference_clock
        .configure_clock(&crystal, CRYSTAL)
        .ok()?;
    // The core now runs from the crystal. Its start is no wait for the regulator: the watchdog and
    // the USB loader reset that, and leave the crystal running (2.13.2).
    cortex_m::asm::delay(REGULATOR_MS * CRYSTAL.to_kHz());
    clocks
        .system_clock
        .configure_clock(&system, system.get_freq())
        .ok()?;
    clocks
        .adc_clock
        .configure_clock(&usb, usb.get_freq())
        .ok()?;
    Some(clocks.system_clock.freq())
}

/// The code is in RAM (see `memory.x`). With the vectors there too, no interrupt waits for flash.
pub fn move_vectors_to_ram(scb: &mut SCB) {
    #[repr(C, align(256))]
    struct Vectors([AtomicU32; 48]);
    static VECTORS: Vectors = Vectors([const { AtomicU32::new(0) }; _]);
    unsafe extern "C" {
        safe static __vector_table: [u32; 48];
    }
    for (copy, &vector) in VECTORS.0.iter().zip(&__vector_table) {
        copy.store(vector, Relaxed);
    }
    cortex_m::asm::dsb();
    // SAFETY: the copy is whole, aligned and static.
    unsafe { scb.vtor.write(VECTORS.0.as_ptr() as u32) };
}
