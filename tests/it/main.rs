//! The integration tests: one binary, with a module for each topic. They all drive the `xppc` command.

mod command_line;
mod differential;
mod executables;
mod generate;
mod imports;
mod language;
mod messages;
mod projects;
mod sources;
mod support;
