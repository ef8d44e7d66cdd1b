//! Writes diagnostics for people, or as JSON for editors.

use std::io::Write;

use annotate_snippets::{Annotation, AnnotationKind, Group, Renderer, Snippet};
use anstream::AutoStream;
use anstream::stream::{AsLockedWrite, RawStream};
use serde_json::{Value, json};
use xppc_front::{Diagnostic, Level, Location, MOST_SHOWN};

use crate::cli::MessageFormat;

/// Colour is used if the stream is a terminal, unless `NO_COLOR` is set.
pub fn write(diagnostics: &[Diagnostic], format: MessageFormat, stream: impl RawStream + AsLockedWrite) {
    let text = match format {
        MessageFormat::Human => for_people(diagnostics),
        MessageFormat::Json => diagnostics.iter().map(|diagnostic| format!("{}\n", to_json(diagnostic))).collect(),
    };
    // If messages cannot be written there is nowhere to say so, and the exit status still tells.
    let _ = AutoStream::auto(stream).write_all(text.as_bytes());
}

fn level_name(level: Level) -> &'static str {
    match level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "note",
    }
}

fn for_people(diagnostics: &[Diagnostic]) -> String {
    let renderer = Renderer::styled();
    let mut text = String::new();
    let mut counts = [Level::Error, Level::Warning, Level::Note].map(|level| (level, 0));
    for diagnostic in diagnostics {
        let (_, count) = &mut counts[diagnostic.level as usize];
        *count += 1;
        if *count <= MOST_SHOWN {
            text += &renderer.render(&[group(diagnostic)]);
            text += if diagnostic.location.is_some() { "\n\n" } else { "\n" };
        }
    }
    for (level, count) in counts.into_iter().filter(|&(_, count)| count > MOST_SHOWN) {
        text += &format!("only the first {MOST_SHOWN} of {count} {}s are shown\n", level_name(level));
    }
    text
}

fn group(diagnostic: &Diagnostic) -> Group<'_> {
    let level = match diagnostic.level {
        Level::Error => annotate_snippets::Level::ERROR,
        Level::Warning => annotate_snippets::Level::WARNING,
        Level::Note => annotate_snippets::Level::NOTE,
    };
    Group::with_title(level.primary_title(&diagnostic.message))
        .elements(diagnostic.location.iter().map(|at| snippet(at, AnnotationKind::Primary, None)))
        .elements(diagnostic.related.as_deref().map(|(at, label)| snippet(at, AnnotationKind::Context, Some(label))))
        .elements(diagnostic.help.iter().map(|help| annotate_snippets::Level::HELP.message(help)))
}

/// The first line of a location. The renderer sees only that line, so its work does not grow with the file.
fn snippet<'a>(at: &'a Location, kind: AnnotationKind, label: Option<&'a str>) -> Snippet<'a, Annotation<'a>> {
    let line = at.source.line_at(at.span.start);
    let within = |offset: u32| line.text.floor_char_boundary((offset as usize).saturating_sub(line.start));
    let start = within(at.span.start);
    Snippet::source(line.text)
        .path(at.source.path.as_str())
        .line_start(line.number)
        .annotation(kind.span(start..within(at.span.end).max(start)).label(label))
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    let mut object = located_json(&diagnostic.message, diagnostic.location.as_ref());
    object["level"] = json!(level_name(diagnostic.level));
    object["help"] = json!(diagnostic.help);
    object["related"] = json!(diagnostic.related.as_deref().map(|(at, label)| located_json(label, Some(at))));
    object
}

fn located_json(message: &str, at: Option<&Location>) -> Value {
    let (line, column) = at.map(|at| at.source.position(at.span.start)).unzip();
    let (end_line, end_column) = at.map(|at| at.source.position(at.span.end)).unzip();
    json!({
        "message": message,
        "file": at.map(|at| &at.source.path),
        "line": line,
        "column": column,
        "end_line": end_line,
        "end_column": end_column,
    })
}
