//! Breakpoints and watches as the user gave them. They hold names, and find addresses anew.

use std::fmt;

use zeptoemu_boards::forth::{Number, Shape};

/// A token of a word.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum TokenChoice {
    /// The first after the leading locals.
    First,
    /// By its index in the listing.
    Index(usize),
    /// Every token that starts with this text.
    Text(String),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Target {
    Word(String, TokenChoice),
    Address(u32),
    /// Watches a value or variable by name.
    Data(String),
    /// Watches a local while the frame that ends at `frame_end` holds it.
    Local {
        name: String,
        address: u32,
        shape: Shape,
        frame_end: u32,
    },
    /// Watches a cell for a change.
    Cell(u32),
    /// Stops right after any such access, as GDB expects.
    Access(rp2040::Watchpoint),
}

impl Target {
    pub fn is_watch(&self) -> bool {
        !matches!(self, Self::Word(..) | Self::Address(_))
    }
}

/// A comparison of a local, value or variable with a number.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Condition {
    pub name: String,
    pub operator: &'static str,
    pub number: Number,
}

impl Condition {
    pub const OPERATORS: [&str; 8] = ["=", "==", "<>", "!=", "<", "<=", ">", ">="];

    pub fn holds_for(&self, value: Number) -> bool {
        let float = |number| match number {
            Number::Float(float) => float,
            other => other.integer().unwrap_or(0) as f64,
        };
        let order = match (value.integer(), self.number.integer()) {
            (Some(left), Some(right)) => Some(left.cmp(&right)),
            _ => float(value).partial_cmp(&float(self.number)),
        };
        order.is_some_and(|order| match self.operator {
            "=" | "==" => order.is_eq(),
            "<" => order.is_lt(),
            "<=" => order.is_le(),
            ">" => order.is_gt(),
            ">=" => order.is_ge(),
            _ => order.is_ne(),
        })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub id: usize,
    pub target: Target,
    pub condition: Option<Condition>,
    /// For a breakpoint: where it stands now, as addresses with their tokens.
    pub sites: Vec<(u32, Option<usize>)>,
    /// For a watch: what it looks at now, and what that held when last seen.
    pub cell: Option<(u32, Shape)>,
    pub last: Option<Number>,
}

impl Point {
    /// Whether what it names does not exist at present.
    pub fn is_pending(&self) -> bool {
        self.sites.is_empty() && self.cell.is_none()
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(name, TokenChoice::First) | Self::Data(name) => f.write_str(name),
            Self::Word(name, TokenChoice::Index(index)) => write!(f, "{name} #{}", index + 1),
            Self::Word(name, TokenChoice::Text(text)) => write!(f, "{name} {text}"),
            Self::Local { name, .. } => write!(f, "local {name}"),
            Self::Address(address)
            | Self::Cell(address)
            | Self::Access(rp2040::Watchpoint { address, .. }) => {
                write!(f, "{address:#010x}")
            }
        }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.target.is_watch() {
            "watch"
        } else {
            "breakpoint"
        };
        write!(f, "{kind} {}: {}", self.id, self.target)?;
        if let Some(Condition {
            name,
            operator,
            number,
        }) = &self.condition
        {
            write!(f, " if {name} {operator} {number}")?;
        }
        f.write_str(if self.is_pending() {
            " (not defined yet)"
        } else {
            ""
        })
    }
}

/// Which exceptions and faults stop the board.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Catch {
    Off,
    /// Those in a compiled word that no `catch` or `try` surrounds.
    Uncaught,
    All,
}
