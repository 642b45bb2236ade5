//! What only the near future can tell, found by running ahead and coming back.

use std::time::Duration;

use rp2040::{Register, Until};
use zeptoemu_boards::forth::{Dialect, Location};
use zeptoemu_boards::{Board, Pause};

use super::Debugger;

const LOOK_AHEAD: Duration = Duration::from_millis(200);
/// The register with the address of the second item on upstream's data stack.
const STACK_POINTER: Register = Register::R(7);

impl Debugger {
    /// Lets `look` run the board, up to the limit that it is given, and then undoes that.
    fn look_ahead<T>(&mut self, look: impl FnOnce(&mut Board, Until) -> T) -> T {
        self.disarm();
        let board = &mut self.history.board;
        let present = board.snapshot();
        let limit = Until::Time(board.machine().time() + LOOK_AHEAD);
        let seen = look(board, limit);
        board.machine_mut().set_breakpoints(&[]);
        board.restore(&present);
        seen
    }

    /// The message that the exception now being thrown will give.
    pub(super) fn foresee_error(&mut self) -> Option<String> {
        if self.board().dialect().is_none()
            || self.frames().iter().any(|frame| frame.is_exception_frame())
        {
            return None;
        }
        let ending = self.look_ahead(|board, limit| {
            std::iter::repeat_with(|| board.run(limit))
                .find(|pause| !matches!(pause, Pause::Machine(_)))
        });
        match ending? {
            Pause::Prompt { error } => Some(self.blame(&error?)),
            _ => None,
        }
    }

    /// At its prompt, upstream's line editor and scheduler keep cells of their own on top of the
    /// user's. This gives the addresses of those that the next line will find, top last.
    pub(super) fn foresee_stack(&mut self) -> Option<Vec<u32>> {
        if self.board().dialect() != Some(Dialect::Upstream) || !self.board().at_prompt() {
            return None;
        }
        let dictionary = self.dictionary();
        let interpreter = dictionary.find("interpret-line")?.code.start;
        self.look_ahead(|board, limit| {
            board.machine_mut().set_breakpoints(&[interpreter]);
            board.type_line("");
            let Pause::Machine(rp2040::Stop::Breakpoint { core: 0, .. }) = board.run(limit) else {
                return None;
            };
            let items = board.forth()?.data_stack(&Default::default(), 0, None);
            // The top item, now in a register, was pushed when the line editor began.
            let top = board.machine().register(0, STACK_POINTER).wrapping_sub(4);
            let addresses = items.iter().map(|item| match item.location {
                Location::Memory(address) => address,
                _ => top,
            });
            Some(addresses.collect())
        })
    }
}
