//! Keeps an output from taking the place of a file that the user needs.

use std::path::Path;

use zeptoemu_boards::InputError;

pub const SOURCE: &str = "a source file";
pub const FLASH: &str = "the flash file";
/// What `--junit a.ron b.ron` and the like would destroy, when the option's own file is forgotten.
const SOURCE_EXTENSIONS: [&str; 4] = ["fs", "fth", "4th", "ron"];

/// Refuses an `output` that is a source file, or one of `inputs`, each of which comes with its role.
pub fn check<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = (&'a Path, &'a str)>,
) -> Result<(), InputError> {
    let Some(target) = output.canonicalize().ok().filter(|path| path.is_file()) else {
        return Ok(());
    };
    let extension = target.extension().unwrap_or_default();
    let is_source = SOURCE_EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known));
    let role = inputs
        .into_iter()
        .find(|(input, _)| input.canonicalize().is_ok_and(|input| input == target))
        .map(|(_, role)| role)
        .or(is_source.then_some(SOURCE));
    role.map_or(Ok(()), |role| {
        let cause = format!("this is {role}; name another output");
        Err(InputError::new(output.display(), cause))
    })
}
