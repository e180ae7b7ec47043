//! Plays the benchmarks' episodes over ROS 2 against any navigation stack.

fn main() -> std::process::ExitCode {
    sidestep::exit("benchmark", sidestep::run_benchmark())
}
