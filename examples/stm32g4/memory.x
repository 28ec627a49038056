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

/* Flash has four wait states at 170 MHz and CCM SRAM has none, so the step, the supervisor, every
   lock and all that they call run from there. `startup.rs` copies them. The patterns match the names
   of the library and of this package, and the routines of `core` that they call. The first match
   wins. */
SECTIONS
{
  .cold : ALIGN(8)
  {
    *(.text.*dbsrc*app*init* .text.*dbsrc*app*idle* .text.*dbsrc*background*);
    *(.text.*dbsrc*shutdown* .text.*dbsrc*config* .text.*fmt*);
    *(.text.*dbsrc*sweeps* .text.*dbsrc*response*point* .text.*dbsrc*response*margins*);
    /* Commissioning's fit, and the set-up from its findings. */
    *(.text.*dbsrc*Commissioner* .text.*dbsrc*findings* .text.*dbsrc*commission*least_squares*);
    *(.text.*dbsrc*commission*waveform* .text.*dbsrc*const_math* .text.*dbsrc*3new*);
    . = ALIGN(8);
  } > FLASH

  .ccm : ALIGN(8)
  {
    __sccm = .;
    *(.text.ADC1_2 .text.PendSV .text.*dbsrc* .rodata.*dbsrc*);
    *(.text.*core*array*map* .text.*memclr* .text.*memset* .text.*memcpy*);
    . = ALIGN(8);
    __eccm = .;
  } > CCM AT > FLASH
  __siccm = LOADADDR(.ccm);
} INSERT AFTER .vector_table;

_stext = __siccm + SIZEOF(.ccm);
