fn main() {
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=-Trom.ld");
    println!("cargo::rerun-if-changed=rom.ld");
}
