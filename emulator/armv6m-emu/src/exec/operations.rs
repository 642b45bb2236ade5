//! What each instruction does (ARMv6-M Architecture Reference Manual, A6.7).

use super::Aborted;
use crate::Size::{self, Byte, Half, Word};
use crate::isa::Instruction::{self, *};
use crate::isa::{
    Reg, RegList, WideInstruction, branch_target, cycles, decode_wide, literal_address,
};
use crate::{Bus, Cause, Cpu};

/// In handler mode, a branch to here or above returns from the exception.
const EXC_RETURN_PREFIX: u32 = 0xf000_0000;

/// Where execution goes on.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    Next(u32),
    Jump(u32),
}

impl Flow {
    #[inline(always)]
    pub(crate) fn address(self) -> u32 {
        let (Self::Next(address) | Self::Jump(address)) = self;
        address
    }
}

pub(super) type Outcome = Result<Flow, Aborted>;

impl Cpu {
    /// Executes the instruction at `pc` and counts its cycles. The caller moves the PC.
    #[inline(always)]
    pub(super) fn execute(
        &mut self,
        bus: &mut dyn Bus,
        instruction: &Instruction,
        pc: u32,
    ) -> Outcome {
        let (r, flags) = (&mut self.core.regs, &mut self.core.flags);
        let next = pc.wrapping_add(2);
        macro_rules! load {
            ($t:expr, [$base:expr, $offset:expr], $size:expr, $extend:expr) => {{
                let address = $base.wrapping_add($offset.into());
                self.core.regs[$t] = $extend(self.load_single(bus, address, $size)?);
                return Ok(Flow::Next(next));
            }};
        }
        macro_rules! store {
            ($t:expr, [$base:expr, $offset:expr], $size:expr) => {{
                let (address, value) = ($base.wrapping_add($offset.into()), r[$t]);
                self.store_single(bus, address, $size, value)?;
                return Ok(Flow::Next(next));
            }};
        }
        let unsigned = |value: u32| value;
        let signed_half = |value: u32| value as i16 as u32;
        let signed_byte = |value: u32| value as i8 as u32;
        match *instruction {
            Movs(d, m) => r[d] = flags.test(r[m]),
            MovsImm(d, imm) => r[d] = flags.test(imm.into()),
            LslImm(d, m, by) => r[d] = flags.shift_left(r[m], by),
            LsrImm(d, m, by) => r[d] = flags.shift_right(r[m], by),
            AsrImm(d, m, by) => r[d] = flags.shift_right_signed(r[m], by),
            Lsl(d, m) => r[d] = flags.shift_left(r[d], r[m] as u8),
            Lsr(d, m) => r[d] = flags.shift_right(r[d], r[m] as u8),
            Asr(d, m) => r[d] = flags.shift_right_signed(r[d], r[m] as u8),
            Ror(d, m) => r[d] = flags.rotate_right(r[d], r[m] as u8),
            Adds(d, n, m) => r[d] = flags.add(r[n], r[m]),
            Subs(d, n, m) => r[d] = flags.subtract(r[n], r[m]),
            AddsImm(d, n, imm) => r[d] = flags.add(r[n], imm.into()),
            SubsImm(d, n, imm) => r[d] = flags.subtract(r[n], imm.into()),
            Adc(d, m) => r[d] = flags.add_with_carry(r[d], r[m]),
            Sbc(d, m) => r[d] = flags.add_with_carry(r[d], !r[m]),
            Neg(d, m) => r[d] = flags.subtract(0, r[m]),
            Mul(d, m) => r[d] = flags.test(r[d].wrapping_mul(r[m])),
            And(d, m) => r[d] = flags.test(r[d] & r[m]),
            Eor(d, m) => r[d] = flags.test(r[d] ^ r[m]),
            Orr(d, m) => r[d] = flags.test(r[d] | r[m]),
            Bic(d, m) => r[d] = flags.test(r[d] & !r[m]),
            Mvn(d, m) => r[d] = flags.test(!r[m]),
            Tst(n, m) => _ = flags.test(r[n] & r[m]),
            Cmp(n, m) => _ = flags.subtract(r[n], r[m]),
            CmpImm(n, imm) => _ = flags.subtract(r[n], imm.into()),
            Cmn(n, m) => _ = flags.add(r[n], r[m]),
            CmpAny(n, m) => {
                let (a, b) = (self.operand(n), self.operand(m));
                self.core.flags.subtract(a, b);
            }
            AddAny(d, m) => {
                return Ok(self.move_to(d, self.operand(d).wrapping_add(self.operand(m)), next));
            }
            MovAny(d, m) => return Ok(self.move_to(d, self.operand(m), next)),
            Adr(d, offset) => r[d] = literal_address(pc, offset),
            AddSp(d, offset) => r[d] = r[Reg::Sp].wrapping_add(offset.into()),
            AdjustSp(by) => r[Reg::Sp] = r[Reg::Sp].wrapping_add_signed(by.into()),
            Sxth(d, m) => r[d] = signed_half(r[m]),
            Sxtb(d, m) => r[d] = signed_byte(r[m]),
            Uxth(d, m) => r[d] = r[m] & Half.mask(),
            Uxtb(d, m) => r[d] = r[m] & Byte.mask(),
            Rev(d, m) => r[d] = r[m].swap_bytes(),
            Rev16(d, m) => r[d] = r[m].swap_bytes().rotate_right(16),
            Revsh(d, m) => r[d] = signed_half(r[m].swap_bytes() >> 16),
            LdrLiteral(t, offset) => load!(t, [literal_address(pc, 0), offset], Word, unsigned),
            LdrSp(t, offset) => load!(t, [r[Reg::Sp], offset], Word, unsigned),
            LdrImm(t, n, offset) => load!(t, [r[n], offset], Word, unsigned),
            LdrhImm(t, n, offset) => load!(t, [r[n], offset], Half, unsigned),
            LdrbImm(t, n, offset) => load!(t, [r[n], offset], Byte, unsigned),
            Ldr(t, n, m) => load!(t, [r[n], r[m]], Word, unsigned),
            Ldrh(t, n, m) => load!(t, [r[n], r[m]], Half, unsigned),
            Ldrb(t, n, m) => load!(t, [r[n], r[m]], Byte, unsigned),
            Ldrsh(t, n, m) => load!(t, [r[n], r[m]], Half, signed_half),
            Ldrsb(t, n, m) => load!(t, [r[n], r[m]], Byte, signed_byte),
            StrSp(t, offset) => store!(t, [r[Reg::Sp], offset], Word),
            StrImm(t, n, offset) => store!(t, [r[n], offset], Word),
            StrhImm(t, n, offset) => store!(t, [r[n], offset], Half),
            StrbImm(t, n, offset) => store!(t, [r[n], offset], Byte),
            Str(t, n, m) => store!(t, [r[n], r[m]], Word),
            Strh(t, n, m) => store!(t, [r[n], r[m]], Half),
            Strb(t, n, m) => store!(t, [r[n], r[m]], Byte),
            Push(list) => {
                let bottom = r[Reg::Sp].wrapping_sub(4 * list.len());
                self.store_multiple(bus, bottom, list)?;
                self.core.regs[Reg::Sp] = bottom;
                return Ok(Flow::Next(next));
            }
            Stm(n, list) => {
                let start = r[n];
                self.core.regs[n] = self.store_multiple(bus, start, list)?;
                return Ok(Flow::Next(next));
            }
            Pop(list) => return self.load_multiple(bus, Reg::Sp, list, next),
            Ldm(n, list) => return self.load_multiple(bus, n, list, next),
            BranchIf(condition, _) if !flags.satisfy(condition) => {}
            B(offset) | BranchIf(_, offset) => {
                self.clock.retire(cycles::BRANCH);
                return Ok(Flow::Jump(branch_target(pc, offset.into())));
            }
            Bx(m) => {
                self.clock.retire(cycles::BRANCH);
                return self.branch_or_return(bus, self.operand(m));
            }
            Blx(m) => {
                let target = self.operand(m);
                self.core.regs[Reg::Lr] = next | 1;
                self.clock.retire(cycles::BRANCH);
                return Ok(self.branch_exchange(target));
            }
            Wide(first) => return self.execute_wide(bus, first, pc),
            Hint(_) => {}
            MaskInterrupts(mask) => self.mask_interrupts(mask),
            Sev => (0..2).for_each(|core| self.send_event(core)),
            Wfe => self.wait_for_event(),
            Wfi => self.wait_for_interrupt(),
            Svc(_) => self.supervisor_call(),
            Bkpt(immediate) => return Err(self.halt_or_fault(immediate)),
            Undefined(encoding) => return Err(self.abort(Cause::Undefined(encoding.into()), None)),
        }
        self.clock.retire(cycles::SIMPLE);
        Ok(Flow::Next(next))
    }

