//! Calls by names that have travelled through variables, containers and other sections.
//!
//! The optimiser is not what chooses a call's targets, so `-O0` is no check on those. Each section gives its own name
//! instead, and the program fails if that is not the name that it was called by.

use super::dice::Dice;
use super::{indented, section};

const HELPERS: &str = r#":same value
    ret value
:both first second
    ret first second
:keep holder value
    set holder "kept" value
    ret
:apply name value
    ret (jmp name value)
:descend name value depth
    if (depth > 0) { ret (jmp descend name value (depth - 1)) }
    ret (jmp apply name value)
:applySecond name other value
    var name other
    ret (jmp name value)
"#;

/// Statements that take the name in `$in` to `$out`, with `$tmp` for their own use.
const ROUTES: [&str; 24] = [
    "var $out $in",
    "var @$tmp $in; var $out @$tmp",
    "var $out (jmp same $in)",
    "jmp both 0 $in ?$tmp ?$out",
    "var $out ((jmp both pass $in)[1])",
    "var $tmp 'same'; var $out (jmp $tmp $in)",
    "var $tmp ({'run': $in, 'size': pass}); var $out ($tmp['run'])",
    "var $tmp ({'run': 0}); set $tmp 'run' $in; var $out ($tmp['ru' + 'n'])",
    "var $tmp ({}); set $tmp ('ru' + 'n') $in; var $out ($tmp['run'])",
    "var $tmp ({'kept': 0}); jmp keep $tmp $in; var $out ($tmp['kept'])",
    "var $tmp ({'inner': []}); psh ($tmp['inner']) $in; var $out ($tmp['inner'][0])",
    "var $out (({'size': 1} | {'run': $in})['run'])",
    "for $tmp ({$in: 1}) { var $out $tmp }",
    "for $tmp [$in] { var $out $tmp }",
    "var $tmp []; psh (jmp same $tmp) $in; var $out (pop $tmp)",
    "var $out (([0] + [$in])[1])",
    "var $out (([$in] * 2)[1])",
    "var $out ([0, $in][1:][0])",
    "var $out ((seq.sort [$in])[0])",
    "var $out ((seq.map [$in] 'same')[0])",
    "var $out ($in if pass >= 0 else null)",
    "var $out (null or $in)",
    "try { var $out (1 // 0) } { var $out $in }",
    "var $out \"$($in)\"",
];

/// Expressions that call the name in `$in` with `pass`.
const CALLS: [&str; 7] = [
    "(jmp $in pass)",
    "(jmp $in pass 0)",
    "(jmp ([$in][0]) pass)",
    "(jmp apply $in pass)",
    "(jmp descend $in pass 2)",
    "(jmp applySecond 'same' $in pass)",
    "((seq.map [pass] $in)[0])",
];

/// Some are too long for a value to hold without allocating.
fn name(number: usize) -> String {
    if number % 5 == 4 { format!("job{number}_with_a_long_name") } else { format!("job{number}") }
}

/// An expression for a name that no literal spells.
fn made(dice: &mut Dice, name: &str) -> String {
    let (start, end) = name.split_at(2);
    match dice.below(7) {
        0 => format!("('{start}' + '{end}')"),
        1 => format!("(['{start}'][0] + ['{end}'][0])"),
        2 => format!("('-{name}'[1:])"),
        3 => format!("(lwr '{}')", name.to_uppercase()),
        4 => format!("('{start}%s' % '{end}')"),
        5 => format!("((text.words '{name} ')[0])"),
        _ => format!("((json.decode '[\"{name}\"]')[0])"),
    }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let count = dice.pick(&[2, 3, 6, 14, 70]);
    let mut text = String::from("imp 'json'\nimp 'seq'\nimp 'text'\n");
    let mut body = Vec::new();
    for chain in 0..dice.between(1, 3) {
        let (first, step) = (dice.below(count), dice.between(1, 3));
        let mut names: Vec<_> = (first..count).step_by(step).map(|number| format!("'{}'", name(number))).collect();
        if dice.percent(30) {
            names.push(made(dice, &name(count)));
        }
        let mut held = format!("name{chain}");
        body.push(format!("var {held} ([{}][pass % {}])", names.join(", "), names.len()));
        for hop in 0..dice.below(4) {
            let (out, tmp) = (format!("name{chain}_{hop}"), format!("spare{chain}_{hop}"));
            let route = dice.pick(&ROUTES).replace("$in", &held).replace("$out", &out).replace("$tmp", &tmp);
            body.extend(route.split("; ").map(String::from));
            held = out;
        }
        if dice.percent(25) {
            held = format!("'{}'", name(first));
        }
        body.push(format!("var answer {}", dice.pick(&CALLS).replace("$in", &held)));
        body.push(format!("if (answer[0] != 'called ' + {held}) {{ thrw (answer[0]) }}"));
        body.push("prt answer".into());
    }
    text += &format!("for pass (seq.range 0 {}) {{\n{}}}\n{HELPERS}", count + 3, indented(&body));
    for name in (0..=count).map(name) {
        let value = dice.pick(&["n + 1", "n * 0.5", "[n]", "n << 62", "null"]);
        text += &section(&format!("{name} n"), &[format!("ret ['called {name}', {value}]")]);
    }
    text
}
