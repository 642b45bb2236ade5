"""Runs single instructions on Unicorn's Cortex-M0, for oracle.rs: oracle.py CODE DATA CASES RESULTS

Unicorn is under the GPL, so it stays in this process of its own.
"""
import struct
import sys
import zlib
from pathlib import Path

import unicorn
from unicorn import arm_const as arm

CODE, DATA = 0x1000_0000, 0x2000_0000
# r0 to r12, then these: the order of a case and of a result.
REGISTERS = [arm.UC_ARM_REG_R0 + number for number in range(13)] + [
    arm.UC_ARM_REG_LR, arm.UC_ARM_REG_MSP, arm.UC_ARM_REG_PSP, arm.UC_ARM_REG_PRIMASK,
    arm.UC_ARM_REG_CONTROL, arm.UC_ARM_REG_XPSR, arm.UC_ARM_REG_PC,
]
# Unicorn keeps these, but ARMv6-M has neither low bits in a stack pointer nor a Q flag.
ABSENT_BITS = {arm.UC_ARM_REG_MSP: 3, arm.UC_ARM_REG_PSP: 3, arm.UC_ARM_REG_XPSR: 1 << 27}
PREFETCH_ABORT, EXCEPTION_EXIT = 3, 8


def main() -> None:
    code, data, cases = (Path(name).read_bytes() for name in sys.argv[1:4])
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
    cpu.mem_map(CODE, len(code), unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
    cpu.mem_map(DATA, len(data))
    cpu.mem_write(CODE, code)
    faults: list[int] = []

    def on_exception(_cpu: unicorn.Uc, number: int, _data: None) -> None:
        if number not in (PREFETCH_ABORT, EXCEPTION_EXIT):
            faults.append(number)
        cpu.emu_stop()

    cpu.hook_add(unicorn.UC_HOOK_INTR, on_exception)
    reset = cpu.context_save()
    with open(sys.argv[4], "wb") as results:
        for case in struct.iter_unpack(f"<{len(REGISTERS)}I", cases):
            faults.clear()
            cpu.context_restore(reset)
            cpu.mem_write(DATA, data)
            cpu.reg_write_batch(list(zip(REGISTERS[:-1], case)))
            try:
                cpu.emu_start(case[-1] | 1, 0xFFFF_FFFF, count=1)
            except unicorn.UcError as error:
                # Trouble at a branch's destination belongs to the next instruction.
                jumped = cpu.reg_read(arm.UC_ARM_REG_PC) != case[-1]
                if error.errno not in (unicorn.UC_ERR_FETCH_UNMAPPED, unicorn.UC_ERR_INSN_INVALID) or not jumped:
                    faults.append(error.errno)
            state = [*cpu.reg_read_batch(REGISTERS), zlib.crc32(cpu.mem_read(DATA, len(data)))]
            for register, bits in ABSENT_BITS.items():
                state[REGISTERS.index(register)] &= ~bits
            results.write(struct.pack(f"<{len(state)}I", *([0] * len(state) if faults else state)))


if __name__ == "__main__":
    main()
