//! Reports as JUnit XML, for CI servers.

use std::time::Duration;

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};
use zeptoemu_boards::plain_text;

use crate::Report;
use crate::report::one_line;

/// XML 1.0 has no way to write control characters, nor these two.
fn xml_safe(text: &str) -> String {
    plain_text(text.as_bytes()).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// One test case for each report, with the host time that it took. `options` is as for
/// [`Report::text`].
pub fn junit_xml(reports: &[(Report, Duration)], options: &str) -> String {
    let mut suite = TestSuite::new("scenarios");
    suite.set_time(reports.iter().map(|(_, time)| *time).sum());
    for (report, time) in reports {
        let text = xml_safe(&report.text(options));
        let mut status = TestCaseStatus::success();
        if let Some(reason) = &report.skipped {
            status = TestCaseStatus::skipped();
            status.set_message(xml_safe(reason));
        } else if let Some(failure) = report.failures().next() {
            let step = failure
                .step
                .iter()
                .map(|(line, text)| format!("line {line}: {text}"));
            let facts = failure
                .facts
                .iter()
                .map(|(label, fact)| format!("{label}: {}", one_line(fact)));
            status = TestCaseStatus::non_success(NonSuccessKind::Failure);
            status
                .set_message(xml_safe(&step.chain(facts).collect::<Vec<_>>().join("; ")))
                .set_description(text.as_str());
        }
        let mut case = TestCase::new(xml_safe(&report.name), status);
        case.set_classname(xml_safe(&report.path.display().to_string()))
            .set_time(*time);
        if report.passed() {
            case.set_system_out(text);
        }
        suite.add_test_case(case);
    }
    let mut all = quick_junit::Report::new("zeptoemu");
    all.add_test_suite(suite);
    all.to_string().expect("writing to a string cannot fail")
}
