fn main() -> std::process::ExitCode {
    xppc::main()
}
