//! The integration tests: one binary, with a module for each topic. Most drive the `xppc` command.

mod command_line;
mod cycles;
mod debugging;
mod desugaring;
mod differential;
mod encodings;
mod examples;
mod executables;
mod faults;
mod generate;
mod imports;
mod language;
mod launching;
mod library;
mod limits;
mod manual;
mod messages;
mod optimiser;
mod oracle;
mod projects;
mod python;
mod saving;
mod signals;
mod sources;
mod support;
