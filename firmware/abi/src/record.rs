//! The debug record: a compiled word's source, and where everything is at each of its tokens.
//!
//! A record is a [`Prologue`] and then [`Item`]s up to an end mark. Numbers are LEB128.
//!
//! A token that runs has a [`Stop`]. One that needed no instruction shares its address with the
//! next; whenever the program counter reaches an address, all stops there happen, in order.

use crate::layout::TOP_REGISTER;

/// How a word's frame is built: the saved link register, the locals, then any `>r` cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Prologue {
    /// Bytes of locals and loop counters.
    pub frame_bytes: u32,
    /// False for a word that calls nothing, whose return address stays in `lr`.
    pub saves_link: bool,
    /// How many stack items the word needs on every path.
    pub inputs: u8,
}

/// How a local is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A cell.
    Cell,
    /// Two cells, the high one at the lower address.
    Double,
    /// A 64-bit float.
    Float,
    /// The first byte of a cell.
    Char,
    /// A cell with an execution token.
    Xt,
    /// Bytes.
    Buffer,
    /// A loop's index, and its limit in the next cell.
    Loop,
}

/// What naming a local gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Its value.
    Value,
    /// Its value, and `addr` gives its address.
    Addressable,
    /// Its address.
    Address,
}

/// The type of a local.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flavour {
    /// How it is stored.
    pub storage: Storage,
    /// What naming it gives.
    pub access: Access,
}

impl Flavour {
    /// Every type marker.
    pub const MARKERS: [(&'static str, Flavour); 14] = [
        ("W:", Flavour::new(Storage::Cell, Access::Value)),
        ("WA:", Flavour::new(Storage::Cell, Access::Addressable)),
        ("W^", Flavour::new(Storage::Cell, Access::Address)),
        ("D:", Flavour::new(Storage::Double, Access::Value)),
        ("DA:", Flavour::new(Storage::Double, Access::Addressable)),
        ("D^", Flavour::new(Storage::Double, Access::Address)),
        ("F:", Flavour::new(Storage::Float, Access::Value)),
        ("FA:", Flavour::new(Storage::Float, Access::Addressable)),
        ("F^", Flavour::new(Storage::Float, Access::Address)),
        ("C:", Flavour::new(Storage::Char, Access::Value)),
        ("CA:", Flavour::new(Storage::Char, Access::Addressable)),
        ("C^", Flavour::new(Storage::Char, Access::Address)),
        ("XT:", Flavour::new(Storage::Xt, Access::Value)),
        ("XTA:", Flavour::new(Storage::Xt, Access::Addressable)),
    ];

    /// A flavour of these parts.
    pub const fn new(storage: Storage, access: Access) -> Flavour {
        Flavour { storage, access }
    }

    /// Its type marker; empty for buffers and loops, which have none.
    pub fn marker(self) -> &'static str {
        let found = Self::MARKERS.iter().find(|(_, flavour)| *flavour == self);
        found.map_or("", |(marker, _)| marker)
    }

    fn encode(self) -> u32 {
        (self.access as u32) << 3 | self.storage as u32
    }

    fn decode(bits: u32) -> Option<Flavour> {
        use Storage::*;
        let storages = [Cell, Double, Float, Char, Xt, Buffer, Loop];
        let accesses = [Access::Value, Access::Addressable, Access::Address];
        Some(Flavour::new(
            *storages.get(bits as usize & 7)?,
            *accesses.get(bits as usize >> 3)?,
        ))
    }
}

/// A local or a loop counter. Those visible at a stop form a list, newest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Declaration {
    /// Names it within the record. Not 0.
    pub id: u32,
    /// The next older one visible with it, or 0. It is less than `id`.
    pub parent: u32,
    /// Its type.
    pub flavour: Flavour,
    /// How many bytes below the top of the locals it starts.
    pub position: u32,
    /// Its size in bytes.
    pub size: u32,
}

/// Where an item of the data stack is, while it is not in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cached {
    /// In this register.
    Register(u8),
    /// Nowhere: the compiler knows its value.
    Constant(u32),
    /// It is true if this ARM condition holds.
    Condition(u8),
}

/// The data stack as the compiler sees it: some cached items on top of the part in memory.
#[derive(Clone, Copy, Debug)]
pub struct StackShape {
    /// The first `count` are the cached items, deepest first.
    pub items: [Cached; StackShape::CAPACITY],
    /// How many items are cached.
    pub count: u8,
    /// How many cells above the stack register the part in memory starts.
    pub offset: u8,
}

impl StackShape {
    /// The most items that can be cached.
    pub const CAPACITY: usize = 7;
    /// The shape at every call, return and meeting of paths.
    pub const SETTLED: StackShape = StackShape {
        items: [Cached::Register(TOP_REGISTER); Self::CAPACITY],
        count: 1,
        offset: 0,
    };

