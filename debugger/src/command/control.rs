//! The commands that change the board, the breakpoints or the selection.

use zeptoemu_boards::Input;
use zeptoemu_boards::forth::{Shape, WordKind};
use zeptoemu_boards::source::Source;

use super::{Reply, parse};
use crate::Debugger;
use crate::engine::{Catch, Direction, Motion, Target};
use crate::show::{self, Radix};

pub(super) fn eval(debugger: &mut Debugger, text: &str) -> Reply {
    let mut source = Source::default();
    source
        .add_text("eval", text)
        .map_err(|error| error.cause().to_owned())?;
    debugger.upload = None;
    for line in source.lines() {
        debugger.input(Input::Line(line.text.clone()));
    }
    debugger.resume();
    Ok(String::new())
}

pub(super) fn load(debugger: &mut Debugger, path: &str) -> Reply {
    let mut source = Source::default();
    let loaded = source
        .add_file(path.trim_matches('"').as_ref())
        .and_then(|()| debugger.upload(&source));
    loaded
        .map(|()| String::new())
        .map_err(|error| error.to_string())
}

pub(super) fn send(debugger: &mut Debugger, text: &str) -> Reply {
    debugger.input(Input::Bytes(parse::bytes(text)?));
    debugger.resume();
    Ok(String::new())
}

pub(super) fn until(debugger: &mut Debugger, text: &str) -> Reply {
    let target = parse::place(&text.split_whitespace().collect::<Vec<_>>());
    debugger
        .begin(Motion::Until(target), Direction::Forwards, 1)
        .map(|()| String::new())
}

pub(super) fn add_breakpoint(debugger: &mut Debugger, text: &str) -> Reply {
    let (words, condition) = parse::with_condition(text)?;
    let target = parse::place(&words);
    if let Target::Word(name, _) = &target
        && debugger.sites(&target).is_empty()
    {
        if debugger.board().dialect().is_none() {
            return Err(format!(
                "the firmware has no symbol `{name}`; symbols come from an ELF file"
            ));
        } else if debugger.dictionary().find(name).is_some() {
            return Err(format!(
                "`{name}` has no token `{}`; see `list {name}`",
                words[1..].join(" ")
            ));
        }
    }
    Ok(debugger.add_point(target, condition).to_string())
}

pub(super) fn add_watch(debugger: &mut Debugger, text: &str) -> Reply {
    let (words, condition) = parse::with_condition(text)?;
    let [name] = words[..] else {
        return Err("usage: watch NAME [if TEST]".to_owned());
    };
    let local = debugger.selected_frame().and_then(|frame| {
        let local = frame.local(name)?;
        Some(Target::Local {
            name: local.name.clone(),
            address: local.address,
            shape: local.form.shape(),
            frame_end: frame.stack.end,
        })
    });
    let target = local
        .or(parse::address(name).map(Target::Cell))
        .unwrap_or_else(|| Target::Data(name.to_owned()));
    let is_word = debugger
        .dictionary()
        .find(name)
        .is_some_and(|word| word.kind != WordKind::Value);
    match debugger.cell(&target) {
        Some(cell) if debugger.read(cell).is_none() => {
            Err(format!("there is no memory at {:#010x}", cell.0))
        }
        None if is_word || debugger.board().dialect().is_none() => Err(no_such_cell(name)),
        _ => Ok(debugger.add_point(target, condition).to_string()),
    }
}

pub(super) fn no_such_cell(name: &str) -> String {
    format!("`{name}` is no local of this frame, and no value, variable or address")
}

pub(super) fn delete(debugger: &mut Debugger, text: &str) -> Reply {
    let count = debugger.points.len();
    debugger.points.retain(|point| {
        let name = point.target.to_string();
        let is_named = name.trim_start_matches("local ").eq_ignore_ascii_case(text);
        !(text.is_empty()
            || is_named
            || text.split_whitespace().any(|id| id.parse() == Ok(point.id)))
    });
    match count - debugger.points.len() {
        0 if !text.is_empty() => Err(format!("there is no breakpoint or watch `{text}`")),
        deleted => Ok(format!("deleted {deleted}")),
    }
}

pub(super) fn catch(debugger: &mut Debugger, text: &str) -> Reply {
    debugger.catch = parse::choice(
        text,
        &[
            ("uncaught", Catch::Uncaught),
            ("all", Catch::All),
            ("off", Catch::Off),
        ],
    )?;
    Ok(String::new())
}

