//! Seeded generators of valid, terminating programs.
//!
//! A generator knows roughly what each variable holds, so that a statement which could fail stands
//! in a `try` and the program runs to its end. Loops have counters that their bodies cannot change,
//! and a statement that could multiply a value's size is followed by one that cuts it back. Nearly
//! all code runs inside loops, since that is where the optimiser speculates on types and ranges.

mod arrays;
mod dice;
mod expressions;
mod hashes;
mod mixtures;
mod names;
mod objects;
mod older;
mod recurrences;
mod recursions;
mod remainders;
mod sections;
mod statements;
mod temporaries;
mod texts;

use dice::Dice;

/// What sort of program to write.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Style {
    /// The xpp3 that means the same to xpp 3.1.3.
    Plain,
    /// xpp3 with the extensions and repairs.
    Extended,
    Classic,
    X2,
    /// Loops over lists, in xpp3.
    Lists,
    /// Loops over computed names, in x2.
    Tables,
    /// Loops that work out each item of a list from earlier ones, in xpp3.
    Recurrences,
    /// Small recursive sections, in xpp3.
    Recursions,
    /// Loops over lists of both integers and floats, in xpp3.
    Mixtures,
    /// Loops over dicts with literal keys, in xpp3.
    Records,
    /// Products that outgrow 64 bits on the way to a remainder, in xpp3.
    Remainders,
    /// Integers of 64 bits without a sign, in xpp3.
    Hashes,
    /// Records and short lists that are kept and changed, in xpp3.
    Objects,
    /// Short-lived lists and dicts, some of which escape, in xpp3.
    Temporaries,
    /// Loops that slice, compare and join strings, in xpp3.
    Texts,
    /// Calls by computed names, in xpp3.
    Names,
}

/// The source of a program. The same style and seed always give the same one.
pub fn program(style: Style, seed: u64) -> String {
    let mut dice = Dice::new(seed);
    match style {
        Style::Plain | Style::Extended => sections::Writer::new(dice, style == Style::Extended).program(),
        Style::Classic | Style::X2 => older::Writer::new(dice, style == Style::Classic).program(),
        Style::Lists => arrays::lists(&mut dice),
        Style::Tables => arrays::tables(&mut dice),
        Style::Recurrences => recurrences::program(&mut dice),
        Style::Recursions => recursions::program(&mut dice),
        Style::Mixtures | Style::Records => mixtures::program(&mut dice, style == Style::Records),
        Style::Hashes => hashes::program(&mut dice),
        Style::Objects => objects::program(&mut dice),
        Style::Temporaries => temporaries::program(&mut dice),
        Style::Texts => texts::program(&mut dice),
        Style::Names => names::program(&mut dice),
        Style::Remainders => remainders::program(&mut dice),
    }
}

/// A section's text.
fn section(header: &str, body: &[String]) -> String {
    format!(":{}\n{}\n", header.trim_end(), indented(body))
}

/// A section named `work` and a number, whose last parameter is `n`. Most call themselves, though never when they run.
/// Those are not inlined into the `try` around their call, where an error would be a branch instead of a side exit.
fn work(dice: &mut Dice, number: usize, params: &str, body: String) -> String {
    let recursion = format!("if (n < 0) {{ prt (jmp work{number} {params} 0) }}");
    let lines: Vec<_> = dice.percent(70).then_some(recursion).into_iter().chain([body]).collect();
    section(&format!("work{number} {params} n"), &lines)
}

fn indented(lines: &[String]) -> String {
    lines.iter().flat_map(|line| line.lines()).map(|line| format!("    {}\n", line.trim_end())).collect()
}
