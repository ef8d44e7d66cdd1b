//! Loops that make, keep, compare and change records of several shapes and short lists of several layouts. Records
//! gain and lose keys, lists outgrow their room, and both come to hold one another.

use super::dice::Dice;
use super::{indented, work};

const KEYS: [&str; 5] = ["\"x\"", "\"y\"", "\"next\"", "\"a key of more than fifteen bytes\"", "\"extra\""];

/// How varied one section's objects are. With less variety, typed code expects more of them.
struct Variety {
    shapes: usize,
    scalars: usize,
    /// The chance, in percent, of a statement that changes an object's form.
    upheaval: usize,
}

fn scalar(dice: &mut Dice, variety: &Variety) -> &'static str {
    let all = ["i", "(i % 3)", "(7 - i)", "(i / 2)", "0.5", "(i << 46)", "\"ab\"", "(\"long text \" * i)", "null"];
    dice.pick(&all[..variety.scalars])
}

fn record(dice: &mut Dice, variety: &Variety) -> String {
    let keys: [&[usize]; 5] = [&[0, 1, 2, 3], &[1, 0, 2, 3], &[0, 2], &[4, 3, 2, 1, 0], &[0, 0, 1]];
    let mut field = |&key: &usize| format!("{}: {}", KEYS[key], if key == 2 { "null" } else { scalar(dice, variety) });
    let keys: Vec<Vec<_>> = keys[..variety.shapes].iter().map(|keys| keys.iter().map(&mut field).collect()).collect();
    format!("({{{}}})", dice.pick(&keys).join(", "))
}

fn tuple(dice: &mut Dice, variety: &Variety) -> String {
    let length = dice.pick(&[2, 2, 3, 1, 8, 0][..variety.shapes + 1]);
    format!("([{}])", (0..length).map(|_| scalar(dice, variety)).collect::<Vec<_>>().join(", "))
}

fn upheaval(dice: &mut Dice, variety: &Variety, [record, tuple, key]: [&str; 3]) -> String {
    match dice.below(9) {
        0 => format!("set ({record}) {key} null"),
        1 => format!("set ({record}) \"extra\" i"),
        2 => format!("for name ({record}) {{\nset ({record}) \"y\" null\nset ({record}) (\"%s!\" % name) 1\n}}"),
        3 => format!("set ({record}) (i % 2) {}", scalar(dice, variety)),
        4 => format!("rep 3 {{ psh ({tuple}) {} }}", scalar(dice, variety)),
        5 => format!("prt (pop ({tuple}) 0)"),
        6 => format!("set tuples 0 ({tuple}[::-1] + {tuple}[1:])"),
        7 => format!("set ({tuple}) 0 ({record})"),
        8 if dice.percent(50) => format!("set tuples 1 ([{}] * (i % 5))", scalar(dice, variety)),
        _ => format!("set records 1 ({record} | {{\"x\": 0.25}})"),
    }
}

fn statement(dice: &mut Dice, variety: &Variety) -> String {
    let [record, other] = [(); 2].map(|()| dice.pick(&["records[0]", "records[i % 3]", "records[-1]"]));
    let [tuple, second] = [(); 2].map(|()| dice.pick(&["tuples[0]", "tuples[i % 3]", "tuples[-1]"]));
    let key = dice.pick(&KEYS[..4]);
    if dice.percent(variety.upheaval) {
        return upheaval(dice, variety, [record, tuple, key]);
    }
    match dice.below(24) {
        0 | 1 => format!("set records (i % 3) {}", self::record(dice, variety)),
        2 | 3 => format!("set tuples (i % 3) {}", self::tuple(dice, variety)),
        4 => format!("set ({record}) {} {}", dice.pick(&[KEYS[0], KEYS[1], KEYS[3]]), scalar(dice, variety)),
        5 => format!("set ({record}) \"next\" ({other})"),
        6 => format!("prt ({record}[{key}]) ({other}[\"x\"])"),
        7 => format!("if ({record}[\"next\"]) {{ prt ({record}[\"next\"][\"x\"]) }}"),
        8 => format!("prt (get ({record}) {}) ({key} in {other}) (len ({record}))", dice.pick(&KEYS)),
        9 if dice.percent(50) => format!("prt ({record}[[\"x\", \"y\"][i % 2]])"),
        9 => format!("set ({record}) (\"x\" if i % 2 else {key}) {}", scalar(dice, variety)),
        10 | 11 => format!("prt ({tuple} {} {second})", dice.pick(&["<", "<=", ">", ">=", "==", "!="])),
        12 => format!("prt ({tuple}[{}]) ({second}[0])", dice.pick(&[0, 1, 1, -1])),
        13 => format!("set ({tuple}) {} {}", dice.pick(&["0", "1", "(i % 2)"]), scalar(dice, variety)),
        14 => format!("var fresh []\nrep (i % 7) {{ psh fresh {} }}\nprt fresh", scalar(dice, variety)),
        17 => format!("prt ({tuple} in tuples[1:]) ({} in tuples)", self::tuple(dice, variety)),
        18 => "for each records { prt (each[[\"x\", \"x\"][i % 2]]) }".into(),
        19 | 20 => {
            let changes = ["", "", "", "set held \"y\" i", "set held \"extra\" i", "set (records[0]) \"x\" sum"];
            let [before, within] = [(); 2].map(|()| dice.pick(&changes));
            let inner = format!("rep (i % 4) {{\nvar sum (sum + held[\"x\"])\n{within}\n}}");
            format!("var held ({record})\nvar sum (held[\"y\"])\n{before}\n{inner}\nprt sum")
        }
        21 | 22 => {
            let store = dice.pick(&["", "", "set tuples 0 fresh"]);
            let inner = format!("rep (i % 7) {{ if ((len ({tuple})) < 4) {{ psh fresh i }} }}");
            format!("var fresh []\n{store}\n{inner}\nprt fresh")
        }
        15 | 16 => {
            let walk = "var steps 0\nwhl (node and steps < i) {\nvar node (node[\"next\"])\ninc steps\n}";
            let [before, after] = [(); 2].map(|()| format!("set records (i % 3) {}", self::record(dice, variety)));
            format!("var node ({record})\n{}\n{walk}\n{after}\nprt node", dice.pick(&["", &before]))
        }
        _ => format!("try {{\n{}\n}} {{ prt \"caught\" }}", statement(dice, variety)),
    }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let mut text = "var i 1\n".to_owned();
    for name in 0..8 {
        let (shapes, scalars) = (dice.pick(&[1, 1, 2, 3, 5]), dice.pick(&[3, 3, 5, 6, 8, 9]));
        let variety = &Variety { shapes, scalars, upheaval: dice.pick(&[0, 0, 10, 30]) };
        let mut body: Vec<_> = (0..dice.between(3, 7)).map(|_| statement(dice, variety)).collect();
        body.push("inc i".into());
        text += &work(dice, name, "records tuples", format!("var i 0\nwhl (i < n) {{\n{}}}\nret", indented(&body)));
        text += &format!("var records ([{}])\n", [(); 3].map(|()| record(dice, variety)).join(", "));
        text += &format!("var tuples ([{}])\n", [(); 3].map(|()| tuple(dice, variety)).join(", "));
        text += &format!("rep 2 {{ try {{ jmp work{name} records tuples 8 }} {{ prt \"error\" }} }}\n");
        text += "prt records tuples\n";
    }
    text
}
