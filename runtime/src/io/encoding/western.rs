//! Whether bytes are plausible as Western text in Windows-1252.
//!
//! Nearly any bytes decode in that code page, so text in another one shows only by its spelling:
//! Polish `był` comes out as `by³`, Czech `přes` as `pøes`, and `café` cut short in UTF-8 as `cafÃ`.
//! Each word that is not ASCII is therefore held against the habits of the Western languages. A few
//! odd words pass, since real text has formulas and typing errors.
//!
//! A word or two can be good spelling in two code pages. Those pass too.

/// Text is refused if more than one in so many of its words that are not ASCII are odd.
const WORDS_FOR_EACH_ODDITY: usize = 16;
/// More high bytes in a row than this are another script, unless they draw a rule.
const LONGEST_RUN: usize = 4;

/// Characters, as one bit for each high byte.
#[derive(Clone, Copy, Default)]
struct Set(u128);

impl Set {
    /// The set of some characters of Windows-1252.
    const fn of(characters: &str) -> Self {
        let (mut rest, mut set) = (characters.as_bytes(), 0);
        while !rest.is_empty() {
            let code;
            (code, rest) = match *rest {
                [a @ 0xc0..0xe0, b, ref rest @ ..] => ((a as u32 & 0x1f) << 6 | b as u32 & 0x3f, rest),
                [a, b, c, ref rest @ ..] => ((a as u32 & 0xf) << 12 | (b as u32 & 0x3f) << 6 | c as u32 & 0x3f, rest),
                _ => panic!("a set holds no ASCII"),
            };
            let mut position = if code < 0x100 { code as usize - 0x80 } else { 0 };
            while code >= 0x100 && super::WINDOWS_1252[position] as u32 != code {
                position += 1;
            }
            set |= 1 << position;
        }
        Self(set)
    }

    fn with(self, byte: u8) -> Self {
        Self(self.0 | u128::from(!byte.is_ascii()) << (byte & 0x7f))
    }

    #[inline(never)]
    fn has(self, byte: u8) -> bool {
        self.meets(Self::default().with(byte))
    }

    fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    fn includes(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }
}

macro_rules! set {
    ($characters:literal) => {
        const { Set::of($characters) }
    };
}

/// The accented letters of one word come from one of these.
const ALPHABETS: [Set; 9] = [
    set!("àâæçèéêëîïôœùûüÿ"), // French
    set!("àáâãçéêíñóôõúü"),   // Spanish and Portuguese
    set!("àçèéìíïòóùúü"),     // Italian and Catalan
    set!("äåéöõüßšž"),        // German, Swedish, Finnish and Estonian
    set!("áäçéëíïóöúü"),      // Dutch
    set!("åæèéêòóôøü"),       // Danish and Norwegian
    set!("áæðéíóöúýþ"),       // Icelandic
    set!("áæðóøú"),           // Faroese, in part
    set!("áäéíóôúýšž"),       // What Czech and Slovak share with them, and so is read rightly
];
/// In full it is much like garbled Czech, so it counts only in text with a `ð`.
const FAROESE: Set = set!("áæðíóøúý");

/// The symbols that can stand inside a word, before one, and after one.
const JOINERS: Set = set!("‘’´·–—…•«»‹›®™°×§¦¬¤€†‡\u{a0}\u{ad}");
const OPENERS: Set = set!("“”„‚¡¿©µƒ½");
const CLOSERS: Set = set!("“”¹²³ªº©£¥¢½");

/// The lower case of a letter, or `None` for any other byte.
fn letter(byte: u8) -> Option<u8> {
    match byte {
        b'a'..=b'z' | 0x9a | 0x9c | 0x9e | 0xdf..=0xf6 | 0xf8.. => Some(byte),
        b'A'..=b'Z' | 0xc0..=0xd6 | 0xd8..=0xde => Some(byte + 0x20),
        0x8a | 0x8c | 0x8e => Some(byte + 0x10),
        0x9f => Some(0xff),
        _ => None,
    }
}

fn is_lower_case(byte: u8) -> bool {
    letter(byte) == Some(byte)
}

/// What the whole text tells about its language.
struct Evidence {
    /// In lower case.
    letters: Set,
    has_question_mark: bool,
}

impl Evidence {
    /// Whether a symbol stands oddly between two parts of a word.
    fn is_odd_symbol(&self, before: &[u8], symbol: u8, after: &[u8]) -> bool {
        let left = before.iter().rev().map_while(|&byte| letter(byte)).count();
        let right = after.iter().take_while(|&&byte| is_lower_case(byte)).count();
        let is_inside = left > 0 && after.first().is_some_and(|&byte| letter(byte).is_some()) && left + after.len() > 2;
        match char::from(symbol) {
            _ if JOINERS.has(symbol) => false,
            'º' | 'ª' if after == b"s" || before.eq_ignore_ascii_case(b"n") => false,
            // Units, such as `m²K`.
            '²' | '³' if before.ends_with(b"m") && right == 0 => false,
            '¿' if left == 0 && right > 0 => !self.has_question_mark,
            // One or two letters beside a symbol may be a unit or a variable.
            _ => is_inside || (left > 2 && !CLOSERS.has(symbol)) || (right > 2 && !OPENERS.has(symbol)),
        }
    }

