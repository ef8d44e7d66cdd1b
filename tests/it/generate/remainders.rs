//! Integer expressions that end in a remainder or a mask, whose steps outgrow 64 bits or meet a
//! value of another kind.

use super::dice::Dice;
use super::section;

const FACTORS: [i64; 8] =
    [3, -7, 48_271, 2_654_435_761, 25_214_903_917, 6_364_136_223_846_793_005, i64::MAX, -i64::MAX];
const ENDS: [&str; 12] = [
    "% m",
    "% m",
    "% m",
    "% 1000000007",
    "% 1000000000039",
    "% 9223372036854775807",
    "% -2305843009213693951",
    "% 281474976710656",
    "% 4611686018427387904",
    "& 4294967295",
    "& 9223372036854775807",
    "& 1000",
];

fn operand(dice: &mut Dice) -> String {
    match dice.below(12) {
        0..=2 => dice.pick(&FACTORS).to_string(),
        3 => "items[i % 4]".into(),
        4 => "(len items)".into(),
        5 => "(100 // (i - 5))".into(),
        _ => dice.pick(&["a", "a", "b", "b", "i"]).into(),
    }
}

fn term(dice: &mut Dice) -> String {
    match dice.below(6) {
        0 => operand(dice),
        1 => format!("({} << {})", operand(dice), dice.pick(&[1, 13, 32, 63])),
        _ => format!("{} * {}", operand(dice), operand(dice)),
    }
}

fn expression(dice: &mut Dice) -> String {
    let mut sum = term(dice);
    for _ in 0..dice.below(4) {
        sum = format!("({sum}) {} {}", dice.pick(&["+", "+", "-", "-", "|"]), term(dice));
    }
    format!("(({sum}) {})", dice.pick(&ENDS))
}

fn integer(dice: &mut Dice) -> i64 {
    if dice.percent(30) { dice.pick(&[i64::MIN, i64::MAX, 1 << 40]) } else { dice.integer() as i64 }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let mut text = String::new();
    for name in 0..8 {
        let mut body = vec!["var i 0\nwhl (i < 8) {".to_owned()];
        for target in ["a", "b"] {
            let statement = format!("var {target} {}", expression(dice));
            body.push(if dice.percent(15) { format!("try {{ {statement} }} {{ inc {target} }}") } else { statement });
        }
        body.push("prt a b\ninc i\n}\nret".into());
        text += &section(&format!("work{name} a b m items"), &body);
        for _ in 0..4 {
            let [a, b, first, second, third] = [(); 5].map(|()| integer(dice));
            let m = if dice.percent(50) { dice.divisor() as i64 } else { integer(dice) };
            let last = dice.pick(&["1", "1", "1", "1", "1 << 70", "2 ^ (m % 2 - 1)"]);
            text += &format!("var m ({m})\nvar items ([{first}, {second}, {third}, {last}])\n");
            text += &format!("try {{ jmp work{name} ({a}) ({b}) m items }} {{ prt \"error\" }}\n");
        }
    }
    text
}
