//! The target's side of the I2C protocol, bit by bit: for the EEPROM and a controller's slave mode.

/// What the bus has just done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Happening {
    Start,
    Stop,
    /// An address came, which is ignored unless [acknowledged](Target::acknowledge).
    Addressed {
        address: u8,
        read: bool,
    },
    /// A byte came, which is refused unless acknowledged.
    Received(u8),
    /// The controller waits for [a byte](Target::supply).
    Wanted,
    /// The controller wants no more.
    Sated,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Role {
    #[default]
    Aside,
    HearingAddress,
    Hearing,
    Talking,
}

const ACKNOWLEDGE_CLOCK: u32 = 9;

#[derive(Clone, Default, Hash)]
pub(crate) struct Target {
    scl: bool,
    sda: bool,
    role: Role,
    byte: u8,
    /// Rising clock edges in this byte.
    clocks: u32,
    acknowledged: bool,
    pub pulls_sda: bool,
}

impl Target {
    pub fn observe(&mut self, scl: bool, sda: bool) -> Option<Happening> {
        let (old_scl, old_sda) = (
            std::mem::replace(&mut self.scl, scl),
            std::mem::replace(&mut self.sda, sda),
        );
        match (old_scl, scl) {
            (true, true) if old_sda != sda => {
                (self.clocks, self.pulls_sda) = (0, false);
                self.role = if sda {
                    Role::Aside
                } else {
                    Role::HearingAddress
                };
                Some(if sda {
                    Happening::Stop
                } else {
                    Happening::Start
                })
            }
            _ if self.role == Role::Aside => None,
            (false, true) => {
                self.clocks += 1;
                if self.clocks < ACKNOWLEDGE_CLOCK {
                    self.byte = self.byte << 1 | u8::from(sda);
                } else {
                    self.acknowledged = if self.role == Role::Talking {
                        !sda
                    } else {
                        self.pulls_sda
                    };
                }
                None
            }
            (true, false) => self.clock_fell(),
            _ => None,
        }
    }

    fn clock_fell(&mut self) -> Option<Happening> {
        self.pulls_sda = self.role == Role::Talking && self.clocks < 8 && self.byte & 0x80 == 0;
        let read = self.byte & 1 != 0;
        match (self.role, self.clocks) {
            (Role::HearingAddress, 8) => Some(Happening::Addressed {
                address: self.byte >> 1,
                read,
            }),
            (Role::Hearing, 8) => Some(Happening::Received(self.byte)),
            (role, ACKNOWLEDGE_CLOCK) => {
                let (next, happening) = match (role, self.acknowledged) {
                    (Role::Talking, false) => (Role::Aside, Some(Happening::Sated)),
                    (_, false) => (Role::Aside, None),
                    (Role::Talking, true) => (role, Some(Happening::Wanted)),
                    (Role::HearingAddress, true) if read => {
                        (Role::Talking, Some(Happening::Wanted))
                    }
                    (_, true) => (Role::Hearing, None),
                };
                (self.role, self.clocks) = (next, 0);
                happening
            }
            _ => None,
        }
    }

    /// Forgets the transfer, but not the levels, from which the next start will be told.
    pub fn restart(&mut self) {
        *self = Self {
            scl: self.scl,
            sda: self.sda,
            ..Self::default()
        };
    }

    pub fn acknowledge(&mut self) {
        self.pulls_sda = true;
    }

    pub fn supply(&mut self, byte: u8) {
        self.byte = byte;
        self.pulls_sda = byte & 0x80 == 0;
    }
}
