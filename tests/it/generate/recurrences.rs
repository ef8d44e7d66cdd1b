//! Loops that work out each item of a list from earlier ones, so that the optimiser carries items between passes and
//! drops bounds checks. Many just miss: a position is one off, a store is skipped, or the list has another name.

use super::dice::Dice;
use super::{indented, work};

fn item(dice: &mut Dice) -> String {
    let list = dice.pick(&["row", "row", "row", "other", "given"]);
    format!("{list}[{}]", dice.pick(&["i - 1", "i - 1", "i", "i", "i + 1", "i - 2", "0"]))
}

fn recurrence(dice: &mut Dice, name: usize, ending: &str) -> String {
    let start = dice.pick(&[0, 0, 1, 1, 1, 2]);
    let literal = format!("[{}]", vec![format!("1{ending}"); dice.pick(&[0, 1, 1, 2, 2, 3])].join(", "));
    let grows = dice.percent(50);
    let row = if grows && dice.percent(85) { literal.as_str() } else { "given" };
    let mut body = vec![format!("var x ({})", item(dice))];
    for _ in 0..dice.below(3) {
        body.push(match dice.below(6) {
            0 | 1 => format!("var y ({})\nif (y > x) {{ var x y }} {{ var x (x - 1) }}", item(dice)),
            2 => format!("if (i == {}) {{ set other 0 (5{ending}) }}", dice.below(4)),
            _ => format!("var x (x + {} + {})", item(dice), dice.small()),
        });
    }
    let store =
        if grows { "psh row x".into() } else { format!("set row ({}) x", dice.pick(&["i", "i", "i", "i + 1"])) };
    body.push(match dice.below(10) {
        0 => format!("if (i % 3 != 1) {{ {store} }}"),
        1 => format!("{store}\n{store}"),
        2 => format!("{store}\nvar last ({})", item(dice)),
        3 if grows => format!("{store}\nif (i == 2) {{ pop row ?last }}"),
        _ => store,
    });
    let (first, test, step) = match dice.below(8) {
        0 => ("n".into(), "i > 0", "dec i"),
        1 => (start.to_string(), "i < n", "var i += 2"),
        2 => (start.to_string(), "i <= n", "inc i"),
        _ => (start.to_string(), "i < n", "inc i"),
    };
    body.push(step.into());
    let text = format!(
        "var row ({row})\nvar last 0\nvar i {first}\nwhl ({test}) {{\n{}}}\nret ([row, last])",
        indented(&body)
    );
    work(dice, name, "given other", text)
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let (ending, mut text) = (dice.pick(&["", "", ".5"]), String::new());
    for name in 0..8 {
        text += &recurrence(dice, name, ending);
        for _ in 0..3 {
            let mut list = || {
                let items: Vec<_> =
                    (0..dice.pick(&[0, 1, 9, 9, 9, 9])).map(|_| format!("{}{ending}", dice.between(1, 30))).collect();
                format!("[{}]", items.join(", "))
            };
            text += &format!("var a ({})\nvar b ({})\n", list(), list());
            let call = format!("jmp work{name} a {} {}", dice.pick(&["a", "b", "b", "b"]), dice.below(8));
            text += &format!("rep 2 {{ try {{ prt ({call}) }} {{ prt \"error\" }} }}\nprt a b\n");
        }
    }
    text
}
