//! The scenarios that come with the project.

use std::path::Path;

use rp2040::Engine;
use zeptoemu_scenarios::{Cuts, Options, discover};

/// Runs a share of each sweep on both engines.
fn compare_engines(shard: &str) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut options = Options::default();
    options.cuts = Cuts::All(shard.parse().unwrap());
    for scenario in discover(&[root.join("scenarios"), root.join("examples")]).unwrap() {
        if scenario.skip().is_none() {
            let [translated, interpreted] = [Engine::Jit, Engine::Interpreter].map(|engine| {
                let mut start = scenario.start().unwrap();
                start.setup.engine = engine;
                let (report, board) = scenario.run(&start, &options).unwrap();
                (report, board.machine().state_hash())
            });
            assert_eq!(translated, interpreted, "{}", scenario.path().display());
        }
    }
}

#[test]
fn both_engines_give_one_report_and_one_state() {
    compare_engines("3/29");
}

#[test]
#[ignore = "slow: makes every cut with the interpreter"]
fn both_engines_agree_on_every_cut() {
    compare_engines("1/1");
}
