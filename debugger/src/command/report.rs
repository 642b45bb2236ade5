//! The commands that only look.

use rp2040::Register;
use zeptoemu_boards::forth::{Form, Home, Shape, Word};

use super::control::no_such_cell;
use super::{COMMANDS, Reply, parse};
use crate::Debugger;
use crate::engine::Entry;
use crate::show;

const MAX_DUMP_BYTES: u32 = 1 << 16;
/// How much code is shown at an address that lies in no word.
const LOOSE_CODE_BYTES: u32 = 32;

fn lines(lines: impl IntoIterator<Item = String>) -> Reply {
    Ok(lines.into_iter().collect::<Vec<_>>().join("\n"))
}

pub(super) fn points(debugger: &Debugger, _: &str) -> Reply {
    lines(debugger.points.iter().map(ToString::to_string))
}

fn require_record(debugger: &Debugger, word: &Word) -> Result<(), String> {
    match debugger.lacks_record(word) {
        true => Err(format!(
            "`{}` gave up its debug record when RAM ran short; compile it to flash to keep that",
            word.name
        )),
        false => Ok(()),
    }
}

pub(super) fn locals(debugger: &Debugger, _: &str) -> Reply {
    let frame = debugger.selected_frame();
    if let Some(word) = frame.as_ref().and_then(|frame| frame.word.as_ref()) {
        require_record(debugger, word)?;
    }
    let locals = frame.map(|frame| frame.locals).unwrap_or_default();
    let named = locals
        .iter()
        .filter(|local| !matches!(local.form, Form::Loop | Form::Pushed));
    lines(named.map(|local| format!("{} = {}", local.name, debugger.show_local(local))))
}

pub(super) fn values(debugger: &Debugger, _: &str) -> Reply {
    lines(debugger.values().into_iter().map(|value| {
        let initial = value
            .initial
            .map_or("?".to_owned(), |initial| debugger.radix.number(initial));
        format!(
            "{} = {} (initial {initial}, {})",
            value.name,
            debugger.radix.number(value.now),
            value.home
        )
    }))
}

pub(super) fn stack(debugger: &Debugger, _: &str) -> Reply {
    let (cells, floats) = (debugger.stack(), debugger.float_stack());
    let mut text = format!("<{}>", cells.len());
    text.extend(
        cells
            .iter()
            .map(|item| format!(" {}", debugger.radix.cell(item.value))),
    );
    if !floats.is_empty() {
        text += &format!("\nfloats <{}>", floats.len());
        text.extend(floats.iter().map(|float| format!(" {float:?}")));
    }
    Ok(text)
}

pub(super) fn backtrace(debugger: &Debugger, _: &str) -> Reply {
    lines(
        debugger
            .frames()
            .iter()
            .enumerate()
            .map(|(index, frame)| format!("#{index} {}", frame.title)),
    )
}

pub(super) fn print(debugger: &Debugger, name: &str) -> Reply {
    let frame = debugger.selected_frame();
    if let Some(local) = frame.as_ref().and_then(|frame| frame.local(name)) {
        return Ok(format!("{name} = {}", debugger.show_local(local)));
    }
    let cell = debugger
        .find_cell(None, name)
        .or(parse::address(name).map(|address| (address, Shape::Cell)));
    let number = cell
        .and_then(|cell| debugger.read(cell))
        .ok_or_else(|| no_such_cell(name))?;
    Ok(format!("{name} = {}", debugger.radix.number(number)))
}

/// The word of that name, or else the selected frame's, with the token that is current in it.
fn chosen_word(debugger: &Debugger, name: &str) -> Result<(Word, Option<usize>), String> {
    match debugger.selected_frame() {
        _ if !name.is_empty() => Ok((
            debugger
                .dictionary()
                .find(name)
                .cloned()
                .ok_or_else(|| format!("there is no word `{name}`"))?,
            None,
        )),
        Some(frame) => Ok((
            frame.word.ok_or("this frame is no Forth word")?,
            frame.token,
        )),
        None => Err("no word is running".to_owned()),
    }
}

pub(super) fn list(debugger: &Debugger, name: &str) -> Reply {
    let (word, current) = chosen_word(debugger, name)?;
    require_record(debugger, &word)?;
    let Some(listing) = debugger.listing(&word) else {
        return Ok(
            format!("{} ({}) {}", word.name, word.home, word.description)
                .trim_end()
                .to_owned(),
        );
    };
    let mut text = format!(": {}", word.name);
    for (index, token) in listing.tokens.iter().enumerate() {
        text += &token
            .indentation
            .map_or(" ".to_owned(), |spaces| format!("\n{}", " ".repeat(spaces)));
        text += if current == Some(index) { "▶" } else { "" };
        text += &token.text;
    }
    Ok(text)
}

pub(super) fn disassemble(debugger: &Debugger, name: &str) -> Reply {
    let pc = debugger.register(debugger.core, Register::PC);
    let loose = parse::address(name).or_else(|| debugger.board().symbols()?.address(name));
    let (code, listing) = match (
        chosen_word(debugger, name),
        loose.or(name.is_empty().then_some(pc)),
    ) {
        (Ok((word, _)), _) if word.home != Home::Kernel || !name.is_empty() => {
            (word.code.clone(), debugger.listing(&word))
        }
        (_, Some(start)) => (start & !1..start.saturating_add(LOOSE_CODE_BYTES), None),
        (word, None) => return word.map(|_| String::new()),
    };
    let mut rows = Vec::new();
    let mut address = code.start;
    while let Some(instruction) = debugger.disassemble(address).filter(|_| address < code.end) {
        let tokens = listing.iter().flat_map(|listing| &listing.tokens);
        rows.extend(
            tokens
                .filter(|token| token.address == Some(address))
                .map(|token| token.text.clone()),
        );
        rows.push(format!(
            "{} {address:#010x}  {}",
            if address == pc { "▶" } else { " " },
            instruction.text
        ));
        address = address.saturating_add(instruction.length);
    }
    lines(rows)
}

