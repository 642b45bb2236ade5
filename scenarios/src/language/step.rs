//! The steps of the scenario language.

use std::ops::Range;

use ron::value::RawValue;
use serde::{Deserialize, Deserializer};

use super::operands::{Forth, Level, Pattern, Pin, Quantity, SourceFile, Text, Time};

#[derive(Debug, Deserialize)]
#[serde(rename = "Step", deny_unknown_fields)]
pub(crate) enum Action {
    Eval(Forth),
    Upload(SourceFile),
    Expect(Forth, String),
    ExpectMatch(Forth, Pattern),
    ExpectError(Forth, String),
    ExpectValue(Text, Quantity),
    ExpectDefined(Text),
    ExpectUndefined(Text),

    Send(String),
    Wait(Time),
    WaitFor(Text),
    WaitForMatch(Pattern),
    WaitForPrompt,
    ExpectNoText(Text, Time),
    ExpectExit(u8),

    SetPin(Pin, Level),
    Press(Pin),
    Release(Pin),
    ExpectPin(Pin, Level),
    WaitForPin(Pin, Level),
    SetAnalog(u8, f64),
    SetTemperature(f64),
    WriteMemory(u32, Vec<u8>),
    ExpectMemory(u32, Vec<u8>),
    ExpectWord(u32, Quantity),
    ExpectWearAtMost(u32),

    PowerCycle,
    WatchdogReset,
    PinReset,
    CutAtTime {
        time: Time,
        during: Steps,
    },
    CutAtOperation {
        number: u32,
        #[serde(default = "halfway")]
        progress: f64,
        during: Steps,
    },
    CutEverywhere {
        during: Steps,
        then: Steps,
        #[serde(default = "points_inside")]
        inside: u32,
        #[serde(default)]
        again: u32,
    },
    IfFinished(usize, Steps),

    AnyOf(Vec<Steps>),
    Repeat(u32, Steps),
    Timeout(Time, Steps),
}

/// How each step is written, for error messages.
pub(super) const EXAMPLES: &[&str] = &[
    r#"Eval("5 value x")"#,
    r#"Upload("app.fs")"#,
    r#"Expect("2 3 + .", "5")"#,
    r#"ExpectMatch("x .", r"^\d+$")"#,
    r#"ExpectError("1 to dup", "dup")"#,
    r#"ExpectValue("x", 5)"#,
    r#"ExpectDefined("x")"#,
    r#"ExpectUndefined("x")"#,
    r#"Send("help\r")"#,
    r#"Wait("10ms")"#,
    r#"WaitFor("ready")"#,
    r#"WaitForMatch(r"t=\d+")"#,
    "WaitForPrompt",
    r#"ExpectNoText("error", "100ms")"#,
    "ExpectExit(0)",
    "SetPin(15, Low)",
    r#"Press("button")"#,
    r#"Release("button")"#,
    r#"ExpectPin("led", On)"#,
    "WaitForPin(25, High)",
    "SetAnalog(0, 1.65)",
    "SetTemperature(40.0)",
    "WriteMemory(0x20001000, [1, 2])",
    "ExpectMemory(0x20001000, [1, 2])",
    "ExpectWord(0x20001000, 513)",
    "ExpectWearAtMost(3)",
    "PowerCycle",
    "WatchdogReset",
    "PinReset",
    r#"CutAtTime(time: "3ms", during: [...])"#,
    "CutAtOperation(number: 2, progress: 0.5, during: [...])",
    "CutEverywhere(during: [...], then: [...])",
    "IfFinished(1, [...])",
    "AnyOf([[...], [...]])",
    "Repeat(10, [...])",
    r#"Timeout("60s", [...])"#,
];

fn halfway() -> f64 {
    0.5
}

fn points_inside() -> u32 {
    4
}

/// The lists of steps within an action, borrowed as the action is.
macro_rules! children {
    ($action:expr) => {
        match $action {
            Action::CutEverywhere { during, then, .. } => vec![during, then],
            Action::CutAtTime { during: steps, .. }
            | Action::CutAtOperation { during: steps, .. }
            | Action::IfFinished(_, steps)
            | Action::Repeat(_, steps)
            | Action::Timeout(_, steps) => vec![steps],
            Action::AnyOf(alternatives) => alternatives.into_iter().collect(),
            _ => Vec::new(),
        }
    };
}