    /// The cached items, deepest first.
    pub fn cached(&self) -> &[Cached] {
        &self.items[..usize::from(self.count)]
    }
}

impl PartialEq for StackShape {
    fn eq(&self, other: &Self) -> bool {
        self.offset == other.offset && self.cached() == other.cached()
    }
}

/// The state of things just before a token runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    /// Bytes from the start of the code.
    pub offset: u32,
    /// The id of the newest visible local, or 0.
    pub scope: u32,
    /// Cells that `>r` has pushed, unless that depends on the path taken.
    pub pushed: Option<u16>,
    /// Where the data stack is.
    pub stack: StackShape,
}

impl Stop {
    /// What the first stop is coded against. Each later one is coded against the one before.
    const START: Stop = Stop {
        offset: 0,
        scope: 0,
        pushed: Some(0),
        stack: StackShape::SETTLED,
    };
}

/// One part of a record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item<'a> {
    /// A token, with whatever it parsed. The first on a line starts with `\n` and its indentation.
    Token(&'a [u8], Option<Stop>),
    /// A local, and its name.
    Local(&'a [u8], Declaration),
}

// An item starts with the length of its text times four, plus one of these.
const END: u32 = 0;
const PLAIN_TOKEN: u32 = 1;
const RUNNING_TOKEN: u32 = 2;
const LOCAL: u32 = 3;
// A stop starts with the halfwords since the last one times eight, plus these for what follows.
const NEW_SCOPE: u32 = 1;
const NEW_PUSHED: u32 = 2;
const UNSETTLED: u32 = 4;
// A cached item is a register's number, or one of these.
const CONSTANT: u32 = 8;
const FIRST_CONDITION: u32 = 16;

/// The longest forwarding record.
pub const FORWARDING_BYTES: u32 = 8;

/// Writes the record that a RAM word keeps when its items are set aside, and gives its length.
/// Its end mark holds their position, a multiple of 4; see [`State`](crate::state::State).
pub fn write_forwarding(buffer: &mut [u8], prologue: Prologue, position: u32) -> u32 {
    let mut writer = Writer::new(buffer, prologue.frame_bytes, prologue.saves_link);
    writer.buffer[0] |= prologue.inputs << 1;
    writer.number(position | END);
    writer.length as u32
}

/// Writes a record into a buffer.
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    length: usize,
    last: Stop,
}

impl<'a> Writer<'a> {
    /// Starts a record. The arguments are those of its [`Prologue`].
    pub fn new(buffer: &'a mut [u8], frame_bytes: u32, saves_link: bool) -> Self {
        let mut writer = Writer {
            buffer,
            length: 0,
            last: Stop::START,
        };
        writer.number(saves_link.into());
        writer.number(frame_bytes / 4);
        writer
    }

    /// Adds a token.
    pub fn token<'t>(&mut self, text: impl Iterator<Item = &'t [u8]> + Clone, stop: Option<Stop>) {
        let text = text.flatten().copied();
        self.text(
            if stop.is_some() {
                RUNNING_TOKEN
            } else {
                PLAIN_TOKEN
            },
            text,
        );
        if let Some(stop) = stop {
            self.stop(stop);
        }
    }

    /// Adds a local.
    pub fn local(&mut self, name: impl Iterator<Item = u8> + Clone, local: Declaration) {
        self.text(LOCAL, name);
        for number in [
            local.id,
            local.parent,
            local.flavour.encode(),
            local.position,
            local.size,
        ] {
            self.number(number);
        }
    }

    /// Ends the record, sets [`Prologue::inputs`], and gives the length if the buffer held it.
    pub fn finish(mut self, inputs: u8) -> Option<usize> {
        self.number(END);
        *self.buffer.first_mut()? |= inputs.min(63) << 1;
        (self.length <= self.buffer.len()).then_some(self.length)
    }

    fn stop(&mut self, stop: Stop) {
        let flag = |set: bool, bit: u32| if set { bit } else { 0 };
        let flags = flag(stop.scope != self.last.scope, NEW_SCOPE)
            | flag(stop.pushed != self.last.pushed, NEW_PUSHED)
            | flag(stop.stack != StackShape::SETTLED, UNSETTLED);
        self.number(((stop.offset - self.last.offset) / 2) << 3 | flags);
        if flags & NEW_SCOPE != 0 {
            self.number(stop.scope);
        }
        if flags & NEW_PUSHED != 0 {
            self.number(stop.pushed.map_or(0, |cells| u32::from(cells) + 1));
        }
        if flags & UNSETTLED != 0 {
            self.shape(&stop.stack);
        }
        self.last = stop;
    }

    fn shape(&mut self, shape: &StackShape) {
        self.number(u32::from(shape.offset) << 3 | u32::from(shape.count));
        for item in shape.cached() {
            match *item {
                Cached::Register(register) => self.number(register.into()),
                Cached::Condition(condition) => self.number(FIRST_CONDITION + u32::from(condition)),
                Cached::Constant(value) => {
                    self.number(CONSTANT);
                    self.number(value << 1 ^ (value as i32 >> 31) as u32);
                }
            }
        }
    }

    fn text(&mut self, tag: u32, text: impl Iterator<Item = u8> + Clone) {
        self.number((text.clone().count() as u32) << 2 | tag);
        text.for_each(|byte| self.byte(byte));
    }

    fn number(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.byte(number as u8 | 0x80);
            number >>= 7;
        }
        self.byte(number as u8);
    }

    fn byte(&mut self, byte: u8) {
        if let Some(slot) = self.buffer.get_mut(self.length) {
            *slot = byte;
        }
        self.length += 1;
    }
}

