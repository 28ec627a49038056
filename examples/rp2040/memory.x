MEMORY {
    BOOT2     : ORIGIN = 0x10000000, LENGTH = 0x100
    FLASH     : ORIGIN = 0x10000100, LENGTH = 2048K - 0x100
    RECORDING : ORIGIN = 0x20000000, LENGTH = 32K
    RAM       : ORIGIN = 0x20008000, LENGTH = 224K
}

/* The recorder's buffer has an address that no build changes. */
SECTIONS {
    .recording (NOLOAD) : { KEEP(*(.recording)); } > RECORDING
} INSERT AFTER .got;

EXTERN(BOOT2_FIRMWARE)

SECTIONS {
    .boot2 ORIGIN(BOOT2) : { KEEP(*(.boot2)); } > BOOT2
} INSERT BEFORE .text;

/* Commissioning's fit, and the set-up from its findings, would fill the RAM. They run only in the
   main loop, and only with the gates off. */
SECTIONS {
    .gates_off : ALIGN(4) { *(.gates_off); . = ALIGN(4); } > FLASH
} INSERT AFTER .text;

/* Starts the image of .data on a boundary, so that what follows is padded as it is in RAM. */
SECTIONS {
    .padding : { BYTE(0); . = ALIGN(32); } > FLASH
} INSERT AFTER .rodata;

/* The reset handler copies all other code, and every constant, to RAM along with .data. A miss
   in the flash cache stalls the core for dozens of cycles, and this way no table or helper of
   the control step can be left behind. */
SECTIONS {
    .ram_code : ALIGN(4) {
        *(.text .text.* .HardFaultTrampoline .HardFault.* .rodata .rodata.*);
        . = ALIGN(4);
    } > RAM AT > FLASH
} INSERT AFTER .data;

ASSERT(LOADADDR(.ram_code) - LOADADDR(.data) == ADDR(.ram_code) - ADDR(.data),
    "padding differs between flash and RAM, so the reset handler would misplace the code");
ASSERT(_stack_start - __sheap >= 32K, "the code leaves too little RAM for the stack");
