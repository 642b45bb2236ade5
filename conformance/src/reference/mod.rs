//! Evaluates a program's tree in the plainest way. It shares nothing with the firmware.

mod words;

use crate::syntax::{Block, Program, Step, TABLE, Type, Variable};

const MAX_STOPS: usize = 5000;

/// The moment before a token runs.
#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    /// The token, with what it parses.
    pub token: String,
    /// How many words of the program are running, quotations included.
    pub depth: usize,
    /// The data stack, top last. An address or xt is `None`.
    pub stack: Vec<Option<i32>>,
    /// The locals in scope in the running word, oldest first. A loop has an empty name.
    pub locals: Vec<(String, Shown)>,
}

/// What a local holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Shown {
    /// A cell or a character.
    Cell(i32),
    /// A double.
    Double(i64),
    /// A float.
    Float(f64),
    /// A buffer.
    Cells(Vec<i32>),
    /// A loop's index and limit.
    Loop(i32, i32),
    /// An xt, or a buffer that was never written.
    Unknown,
}

#[derive(Clone, Copy)]
enum Item<'a> {
    Number(i32),
    /// A slot, and a cell within it.
    Address(usize, usize),
    Xt(&'a Block),
}

struct Slot<'a> {
    content: Shown,
    action: Option<&'a Block>,
}

struct Binding<'a> {
    variable: Option<&'a Variable>,
    slot: usize,
    block_scoped: bool,
}

/// What ends a block early.
enum Jump {
    Leave,
    Exit,
    Throw(i32),
    TooLong,
}

type Flow = Result<(), Jump>;

struct Evaluator<'a> {
    program: &'a Program,
    stack: Vec<Item<'a>>,
    floats: Vec<f64>,
    pushed: Vec<Item<'a>>,
    /// The table, then the values, then each local that has ever been bound.
    slots: Vec<Slot<'a>>,
    frames: Vec<Vec<Binding<'a>>>,
    output: String,
    stops: Vec<Stop>,
}

/// What `main` prints, and its stops, unless there are too many.
pub fn run(program: &Program) -> Option<(String, Vec<Stop>)> {
    let initial = program
        .values
        .iter()
        .map(|&(Variable { kind, .. }, number)| match kind {
            Type::Double => Shown::Double(number.into()),
            Type::Float => Shown::Float(number.into()),
            _ => Shown::Cell(number),
        });
    let contents = [Shown::Cells(TABLE.into())].into_iter().chain(initial);
    let mut evaluator = Evaluator {
        program,
        stack: Vec::new(),
        floats: Vec::new(),
        pushed: Vec::new(),
        slots: contents
            .map(|content| Slot {
                content,
                action: None,
            })
            .collect(),
        frames: Vec::new(),
        output: String::new(),
        stops: Vec::new(),
    };
    evaluator.call(program.words.last()?, ";").ok()?;
    Some((evaluator.output, evaluator.stops))
}

