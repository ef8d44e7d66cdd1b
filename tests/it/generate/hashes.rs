//! Hashes and random generators: integers of 64 bits without a sign, in variables, fields, lists and calls, among
//! negative ones, larger ones and floats.

use super::dice::Dice;
use super::{indented, work};

const CONSTANTS: [&str; 10] = [
    "1",
    "31",
    "-7",
    "1099511628211",
    "6364136223846793005",
    "9223372036854775807",
    "9223372036854775808",
    "0x9e3779b97f4a7c15",
    "0xbf58476d1ce4e5b9",
    "0xffffffffffffffff",
];
const MASKS: [&str; 10] = [
    "& 0xffffffffffffffff",
    "& 0xffffffffffffffff",
    "% 18446744073709551616",
    "% 2 ** 64",
    "& ((1 << 64) - 1)",
    "& @mask",
    "% modulus",
    "& 0xffffffff",
    "% 4294967296",
    "& 0xff00ff00ff00ff00",
];

fn operand(dice: &mut Dice) -> String {
    match dice.below(14) {
        0..=2 => dice.pick(&CONSTANTS).into(),
        3 => "items[i % 3]".into(),
        4 => "state[\"word\"]".into(),
        5 => "(100 // (i - 5))".into(),
        6 => format!("(jmp xor {} {})", dice.pick(&["a", "b"]), dice.pick(&["b", "i", "(a >> 29)"])),
        8 => dice
            .pick(&["(1 << (i * 9))", "(1 << (b % 64))", "((a >> 32) << 32)", "((b >> 1) << i)", "(i - 2 << 61)"])
            .into(),
        7 => format!("({} >> {})", dice.pick(&["a", "b"]), dice.pick(&["0", "1", "33", "63", "64", "i", "(i - 1)"])),
        _ => dice.pick(&["a", "a", "b", "b", "i"]).into(),
    }
}

fn steps(dice: &mut Dice, depth: usize) -> String {
    match dice.below(if depth == 0 { 1 } else { 8 }) {
        0 => operand(dice),
        1 => format!("({} << {})", steps(dice, depth - 1), dice.pick(&["1", "13", "63", "64", "i", "(i * 13)"])),
        _ => {
            let operator = dice.pick(&["+", "+", "-", "*", "*", "|", "&"]);
            format!("({} {operator} {})", steps(dice, depth - 1), steps(dice, depth - 1))
        }
    }
}

fn word(dice: &mut Dice) -> String {
    let depth = dice.between(1, 3);
    format!("({} {})", steps(dice, depth), dice.pick(&MASKS))
}

fn statement(dice: &mut Dice) -> String {
    let (a, b) = (operand(dice), operand(dice));
    match dice.below(14) {
        0 => format!("set items (i % 3) {}", word(dice)),
        1 => format!("set state \"word\" {}", word(dice)),
        2 => format!("prt ({a} {} {b})", dice.pick(&["<", "<=", ">", ">=", "==", "!="])),
        3 => format!("prt ({a} {} {b})", dice.pick(&["%", "//", "|", "&", "-", "/"])),
        4 => format!("if (a >= b) {{ prt (a - b) }} {{ prt (b % {}) }}", dice.divisor()),
        5 => format!("set seen ({a}) i\nprt ((flt ({b})) in seen) (len seen) (\"%x\" % b) (not a)"),
        6 => format!("try {{\n{}\n}} {{ inc b }}", statement(dice)),
        7 => format!("var a (jmp xor ({a}) {})", word(dice)),
        _ => format!("var {} {}", dice.pick(&["a", "b"]), word(dice)),
    }
}

/// An argument. One that is unusual comes from JSON, so that nothing predicts it.
fn argument(dice: &mut Dice, usual: &[&str]) -> String {
    let unusual = ["-1", "-9223372036854775808", "18446744073709551617", "-18446744073709551616", "2.5", "true"];
    if dice.percent(4) {
        format!("(json.decode \"{}\")", dice.pick(&unusual))
    } else {
        format!("({})", dice.pick(usual))
    }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let mut text = "imp \"json\"\n:xor a b\n    ret ((a | b) - (a & b))\n".to_owned();
    text += "var @mask (2 ** 64 - 1)\n";
    for name in 0..8 {
        let mut body: Vec<_> = (0..dice.between(2, 4)).map(|_| statement(dice)).collect();
        body.push("prt a b\ninc i".into());
        let lines = format!("var seen ({{}})\nvar i 0\nwhl (i < n) {{\n{}}}\nret a", indented(&body));
        text += &work(dice, name, "a b modulus items state", lines);
        for _ in 0..3 {
            let [a, b, first, second, word] = [(); 5].map(|()| argument(dice, &CONSTANTS));
            let modulus = argument(dice, &["18446744073709551616"]);
            let call = format!("jmp work{name} {a} {b} {modulus} ([{first}, {second}, 0]) ({{\"word\": {word}}}) 7");
            text += &format!("try {{ prt ({call}) }} {{ prt \"error\" }}\n");
        }
    }
    text
}
