// The list of methods, and the choice between them.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "spectrum/methods/method.hpp"

namespace fiedler {
namespace {

// What a method needs in order to apply.
enum class Needs { products, one_rank, entries };

struct Listed {
  EigsMethod method;
  Needs needs;
  std::unique_ptr<EigenMethod> (*make)(EigenSearch&);

  [[nodiscard]] bool applies(bool sparse, const RowSpace& space) const {
    return needs == Needs::products || (!space.several() && (sparse || needs == Needs::one_rank));
  }
};

// Of equal costs, the first is taken.
constexpr std::array<Listed, 8> listed_methods{{
    {EigsMethod::dense, Needs::one_rank, dense_method},
    {EigsMethod::lanczos, Needs::products, lanczos_method},
    {EigsMethod::lobpcg, Needs::products, lobpcg_method},
    {EigsMethod::chebyshev, Needs::products, chebyshev_method},
    {EigsMethod::shift_invert, Needs::entries, shift_invert_method},
    {EigsMethod::hierarchical, Needs::entries, hierarchical_method},
    {EigsMethod::nystrom, Needs::one_rank, nystrom_method},
    {EigsMethod::nystrom_gaussian, Needs::one_rank, nystrom_method},
}};

struct Candidate {
  EigsMethod method;
  std::unique_ptr<EigenMethod> solver;
  double cost = 0;
};

double rival_ns(const std::vector<Candidate>& candidates, const Candidate& own) {
  double least = EigenMethod::never;
  for (const Candidate& other : candidates) {
    if (&other != &own) least = std::min(least, other.cost);
  }
  return least;
}

// Each forecast has a price, so it is refined only as far as the others leave it a chance to
// matter. The favourite goes first, since it would pay that price anyway.
Candidate& cheapest(std::vector<Candidate>& candidates) {
  constexpr int refinements = 2;
  const auto least = [&] { return std::ranges::min_element(candidates, {}, &Candidate::cost); };
  const auto refine = [&](Candidate& candidate) {
    candidate.cost = candidate.solver->cost(rival_ns(candidates, candidate));
  };
  for (Candidate& candidate : candidates) candidate.cost = candidate.solver->cost(0);
  refine(*least());
  for (int round = 0; round < refinements; ++round) std::ranges::for_each(candidates, refine);
  return *least();
}

// Runs the method `wanted`, or for `automatic` the cheapest that has not failed.
Found run_one(EigenSearch& search, EigsMethod wanted, const std::vector<EigsMethod>& failed) {
  std::vector<Candidate> candidates;
  for (const Listed& listed : listed_methods) {
    if (listed.method == wanted) return listed.make(search)->run(EigenMethod::never);
    if (wanted == EigsMethod::automatic && std::ranges::count(failed, listed.method) == 0 &&
        listed.applies(search.offers.rows != nullptr, search.pencil.matrix.ranks())) {
      candidates.push_back({listed.method, listed.make(search)});
    }
  }
  Candidate& best = cheapest(candidates);
  const double rival = rival_ns(candidates, best);
  const std::unique_ptr<EigenMethod> solver = std::move(best.solver);
  candidates.clear();  // their forecasts may hold much memory
  return solver->run(rival);
}

}  // namespace

void check_method(EigsMethod method, bool sparse, const RowSpace& space) {
  const auto* listed = std::ranges::find(listed_methods, method, &Listed::method);
  if (listed == listed_methods.end() || listed->applies(sparse, space)) return;
  check_one_rank(space, fmt::format("the method '{}'", name(method)),
                 "use 'auto', 'chebyshev' or 'lanczos'");
  refuse(
      "the method '{}' needs a sparse graph or a matrix; a kernel graph takes 'lanczos', "
      "'lobpcg' or 'chebyshev'",
      name(method));
}

Found find_pairs(const Pencil& pencil, const Offers& offers) {
  EigenSearch search(pencil, offers);
  const EigsMethod named = pencil.options.method;
  std::vector<EigsMethod> failed;
  Found found = run_one(search, named, failed);
  const std::string reason = found.detail;
  while (found.gives_way) {
    failed.push_back(found.method);
    const Index spent = std::exchange(found, {}).pairs.products;
    found = run_one(search, EigsMethod::automatic, failed);
    found.pairs.products += spent;
  }
  if (!failed.empty() && named != EigsMethod::automatic) {
    found.warning = fmt::format("the method '{}' ran in place of '{}': {}", name(found.method),
                                name(named), reason);
  }
  return found;
}

}  // namespace fiedler
