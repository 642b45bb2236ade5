//! The built-in Forth, through the readers in `zeptoemu-abi`.

use rp2040::{Machine, Register};
use zeptoemu_abi::entry::Kind;
use zeptoemu_abi::inspect::{self, Forth, Place, Registers};
use zeptoemu_abi::record::Storage;

use super::dictionary::{one_line, printable};
use super::{
    Dictionary, Form, Frame, Home, Listing, Local, Number, Shape, Token, Value, Word, WordKind,
};
use crate::unwind;

pub(super) fn dictionary(forth: Forth) -> Dictionary {
    let entries = forth.dictionary();
    let mut dictionary = Dictionary::new(entries.words().iter().map(word).collect());
    dictionary.entries = entries;
    dictionary
}

fn word(entry: &inspect::Word) -> Word {
    Word {
        name: printable(entry.title().as_bytes()),
        is_named: entry.is_named(),
        code: entry.code.clone(),
        home: match entry.place {
            Place::Ram => Home::Ram,
            Place::Flash => Home::Flash,
            Place::Kernel => Home::Kernel,
        },
        kind: match entry.kind {
            None => WordKind::Code,
            Some(kind) if kind.is_compiled() => WordKind::Code,
            Some(Kind::Value | Kind::TwoValue | Kind::FloatValue) => WordKind::Value,
            Some(Kind::Variable | Kind::Created) => WordKind::Data,
            Some(_) => WordKind::Other,
        },
        description: printable(entry.description.as_bytes()),
        entry: Some(entry.clone()),
    }
}

pub(super) fn value(forth: Forth, word: &Word) -> Option<Value> {
    let entry = word.entry.as_ref()?;
    let value = forth.value(entry)?;
    let (shape, number): (_, fn(i64) -> Number) = match entry.kind? {
        Kind::TwoValue => (Shape::Double, Number::Double),
        Kind::FloatValue => (Shape::Float, |bits| {
            Number::Float(f64::from_bits(bits as u64))
        }),
        _ => (Shape::Cell, |cell| Number::Cell(cell as i32)),
    };
    Some(Value {
        name: word.name.clone(),
        home: word.home,
        address: value.address,
        shape,
        now: number(value.current?),
        initial: Some(number(value.initial)),
    })
}

pub(super) fn listing(forth: Forth, word: &Word) -> Option<Listing> {
    let listing = forth.listing(word.entry.as_ref()?)?;
    let token = |token: &inspect::Token| Token {
        text: one_line(&token.text),
        indentation: token.indentation,
        address: token.address,
    };
    Some(Listing {
        tokens: listing.tokens.iter().map(token).collect(),
        first_of_body: listing.first_of_body(),
    })
}

/// The registers of thread mode, where Forth runs, even while a handler has interrupted it.
pub(super) fn registers(machine: &Machine) -> Registers {
    let read = |register| machine.register(0, register);
    let mut registers = Registers {
        low: std::array::from_fn(|n| read(Register::R(n as u8))),
        sp: read(Register::Psp),
        lr: read(Register::LR),
        pc: read(Register::PC),
        apsr: read(Register::Xpsr),
    };
    if unwind::exception_number(machine, 0) != 0
        && let Some(stacked) = unwind::Stacked::read(machine, registers.sp)
    {
        registers.low[..4].copy_from_slice(&stacked.low);
        (registers.sp, registers.lr, registers.pc, registers.apsr) =
            (stacked.sp, stacked.lr, stacked.pc, stacked.xpsr);
    }
    registers
}

pub(super) fn backtrace(
    forth: Forth,
    machine: &Machine,
    dictionary: &Dictionary,
    token: Option<usize>,
) -> Vec<Frame> {
    let frame = |frame: inspect::Frame| {
        let word = word(&frame.word);
        let pushed = frame
            .pushed
            .step_by(4)
            .rev()
            .map(|address| Local::cell(">r", Form::Pushed, address));
        Frame {
            title: word.name.clone(),
            word: Some(word),
            pc: frame.pc,
            token: frame.token,
            stack: frame.stack,
            return_address: Some(frame.return_address),
            locals: frame.locals.iter().map(local).chain(pushed).collect(),
        }
    };
    forth
        .backtrace(&dictionary.entries, &registers(machine), token)
        .into_iter()
        .map(frame)
        .collect()
}

fn local(local: &inspect::Local) -> Local {
    Local {
        name: printable(local.name.as_bytes()),
        marker: local.flavour.marker(),
        form: match local.flavour.storage {
            Storage::Cell => Form::Cell,
            Storage::Double => Form::Double,
            Storage::Float => Form::Float,
            Storage::Char => Form::Char,
            Storage::Xt => Form::Xt,
            Storage::Buffer => Form::Buffer,
            Storage::Loop => Form::Loop,
        },
        address: local.address,
        size: local.size,
    }
}
