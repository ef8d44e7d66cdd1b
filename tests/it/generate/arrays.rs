//! Tight loops over lists and x2's arrays, which the optimiser keeps in registers. The lists alias
//! one another, indexes stray, and items change their kind.

use super::dice::Dice;
use super::{indented, section, work};

const LISTS: [&str; 8] = ["a", "a", "b", "b", "c", "grid[k]", "grid[0]", "grid[-1]"];
const INDEXES: [&str; 13] = ["i", "i", "i", "i", "i + 1", "i - 1", "k", "0", "1", "-1", "i % 3", "n - i", "k + 1"];

fn item(dice: &mut Dice) -> String {
    match dice.below(10) {
        0 => "grid[i % 3][k]".into(),
        1 => format!("(len ({}))", dice.pick(&LISTS)),
        _ => format!("{}[{}]", dice.pick(&LISTS), dice.pick(&INDEXES)),
    }
}

fn number(dice: &mut Dice) -> String {
    match dice.below(8) {
        0 => "(i)".into(),
        1 => format!("({} + {})", item(dice), dice.integer()),
        2 | 3 => format!("(({} + {}) % 1009)", item(dice), item(dice)),
        4 => format!("(({} * {} - {}) % 4099)", item(dice), dice.small(), item(dice)),
        _ => format!("({} + i)", item(dice)),
    }
}

fn statement(dice: &mut Dice) -> String {
    let list = dice.pick(&LISTS);
    match dice.below(16) {
        0..=4 => format!("psh ({list}) {}", number(dice)),
        5..=7 => format!("set ({list}) ({}) {}", dice.pick(&INDEXES), number(dice)),
        8 => format!("var sum += (pop ({list}))"),
        9 => format!("if ({} % 3 == 0) {{ {} }}", item(dice), statement(dice)),
        10 => format!("try {{ {} }} {{ inc sum }}", statement(dice)),
        11 if dice.percent(40) => format!("set grid {} ({list})", dice.below(3)),
        11 => format!("if (i == {}) {{ brk }}", dice.below(6)),
        12 => format!("if (i % 2 == 0) {{ psh ({list}) {} }} {{ psh ({list}) {} }}", number(dice), number(dice)),
        _ => format!("var sum += {}", number(dice)),
    }
}

/// An xpp3 program.
pub fn lists(dice: &mut Dice) -> String {
    let endings: &[&str] = dice.pick(&[&[""][..], &[""], &[".5"], &["", ".5", ".5", ".0", "000000000001"]]);
    let mut text = String::new();
    for name in 0..6 {
        let (start, test, step) = dice.pick(&[
            ("0", "i < n", "inc i"),
            ("0", "i < n", "inc i"),
            ("1", "i <= n", "inc i"),
            ("0", "i < (len a) and i < 20", "inc i"),
            ("0", "i < (len a) - k - 1 and i < 20", "inc i"),
            ("0", "i < n - 1", "inc i"),
            ("n", "i > 0", "dec i"),
            ("0", "i < n", "var i += 2"),
        ]);
        let mut body: Vec<_> = (0..dice.between(1, 3)).map(|_| statement(dice)).collect();
        body.push(step.into());
        let lines = format!("var sum 0\nvar i {start}\nwhl ({test}) {{\n{}}}\nret sum", indented(&body));
        text += &work(dice, name, "a b c grid k", lines);
        for _ in 0..3 {
            let mut row = || {
                let length = dice.pick(&[0, 1, 2, 7, 7, 7, 9, 9]);
                (0..length)
                    .map(|_| format!("{}{}", dice.between(1, 30), dice.pick(endings)))
                    .collect::<Vec<_>>()
                    .join(", ")
            };
            text += &format!("var rows ([[{}], [{}], [{}], [{}]])\n", row(), row(), row(), row());
            let [a, b, c, d, e, f] = [(); 6].map(|()| format!("(rows[{}])", dice.below(4)));
            let (k, n) = (dice.pick(&[0, 0, 1, 2, -1, 3]), dice.below(8));
            let call = format!("jmp work{name} {a} {b} {c} ([{d}, {e}, {f}]) {k} {n}");
            text += &format!("rep 2 {{ try {{ prt ({call}) }} {{ prt \"error\" }} }}\nprt rows\n");
        }
    }
    text
}

/// An x2 program. It reads only variables that are set, since it has no `try`.
pub fn tables(dice: &mut Dice) -> String {
    let (mut main, mut text) = (vec!["psh -35 i\nrep 80 fill\npsh 0 sum".to_owned()], String::new());
    text += &section("fill", &["psh i \"p[$(pop i)]\"\npsh 1 \"q[$(pop i)]\"\ninc i".into()]);
    for name in 0..6 {
        let offset: i32 = dice.pick(&[1, 1, -1, -3, 30, 40, -40, 500]);
        let mut body = vec![format!("add i {offset} j"), "psh i x".into()];
        for _ in 0..dice.between(1, 4) {
            let cell = format!("\"{}[$(pop {})]\"", dice.pick(&["p", "q"]), dice.pick(&["i", "i", "j"]));
            body.push(match dice.below(9) {
                0..=3 if offset.abs() < 4 || cell.contains("pop i") => format!("pop {cell} y\nadd x y x"),
                4 => format!("psh {} {cell}", dice.pick(&["0.5", "3", "3", "3", "9223372036854775807"])),
                _ => format!("psh x {cell}"),
            });
        }
        body.push(format!("add sum x sum\n{} i", dice.pick(&["inc", "inc", "dec"])));
        text += &section(&format!("step{name}"), &body);
        text += &section(&format!("work{name}"), &[format!("rep {} step{name}", dice.pick(&[3, 8, 30]))]);
        for _ in 0..2 {
            main.push(format!("psh {} i\njmp work{name}\nout sum", dice.pick(&[0, 3, 5, 11])));
        }
    }
    section("main", &main) + &text
}