/// Reads the items of a record. A damaged record ends early.
pub struct Reader<'a> {
    rest: &'a [u8],
    last: Stop,
}

impl<'a> Reader<'a> {
    /// Opens the record that `bytes` starts with.
    pub fn new(bytes: &'a [u8]) -> Option<(Prologue, Self)> {
        let mut reader = Reader {
            rest: bytes,
            last: Stop::START,
        };
        let flags = reader.number()?;
        let prologue = Prologue {
            saves_link: flags & 1 != 0,
            inputs: (flags >> 1) as u8,
            frame_bytes: u32::from(u16::try_from(reader.number()?).ok()?) * 4,
        };
        Some((prologue, reader))
    }

    /// Where the items are, if this record only forwards. Position 0 is nowhere.
    pub fn forwarded_to(&self) -> Option<u32> {
        Reader { ..*self }.number().filter(|head| head & 3 == END)
    }

    /// Opens a record that was set aside, given all from its position to the top of the stretch.
    /// It is behind its length, by which one that has been partly dropped is known.
    pub fn set_aside(bytes: &'a [u8]) -> Option<(Prologue, Self)> {
        Reader::new(bytes.get(4..)?.get(..crate::cell_at(bytes, 0)? as usize)?)
    }

    fn item(&mut self) -> Option<Item<'a>> {
        let head = self.number()?;
        let (text, rest) = self.rest.split_at_checked(head as usize >> 2)?;
        self.rest = rest;
        match head & 3 {
            PLAIN_TOKEN => Some(Item::Token(text, None)),
            RUNNING_TOKEN => Some(Item::Token(text, Some(self.stop()?))),
            LOCAL => Some(Item::Local(text, self.declaration()?)),
            _ => None,
        }
    }

    fn declaration(&mut self) -> Option<Declaration> {
        let local = Declaration {
            id: self.number()?,
            parent: self.number()?,
            flavour: Flavour::decode(self.number()?)?,
            position: self.number()?,
            size: self.number()?,
        };
        (local.parent < local.id).then_some(local)
    }

    fn stop(&mut self) -> Option<Stop> {
        let head = self.number()?;
        self.last.offset = self.last.offset.checked_add((head >> 3) * 2)?;
        if head & NEW_SCOPE != 0 {
            self.last.scope = self.number()?;
        }
        if head & NEW_PUSHED != 0 {
            self.last.pushed = self.number()?.checked_sub(1).map(|cells| cells as u16);
        }
        self.last.stack = if head & UNSETTLED != 0 {
            self.shape()?
        } else {
            StackShape::SETTLED
        };
        Some(self.last)
    }

    fn shape(&mut self) -> Option<StackShape> {
        let head = self.number()?;
        let mut shape = StackShape {
            count: head as u8 & 7,
            offset: (head >> 3) as u8,
            ..StackShape::SETTLED
        };
        for item in &mut shape.items[..usize::from(shape.count)] {
            *item = match self.number()? {
                register @ ..CONSTANT => Cached::Register(register as u8),
                CONSTANT => {
                    let zigzag = self.number()?;
                    Cached::Constant(zigzag >> 1 ^ (zigzag & 1).wrapping_neg())
                }
                condition => Cached::Condition(condition.checked_sub(FIRST_CONDITION)? as u8),
            };
        }
        Some(shape)
    }

    fn number(&mut self) -> Option<u32> {
        let mut number = 0;
        for shift in (0..32).step_by(7) {
            let (&byte, rest) = self.rest.split_first()?;
            self.rest = rest;
            number |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }
}

impl<'a> Iterator for Reader<'a> {
    type Item = Item<'a>;

    fn next(&mut self) -> Option<Item<'a>> {
        let item = self.item();
        if item.is_none() {
            self.rest = &[];
        }
        item
    }
}
