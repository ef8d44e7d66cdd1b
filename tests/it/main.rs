//! The integration tests: one binary, with a module for each topic. Most drive the `xppc` command.

mod command_line;
mod cycles;
mod debugging;
mod desugaring;
mod differential;
mod examples;
mod executables;
mod faults;
mod generate;
mod imports;
mod language;
mod library;
mod limits;
mod manual;
mod messages;
mod optimiser;
mod oracle;
mod projects;
mod python;
mod sources;
mod support;