    /// Whether a letter stands where no Western language has it. All are in lower case, and a space is no letter.
    fn is_odd_letter(&self, before: u8, letter: u8, after: u8) -> bool {
        let has = |letters| self.letters.meets(letters);
        let (follows, precedes) = (|any: &[u8]| any.contains(&before), |any: &[u8]| any.contains(&after));
        let is_turkish = has(set!("çü")) && !has(set!("áíóúåæø"));
        match char::from(letter) {
            // Czech and Croatian č.
            'è' => (follows(b"ae") || precedes(b"aeok")) && !has(set!("à")),
            // Czech ě and ů. Only Gaelic has these inside a word.
            'ì' => follows(b"bdfmnptv") && after != b' ' && !has(set!("àò")),
            'ù' => after != b' ' && !has(set!("àò")),
            // Czech ř.
            'ø' => follows(b"ao") || (follows(b"pt") && precedes(b"eia")),
            // Polish and Croatian ć.
            'æ' => follows(b"aeiouy\xea") && precedes(b" aeiu"),
            // Polish ę, ń and ś.
            'ê' => (follows(b"j") && precedes(b" ")) || precedes(b"k"),
            'ñ' => precedes(b"sc") && !has(set!("ù")),
            '\u{9c}' => follows(b"aeiuy") || precedes(b" mprw") || (before, after) == (b' ', b'l'),
            // Hungarian ő and ű. Estonian has õ anywhere, and ä as well.
            'õ' => after != b'e' && has(set!("áé")) && !has(set!("ä")),
            'û' => precedes(b"abfghjvz"),
            // Latvian ē. Albanian, which has ë, puts ç anywhere.
            'ç' => follows(b"dlmprstvz") && precedes(b"cdjklmrstz") && !has(set!("ë")),
            // Romanian ă.
            'ã' => !precedes(b" eiosz") || (after == b' ' && has(set!("îþ"))),
            // Turkish ı, ş and ğ, Romanian ţ, Croatian đ, and Baltic š and ž.
            'ý' => is_turkish,
            'þ' => is_turkish || (before != b' ' && precedes(b" cdklmnt")) || (follows(b"acn") && precedes(b"i")),
            'ð' => is_turkish || before == b' ',
            _ => false,
        }
    }

    fn is_odd_word(&self, word: &[u8]) -> bool {
        let letter_at = |position: usize| word.get(position).and_then(|&byte| letter(byte)).unwrap_or(b' ');
        let is_spelled_with = |letters| {
            ALPHABETS.iter().any(|alphabet| alphabet.includes(letters))
                || (FAROESE.includes(letters) && self.letters.meets(set!("ð")))
        };
        let mut letters = Set::default();
        word.iter().enumerate().filter(|(_, byte)| !byte.is_ascii()).any(|(position, &byte)| {
            let (before, after) = (&word[..position], &word[position + 1..]);
            let Some(lower) = letter(byte) else {
                letters = Set::default();
                return self.is_odd_symbol(before, byte, after);
            };
            letters = letters.with(lower);
            let is_late_capital = lower != byte && before.last().is_some_and(|&it| it != 0xdf && is_lower_case(it));
            // A letter by itself is an initial or an item of a list.
            let (left, right) = (letter_at(position.wrapping_sub(1)), letter_at(position + 1));
            is_late_capital
                || !is_spelled_with(letters)
                || ((left, right) != (b' ', b' ') && self.is_odd_letter(left, lower, right))
        })
    }
}

/// Whether a word ends with the first bytes of a UTF-8 character, which is then its only high byte or bytes.
fn is_cut_utf8(word: &[u8]) -> bool {
    let start = word.iter().take_while(|byte| byte.is_ascii()).count();
    let follows_capital = start > 0 && word[start - 1].is_ascii_uppercase();
    match word[start..] {
        // Accented letters, punctuation and signs, and emoji. The rest begin with letters that end Western words.
        [0xc2 | 0xc3] => !follows_capital,
        [0xe2] | [0xe2, 0x80..0xc0] | [0xf0, 0x9f] | [0xf0, 0x9f, 0x80..0xc0] => true,
        [0xf0] | [0xe3 | 0xef, 0x80..0xc0] => start == 0,
        _ => false,
    }
}

/// Whether bytes that are not UTF-8 read as Western text.
pub fn is_plausible(bytes: &[u8]) -> bool {
    // Control characters mean binary data, and a well-formed sequence means damaged UTF-8.
    let is_text = |&byte: &u8| match byte {
        ..b' ' => b"\t\n\x0c\r\x1a\x1b".contains(&byte),
        0x80..0xa0 => super::WINDOWS_1252[usize::from(byte - 0x80)] != 0,
        _ => true,
    };
    let is_foreign = |run: &[u8]| run.len() > LONGEST_RUN && run.iter().any(|&byte| byte != run[0]);
    if !bytes.iter().all(is_text)
        || !bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        || bytes.split(u8::is_ascii).any(is_foreign)
    {
        return false;
    }

    let letters = bytes.iter().filter(|byte| !byte.is_ascii()).filter_map(|&byte| letter(byte));
    let evidence =
        Evidence { letters: letters.fold(Set::default(), Set::with), has_question_mark: bytes.contains(&b'?') };
    let (mut words, mut oddities) = (0, 0);
    for word in bytes.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).filter(|word| !word.is_ascii()) {
        words += 1;
        oddities += usize::from(is_cut_utf8(word) || evidence.is_odd_word(word));
    }
    oddities * WORDS_FOR_EACH_ODDITY <= words
}