impl<'a> Evaluator<'a> {
    fn frame(&mut self) -> &mut Vec<Binding<'a>> {
        self.frames.last_mut().expect("a word is running")
    }

    fn stop(&mut self, token: &str) -> Flow {
        let stack = self.stack.iter().map(|item| {
            if let Item::Number(number) = item {
                Some(*number)
            } else {
                None
            }
        });
        let locals = self.frames.last().into_iter().flatten().map(|binding| {
            let name = binding.variable.map_or("", |variable| &variable.name);
            (name.to_owned(), self.slots[binding.slot].content.clone())
        });
        self.stops.push(Stop {
            token: token.into(),
            depth: self.frames.len(),
            stack: stack.collect(),
            locals: locals.collect(),
        });
        if self.stops.len() > MAX_STOPS {
            Err(Jump::TooLong)
        } else {
            Ok(())
        }
    }

    fn call(&mut self, body: &'a Block, closer: &str) -> Flow {
        self.frames.push(Vec::new());
        let flow = self.steps(body).and_then(|()| self.stop(closer));
        self.frames.pop();
        if let Err(Jump::Exit) = flow {
            Ok(())
        } else {
            flow
        }
    }

    fn steps(&mut self, block: &'a Block) -> Flow {
        block.iter().try_for_each(|step| self.step(step))
    }

    /// Runs a block up to and with its closing token, if that is one that runs. Its locals go,
    /// but for Gforth's where they `survive`.
    fn block(&mut self, block: &'a Block, closer: Option<&str>, survive: bool) -> Flow {
        let start = self.frame().len();
        self.steps(block)?;
        closer.map_or(Ok(()), |closer| self.stop(closer))?;
        let declared = self.frame().split_off(start);
        self.frame().extend(
            declared
                .into_iter()
                .filter(|binding| survive && !binding.block_scoped),
        );
        Ok(())
    }

    fn step(&mut self, step: &'a Step) -> Flow {
        if !matches!(
            step,
            Step::Until(_)
                | Step::While(..)
                | Step::Case(..)
                | Step::Scope(_)
                | Step::Word("unloop")
        ) {
            self.stop(&self.program.token(step))?;
        }
        let start = self.frame().len();
        match step {
            Step::Number(number) => self.push(*number),
            Step::Word(word) => self.word(word)?,
            Step::Name(prefix, name) => self.name(prefix, name)?,
            Step::Call(index) => self.call(&self.program.words[*index], ";")?,
            Step::Quotation(body) => self.stack.push(Item::Xt(body)),
            Step::Declare {
                block_scoped,
                taken,
                zeroed,
            } => {
                for variable in taken.iter().chain(zeroed) {
                    self.bind(Some(variable), zero(variable.kind), *block_scoped);
                }
                for (index, variable) in taken.iter().enumerate().rev() {
                    let slot = self.frame()[start + index].slot;
                    self.store(slot, variable.kind);
                }
            }
            Step::If(taken, other) => match (self.pop() != 0, other) {
                (true, _) => self.block(taken, other.as_ref().map(|_| "else"), false)?,
                (false, Some(other)) => self.block(other, None, false)?,
                (false, None) => {}
            },
            Step::Loop(opener, body, closer) => {
                let flow = self.counted_loop(opener, body, closer);
                self.frame().truncate(start);
                if !matches!(flow, Err(Jump::Leave)) {
                    flow?;
                }
            }
            Step::Until(body) => loop {
                self.frame().truncate(start);
                self.block(body, Some("until"), true)?;
                if self.pop() != 0 {
                    break;
                }
            },
            Step::While(test, body) => loop {
                self.frame().truncate(start);
                self.block(test, Some("while"), true)?;
                if self.pop() == 0 {
                    break;
                }
                self.block(body, Some("repeat"), false)?;
            },
            Step::Case(arms, default) => self.choose(arms, default)?,
            Step::Scope(body) => self.block(body, None, false)?,
        }
        Ok(())
    }

    fn counted_loop(&mut self, opener: &str, body: &'a Block, closer: &str) -> Flow {
        let (mut index, limit) = (self.pop(), self.pop());
        let slot = self.bind(None, Shown::Loop(index, limit), true);
        if opener == "?do" && index == limit {
            return Ok(());
        }
        loop {
            self.block(body, Some(closer), false)?;
            let step = if closer == "+loop" { self.pop() } else { 1 };
            let before = i64::from(index.wrapping_sub(limit));
            if (before < 0) != (before + i64::from(step) < 0) {
                return Ok(());
            }
            index = index.wrapping_add(step);
            self.slots[slot].content = Shown::Loop(index, limit);
        }
    }

    fn choose(&mut self, arms: &'a [(i32, Block)], default: &'a Block) -> Flow {
        for (key, body) in arms {
            self.stop(&key.to_string())?;
            self.push(*key);
            self.stop("of")?;
            let (_, selector) = (self.pop(), self.pop());
            if selector == *key {
                return self.block(body, Some("endof"), false);
            }
            self.push(selector);
        }
        self.block(default, Some("endcase"), false)?;
        self.pop();
        Ok(())
    }

    fn bind(
        &mut self,
        variable: Option<&'a Variable>,
        content: Shown,
        block_scoped: bool,
    ) -> usize {
        let slot = self.slots.len();
        self.slots.push(Slot {
            content,
            action: None,
        });
        self.frame().push(Binding {
            variable,
            slot,
            block_scoped,
        });
        slot
    }

    fn name(&mut self, prefix: &str, name: &str) -> Flow {
        let locals = self
            .frames
            .last()
            .into_iter()
            .flatten()
            .rev()
            .filter_map(|binding| Some((binding.variable?, binding.slot)));
        let values = self
            .program
            .values
            .iter()
            .map(|(variable, _)| variable)
            .zip(1..);
        let (variable, slot) = locals
            .chain(values)
            .find(|(variable, _)| variable.name == name)
            .expect("the name is in scope");
        match (prefix, variable.kind) {
            ("addr", _) => self.stack.push(Item::Address(slot, 0)),
            ("", _) if variable.names_address() => self.stack.push(Item::Address(slot, 0)),
            ("", Type::Xt) => return self.call(self.slots[slot].action.expect("it is set"), ";]"),
            ("" | "action-of", _) => self.fetch(slot),
            ("+to", kind) => {
                self.fetch(slot);
                self.word(match kind {
                    Type::Double => "d+",
                    Type::Float => "f+",
                    _ => "+",
                })?;
                self.store(slot, kind);
            }
            (_, kind) => self.store(slot, kind),
        }
        Ok(())
    }

    fn fetch(&mut self, slot: usize) {
        match self.slots[slot].content {
            Shown::Cell(number) => self.push(number),
            Shown::Double(number) => self.push_double(number),
            Shown::Float(number) => self.floats.push(number),
            _ => self.stack.extend(self.slots[slot].action.map(Item::Xt)),
        }
    }

    fn store(&mut self, slot: usize, kind: Type) {
        self.slots[slot].content = match kind {
            Type::Cell => Shown::Cell(self.pop()),
            Type::Char => Shown::Cell(self.pop() & 0xff),
            Type::Double => Shown::Double(self.pop_double()),
            Type::Float => Shown::Float(self.pop_float()),
            Type::Buffer | Type::Padding => {
                let (source, _) = self.pop_address();
                self.slots[source].content.clone()
            }
            Type::Xt => {
                self.slots[slot].action = Some(self.pop_xt());
                Shown::Unknown
            }
        };
    }

    fn push(&mut self, number: i32) {
        self.stack.push(Item::Number(number));
    }

    fn push_double(&mut self, number: i64) {
        self.push(number as i32);
        self.push((number >> 32) as i32);
    }

    fn pop(&mut self) -> i32 {
        let Some(Item::Number(number)) = self.stack.pop() else {
            panic!("a number is on top")
        };
        number
    }

    fn pop_double(&mut self) -> i64 {
        i64::from(self.pop()) << 32 | i64::from(self.pop() as u32)
    }

    fn pop_float(&mut self) -> f64 {
        self.floats.pop().expect("a float is there")
    }

    fn pop_address(&mut self) -> (usize, usize) {
        let Some(Item::Address(slot, index)) = self.stack.pop() else {
            panic!("an address is on top")
        };
        (slot, index)
    }

    fn pop_xt(&mut self) -> &'a Block {
        let Some(Item::Xt(body)) = self.stack.pop() else {
            panic!("an xt is on top")
        };
        body
    }
}

fn zero(kind: Type) -> Shown {
    match kind {
        Type::Cell | Type::Char => Shown::Cell(0),
        Type::Double => Shown::Double(0),
        Type::Float => Shown::Float(0.0),
        Type::Xt | Type::Buffer | Type::Padding => Shown::Unknown,
    }
}