    #[inline(always)]
    fn execute_wide(&mut self, bus: &mut dyn Bus, first: u16, pc: u32) -> Outcome {
        let next = pc.wrapping_add(4);
        let mut flow = Flow::Next(next);
        match decode_wide(first, self.fetch(bus, pc.wrapping_add(2))?) {
            WideInstruction::Bl(offset) => {
                self.core.regs[Reg::Lr] = next | 1;
                flow = Flow::Jump(branch_target(pc, offset));
            }
            WideInstruction::Msr(special, n) => self.write_special(special, self.core.regs[n]),
            WideInstruction::Mrs(d, special) => self.core.regs[d] = self.read_special(special),
            WideInstruction::Barrier(_) => {}
            WideInstruction::Undefined(encoding) => {
                return Err(self.abort(Cause::Undefined(encoding), None));
            }
        }
        self.clock.retire(cycles::WIDE);
        Ok(flow)
    }

    /// Reads any register; the PC reads four ahead.
    #[inline(always)]
    fn operand(&self, reg: Reg) -> u32 {
        self.core.regs[reg].wrapping_add(if reg == Reg::Pc { 4 } else { 0 })
    }

    #[inline(always)]
    fn move_to(&mut self, reg: Reg, value: u32, next: u32) -> Flow {
        if reg == Reg::Pc {
            self.clock.retire(cycles::BRANCH);
            return Flow::Jump(value & !1);
        }
        self.core.write(reg, value);
        self.clock.retire(cycles::SIMPLE);
        Flow::Next(next)
    }

