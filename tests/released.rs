//! The example of each release, as it was written, still builds and runs.

#[path = "released/0.1.0/reconstruct.rs"]
mod first;

#[test]
fn the_first_releases_example_runs() -> tracerecon::Result<()> {
    first::main()
}
