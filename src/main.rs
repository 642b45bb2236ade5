//! The `zeptoemu` command: arguments and printing. The work is done by the crates below it.

mod arguments;
mod boards;
mod debug;
mod failure;
mod flash;
mod overwrite;
mod run;
mod session;
mod test;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use failure::Failure;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = match arguments
        .command
        .unwrap_or(Command::Run(Default::default()))
    {
        Command::Run(arguments) => run::run(&arguments),
        Command::Test(arguments) => test::test(&arguments),
        Command::New { file } => test::new(file.as_deref()),
        Command::Debug(arguments) => debug::debug(&arguments),
        Command::Uf2(arguments) => flash::export(&arguments),
        Command::Upgrade(arguments) => flash::upgrade(&arguments),
        Command::Boards { name } => boards::list(name.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "zeptoemu", &mut script);
            failure::print(&script)
        }
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
