//! The return stack as frames, on any firmware.

use std::ops::Range;

use rp2040::Register;

use super::{Dictionary, Home, Shape, System, Word, built_in};
use crate::{Board, unwind};

/// Deeper than any stack in the RP2040's RAM can be walked in reasonable time.
const MAX_FRAMES: usize = 1024;

/// How a slot of a frame is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// One cell.
    Cell,
    /// Two cells.
    Double,
    /// A float.
    Float,
    /// The first byte of a cell.
    Char,
    /// An execution token.
    Xt,
    /// Bytes.
    Buffer,
    /// A loop's index, and its limit in the next cell.
    Loop,
    /// A cell put there by `>r`.
    Pushed,
}

impl Form {
    /// The shape of the number at the slot's address.
    pub fn shape(self) -> Shape {
        match self {
            Self::Double => Shape::Double,
            Self::Float => Shape::Float,
            _ => Shape::Cell,
        }
    }
}

/// A local, a loop counter or a `>r` cell.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Local {
    /// Its name. Loops are `i`, `j` and `k` from the inside out; unknown cells are `cell0` and up.
    pub name: String,
    /// Its type marker, such as `D^`, if it has one.
    pub marker: &'static str,
    /// How it is read.
    pub form: Form,
    /// Where it is.
    pub address: u32,
    /// Its size in bytes.
    pub size: u32,
}

impl Local {
    pub(super) fn cell(name: impl Into<String>, form: Form, address: u32) -> Self {
        Self {
            name: name.into(),
            marker: "",
            form,
            address,
            size: 4,
        }
    }
}

/// A word or function that has been called and has not returned.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The word's or symbol's name, or else the PC.
    pub title: String,
    /// The word, if it is one.
    pub word: Option<Word>,
    /// Where it is, or will go on.
    pub pc: u32,
    /// The index in the word's listing of the token that is running, or is about to.
    pub token: Option<usize>,
    /// Its part of the stack. The end stays the same for the whole call, and is higher in a caller.
    pub stack: Range<u32>,
    /// Where it returns to.
    pub return_address: Option<u32>,
    /// What is in scope, oldest first, shadowed locals included.
    pub locals: Vec<Local>,
}

impl Frame {
    /// Whether it belongs to a word that was compiled on the board.
    pub fn is_compiled(&self) -> bool {
        self.word
            .as_ref()
            .is_some_and(|word| word.home != Home::Kernel)
    }

    /// Whether it belongs to a word that the user added.
    pub fn is_users(&self) -> bool {
        self.word.as_ref().is_some_and(|word| word.home.is_users())
    }

    /// The local that `name` finds: the newest of that name, in any letter case.
    pub fn local(&self, name: &str) -> Option<&Local> {
        self.locals
            .iter()
            .rfind(|local| local.name.eq_ignore_ascii_case(name))
    }

    /// Whether it is where an exception would unwind to.
    pub fn is_exception_frame(&self) -> bool {
        !self.is_compiled() && matches!(self.title.as_str(), "catch" | "try")
    }
}

impl Board {
    /// The frames of `core`, innermost first. `token` picks among tokens that share the PC's address.
    pub fn backtrace(
        &self,
        dictionary: &Dictionary,
        core: usize,
        token: Option<usize>,
    ) -> Vec<Frame> {
        let mut frames = match self.forth().map(|forth| forth.system) {
            Some(System::BuiltIn(forth)) if core == 0 => {
                built_in::backtrace(forth, self.machine(), dictionary, token)
            }
            Some(System::Upstream(upstream)) => {
                let mut frames = self.machine_frames(dictionary, core);
                upstream.refine(self.machine(), dictionary, core, &mut frames);
                frames
            }
            _ => self.machine_frames(dictionary, core),
        };
        for frame in &mut frames {
            let loops = frame
                .locals
                .iter_mut()
                .rev()
                .filter(|local| local.form == Form::Loop);
            for (depth, local) in loops.enumerate() {
                local.name = ["i", "j", "k"]
                    .get(depth)
                    .map_or_else(|| format!("loop{depth}"), |&name| name.to_owned());
            }
        }
        frames
    }

    /// The frames that the machine code of `core` shows, with no knowledge of Forth's own.
    pub fn machine_frames(&self, dictionary: &Dictionary, core: usize) -> Vec<Frame> {
        let machine = self.machine();
        let [mut pc, mut sp, lr, psp] = [Register::PC, Register::SP, Register::LR, Register::Psp]
            .map(|register| machine.register(core, register));
        let mut lr = Some(lr);
        let mut frames = Vec::new();
        while frames.len() < MAX_FRAMES {
            // A return address may lie just past the end of its function.
            let inside = if lr.is_some() { pc } else { pc.wrapping_sub(1) };
            let word = dictionary.at(inside).cloned();
            let symbol = self
                .symbols()
                .and_then(|symbols| symbols.at(inside))
                .map(|(name, _)| name.to_owned());
            let title = word.as_ref().map(|word| word.name.clone()).or(symbol);
            let is_last = word.is_none() && title.as_deref() == Some("main");
            let ret = unwind::caller(machine, pc, sp, lr.take());
            frames.push(Frame {
                title: title.unwrap_or_else(|| format!("{pc:#010x}")),
                word,
                pc,
                token: None,
                stack: sp..ret.map_or(sp, |ret| ret.sp),
                return_address: ret.map(|ret| ret.address & !1),
                locals: Vec::new(),
            });
            let Some(ret) = ret.filter(|_| !is_last) else {
                break;
            };
            (pc, sp) = (ret.address & !1, ret.sp);
            if let Some(stacked) = ret.interrupted(machine, psp) {
                (pc, sp, lr) = (stacked.pc, stacked.sp, Some(stacked.lr));
            }
        }
        frames
    }

    /// The names of the user's words that core 0 is in, innermost first; or else of the innermost word.
    pub(crate) fn running_words(&self) -> Vec<String> {
        let Some(forth) = self.forth() else {
            return Vec::new();
        };
        let mut frames = self.backtrace(&forth.dictionary(), 0, None);
        frames.retain(|frame| frame.word.is_some());
        if frames.iter().any(Frame::is_users) {
            frames.retain(Frame::is_users);
        } else {
            frames.truncate(1);
        }
        frames.into_iter().map(|frame| frame.title).collect()
    }
}
