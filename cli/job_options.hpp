// The flags that the graph commands share, and which of them were given.
#pragma once

#include <string>
#include <vector>

#include "inputs.hpp"
#include "options.hpp"
#include "outputs.hpp"
#include "shapes.hpp"

namespace fiedler::cli {

struct JobOptions {
  InputOptions input;
  MethodOptions method;
  OutputOptions output;
  ShapeOptions shape;
  bool takes_mesh = false;         ///< whether the flags include those of `shape`
  std::string model;               ///< the file for a predictor, if one is asked for
  std::vector<std::string> given;  ///< the names of the flags that were set

  /// The command's own flags, then the shared ones. The texts are for OutputOptions::flags.
  std::vector<FlagGroup> flags(std::vector<Flag> own, const std::string& written,
                               const std::string& drawn);

  /// The same with the flags of a mesh, but for those that are named.
  std::vector<FlagGroup> flags_with_shape(std::vector<Flag> own, const std::string& written,
                                          const std::string& drawn,
                                          std::initializer_list<std::string_view> without = {});

  /// For a command whose input is always a mesh.
  std::vector<FlagGroup> shape_only_flags(std::vector<Flag> own, const std::string& written,
                                          const std::string& drawn,
                                          std::initializer_list<std::string_view> without);

  Flag model_flag();

  [[nodiscard]] bool has(std::string_view flag) const;

 private:
  FlagGroup recorded(FlagGroup group);
};

bool names_graph_or_method(std::string_view flag);

}  // namespace fiedler::cli
