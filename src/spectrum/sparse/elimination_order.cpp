#include "spectrum/sparse/elimination_order.hpp"

#include <fmt/core.h>
#include <suitesparse/cholmod.h>

#include <mutex>
#include <new>
#include <stdexcept>

#include "core/sampling.hpp"
#include "core/uninterruptible.hpp"

namespace fiedler {
namespace {

EliminationOrder analyze_pattern(const LowerPattern& pattern, OrderingMethod method) {
  static std::mutex one_at_a_time;  // METIS draws from the C library's random numbers
  std::unique_lock lock(one_at_a_time, std::defer_lock);
  if (method == OrderingMethod::nested_dissection) lock.lock();

  cholmod_sparse view{};
  view.nrow = view.ncol = pattern.size();
  view.nzmax = pattern.rows.size();
  view.p = const_cast<std::int32_t*>(pattern.starts.data());
  view.i = const_cast<std::int32_t*>(pattern.rows.data());
  view.stype = -1;
  view.packed = 1;
  cholmod_common common;
  cholmod_start(&common);
  common.print = 0;
  common.nmethods = 1;
  common.method[0].ordering =
      method == OrderingMethod::minimum_degree ? CHOLMOD_AMD : CHOLMOD_METIS;
  common.supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_factor* symbolic = cholmod_analyze(&view, &common);
  const int status = common.status;
  EliminationOrder order;
  if (symbolic != nullptr) {
    const auto copy = [&](const void* array) {
      const auto* first = static_cast<const std::int32_t*>(array);
      return Indices(first, first + pattern.size());
    };
    order = {copy(symbolic->Perm), copy(symbolic->ColCount)};
  }
  cholmod_free_factor(&symbolic, &common);
  cholmod_finish(&common);
  if (status == CHOLMOD_OUT_OF_MEMORY || status == CHOLMOD_TOO_LARGE) throw std::bad_alloc();
  if (status < 0) throw std::runtime_error(fmt::format("CHOLMOD failed with status {}", status));
  return order;
}

}  // namespace

EliminationOrder elimination_order(LowerPattern pattern, OrderingMethod method,
                                   double nanoseconds) {
  if (std::ssize(pattern.rows) == pattern.size()) {
    return {all_rows(pattern.size()), Indices(pattern.size(), 1)};
  }
  return run_uninterruptible(
      nanoseconds, [kept = std::move(pattern), method] { return analyze_pattern(kept, method); });
}

}  // namespace fiedler