impl Action {
    pub(super) fn children(&self) -> Vec<&Steps> {
        children!(self)
    }

    pub(super) fn children_mut(&mut self) -> Vec<&mut Steps> {
        children!(self)
    }

    pub(super) fn pin(&self) -> Option<&Pin> {
        match self {
            Self::SetPin(pin, _)
            | Self::ExpectPin(pin, _)
            | Self::WaitForPin(pin, _)
            | Self::Press(pin)
            | Self::Release(pin) => Some(pin),
            _ => None,
        }
    }

    pub(super) fn is_cut(&self) -> bool {
        matches!(
            self,
            Self::CutEverywhere { .. } | Self::CutAtTime { .. } | Self::CutAtOperation { .. }
        )
    }

    fn is_check(&self) -> bool {
        use Action::*;
        matches!(
            self,
            Expect(..)
                | ExpectMatch(..)
                | ExpectError(..)
                | ExpectValue(..)
                | ExpectDefined(_)
                | ExpectUndefined(_)
                | WaitFor(_)
                | WaitForMatch(_)
                | WaitForPrompt
                | ExpectNoText(..)
                | ExpectExit(_)
                | ExpectPin(..)
                | WaitForPin(..)
                | ExpectMemory(..)
                | ExpectWord(..)
                | ExpectWearAtMost(_)
        )
    }
}

#[derive(Debug)]
pub(crate) struct Step {
    pub line: usize,
    /// How it is written, shortened to one line.
    pub text: String,
    pub action: Action,
}

/// A list of steps.
///
/// RON tells no positions, so the list is first read as the places of its steps in the text.
/// The loader then parses each by itself, knowing its line.
#[derive(Debug)]
pub(crate) struct Steps {
    /// As addresses in memory.
    pub(super) places: Vec<Range<usize>>,
    pub list: Vec<Step>,
}

impl<'de> Deserialize<'de> for Steps {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let place = |raw: &RawValue| {
            let bytes = raw.trim().get_ron().as_bytes().as_ptr_range();
            bytes.start.addr()..bytes.end.addr()
        };
        Ok(Self {
            places: Vec::deserialize(deserializer)?
                .into_iter()
                .map(place)
                .collect(),
            list: Vec::new(),
        })
    }
}

impl Steps {
    /// Every step, at any depth.
    pub(crate) fn walk(&self) -> Box<dyn Iterator<Item = &Step> + '_> {
        Box::new(self.list.iter().flat_map(|step| {
            std::iter::once(step).chain(step.action.children().into_iter().flat_map(Self::walk))
        }))
    }

    /// How many steps come before the first that is or holds a cut.
    pub(crate) fn until_first_cut(&self) -> usize {
        let has_cut = |step: &Step| {
            step.action.is_cut()
                || step
                    .action
                    .children()
                    .iter()
                    .any(|steps| steps.walk().any(|inner| inner.action.is_cut()))
        };
        self.list
            .iter()
            .position(has_cut)
            .unwrap_or(self.list.len())
    }

    /// A check that a cut may come before does not count, since it need never run.
    pub(crate) fn check_something(&self) -> bool {
        self.list.iter().any(|step| match &step.action {
            Action::CutAtTime { .. } | Action::CutAtOperation { .. } => false,
            action => action.is_check() || action.children().into_iter().any(Self::check_something),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_step_has_an_example_that_parses_and_is_in_the_manual() {
        let Err(ron::Error::NoSuchEnumVariant {
            expected: names, ..
        }) = ron::from_str::<Action>("None").map_err(|error| error.code)
        else {
            panic!("`None` is no step")
        };
        assert_eq!(names.len(), EXAMPLES.len());
        for (name, example) in names.iter().zip(EXAMPLES) {
            assert!(example.starts_with(name), "{example} stands for {name}");
            ron::from_str::<Action>(&example.replace("...", "")).unwrap();
            assert!(
                include_str!("../../../docs/scenarios.md").contains(&format!("`{name}")),
                "{name}"
            );
        }
    }
}
