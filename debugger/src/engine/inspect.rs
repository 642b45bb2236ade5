//! What there is to see where the debugger has stopped, and changing it.

use std::rc::Rc;

use armv6m_emu::Disassembly;
use rp2040::Register;
use zeptoemu_boards::Input;
use zeptoemu_boards::forth::{
    Dialect, Dictionary, Frame, Listing, Location, Number, Shape, StackItem, Value, Word, WordKind,
};

use super::{Debugger, Stop, Target};

impl Debugger {
    /// The frames of the selected core, innermost first.
    pub fn frames(&self) -> Vec<Frame> {
        if self.board().at_prompt() && self.core == 0 && self.token.is_none() {
            return Vec::new();
        }
        let mut frames = self.program.backtrace(&self.history, self.core, self.token);
        if matches!(self.stop, Stop::Exception(_)) && !self.is_moving() {
            // The kernel word that throws shows as the token of its caller.
            frames.drain(..frames.iter().position(Frame::is_compiled).unwrap_or(0));
        }
        frames
    }

    pub(super) fn frames_of(&self, core: usize, token: Option<usize>) -> Vec<Frame> {
        self.board().backtrace(self.dictionary(), core, token)
    }

    pub(crate) fn selected_frame(&self) -> Option<Frame> {
        self.frames().into_iter().nth(self.selected)
    }

    /// The data stack, top last.
    pub fn stack(&self) -> Vec<StackItem> {
        if let Some(addresses) = &self.prompt_stack
            && self.core == 0
            && self.board().at_prompt()
        {
            let item = |&address: &u32| {
                Some(StackItem {
                    value: self.board().machine().peek_u32(address).ok()?,
                    location: Location::Memory(address),
                })
            };
            return addresses.iter().filter_map(item).collect();
        }
        self.board()
            .forth()
            .map(|forth| forth.data_stack(self.dictionary(), self.core, self.token))
            .unwrap_or_default()
    }

    pub(crate) fn float_stack(&self) -> Vec<f64> {
        let floats = self
            .board()
            .forth()
            .map(|forth| forth.float_stack())
            .unwrap_or_default();
        floats.into_iter().map(|(float, _)| float).collect()
    }

    /// The values that their names find, oldest first.
    pub fn values(&self) -> Vec<Value> {
        let mut values = self
            .board()
            .forth()
            .map(|forth| forth.values(self.dictionary()))
            .unwrap_or_default();
        for value in &mut values {
            value.initial = value
                .initial
                .or_else(|| self.program.first_seen(&value.name, value.address));
        }
        values
    }

    /// The source of a compiled word.
    pub fn listing(&self, word: &Word) -> Option<Rc<Listing>> {
        self.program.listing(self.board(), word)
    }

    /// Whether `word` is one of the built-in Forth's that has given up its debug record.
    pub(crate) fn lacks_record(&self, word: &Word) -> bool {
        self.board().dialect() == Some(Dialect::BuiltIn)
            && word.home.is_users()
            && word.kind == WordKind::Code
            && self.listing(word).is_none()
    }

    pub(crate) fn dictionary(&self) -> &Dictionary {
        &self.program.dictionary
    }

    /// Brings the dictionary up to date for a look at a board that is running.
    pub(crate) fn look(&mut self) {
        if self
            .task
            .as_ref()
            .is_some_and(|task| !task.follows_dictionary)
        {
            self.program.refresh(&self.history);
        }
    }

    pub(crate) fn register(&self, core: usize, register: Register) -> u32 {
        self.board().machine().register(core, register)
    }

    pub(crate) fn read(&self, (address, shape): (u32, Shape)) -> Option<Number> {
        shape.read(self.board().machine(), address)
    }

    /// The local of `frame`, value, variable or symbol of that name.
    pub(crate) fn find_cell(&self, frame: Option<&Frame>, name: &str) -> Option<(u32, Shape)> {
        frame
            .and_then(|frame| frame.local(name))
            .map(|local| (local.address, local.form.shape()))
            .or_else(|| self.cell(&Target::Data(name.to_owned())))
    }

    /// The word or symbol that holds `address`, with the offset into it.
    pub(crate) fn symbol_at(&self, address: u32) -> Option<String> {
        self.board().symbol_at(self.dictionary(), address)
    }

    pub(crate) fn disassemble(&self, address: u32) -> Option<Disassembly> {
        let mut bytes = [0; 4];
        let machine = self.board().machine();
        machine
            .peek(address, &mut bytes)
            .or_else(|_| machine.peek(address, &mut bytes[..2]))
            .ok()?;
        let mut instruction = armv6m_emu::disassemble(address, &bytes)?;
        if let Some(name) = instruction
            .target
            .filter(|_| instruction.is_call)
            .and_then(|target| self.symbol_at(target))
        {
            instruction.text = format!("bl {name}");
        }
        Some(instruction)
    }

    /// Changes the item that lies `depth` below the top of the data stack.
    pub(crate) fn set_stack_item(&mut self, depth: usize, value: u32) -> Result<(), String> {
        let stack = self.stack();
        let item = stack
            .iter()
            .rev()
            .nth(depth)
            .ok_or_else(|| format!("the stack has only {} items", stack.len()))?;
        match item.location {
            Location::Memory(address) => {
                self.input(Input::Poke(address, value.to_le_bytes().to_vec()))
            }
            Location::Register(number) => {
                self.input(Input::Register(self.core, Register::R(number), value))
            }
            Location::Implied => {
                return Err("this item is folded into the code here, or shares a register with its copy; step on, and set it then".to_owned());
            }
        }
        Ok(())
    }
}
