//! The examples of each release, as they were written, still build and run.

#[path = "released/0.1.0/reconstruct.rs"]
mod first;
#[cfg(feature = "io")]
#[expect(dead_code, reason = "it reads the process's arguments, so it is only built")]
#[path = "released/0.2.0/recover.rs"]
mod second;

#[test]
fn the_first_releases_example_runs() -> tracerecon::Result<()> {
    first::main()
}
