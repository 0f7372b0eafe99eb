// The command `fiedler`: runs one subcommand, and turns its outcome into the exit status.
#include <exception>
#include <new>
#include <optional>

#include "command.hpp"
#include "console.hpp"
#include "core/ranks/meeting.hpp"
#include "fiedler/error.hpp"
#include "interrupts.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

// The library knows its arguments by Python's names, and the user by the flags'.
std::string in_users_words(const char* message, const std::vector<Flag>& given) {
  for (const Flag& flag : given) {
    if (const auto reworded = flag.reword(message)) return *reworded;
  }
  return message;
}

Status run_command(int count, const char* const* arguments, std::vector<Flag>& given) {
  std::vector<std::unique_ptr<Command>> commands;
  for (const auto make : {eigs_command,
                          cluster_command,
                          embed_command,
                          label_command,
                          predict_command,
                          regress_fit_command,
                          regress_predict_command,
                          gft_build_command,
                          gft_forward_command,
                          gft_inverse_command,
                          gft_filter_command,
                          filter_command,
                          solve_command,
                          decompose_command,
                          geodesics_command,
                          signature_command,
                          denoise_command,
                          train_command,
                          info_command,
                          generate_command}) {
    commands.push_back(make());
  }
  Command* command = parse_arguments(count, arguments, commands, given);
  if (command != nullptr && !command->runs_sharded()) {
    check_one_rank(world(), "`fiedler " + command->usage().name + "`");
  }
  const ProgressLine progress;
  const Status status = command == nullptr ? Status::done : command->run();
  standard_output().flush();
  return status;
}

Status run(int count, const char* const* arguments) {
  std::optional<World> processes;  // outlives the message, since ranks that end stop the others
  std::vector<Flag> given;
  try {
    processes.emplace(std::span(arguments, count));
    handle_signals();
    return made_together(world(), [&] { return run_command(count, arguments, given); });
  } catch (const InputError& error) {
    tell("error", in_users_words(error.what(), given));
    return Status::bad_input;
  } catch (const std::bad_alloc&) {
    tell("error", "out of memory");
  } catch (const std::exception& error) {
    tell("error", error.what());
  }
  return Status::failed;
}

}  // namespace
}  // namespace fiedler::cli

int main(int argc, char** argv) { return static_cast<int>(fiedler::cli::run(argc, argv)); }
