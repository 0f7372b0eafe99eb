// The constants that ship. scripts/train_denoisers.py writes the table.
#include "denoise/anova/model.hpp"
#include "denoise/patch/pass.hpp"

namespace fiedler {
namespace {

#include "denoise/shipped.inc"

// The tables have a line for each constant, and so are in Eigen's order.
template <std::size_t Size>
Matrix table_of(const double (&values)[Size], std::size_t constants) {
  return Matrix::Map(values, static_cast<Index>(Size / constants), static_cast<Index>(constants));
}

}  // namespace

std::vector<std::string> constant_names(DenoiseModel model) {
  if (model == DenoiseModel::anova)
    return {anova::Constants::names.begin(), anova::Constants::names.end()};
  std::vector<std::string> names;
  for (const patch::Constant& constant : patch::constants()) names.emplace_back(constant.name);
  return names;
}

Matrix shipped_constants(DenoiseModel model, bool colour) {
  const std::size_t count = constant_names(model).size();
  if (model == DenoiseModel::anova)
    return colour ? table_of(anova_colour, count) : table_of(anova_grey, count);
  return colour ? table_of(patch_colour, count) : table_of(patch_grey, count);
}

}  // namespace fiedler
