/* STM32G474xE */
MEMORY
{
  FLASH     : ORIGIN = 0x08000000, LENGTH = 512K
  RECORDING : ORIGIN = 0x20000000, LENGTH = 32K
  RAM       : ORIGIN = 0x20008000, LENGTH = 64K
  CCM       : ORIGIN = 0x10000000, LENGTH = 32K
}

/* The recorder's buffer has an address that no build changes. */
SECTIONS
{
  .recording (NOLOAD) : { KEEP(*(.recording)); } > RECORDING
} INSERT AFTER .got;

/* Flash has four wait states at 170 MHz and CCM SRAM has none, so the step's interrupt and all that
   it calls run from there. `startup.rs` copies them.

   All code of the library and of this package goes there unless it is listed under `.cold`. So what
   that list misses can only overflow the CCM, which the linker reports. The library's code carries
   no section of its own, and is listed by whole names with their lengths, which every mangling
   spells alike. */
SECTIONS
{
  .cold : ALIGN(8)
  {
    /* This package's functions with `#[unsafe(link_section = ".in_flash")]`. */
    *(.in_flash);
    /* Text, and the set-up from commissioning's findings. */
    *(.text.*3fmt* .text.*3new* .text.*5dbsrc6config* .text.*10const_math*);
    *(.text.*10references*Angle*2of* .text.*9modulator10dead_ticks* .text.*4slot6rounds*);
    /* Its fit. */
    *(.text.*10commission3fit* .text.*10commission9equations*);
    *(.text.*10commission13least_squares* .text.*10commission8waveform*);
    . = ALIGN(8);
  } > FLASH

  .ccm : ALIGN(8)
  {
    __sccm = .;
    *(.text.ADC1_2 .text.*dbsrc* .rodata.*dbsrc*);
    /* The routines of `core` that those call. */
    *(.text.*4core5array* .text.*memclr* .text.*memset* .text.*memcpy*);
    . = ALIGN(8);
    __eccm = .;
  } > CCM AT > FLASH
  __siccm = LOADADDR(.ccm);
} INSERT AFTER .vector_table;

_stext = __siccm + SIZEOF(.ccm);
