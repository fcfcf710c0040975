/* Set these two regions for your board. STACK_BYTES comes from CMake's GMPC_STACK_BYTES. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(reset_handler)

SECTIONS
{
    .text : {
        KEEP(*(.vectors.core))
        KEEP(*(.vectors.device))
        *(.text .text.*)
    } > FLASH
    .rodata : { *(.rodata .rodata.*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > FLASH

    /* First, so that an overflow runs out of RAM and not into the controller. */
    .stack (NOLOAD) : {
        . = ALIGN(. + STACK_BYTES, 8);
        stack_top = .;
    } > RAM
    .data : {
        data_start = .;
        *(.data .data.*)
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* COMMON)
        bss_end = .;
    } > RAM
}
