//! Board files: what is soldered around the chip.

use std::path::Path;

use serde::Deserialize;

use crate::{InputError, text};

const VERSION: u32 = 1;
const BUILT_IN: [(&str, &str); 3] = [
    ("pico", include_str!("../pico.ron")),
    ("pico-16m", include_str!("../pico-16m.ron")),
    ("pico-lab", include_str!("../pico-lab.ron")),
];

/// A board, as its RON file describes it.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(rename = "Board", deny_unknown_fields)]
pub struct BoardSpec {
    version: u32,
    name: String,
    #[serde(default)]
    description: String,
    flash: Size,
    crystal_hz: Option<u32>,
    #[serde(default)]
    console: Console,
    #[serde(default)]
    xip_cache: bool,
    #[serde(default)]
    parts: Vec<Part>,
    #[serde(skip)]
    file: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
enum Console {
    #[default]
    Auto,
    Uart0,
    Uart1,
    Usb,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
enum Part {
    Led {
        name: String,
        pin: Gpio,
        #[serde(default)]
        active_low: bool,
    },
    Button {
        name: String,
        pin: Gpio,
        #[serde(default)]
        active_high: bool,
    },
    Jumper(Gpio, Gpio),
    PullUp(Gpio),
    PullDown(Gpio),
    Eeprom {
        sda: Gpio,
        scl: Gpio,
        address: u8,
        size: Size,
    },
    SpiFlash {
        sck: Gpio,
        mosi: Gpio,
        miso: Gpio,
        cs: Gpio,
        size: Size,
    },
}

/// An LED or a button.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedPin<'a> {
    /// Its name in the board file.
    pub name: &'a str,
    /// Its GPIO.
    pub pin: u8,
    /// The level at which the LED is lit or the button is pressed.
    pub active_level: bool,
    /// Whether it is a button.
    pub is_button: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "u32")]
struct Gpio(u8);

impl TryFrom<u32> for Gpio {
    type Error = String;

    fn try_from(pin: u32) -> Result<Self, String> {
        let known = u8::try_from(pin).ok().filter(|&pin| pin < rp2040::PINS);
        known
            .map(Self)
            .ok_or_else(|| format!("there is no GPIO {pin}; the last is {}", rp2040::PINS - 1))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
struct Size(u32);

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let compact = text.to_lowercase().replace(char::is_whitespace, "");
        let digits = compact.trim_end_matches(char::is_alphabetic);
        let unit = match &compact[digits.len()..] {
            "" | "b" | "bytes" => 1,
            "k" | "kb" | "kib" => 1 << 10,
            "m" | "mb" | "mib" => 1 << 20,
            _ => 0,
        };
        match digits.parse::<u32>().unwrap_or(0).saturating_mul(unit) {
            size @ ..=0x100_0000 if size.is_power_of_two() => Ok(Self(size)),
            _ => Err(format!(
                "the size `{text}` is not a power of two up to 16 MiB, such as \"256 B\" or \"2 MiB\""
            )),
        }
    }
}