pub(super) fn cut(debugger: &mut Debugger, _: &str) -> Reply {
    debugger.cut_armed = !debugger.cut_armed;
    Ok(match debugger.cut_armed {
        true => "the power will be cut in the middle of the next flash write".to_owned(),
        false => "the cut is called off".to_owned(),
    })
}

pub(super) fn pin(debugger: &mut Debugger, text: &str) -> Reply {
    let (name, level) = text
        .rsplit_once(' ')
        .ok_or("usage: pin PIN high|low|free")?;
    let level = parse::choice(
        level,
        &[("high", Some(true)), ("low", Some(false)), ("free", None)],
    )?;
    let named = debugger
        .board()
        .spec()
        .named_pins()
        .find(|named| named.name.eq_ignore_ascii_case(name.trim()));
    let pin = named
        .map(|named| named.pin)
        .or(name.trim().parse().ok())
        .filter(|&pin| pin < rp2040::PINS);
    debugger.input(Input::Pin(
        pin.ok_or_else(|| format!("the board has no pin `{name}`"))?,
        level,
    ));
    Ok(String::new())
}

pub(super) fn set(debugger: &mut Debugger, text: &str) -> Reply {
    let ([name, number] | [name, "=", number]) = text.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err("usage: set NAME NUMBER".to_owned());
    };
    let cell = debugger.find_cell(debugger.selected_frame().as_ref(), name);
    if let Some((address, shape)) =
        cell.or(parse::address(name).map(|address| (address, Shape::Cell)))
    {
        debugger
            .read((address, shape))
            .ok_or_else(|| format!("there is no memory at {address:#010x}"))?;
        debugger.input(Input::Poke(
            address,
            parse::number(number, shape)?.to_bytes(),
        ));
    } else if let Some(depth) = name
        .strip_prefix("stack:")
        .and_then(|depth| depth.parse().ok())
    {
        debugger.set_stack_item(depth, parse::cell(number)?)?;
    } else if let Some((_, register)) =
        show::registers().find(|(known, _)| known.eq_ignore_ascii_case(name))
    {
        debugger.input(Input::Register(
            debugger.core,
            register,
            parse::cell(number)?,
        ));
    } else {
        return Err(no_such_cell(name));
    }
    Ok(String::new())
}

fn select(debugger: &mut Debugger, index: usize) -> Reply {
    let frames = debugger.frames();
    debugger.selected = index.min(frames.len().checked_sub(1).ok_or("no word is running")?);
    Ok(format!(
        "frame {} {}",
        debugger.selected,
        debugger.show_place()
    ))
}

pub(super) fn up(debugger: &mut Debugger, text: &str) -> Reply {
    if debugger.selected + 1 == debugger.frames().len() {
        return Err("this is the outermost frame".to_owned());
    }
    select(
        debugger,
        debugger
            .selected
            .saturating_add(parse::count(text)? as usize),
    )
}

pub(super) fn down(debugger: &mut Debugger, text: &str) -> Reply {
    if debugger.selected == 0 && !debugger.frames().is_empty() {
        return Err("this is the innermost frame".to_owned());
    }
    select(
        debugger,
        debugger
            .selected
            .saturating_sub(parse::count(text)? as usize),
    )
}

pub(super) fn frame(debugger: &mut Debugger, text: &str) -> Reply {
    let index = if text.is_empty() {
        debugger.selected
    } else {
        parse::cell(text)? as usize
    };
    let mut lines = vec![select(debugger, index)?];
    if let Some(frame) = debugger.selected_frame() {
        lines.extend(
            frame
                .return_address
                .map(|address| format!("  returns to {address:#010x}")),
        );
        for local in &frame.locals {
            lines.push(format!(
                "  {:#010x} {:4} {} = {}",
                local.address,
                local.marker,
                local.name,
                debugger.show_local(local)
            ));
        }
    }
    Ok(lines.join("\n"))
}

pub(super) fn core(debugger: &mut Debugger, text: &str) -> Reply {
    debugger.select_core(parse::choice(text, &[("0", 0), ("1", 1)])?);
    Ok(format!("core {text} is {}", debugger.show_place()))
}

pub(super) fn format(debugger: &mut Debugger, text: &str) -> Reply {
    debugger.radix = parse::choice(text, &Radix::NAMES)?;
    Ok(String::new())
}
