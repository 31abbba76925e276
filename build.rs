use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // The common-password list is 100,000 pointers. A position-independent
    // executable carries a relocation for each and applies them all at every
    // cold start, so the Lambda build is linked at a fixed address.
    let for_lambda = var("CARGO_FEATURE_LOCAL").is_err();
    if for_lambda && var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu")) {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
