MEMORY { ROM (rx) : ORIGIN = 0, LENGTH = 16K }

ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.header))
        *(.text .text.* .rodata .rodata.*)
        rom_end = .;
    } > ROM

    .data : { *(.data .data.* .bss .bss.*) } > ROM
    ASSERT(SIZEOF(.data) == 0, "the ROM may keep no variables: all of RAM is the program's")

    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}
