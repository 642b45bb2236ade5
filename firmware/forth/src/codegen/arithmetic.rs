//! Code for the ops that compute, load and store. Those with constant operands are folded.

use zeptoemu_abi::layout::{STACK_REGISTER, TOP_REGISTER};
use zeptoemu_abi::record::Cached::{self, Constant};

use super::cache::{Cache, MAX_PICK, SCRATCH};
use super::thumb::{self, Alu, Register, Shift, Sum, WithByte};
use crate::error::Throw;
use crate::ir::{self, Binary, Comparison, Unary, Width, flag};

/// The hardware divider (RP2040 datasheet, 2.3.1.5).
mod divider {
    pub const SIO: u32 = 0xd000_0000;
    pub const UDIVIDEND: u32 = 0x60;
    pub const SDIVIDEND: u32 = 0x68;
    pub const DIVISOR_AFTER_DIVIDEND: u32 = 4;
    pub const QUOTIENT: u32 = 0x70;
    pub const REMAINDER: u32 = 0x74;
    pub const CYCLES: u32 = 8;
}

/// What becomes of a comparison's outcome.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// A flag on the stack.
    Value,
    /// A branch takes it straight from the CPU's flags.
    Branch,
    /// The same, and the branch needs a settled stack.
    SettledBranch,
}