    #[inline(always)]
    pub(crate) fn branch_exchange(&mut self, target: u32) -> Flow {
        if target & 1 == 0 {
            self.core.thumb = false;
            self.clock.end_slice();
        }
        Flow::Jump(target & !1)
    }

    #[inline(always)]
    pub(crate) fn branch_or_return(&mut self, bus: &mut dyn Bus, target: u32) -> Outcome {
        if target >= EXC_RETURN_PREFIX && self.core.exception != 0 {
            return self.return_from_exception(bus, target).map(Flow::Jump);
        }
        Ok(self.branch_exchange(target))
    }

    fn single_access_cycles(&self, address: u32) -> u32 {
        if self.config.io_port.contains(&address) {
            cycles::SIMPLE
        } else {
            cycles::LOAD_STORE
        }
    }

    #[inline(always)]
    fn load_single(&mut self, bus: &mut dyn Bus, address: u32, size: Size) -> Result<u32, Aborted> {
        if let Some(value) = self.memory.try_load(address, size) {
            self.clock.retire(cycles::LOAD_STORE);
            return Ok(value);
        }
        let value = self.load_slowly(bus, address, size)?;
        self.clock.retire(self.single_access_cycles(address));
        Ok(value)
    }

    #[inline(always)]
    fn store_single(
        &mut self,
        bus: &mut dyn Bus,
        address: u32,
        size: Size,
        value: u32,
    ) -> Result<(), Aborted> {
        if self.memory.try_store(address, size, value) {
            self.clock.retire(cycles::LOAD_STORE);
        } else {
            self.store_slowly(bus, address, size, value)?;
            self.clock.retire(self.single_access_cycles(address));
        }
        Ok(())
    }

    /// Returns the address after the last word.
    #[inline(always)]
    fn store_multiple(
        &mut self,
        bus: &mut dyn Bus,
        mut address: u32,
        list: RegList,
    ) -> Result<u32, Aborted> {
        for reg in list.iter() {
            self.store(bus, address, Word, self.core.regs[reg])?;
            address = address.wrapping_add(4);
        }
        self.clock.retire(cycles::multiple(list));
        Ok(address)
    }

    /// A fault leaves the base register as it was, so that the instruction can be retried.
    #[inline(always)]
    fn load_multiple(&mut self, bus: &mut dyn Bus, base: Reg, list: RegList, next: u32) -> Outcome {
        let mut address = self.core.regs[base];
        let (mut new_base, mut target) = (address.wrapping_add(4 * list.len()), None);
        for reg in list.iter() {
            let value = self.load(bus, address, Word)?;
            match reg {
                Reg::Pc => target = Some(value),
                _ if reg == base => new_base = value,
                _ => self.core.regs[reg] = value,
            }
            address = address.wrapping_add(4);
        }
        self.core.regs[base] = new_base;
        self.clock.retire(cycles::multiple(list));
        match target {
            Some(target) => self.branch_or_return(bus, target),
            None => Ok(Flow::Next(next)),
        }
    }
}
