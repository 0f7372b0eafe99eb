#include "summation/terms.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/device.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "summation/nfft/nfft.hpp"
#include "summation/pairs/direct.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 6> method_names{"auto", "direct",    "boxes",
                                                       "nfft", "neighbors", "cuda"};

Promise make_promise(const KernelSumOptions& options, const Profile& profile, Index dimensions) {
  check_tolerance(options.tol);
  const bool by_hand = check_nfft_parameters(options.nfft);
  const SumMethod method =
      by_hand && options.method == SumMethod::automatic ? SumMethod::nfft : options.method;
  if (by_hand && method != SumMethod::nfft) {
    refuse("NFFT parameters were given with the method '{}'; it must be 'nfft'", name(method));
  }
  if ((method == SumMethod::boxes || method == SumMethod::nfft) && dimensions > axes) {
    refuse(
        "the points have {} dimensions, and the method '{}' takes 1 to {}; give windows, or use "
        "'auto' or 'direct'",
        dimensions, name(method), axes);
  }
  if (method == SumMethod::boxes && !profile.is_gaussian()) {
    refuse("the method 'boxes' takes the Gaussian kernel alone; use 'auto' or 'nfft'");
  }
  if (method == SumMethod::neighbors && !profile.decays()) {
    refuse("the method 'neighbors' needs a kernel that decays exponentially; use 'auto' or 'nfft'");
  }
  if (method == SumMethod::cuda && !profile.is_built_in()) {
    refuse("the method 'cuda' takes no radial kernel; use 'auto'");
  }
  const cuda::Card* card = method == SumMethod::cuda ? &needed_card() : chosen_card();
  if ((options.nfft.smoothness || options.nfft.boundary) && !profile.is_gaussian()) {
    refuse(
        "the NFFT's smoothness and boundary can be set for the Gaussian kernel alone; for the "
        "others they follow from tol");
  }
  // The windows' errors may add up where their sums partly cancel.
  const double tol =
      options.windows.size() > 1 ? std::max(options.tol / 2, smallest_tolerance) : options.tol;
  return {tol, false, method, options.nfft, by_hand, profile.is_built_in() ? card : nullptr};
}

}  // namespace

std::string_view name(SumMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}

SumMethod parse_sum_method(std::string_view text) {
  return parse_name<SumMethod>(text, method_names, "method");
}

void check_windows(const Windows& windows, Index columns) {
  for (std::size_t i = 0; i < windows.size(); ++i) {
    const std::vector<Index>& window = windows[i];
    if (window.empty() || window.size() > axes) {
      refuse("window {} (counted from 0) has {} columns; it must have 1 to {}", i, window.size(),
             axes);
    }
    for (const Index column : window) {
      check_range(column, 0, columns - 1, fmt::format("a column of window {} (counted from 0)", i));
      if (std::ranges::count(window, column) > 1) {
        refuse("window {} (counted from 0) has column {} twice; its columns must differ", i,
               column);
      }
    }
  }
}

std::vector<Term> make_terms(const View& sources, const View* targets,
                             const KernelSumOptions& options, const Ranks& ranks) {
  if (targets != nullptr && targets->cols() != sources.cols()) {
    refuse("targets has {} columns; it must have {}, as sources has", targets->cols(),
           sources.cols());
  }
  check_windows(options.windows, sources.cols());
  if (options.method == SumMethod::cuda) check_one_rank(ranks, "the method 'cuda'", "use 'auto'");
  const double scale = unit_scale(options.sigma);
  const Profile profile(options.kernel, options.sigma, options.radial);
  // A kernel that does not decay needs the squares of all distances.
  const double largest = profile.decays() ? 1e306 : 1e100;

  std::vector<Term> terms;
  for (std::size_t i = 0; i < std::max<std::size_t>(options.windows.size(), 1); ++i) {
    const auto scaled = [&](const View& points) {
      return options.windows.empty()
                 ? scaled_points(points, scale, largest)
                 : scaled_points(Matrix(points(Eigen::all, options.windows[i])), scale, largest);
    };
    const auto points = std::make_shared<Matrix>(scaled(sources));
    if (targets != nullptr) {
      points->conservativeResize(sources.rows() + targets->rows(), Eigen::NoChange);
      points->bottomRows(targets->rows()) = scaled(*targets);
    }
    terms.push_back({points, options.sigma * scale, profile,
                     make_promise(options, profile, points->cols()), ranks});
  }
  return terms;
}

Matrix exact_columns(const std::vector<Term>& terms, Index sources, const Indices& listed) {
  const auto columns_of = [&](const Term& term) {
    const Cloud cloud = term.cloud();
    const Matrix targets = across::stack(term.ranks, pick_rows(cloud.points, listed));
    return kernel_columns(PaddedCloud(cloud.with(targets)),
                          PaddedCloud(cloud.with(cloud.points.topRows(sources))));
  };
  Matrix columns = columns_of(terms[0]);
  for (std::size_t i = 1; i < terms.size(); ++i) columns += columns_of(terms[i]);
  if (terms.size() > 1) columns /= static_cast<double>(terms.size());
  return columns;
}

}  // namespace fiedler
