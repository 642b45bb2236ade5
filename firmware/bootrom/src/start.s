@ What runs with no stack: the first instructions of both cores, and core 1's wait (2.8.1, 2.8.2).

.equ SIO, 0xd0000000
.equ CPUID, 0x00
.equ FIFO_ST, 0x50
.equ FIFO_WR, 0x54
.equ FIFO_RD, 0x58
.equ PROC0_NMI_MASK, 0x40004000
.equ SCRATCH4, 0x4005801c
.equ VTOR, 0xe000ed08
.equ WATCHDOG_MAGIC, 0xb007c0d3

function reset
    ldr r0, =SIO
    ldr r0, [r0, #CPUID]
    cmp r0, #0
    bne wait_for_vector

    @ Scratch 4 to 7 may name code to run first: the magic, a check word, its stack and its entry.
    ldr r4, =SCRATCH4
    ldr r5, =WATCHDOG_MAGIC
    ldr r0, [r4]
    cmp r0, r5
    bne 1f
    ldr r0, [r4, #4]
    ldr r3, [r4, #12]
    eors r0, r3
    adds r0, r5
    bne 1f
    str r0, [r4]
    ldr r0, [r4, #8]
    msr msp, r0
    blx r3
1:  bl boot_from_flash

function halt
    wfi
    b halt

@ An NMI that outlived a reset of one core would otherwise never end.
function clear_nmi
    ldr r0, =PROC0_NMI_MASK
    movs r1, #0
    stm r0!, {{r1}}
    stm r0!, {{r1}}
    bx lr

@ Core 0 sends 1, a vector table, a stack and an entry, and each is echoed. A zero starts again.
function wait_for_vector
    ldr r4, =SIO
    b 2f
1:  ldr r0, [r4, #FIFO_RD]
2:  ldr r0, [r4, #FIFO_ST]
    lsrs r0, #1
    bcs 1b
    movs r0, #0
    bl echo_and_receive
    cmp r0, #1
    bne wait_for_vector
    bl echo_and_receive
    ldr r1, =VTOR
    str r0, [r1]
    bl echo_and_receive
    msr msp, r0
    bl echo_and_receive
    bl echo
    blx r0
    b halt

function echo
    ldr r1, [r4, #FIFO_ST]
    lsrs r1, #2
    bcs 1f
    wfe
    b echo
1:  str r0, [r4, #FIFO_WR]
    sev
    bx lr

function echo_and_receive
    mov r5, lr
    bl echo
1:  wfe
    ldr r0, [r4, #FIFO_ST]
    lsrs r0, #1
    bcc 1b
    ldr r0, [r4, #FIFO_RD]
    cmp r0, #0
    beq wait_for_vector
    bx r5

@ For debug probes: calls r7, and breaks on its return.
function debug_trampoline
    movs r6, #1
    orrs r7, r6
    blx r7
function debug_trampoline_end
    bkpt #0
    b debug_trampoline

.ltorg
