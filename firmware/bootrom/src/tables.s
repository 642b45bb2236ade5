@ The fixed header, and the tables through which programs find everything else (2.8.3).

@ A 16-bit address. The linker has only 32-bit relocations, whose top half here adds nothing to
@ whatever follows.
.macro pointer symbol
    .reloc ., R_ARM_ABS32, \symbol
    .hword 0
.endm

.section .header, "ax"
    .word 0x20041f00            @ The stack, below where boot2 is loaded.
    .word reset
    .word clear_nmi
    .word halt
    .byte 'M', 'u', 1
    .byte 3                     @ The version whose tables these match: that of the B2 chip.
    pointer function_table
    pointer data_table
    pointer table_lookup

.macro entry code, symbol
    .ascii "\code"
    pointer \symbol
.endm

function_table:
    entry P3, popcount32
    entry R3, reverse32
    entry L3, clz32
    entry T3, ctz32
    entry MS, fill_bytes
    entry S4, fill_bytes
    entry MC, copy_bytes
    entry C4, copy_bytes
    entry UB, reset_to_usb_boot
    entry DT, debug_trampoline
    entry DE, debug_trampoline_end
    entry WV, wait_for_vector
    entry IF, connect_internal_flash
    entry EX, flash_exit_xip
    entry RE, flash_range_erase
    entry RP, flash_range_program
    entry FC, flash_flush_cache
    entry CX, flash_enter_cmd_xip
    .hword 0

data_table:
    entry GR, revision
    entry CR, notice
    entry SF, float_table
    entry SD, double_table
    entry FZ, float_table_length
    entry FS, library
    entry FE, rom_end
    entry DS, library
    entry DE, rom_end
    .hword 0

notice:
    .asciz "zeptoemu boot ROM"
.balign 4
revision:
    .word 0

@ Both tables have the same order. Programs read their length two bytes before the first.
    .hword 0
float_table_length:
    .hword (double_table - float_table) / 4
float_table:
    .word f32_add, f32_sub, f32_mul, f32_div, f32_cmp, f32_cmp, f32_sqrt
    .word f32_to_i32, f32_to_fix32, f32_to_u32, f32_to_ufix32
    .word i32_to_f32, fix32_to_f32, u32_to_f32, ufix32_to_f32
    .word f32_cos, f32_sin_cos, f32_tan, f32_sin_cos, f32_exp, f32_ln
    .word f32_cmp, f32_atan2
    .word i64_to_f32, fix64_to_f32, u64_to_f32, ufix64_to_f32
    .word f32_to_i64, f32_to_fix64, f32_to_u64, f32_to_ufix64, f32_to_f64
double_table:
    .word f64_add, f64_sub, f64_mul, f64_div, f64_cmp, f64_cmp, f64_sqrt
    .word f64_to_i32, f64_to_fix32, f64_to_u32, f64_to_ufix32
    .word i32_to_f64, fix32_to_f64, u32_to_f64, ufix32_to_f64
    .word f64_cos, f64_sin, f64_tan, f64_sin_cos, f64_exp, f64_ln
    .word f64_cmp, f64_atan2
    .word i64_to_f64, fix64_to_f64, u64_to_f64, ufix64_to_f64
    .word f64_to_i64, f64_to_fix64, f64_to_u64, f64_to_ufix64, f64_to_f32

.macro function name
.global \name
.type \name, %function
.thumb_func
\name:
.endm

@ r0 is a table and r1 a code. Returns the entry, or 0.
function table_lookup
1:  ldrh r2, [r0]
    cmp r2, #0
    beq 2f
    adds r0, #4
    cmp r2, r1
    bne 1b
    subs r0, #2
    ldrh r2, [r0]
2:  movs r0, r2
    bx lr

library:

@ These give their result in the flags as well.
.macro comparison name, order
function \name
    push {{r3, lr}}
    bl \order
    cmp r0, #0
    pop {{r3, pc}}
.endm
comparison f32_cmp, f32_order
comparison f64_cmp, f64_order

@ The sine in r0:r1 and the cosine in r2:r3, which no calling convention can say.
function f64_sin_cos
    push {{r4-r6, lr}}
    movs r4, r0
    movs r5, r1
    bl f64_cos
    push {{r0, r1}}
    movs r0, r4
    movs r1, r5
    bl f64_sin
    pop {{r2-r6, pc}}
