//! The scenarios that come with the project pass, with all of their cuts.

use zeptoemu_scenarios::{Options, discover};

#[test]
fn every_scenario_passes() {
    let scenarios = discover(&["../scenarios".into()]).unwrap();
    assert!(!scenarios.is_empty());
    for scenario in scenarios {
        let (report, _) = scenario
            .run(&scenario.start().unwrap(), &Options::default())
            .unwrap();
        assert!(report.passed(), "{}", report.text(""));
    }
}
