// The subcommands: each declares its usage, and runs once its flags are set.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "flag.hpp"

namespace fiedler::cli {

enum class Status { done = 0, failed = 1, bad_input = 2 };

struct Usage {
  std::string name;  ///< such as "eigs", or "regress fit" for one of a command's actions
  std::string summary;
  std::string examples;
  std::vector<FlagGroup> groups;
};

class Command {
 public:
  virtual ~Command() = default;

  /// The flags' setters write into this object.
  virtual Usage usage() = 0;

  /// Whether several ranks may call `run` together.
  [[nodiscard]] virtual bool runs_sharded() const { return false; }

  virtual Status run() = 0;
};

std::unique_ptr<Command> eigs_command();
std::unique_ptr<Command> cluster_command();
std::unique_ptr<Command> embed_command();
std::unique_ptr<Command> label_command();
std::unique_ptr<Command> predict_command();
std::unique_ptr<Command> regress_fit_command();
std::unique_ptr<Command> regress_predict_command();
std::unique_ptr<Command> gft_build_command();
std::unique_ptr<Command> gft_forward_command();
std::unique_ptr<Command> gft_inverse_command();
std::unique_ptr<Command> gft_filter_command();
std::unique_ptr<Command> filter_command();
std::unique_ptr<Command> decompose_command();
std::unique_ptr<Command> solve_command();
std::unique_ptr<Command> geodesics_command();
std::unique_ptr<Command> signature_command();
std::unique_ptr<Command> denoise_command();
std::unique_ptr<Command> train_command();
std::unique_ptr<Command> info_command();
std::unique_ptr<Command> generate_command();

/// Sets the flags of the command that the arguments name, and returns it. Returns null after it has
/// printed the help or the version. Bad usage throws an InputError. The flags that got a value are
/// added to `given`.
Command* parse_arguments(int count, const char* const* arguments,
                         const std::vector<std::unique_ptr<Command>>& commands,
                         std::vector<Flag>& given);

}  // namespace fiedler::cli
