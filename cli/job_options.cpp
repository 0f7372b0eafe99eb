#include "job_options.hpp"

#include <algorithm>

#include "values.hpp"

namespace fiedler::cli {

Flag JobOptions::model_flag() {
  return {"--model", "FILE", "Save what `fiedler predict` needs to place new points (.npz)",
          into(model)};
}

std::vector<FlagGroup> JobOptions::flags(std::vector<Flag> own, const std::string& written,
                                         const std::string& drawn) {
  std::vector<FlagGroup> groups{{"Options", std::move(own)},
                                output.flags(written, drawn),
                                method.flags(),
                                input.graph_flags(),
                                method.nfft_flags()};
  for (FlagGroup& group : groups) group = recorded(std::move(group));
  return groups;
}

std::vector<FlagGroup> JobOptions::flags_with_shape(
    std::vector<Flag> own, const std::string& written, const std::string& drawn,
    std::initializer_list<std::string_view> without) {
  takes_mesh = true;
  std::vector<FlagGroup> groups = flags(std::move(own), written, drawn);
  groups.insert(groups.end() - 1, recorded(shape.flags(without)));
  return groups;
}

std::vector<FlagGroup> JobOptions::shape_only_flags(
    std::vector<Flag> own, const std::string& written, const std::string& drawn,
    std::initializer_list<std::string_view> without) {
  takes_mesh = true;
  input.read.kind = InputKind::mesh;
  own.push_back(threads_flag());
  FlagGroup file = input.flags();
  file.flags[0].help = "A mesh, or the points of a scan; - for standard input";
  file.flags[1].help = "mesh, which is the default here";
  return {{"Options", std::move(own)},
          output.flags(written, drawn),
          {"Shape", shape.flags(without).flags},
          file};
}

FlagGroup JobOptions::recorded(FlagGroup group) {
  for (Flag& flag : group.flags) {
    flag.set = [this, names = flag.names, set = flag.set](const std::string& text) {
      set(text);
      given.push_back(names);
    };
  }
  return group;
}

bool JobOptions::has(std::string_view flag) const { return std::ranges::count(given, flag) > 0; }

bool names_graph_or_method(std::string_view flag) {
  constexpr std::array<std::string_view, 13> flags{
      "--sigma", "--kernel",  "--window",  "--neighbors", "--laplacian", "--samples",  "--rank",
      "--beta",  "--balance", "--epsilon", "--step",      "--fidelity",  "--max-steps"};
  return std::ranges::count(flags, flag) > 0 || flag.starts_with("--nfft-");
}

}  // namespace fiedler::cli
