use super::Gpr::*;
use super::Shift::*;
use super::Width::*;
use super::{Assembler, When, at};

const BASE: usize = 0x1000;

fn assembled(write: impl FnOnce(&mut Assembler)) -> String {
    let mut asm = Assembler::new(BASE);
    write(&mut asm);
    let bytes: Vec<_> = asm.finish().iter().map(|b| format!("{b:02x}")).collect();
    bytes.join(" ")
}

/// The bytes are those that GNU `as` gives for each instruction.
#[test]
fn every_instruction_and_kind_of_address_has_its_known_encoding() {
    macro_rules! check {
        ($($name:ident $operands:tt => $bytes:literal,)*) => {$(
            let written = assembled(|asm| asm.$name $operands);
            assert_eq!(written, $bytes, stringify!($name $operands));
        )*};
    }
    check! {
        add(Dword, R8, R15) => "45 01 f8",
        or(Qword, Rax, Rcx) => "48 09 c8",
        adc(Byte, Rcx, 0) => "80 d1 00",
        sbb(Dword, Rsi, Rsi) => "19 f6",
        and(Dword, Rsi, -4) => "83 e6 fc",
        sub(Qword, Rbx, 128) => "48 81 eb 80 00 00 00",
        xor(Byte, Rcx, at(Rbp) + 127) => "32 4d 7f",
        cmp(Dword, at(Rbp) + 128, 1) => "83 bd 80 00 00 00 01",
        cmp(Dword, Rax, 0x10800) => "3d 00 08 01 00",
        skip_if(When::Above, Assembler::cmc) => "77 01 f5",
        cmp(Word, at(Rax), 0x1234) => "66 81 38 34 12",
        add(Qword, Rcx, at(Rsp) + 16) => "48 03 4c 24 10",
        mov(Dword, R9, -1) => "41 b9 ff ff ff ff",
        mov(Qword, Rax, -1) => "48 c7 c0 ff ff ff ff",
        mov(Byte, at(Rbp), 1) => "c6 45 00 01",
        mov(Dword, Rax, at(R12)) => "41 8b 04 24",
        mov(Dword, Rax, at(R13)) => "41 8b 45 00",
        mov(Byte, at(Rdx) + Rax, Rsi) => "40 88 34 02",
        mov(Word, at(Rdx) + R12 + -129, R10) => "66 46 89 94 22 7f ff ff ff",
        mov(Dword, Rdi, at(R13) + R8) => "43 8b 7c 05 00",
        movabs(R9, 0x1122_3344_5566_7788) => "49 b9 88 77 66 55 44 33 22 11",
        movzx(Byte, Rcx, Rdi) => "40 0f b6 cf",
        movzx(Word, R8, at(Rdx)) => "44 0f b7 02",
        movsx(Byte, R8, R9) => "45 0f be c1",
        movsx(Word, Rax, R9) => "41 0f bf c1",
        movsxd(R8, R8) => "4d 63 c0",
        lea(Dword, Rsi, at(Rsi) + -128) => "8d 76 80",
        test(Byte, at(Rdx) + Rax, 6) => "f6 04 02 06",
        test(Dword, Rcx, 0x100) => "f7 c1 00 01 00 00",
        test(Qword, at(Rbp) + 8, Rax) => "48 85 45 08",
        not(Dword, R11) => "41 f7 d3",
        neg(Dword, Rax) => "f7 d8",
        imul(Dword, R8, Rsi) => "44 0f af c6",
        shift(Ror, Qword, Rax, 2) => "48 c1 c8 02",
        shift(Sar, Dword, R14, 31) => "41 c1 fe 1f",
        shift_by_cl(Shl, Qword, R8) => "49 d3 e0",
        shift_by_cl(Shr, Dword, Rax) => "d3 e8",
        bt(Qword, R8, 32) => "49 0f ba e0 20",
        bswap(Dword, R15) => "41 0f cf",
        cmc() => "f5",
        set(When::Overflow, at(Rbp) + 1) => "0f 90 45 01",
        set(When::Greater, Rcx) => "0f 9f c1",
        cmov(When::Above, Dword, Rcx, Rax) => "0f 47 c8",
        push(R12) => "41 54",
        pop(Rbx) => "5b",
        jump_through(at(Rcx) + 8) => "ff 61 08",
        call_through(Rax) => "ff d0",
        ret() => "c3",
    }
}

#[test]
fn jumps_count_from_their_own_end() {
    let code = assembled(|asm| {
        let (back, forward) = (asm.label(), asm.label());
        asm.bind(back);
        asm.jump_if(When::Less, forward);
        asm.jump(back);
        asm.bind(forward);
        asm.call(BASE);
        asm.jump_to(BASE + 0x100);
    });
    assert_eq!(
        code,
        "0f 8c 05 00 00 00 e9 f5 ff ff ff e8 f0 ff ff ff e9 eb 00 00 00"
    );
}