impl Cache<'_> {
    pub fn unary(&mut self, operation: Unary) {
        let operand = self.pop();
        let Cached::Register(source) = operand else {
            return self.push(Constant(operation.apply(constant(operand))));
        };
        let result = self.result();
        match operation {
            Unary::Negate => self.code.emit(thumb::alu(Alu::Negate, result, source)),
            Unary::Invert => self.code.emit(thumb::alu(Alu::Invert, result, source)),
            Unary::Absolute => {
                self.code.emit(thumb::sum(Sum::AddSmall, result, source, 0));
                self.code.skip_if(thumb::NOT_NEGATIVE, 1);
                self.code.emit(thumb::alu(Alu::Negate, result, result));
            }
        }
        self.push(Cached::Register(result));
    }

    pub fn binary(&mut self, operation: Binary) {
        let (right, left) = (self.pop(), self.pop());
        let (left, right) = match (left, right) {
            (Constant(a), Constant(b)) => return self.push(Constant(operation.apply(a, b))),
            (Constant(_), _) if operation.commutes() => (right, left),
            operands => operands,
        };
        let left = self.in_register(left);
        let result = match (operation, right) {
            (Binary::Add, Constant(n)) if n.wrapping_add(255) <= 510 => {
                self.add_small(left, n as i32)
            }
            (Binary::Subtract, Constant(n)) if n.wrapping_add(255) <= 510 => {
                self.add_small(left, -(n as i32))
            }
            (Binary::Multiply, Constant(n)) if n.is_power_of_two() => {
                self.shift(Shift::Left, left, n.trailing_zeros())
            }
            (Binary::ShiftLeft, Constant(n @ 1..32)) => self.shift(Shift::Left, left, n),
            (Binary::ShiftRight, Constant(n @ 1..32)) => self.shift(Shift::Right, left, n),
            (Binary::ShiftRightSigned, Constant(n @ 1..32)) => {
                self.shift(Shift::RightSigned, left, n)
            }
            (Binary::Add, _) => self.sum(Sum::AddRegister, left, right),
            (Binary::Subtract, _) => self.sum(Sum::SubtractRegister, left, right),
            _ => self.in_place(operation, left, right),
        };
        self.push(Cached::Register(result));
    }

    fn add_small(&mut self, source: Register, addend: i32) -> Register {
        let (result, size) = (self.result(), addend.unsigned_abs());
        if size < 8 {
            let operation = if addend < 0 {
                Sum::SubtractSmall
            } else {
                Sum::AddSmall
            };
            self.code
                .emit(thumb::sum(operation, result, source, size as u8));
        } else {
            let operation = if addend < 0 {
                WithByte::Subtract
            } else {
                WithByte::Add
            };
            self.code.copy(result, source);
            self.code.emit(thumb::with_byte(operation, result, size));
        }
        result
    }

    fn shift(&mut self, direction: Shift, source: Register, count: u32) -> Register {
        let result = self.result();
        self.code
            .emit(thumb::shift(direction, result, source, count));
        result
    }

    fn sum(&mut self, operation: Sum, left: Register, right: Cached) -> Register {
        let result = self.result();
        let right = self.briefly_in_register(right);
        self.code.emit(thumb::sum(operation, result, left, right));
        result
    }

    /// The operations whose instruction overwrites its left operand.
    fn in_place(&mut self, operation: Binary, left: Register, right: Cached) -> Register {
        let (left, right) = match right {
            Cached::Register(other)
                if operation.commutes()
                    && !self.holds(other)
                    && (other == TOP_REGISTER || self.holds(left)) =>
            {
                (other, Cached::Register(left))
            }
            _ => (left, right),
        };
        let result = if self.holds(left) {
            self.allocate()
        } else {
            left
        };
        self.code.copy(result, left);
        let right = self.briefly_in_register(right);
        let alu = match operation {
            Binary::Multiply => Alu::Multiply,
            Binary::And => Alu::And,
            Binary::Or => Alu::Or,
            Binary::Xor => Alu::Xor,
            Binary::AndNot => Alu::AndNot,
            Binary::ShiftLeft => Alu::ShiftLeft,
            Binary::ShiftRight => Alu::ShiftRight,
            Binary::ShiftRightSigned => Alu::ShiftRightSigned,
            _ => Alu::Compare,
        };
        self.code.emit(thumb::alu(alu, result, right));
        if let Alu::Compare = alu {
            let keep = if operation == Binary::Minimum {
                thumb::LESS_OR_EQUAL
            } else {
                thumb::GREATER_OR_EQUAL
            };
            self.code.skip_if(keep, 1);
            self.code.emit(thumb::copy(result, right));
        }
        result
    }

    pub fn compare(&mut self, comparison: Comparison, usage: Use) {
        let (right, left) = (self.pop(), self.pop());
        if let (Constant(a), Constant(b)) = (left, right) {
            return self.push(Constant(flag(comparison.holds(a, b))));
        }
        let left = self.in_register(left);
        if usage == Use::SettledBranch {
            self.begin_settling();
        }
        let result = (usage == Use::Value).then(|| self.allocate());
        if let Some(result) = result {
            self.code.constant(result, 0);
        }
        let instruction = match (comparison, right) {
            (Comparison::SumOverflows, _) => {
                thumb::alu(Alu::CompareNegative, left, self.briefly_in_register(right))
            }
            (_, Constant(byte @ ..256)) => thumb::with_byte(WithByte::Compare, left, byte),
            _ => thumb::alu(Alu::Compare, left, self.briefly_in_register(right)),
        };
        self.code.emit(instruction);
        let Some(result) = result else {
            return self.push(Cached::Condition(comparison as u8));
        };
        self.code.skip_if(comparison as u8 ^ 1, 1);
        self.code.emit(thumb::alu(Alu::Invert, result, result));
        self.push(Cached::Register(result));
    }

    /// Compares the top item with 0, unless it is a condition already.
    pub fn test(&mut self, comparison: Comparison, usage: Use) {
        if let Some(Cached::Condition(condition)) = self.top() {
            self.pop();
            return self.push(Cached::Condition(
                condition ^ u8::from(comparison == Comparison::Equal),
            ));
        }
        self.push(Constant(0));
        self.compare(comparison, usage);
    }

    pub fn divide(&mut self, signed: bool) {
        let (divisor, dividend) = (self.pop(), self.pop());
        if let (Constant(a), Constant(b)) = (dividend, divisor)
            && let Some(results) = ir::divide(a, b, signed)
        {
            return results
                .into_iter()
                .for_each(|result| self.push(Constant(result)));
        }
        let may_be_zero = !matches!(divisor, Constant(1..));
        let (dividend, divisor) = (self.in_register(dividend), self.in_register(divisor));
        if may_be_zero {
            self.code
                .emit(thumb::with_byte(WithByte::Compare, divisor, 0));
            self.code.skip_if(thumb::NOT_EQUAL, 1);
            self.trap(Throw::DIVISION_BY_ZERO);
        }
        let (quotient, remainder) = (self.result(), self.allocate());
        let input = if signed {
            divider::SDIVIDEND
        } else {
            divider::UDIVIDEND
        };
        self.code.constant(SCRATCH, divider::SIO);
        self.code
            .emit(thumb::store(Width::Cell, dividend, SCRATCH, input));
        self.code.emit(thumb::store(
            Width::Cell,
            divisor,
            SCRATCH,
            input + divider::DIVISOR_AFTER_DIVIDEND,
        ));
        for _ in 0..divider::CYCLES / 2 {
            self.code.emit(thumb::branch(2));
        }
        self.code.emit(thumb::load(
            Width::Cell,
            remainder,
            SCRATCH,
            divider::REMAINDER,
        ));
        self.code.emit(thumb::load(
            Width::Cell,
            quotient,
            SCRATCH,
            divider::QUOTIENT,
        ));
        self.push(Cached::Register(remainder));
        self.push(Cached::Register(quotient));
    }

    pub fn trap(&mut self, exception: Throw) {
        self.code
            .emit(thumb::trap(exception.0.unsigned_abs() as u8));
    }

    pub fn load(&mut self, width: Width) {
        let address = self.pop();
        let result = self.result();
        let address = self.briefly_in_register(address);
        self.code.emit(thumb::load(width, result, address, 0));
        self.push(Cached::Register(result));
    }

    pub fn store(&mut self, width: Width) {
        let (address, value) = (self.pop(), self.pop_register());
        let address = self.briefly_in_register(address);
        self.code.emit(thumb::store(width, value, address, 0));
    }

    pub fn pick_any(&mut self) {
        let depth = self.pop();
        if let Constant(depth @ ..=MAX_PICK) = depth {
            return self.pick(depth as u8);
        }
        let depth = self.in_register(depth);
        self.spill_all_but(0);
        let result = self.shift(Shift::Left, depth, 2);
        self.code
            .emit(thumb::sum(Sum::AddRegister, result, result, STACK_REGISTER));
        self.code.emit(thumb::load(Width::Cell, result, result, 0));
        self.push(Cached::Register(result));
    }
}

fn constant(item: Cached) -> u32 {
    match item {
        Constant(value) => value,
        _ => unreachable!(),
    }
}
