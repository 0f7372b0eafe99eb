#include "inputs.hpp"

#include <fmt/format.h>
#include "console.hpp"
#include "core/ranks/across.hpp"
#include "io/text.hpp"
#include "world.hpp"

namespace fiedler::cli {

namespace {

void tell_warnings(const std::string& path, const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    tell("warning", fmt::format("{}: {}", input_name(path), warning));
  }
}

ReadOptions on_all_ranks(ReadOptions options) {
  options.ranks = world();
  return options;
}

}  // namespace

std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

const std::vector<std::string>& warnings_of(const io::AnyInput& input) {
  return input.is_sparse() ? input.sparse.warnings : input.points.warnings;
}

Input read_and_warn(const InputOptions& options) {
  Input input = read_input(options.path, on_all_ranks(options.read));
  tell_warnings(options.path, input.warnings);
  return input;
}

io::AnyInput read_and_warn(const InputOptions& options, io::Purpose purpose) {
  io::AnyInput input = io::read_any(options.path, on_all_ranks(options.read), purpose);
  tell_warnings(options.path, warnings_of(input));
  return input;
}

std::string describe(const SparseInput& input) {
  const Index rows = across::sum(world(), input.matrix.rows());
  const Index entries = across::sum(world(), input.matrix.nonZeros());
  if (input.kind == InputKind::matrix) {
    return fmt::format("a matrix of {} × {} with {} {}", fmt::group_digits(rows),
                       fmt::group_digits(input.matrix.cols()), fmt::group_digits(entries),
                       entries == 1 ? "entry" : "entries");
  }
  return fmt::format(
      "a {}graph of {} and {}", input.directed ? "directed " : "", io::counted(rows, "node"),
      input.directed ? io::counted(entries, "arc") : io::counted(entries / 2, "edge"));
}

void tell_picked_sigma(double sigma) {
  tell("note", fmt::format("picked sigma = {:.6g} from the data; --sigma sets it", sigma));
}

}  // namespace fiedler::cli
