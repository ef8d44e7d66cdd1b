//! Loops over lists that mix integers with floats, and over dicts that serve as records. The
//! containers alias one another, and their items, fields and forms change on the way.

use super::dice::Dice;
use super::{indented, work};

/// Around the sizes up to which an integer is kept as a float, in a register and in a list.
const INTEGERS: [i64; 12] = [0, 0, 0, 0, 1, -1, -3, 7, 40_000_000, 1 << 44, -(1 << 47), (1 << 47) - 1];
const FIELDS: [&str; 7] = ["\"x\"", "\"x\"", "\"y\"", "\"y\"", "\"n\"", "\"a field with a long name\"", "key"];

fn literal(dice: &mut Dice) -> String {
    match dice.below(40) {
        0 => "(flt \"nan\")".into(),
        1 => "9007199254740993".into(),
        2..=20 => dice.pick(&INTEGERS).to_string(),
        _ => dice.pick(&["0.0", "-0.0", "0.5", "-1.5", "3.0", "0.001"]).into(),
    }
}

/// A container, and a key that it probably has.
fn place(dice: &mut Dice, records: bool) -> (&'static str, &'static str) {
    let container = dice.pick(&["a", "a", "b", "b", "all[i % 4]", "all[k]"]);
    (container, if records { dice.pick(&FIELDS) } else { dice.pick(&["i", "i", "i", "i + 1", "k", "0", "-1"]) })
}

fn number(dice: &mut Dice, records: bool, depth: usize) -> String {
    match dice.below(if depth == 0 { 7 } else { 14 }) {
        0 => dice.pick(&["i", "sum"]).into(),
        1 => literal(dice),
        2..=6 => {
            let (container, key) = place(dice, records);
            if dice.percent(20) { format!("(get ({container}) ({key}))") } else { format!("{container}[{key}]") }
        }
        _ => {
            let operator = dice.pick(&["+", "+", "-", "*", "*"]);
            format!("({} {operator} {})", number(dice, records, depth - 1), number(dice, records, depth - 1))
        }
    }
}

fn statement(dice: &mut Dice, records: bool) -> String {
    let ((container, key), value) = (place(dice, records), number(dice, records, 2));
    match dice.below(16) {
        0..=4 => format!("set ({container}) ({key}) ({value} % 1000000007)"),
        5 | 6 => format!("set ({container}) ({key}) ({})", literal(dice)),
        7 if records => format!("if ({key} in {container}) {{ set ({container}) ({key}) null }}"),
        7 => format!("psh ({container}) ({value} % 1000000007)"),
        8 if !records => format!("var sum += (pop ({container}))"),
        9 => format!("try {{ {} }} {{ inc sum }}", statement(dice, records)),
        10 => format!("if ({value} > 1) {{ {} }}", statement(dice, records)),
        11 => format!("prt ({value})"),
        _ => format!("var sum += ({})", value.replace("sum", "i")),
    }
}

fn container(dice: &mut Dice, records: bool) -> String {
    if records {
        let mut keys = vec!["x", "y", "n", "a field with a long name"];
        keys.rotate_left(dice.pick(&[0, 0, 1, 2]));
        keys.truncate(dice.pick(&[4, 4, 4, 3]));
        let name = dice.pick(&["", "\"name\": \"more than fifteen bytes\" * 2, "]);
        let fields: Vec<_> = keys.iter().map(|key| format!("\"{key}\": {}", literal(dice))).collect();
        return format!("{{{name}{}}}", fields.join(", "));
    }
    match dice.below(5) {
        0 | 1 => format!("[{}] * {}", literal(dice), dice.pick(&[0, 9, 9, 9])),
        2 => format!("[{}] * 4 + [{}] * 5", literal(dice), literal(dice)),
        _ => format!("[{}]", (0..9).map(|_| literal(dice)).collect::<Vec<_>>().join(", ")),
    }
}

/// An xpp3 program, over records or over lists.
pub fn program(dice: &mut Dice, records: bool) -> String {
    let mut text = String::new();
    for name in 0..6 {
        let mut body: Vec<_> = (0..dice.between(1, 4)).map(|_| statement(dice, records)).collect();
        body.push("inc i".into());
        let lines = format!("var sum 0\nvar i 0\nwhl (i < n) {{\n{}}}\nret sum", indented(&body));
        text += &work(dice, name, "a b all k key", lines);
        for _ in 0..3 {
            text += &format!("var all ([{}])\n", [(); 4].map(|()| container(dice, records)).join(", "));
            let (a, b, k, n) = (dice.below(4), dice.below(4), dice.below(4), dice.below(9));
            let call = format!("jmp work{name} (all[{a}]) (all[{b}]) all {k} \"{}\" {n}", dice.pick(&["x", "y", "n"]));
            text += &format!("rep 2 {{ try {{ prt ({call}) }} {{ prt \"error\" }} }}\nprt all\n");
        }
    }
    text
}
