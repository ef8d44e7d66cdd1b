//! Recursive sections that are small enough for the optimiser to unroll.

use super::dice::Dice;
use super::section;

const SECTIONS: usize = 4;
const PARAMETERS: [&str; 3] = ["a", "b", "c"];

fn operand(dice: &mut Dice, names: &[&str]) -> String {
    match dice.below(8) {
        _ if names.is_empty() => dice.small().to_string(),
        0 => format!("({} + {})", dice.pick(names), dice.small()),
        1 => format!("({} - n)", dice.pick(names)),
        _ => dice.pick(names).into(),
    }
}

/// Every call lowers `n`, so every recursion ends.
fn call(dice: &mut Dice, own: usize, names: &[&str]) -> String {
    let callee = if dice.percent(80) { own } else { dice.below(SECTIONS) };
    let arguments: Vec<_> = (0..callee).map(|_| operand(dice, names)).collect();
    format!("jmp part{callee} (n - {}) {}", dice.between(1, 2), arguments.join(" "))
}

/// An xpp3 program. Each section has as many parameters besides `n` as its number says.
pub fn program(dice: &mut Dice) -> String {
    let mut text = String::from("var @calls 0\n");
    for own in 0..SECTIONS {
        for depth in [0, 3, 9] {
            let mut argument =
                || if dice.percent(10) { format!("({})", dice.float()) } else { dice.integer().to_string() };
            let arguments: Vec<_> = (0..own).map(|_| argument()).collect();
            text += &format!("try {{ prt (jmp part{own} {depth} {}) }} {{ prt \"error\" }}\n", arguments.join(" "));
        }
    }
    text += "prt @calls\n";
    for own in 0..SECTIONS {
        let mut names = PARAMETERS[..own].to_vec();
        let header = format!("part{own} n {}", names.join(" "));
        let mut body = vec![format!("if (n < {}) {{ ret {} }}", dice.between(1, 2), operand(dice, &names))];
        match dice.below(8) {
            0 => body.push("inc @calls".into()),
            1 | 2 => body.push(format!("if ({} == {}) {{ ret n }}", operand(dice, &names), dice.small())),
            _ => {}
        }
        body.push(format!("{} ?first", call(dice, own, &names)));
        names.push("first");
        let (second, other) = (call(dice, own, &names), operand(dice, &names));
        body.push(match dice.below(6) {
            0 | 1 => format!("ret ({second})"),
            2 => format!("ret (first + {other})"),
            3 => format!("ret (({second}) + 7 // {other})"),
            _ => format!("ret (first {} ({second}))", dice.pick(&["+", "-", "* 3 +"])),
        });
        text += &section(&header, &body);
    }
    text
}
