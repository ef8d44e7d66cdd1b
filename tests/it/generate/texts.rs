//! Loops that slice, compare, join and parse strings, whose lengths lie around those of a word and of a short string.

use super::dice::Dice;
use super::work;

const LENGTHS: [usize; 14] = [0, 1, 1, 2, 3, 7, 8, 9, 14, 15, 16, 17, 40, 600];
const ALPHABETS: [&str; 5] = ["a", "ab", "abc,", "0123456789", "0123456789/: -"];

/// A program with no wide literal gets other code, so it makes such characters from their numbers.
fn text(dice: &mut Dice, has_wide_literals: bool) -> String {
    let alphabet: Vec<char> = dice.pick(&ALPHABETS).chars().collect();
    let ascii: String = (0..dice.pick(&LENGTHS)).map(|_| dice.pick(&alphabet)).collect();
    let (start, end) = ascii.split_at(dice.between(0, ascii.len()));
    let other = dice.pick(&['\0', 'é', '語', '🙂']);
    match dice.percent(25) {
        false => format!("\"{ascii}\""),
        true if has_wide_literals && other != '\0' => format!("\"{start}{other}{end}\""),
        true => format!("(\"{start}\" + (text.chr {}) + \"{end}\")", u32::from(other)),
    }
}

fn bounds(dice: &mut Dice) -> String {
    let width = dice.pick(&[0, 1, 2, 3, 4, 7, 8, 9, 15, 16, 300]);
    match dice.below(10) {
        0..=2 => format!("i:i + {width}"),
        3 => format!("i - {width}:i"),
        4 => format!(":{width}"),
        5 => format!("-{width}:"),
        6 => format!("{width}:{}", dice.pick(&["", "-1", "i"])),
        _ => dice.pick(&["i:", ":i", "i:n", "n:i", ":", "i::2"]).into(),
    }
}

fn operand(dice: &mut Dice) -> String {
    let name = dice.pick(&["a", "a", "b", "b", "built"]);
    match dice.below(12) {
        0 | 1 => name.into(),
        2 | 3 => format!("({name} + \"b\")[i % (1 + (len {name}))]"),
        4 | 5 => {
            dice.pick(&["\"\"", "\"a\"", "\"b\"", "\"aa\"", "\"aba\"", "\"aaaaaaaaa\"", "\"aaaaaaaaaaaaaaaa\""]).into()
        }
        _ => format!("{name}[{}]", bounds(dice)),
    }
}

fn statement(dice: &mut Dice) -> String {
    let (a, b) = (operand(dice), operand(dice));
    match dice.below(12) {
        0 => format!("prt ({a}) (len ({a}))"),
        1..=3 => format!("prt ({a} {} {b})", dice.pick(&["==", "==", "!=", "<", "<=", ">", ">="])),
        4 => format!("prt (seq.find ({a}) ({b})) ({b} in {a})"),
        5 => format!("var joined ({a} + {b})\nprt joined (len joined) (joined == a)"),
        6 | 7 => format!("var built += ({a})\nif ((len built) > 700) {{ var built (built[{}][:650]) }}", bounds(dice)),
        8 => format!("var part ({a})\nvar built \"$(part)$(i)\""),
        9 => format!("try {{ prt (int ({a})) }} {{ prt \"no number\" }}"),
        10 => format!("prt (text.join (seq.sort (text.split ({a}) \",\")) ({b}[:2]))"),
        _ => format!("var b ({a})"),
    }
}

/// An xpp3 program.
pub fn program(dice: &mut Dice) -> String {
    let (mut source, has_wide_literals) = (String::from("imp \"seq\"\nimp \"text\"\n"), dice.percent(40));
    for number in 0..5 {
        let statements: String = (0..dice.between(2, 5)).map(|_| statement(dice) + "\n").collect();
        let first = dice.pick(&[0, 0, -18]);
        let body = format!("var built \"\"\nvar i ({first})\nwhl (i < 19) {{\n{statements}inc i\n}}\nprt built\nret");
        source += &work(dice, number, "a b", body);
        for _ in 0..5 {
            let (a, b) = (text(dice, has_wide_literals), text(dice, has_wide_literals));
            source += &format!("jmp work{number} {a} {b} {}\n", dice.below(20));
        }
    }
    source
}
