fn main() -> std::process::ExitCode {
    fitaiid_auth::run()
}