impl BoardSpec {
    /// The names of the built-in boards.
    pub fn built_in() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The file of the built-in board of that name.
    pub fn built_in_text(name: &str) -> Option<&'static str> {
        BUILT_IN
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, text)| *text)
    }

    /// A Pico with `bytes` of flash: the size of the flash file called `name`.
    pub fn with_flash_size(bytes: usize, name: &str) -> Result<Self, InputError> {
        let flash = Size::try_from(bytes.to_string()).map_err(|_| {
            InputError::new(name, format!("wrong size: no flash chip has {bytes} bytes"))
        })?;
        Ok(Self {
            flash,
            ..Self::parse(BUILT_IN[0].1, name)?
        })
    }

    /// The built-in board of that name, or else the board file at that path.
    pub fn find(name_or_path: &Path) -> Result<Self, InputError> {
        let name = name_or_path.display().to_string();
        if let Some(text) = Self::built_in_text(&name) {
            return Self::parse(text, &name);
        }
        if name_or_path.extension().is_none() && !name_or_path.exists() {
            let known = Self::built_in().collect::<Vec<_>>().join(", ");
            return Err(InputError::new(
                name,
                format!("no such board; give one of {known}, or a .ron file"),
            ));
        }
        Self::parse(&text::read(name_or_path)?, &name)
    }

    /// Parses the text of a board file, which errors call `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, InputError> {
        /// Read first, because a newer file may have fields that would hide the real cause.
        #[derive(Deserialize)]
        #[serde(rename = "Board")]
        struct Versioned {
            version: u32,
        }
        match text::parse_ron(text, name) {
            Ok(Versioned { version }) if version != VERSION => Err(InputError::new(
                name,
                format!(
                    "this board file has version {version}; this zeptoemu reads version {VERSION}"
                ),
            )),
            _ => Ok(Self {
                file: name.to_owned(),
                ..text::parse_ron(text, name)?
            }),
        }
    }

    /// The board's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// One line about the board.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The size of the flash chip in bytes.
    pub fn flash_size(&self) -> usize {
        self.flash.0 as usize
    }

    /// The LEDs and buttons.
    pub fn named_pins(&self) -> impl Iterator<Item = NamedPin<'_>> {
        self.parts.iter().filter_map(|part| match *part {
            Part::Led {
                ref name,
                pin,
                active_low,
            } => Some(NamedPin {
                name,
                pin: pin.0,
                active_level: !active_low,
                is_button: false,
            }),
            Part::Button {
                ref name,
                pin,
                active_high,
            } => Some(NamedPin {
                name,
                pin: pin.0,
                active_level: active_high,
                is_button: true,
            }),
            _ => None,
        })
    }

    /// Puts this board's hardware into a machine's configuration.
    pub(crate) fn configure(&self, config: &mut rp2040::Config) {
        config.flash_size = self.flash.0;
        config.crystal_hz = self.crystal_hz.unwrap_or(config.crystal_hz);
        config.xip_cache = self.xip_cache;
        config.console = match self.console {
            Console::Auto => rp2040::ConsolePort::Auto,
            Console::Uart0 => rp2040::ConsolePort::Uart0,
            Console::Uart1 => rp2040::ConsolePort::Uart1,
            Console::Usb => rp2040::ConsolePort::Usb,
        };
        config.parts = self.parts.iter().filter_map(Part::model).collect();
    }

    /// An error in this board's file.
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> InputError {
        InputError::new(&self.file, cause)
    }
}

impl Part {
    fn model(&self) -> Option<rp2040::Part> {
        use rp2040::Part as Model;
        Some(match *self {
            Self::Led { .. } => return None,
            Self::Button {
                pin, active_high, ..
            } => Model::Pull {
                pin: pin.0,
                up: !active_high,
            },
            Self::Jumper(a, b) => Model::Jumper(a.0, b.0),
            Self::PullUp(pin) => Model::Pull {
                pin: pin.0,
                up: true,
            },
            Self::PullDown(pin) => Model::Pull {
                pin: pin.0,
                up: false,
            },
            Self::Eeprom {
                sda,
                scl,
                address,
                size,
            } => Model::Eeprom {
                sda: sda.0,
                scl: scl.0,
                address,
                size: size.0,
            },
            Self::SpiFlash {
                sck,
                mosi,
                miso,
                cs,
                size,
            } => Model::SpiFlash {
                sck: sck.0,
                mosi: mosi.0,
                miso: miso.0,
                cs: cs.0,
                size: size.0,
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        BoardSpec::parse(text, "b.ron").unwrap_err().to_string()
    }

    #[test]
    fn built_in_boards_have_their_names_and_sizes() {
        for (name, size) in [
            ("pico", 2 << 20),
            ("pico-16m", 16 << 20),
            ("pico-lab", 2 << 20),
        ] {
            let spec = BoardSpec::find(Path::new(name)).unwrap();
            assert_eq!((spec.name(), spec.flash_size()), (name, size));
        }
    }

    #[test]
    fn mistakes_name_their_line_and_cause() {
        let typo = refusal("Board(version: 1,\nname: \"x\",\nflsh: \"2 MiB\")");
        assert_eq!(typo, "b.ron:3: unknown name `flsh`; did you mean `flash`?");
        assert!(
            refusal("Board(version: 1, name: \"x\", flash: \"3 MiB\")").contains("power of two")
        );
        assert!(refusal("Board(version: 1, name: “x”)").contains("column 25 has a curly quote"));
        assert!(refusal("Board(version: 1, parts: [Jumper(2, 30)])").contains("no GPIO 30"));
        assert_eq!(refusal("\n"), "b.ron: the file is empty");
        assert!(refusal("Board(version: 2, wings: 2)").contains("has version 2"));
    }
}