pub(super) fn words(debugger: &Debugger, text: &str) -> Reply {
    let words = debugger.matching_words(text);
    lines(
        words
            .iter()
            .filter(|word| !text.is_empty() || word.home.is_users())
            .map(|word| {
                format!(
                    "{:#010x} {:7} {} {}",
                    word.code.start, word.home, word.name, word.description
                )
                .trim_end()
                .to_owned()
            }),
    )
}

pub(super) fn registers(debugger: &Debugger, _: &str) -> Reply {
    let row = |(name, register)| {
        format!(
            "{name:8} {:#010x} {:#010x}",
            debugger.register(0, register),
            debugger.register(1, register)
        )
    };
    lines(
        [format!("{:8} {:10} core 1", "", "core 0")]
            .into_iter()
            .chain(show::registers().map(row)),
    )
}

pub(super) fn memory(debugger: &Debugger, text: &str) -> Reply {
    let (place, length) = text.split_once(' ').unwrap_or((text, "64"));
    let start = debugger
        .address_of(place)
        .ok_or_else(|| no_such_cell(place))?;
    let end = start.saturating_add(parse::cell(length.trim())?.min(MAX_DUMP_BYTES));
    let row = |address: u32| {
        let mut bytes = vec![0; (end - address).min(16) as usize];
        debugger
            .board()
            .machine()
            .peek(address, &mut bytes)
            .map_err(|error| format!("there is {error}"))?;
        Ok(format!(
            "{address:#010x}  {:47}  {}",
            show::hex_bytes(&bytes),
            show::ascii(&bytes)
        ))
    };
    lines(
        (start..end)
            .step_by(16)
            .map(row)
            .collect::<Result<Vec<_>, String>>()?,
    )
}

pub(super) fn pins(debugger: &Debugger, _: &str) -> Reply {
    lines(
        debugger
            .pins_in_use()
            .into_iter()
            .map(|(number, name, pin)| {
                let (level, direction) = (
                    if pin.high { "high" } else { "low" },
                    if pin.output { "out" } else { "in" },
                );
                format!("{number:2} {level:4} {direction:3} {} {name}", pin.function)
                    .trim_end()
                    .to_owned()
            }),
    )
}

pub(crate) fn timeline_row(entry: &Entry) -> String {
    zeptoemu_boards::plain_text(entry.text.lines().next().unwrap_or_default().as_bytes())
}

pub(super) fn timeline(debugger: &Debugger, _: &str) -> Reply {
    lines(
        debugger
            .history
            .timeline
            .entries
            .iter()
            .map(|entry| format!("{:>12}  {}", show::time(entry.time), timeline_row(entry))),
    )
}

pub(super) fn state(debugger: &Debugger, _: &str) -> Reply {
    let machine = debugger.board().machine();
    let (snapshots, bytes) = debugger.history.size();
    lines([
        format!("time: {}", show::time(machine.time())),
        format!("instructions: {}", machine.instructions()),
        format!("hash: {:016x}", machine.state_hash()),
        format!("history: {snapshots} snapshots in {} KiB", bytes / 1024),
    ])
}

pub(super) fn help(_: &Debugger, _: &str) -> Reply {
    lines(COMMANDS.iter().map(|command| {
        format!(
            "{:30} {}",
            format!("{} {}", command.name, command.arguments),
            command.help
        )
    }))
}

impl Debugger {
    /// The address that `text` is, or of the local, data, word or symbol that it names.
    pub(crate) fn address_of(&self, text: &str) -> Option<u32> {
        let cell = self
            .find_cell(self.selected_frame().as_ref(), text)
            .map(|cell| cell.0);
        cell.or_else(|| Some(self.dictionary().find(text)?.code.start))
            .or(parse::address(text))
            .or(parse::cell(text).ok())
    }

    /// The named words that hold `text`, in the order of a search.
    pub(crate) fn matching_words(&self, text: &str) -> Vec<&Word> {
        let text = text.to_lowercase();
        self.dictionary()
            .words()
            .iter()
            .filter(|word| word.is_named && word.name.to_lowercase().contains(&text))
            .collect()
    }

    /// The pins that have a name, belong to a peripheral, are driven or have moved: each with its number and name.
    pub(crate) fn pins_in_use(&self) -> Vec<(u8, &str, rp2040::Pin)> {
        let levels = self
            .history
            .timeline
            .pins
            .iter()
            .map(|change| change.levels);
        let ever_high = levels.fold(0, |all, levels| all | levels);
        let name = |number| {
            self.board()
                .spec()
                .named_pins()
                .find(|named| named.pin == number)
                .map_or("", |named| named.name)
        };
        let pins = (0..rp2040::PINS)
            .map(|number| (number, name(number), self.board().machine().pin(number)));
        pins.filter(|(number, name, pin)| {
            !name.is_empty()
                || pin.output
                || !matches!(pin.function, "none" | "SIO")
                || ever_high >> number & 1 == 1
        })
        .collect()
    }
}
