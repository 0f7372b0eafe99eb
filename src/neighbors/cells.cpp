// The approximate search by cells, which are the inverted lists of Jegou, Douze and Schmid (2011).
//
// k-means cuts the sites into small cells. In round r each query visits its r-th nearest cell, so a
// cell meets all its visitors in one matrix product. Among the sites themselves, a product serves
// the lists on both sides. The recall is measured after each round. If the rounds end short of it,
// new and larger cells follow, whose borders lie elsewhere. That was faster than neighbour descent.
#include <cblas.h>

#include <cmath>
#include <numeric>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sampling.hpp"
#include "neighbors/float_lists.hpp"
#include "neighbors/recall.hpp"
#include "neighbors/rough.hpp"

namespace fiedler {
namespace {

using Floats = Eigen::MatrixXf;  // a column for each point
using Members = std::span<const std::int32_t>;

// Smaller cells need fewer pairs for a recall, but more rounds and more work to find the nearest
// cells. All of these were tuned on the rows of bench/approximate.py, where the optimum is flat.
constexpr Index first_cell_size = 192;
constexpr Index visited_cells = 8;
constexpr Index cell_growth = 2;       // from one pass to the next
constexpr Index trained_on_each = 16;  // sites for each centre
constexpr Index training_rounds = 2;

// The nearest of more centres than this are found through a few cells of their own.
constexpr Index most_flat_centres = 800;
constexpr Index visited_centre_cells = 3;

// Visitors and members in one product, which stays in L2.
constexpr Index product_side = 256;

// Some points less a centre, so that their products cancel little.
struct Centred {
  void take(const Floats& points, Members chosen, const Eigen::Ref<const Eigen::VectorXf>& centre) {
    if (columns.size() == 0) columns.resize(points.rows(), product_side);
    gather_centred(points.data(), points.rows(), chosen, centre.data(), columns.data(),
                   squares.data());
  }

  Floats columns;
  std::array<float, product_side + widest_floats> squares{};
};

// Offers the members of cells to the lists of their visitors, on one thread.
class CellVisit {
 public:
  // `limits` are those of the members' own lists, if the visitors are to be offered to them too.
  CellVisit(const Floats& sites, const Floats& queries, FloatLists& lists,
            std::span<const float> limits)
      : sites_(sites), queries_(queries), lists_(lists), limits_(limits) {}

  void run(Members members, Members visitors, const Eigen::Ref<const Eigen::VectorXf>& centre,
           std::vector<Offer>& offers) {
    const auto piece = [](Members all, Index first) {
      return all.subspan(first, std::min(product_side, std::ssize(all) - first));
    };
    for (Index first = 0; first < std::ssize(members) && !visitors.empty(); first += product_side) {
      const Members some = piece(members, first);
      members_.take(sites_, some, centre);
      std::fill_n(members_.squares.begin() + std::ssize(some), widest_floats, INFINITY);
      member_limits_.fill(-INFINITY);
      for (Index i = 0; i < std::ssize(some) && !limits_.empty(); ++i) {
        member_limits_[i] = limits_[some[i]];
      }
      for (Index next = 0; next < std::ssize(visitors); next += product_side) {
        visitors_.take(queries_, piece(visitors, next), centre);
        compare(some, piece(visitors, next), offers);
      }
    }
  }

 private:
  void compare(Members members, Members visitors, std::vector<Offer>& offers) {
    checkpoint();
    const auto dimensions = static_cast<int>(sites_.rows());
    const auto height = static_cast<int>(members.size());
    cblas_sgemm(CblasColMajor, CblasTrans, CblasNoTrans, height, static_cast<int>(visitors.size()),
                dimensions, -2, members_.columns.data(), dimensions, visitors_.columns.data(),
                dimensions, 0, products_.data(), height);
    for (Index j = 0; j < std::ssize(visitors); ++j) {
      if (constexpr Index ahead = 4; j + ahead < std::ssize(visitors)) {
        lists_.prefetch(visitors[j + ahead]);
      }
      const Screen screen{&products_[j * height],
                          members_.squares.data(),
                          member_limits_.data(),
                          visitors_.squares[j],
                          0,
                          height};
      offer_row(screen, members.data(), &sites_ == &queries_ ? visitors[j] : -1,
                lists_[visitors[j]], offers);
    }
  }

  const Floats& sites_;
  const Floats& queries_;
  FloatLists& lists_;
  std::span<const float> limits_;
  Centred members_, visitors_;
  std::array<float, product_side + widest_floats> member_limits_{};
  std::vector<float> products_ = std::vector<float>(product_side * product_side + widest_floats);
};

double cell_pair_ns(Index dimensions) {
  return costs::screened_pair[0] + costs::screened_pair[1] * static_cast<double>(dimensions);
}

// Gives each thread's worker, from `make_worker`, pieces (first, count) of the points. BLAS may
// round by a column's place in its product, so the pieces do not depend on the threads.
template <class MakeWorker>
void for_each_piece(Index points, double point_ns, const MakeWorker& make_worker) {
  const Index pieces = (points + product_side - 1) / product_side;
  for_each_share(pieces, product_side * point_ns, [&](Range own) {
    auto worker = make_worker();
    for (Index first = own.begin * product_side; first < own.end * product_side;
         first += product_side) {
      worker(first, std::min(product_side, points - first));
    }
  });
}

FloatLists nearest_centres(const Floats& centres, const Floats& points, Index length,
                           Random& random);

// For each cell, the points that have it at one rank of their routes, in ascending order.
class Visitors {
 public:
  Visitors(const FloatLists& routes, Index rank, Index cells) : starts_(cells + 3) {
    Indices slots(routes.count());  // a cell's number plus 1, or 0 where the route has ended
    for (Index point = 0; point < routes.count(); ++point) {
      slots[point] = routes.site(point, rank) + 1;
      ++starts_[slots[point] + 2];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    points_.resize(slots.size());
    for (std::int32_t point = 0; const std::int32_t slot : slots)
      points_[starts_[slot + 1]++] = point++;
  }

  [[nodiscard]] const Indices& all() const { return points_; }
  [[nodiscard]] Members operator[](Index cell) const {
    return Members(points_).subspan(starts_[cell + 1], starts_[cell + 2] - starts_[cell + 1]);
  }

 private:
  Indices starts_;
  Indices points_;
};

Floats train_centres(const Floats& sites, Index count, Random& random) {
  Indices chosen = shuffled(sites.cols(), random.bits());
  chosen.resize(std::min(sites.cols(), trained_on_each * count));
  const Floats sample = sites(Eigen::all, chosen);
  Floats centres = sample.leftCols(count);
  for (Index round = 0; round < training_rounds; ++round) {
    const Visitors members(nearest_centres(centres, sample, 1, random), 0, count);
    for (Index cell = 0; cell < count; ++cell) {
      if (members[cell].empty()) continue;
      centres.col(cell).setZero();
      for (const std::int32_t member : members[cell]) centres.col(cell) += sample.col(member);
      centres.col(cell) /= static_cast<float>(members[cell].size());
    }
  }
  return centres;
}

// The sites in cells, and the route of each query: its nearest cells in order.
class Cells {
 public:
  Cells(const Floats& sites, const Floats& queries, Index size, Index rounds, Random& random)
      : sites_(sites),
        queries_(queries),
        centres_(train_centres(sites, std::max<Index>(sites.cols() / size, 1), random)),
        routes_(nearest_centres(centres_, queries, std::min(rounds, centres_.cols()), random)),
        members_(&sites == &queries
                     ? Visitors(routes_, 0, centres_.cols())
                     : Visitors(nearest_centres(centres_, sites, 1, random), 0, centres_.cols())) {}

  [[nodiscard]] Index rounds() const { return routes_.length(); }
  [[nodiscard]] Indices query_order() const { return Visitors(routes_, 0, centres_.cols()).all(); }

  // A query is in one cell's round, so its list needs no lock. Offers to the members wait until all
  // cells are done. Returns the number of pairs.
  double visit(Index round, FloatLists& lists) const {
    const Visitors visitors(routes_, round, centres_.cols());
    std::vector<double> pairs(centres_.cols());
    for (Index cell = 0; cell < centres_.cols(); ++cell) {
      pairs[cell] = static_cast<double>(members_[cell].size() * visitors[cell].size());
    }
    std::vector<float> limits(&sites_ == &queries_ && round > 0 ? sites_.cols() : 0);
    for (Index site = 0; site < std::ssize(limits); ++site) limits[site] = lists.limit(site);

    const double total = std::accumulate(pairs.begin(), pairs.end(), 0.0);
    const double time = total * cell_pair_ns(sites_.rows());
    const std::vector<Range> shares = balanced_shares(pairs, parts_for(time), rounds_for(time));
    std::vector<std::vector<Offer>> offers(shares.size());
    for_each_part(static_cast<int>(shares.size()), [&](int part) {
      CellVisit visit(sites_, queries_, lists, limits);
      for (Index cell = shares[part].begin; cell < shares[part].end; ++cell) {
        visit.run(members_[cell], visitors[cell], centres_.col(cell), offers[part]);
      }
    });
    for_each_part(static_cast<int>(shares.size()), [&](int part) {
      for (const Offer& offer : offers[part]) offer_site(offer.site, offer.square, lists[offer.to]);
    });
    return total;
  }

 private:
  const Floats& sites_;
  const Floats& queries_;
  Floats centres_;
  FloatLists routes_;
  Visitors members_;
};

FloatLists nearest_centres(const Floats& centres, const Floats& points, Index length,
                           Random& random) {
  FloatLists lists(points.cols(), length);
  if (centres.cols() > most_flat_centres) {
    const Cells cells(centres, points, first_cell_size, visited_centre_cells, random);
    for (Index round = 0; round < cells.rounds(); ++round) cells.visit(round, lists);
    return lists;
  }
  const Indices members = all_rows(centres.cols());
  const Indices visitors = all_rows(points.cols());
  const Eigen::VectorXf origin = Eigen::VectorXf::Zero(points.rows());
  const double each_ns = static_cast<double>(centres.cols()) * cell_pair_ns(points.rows());
  for_each_piece(points.cols(), each_ns, [&] {
    return [&, visit = CellVisit(centres, points, lists, {})](Index first, Index count) mutable {
      std::vector<Offer> none;
      visit.run(members, Members(visitors).subspan(first, count), origin, none);
    };
  });
  return lists;
}

Index cell_size_for(const Search& search) { return std::max(first_cell_size, 4 * search.length); }

// Of the centres, the routes and half of the rounds.
double pass_nanoseconds(const Search& search, Index size) {
  const auto sites = static_cast<double>(search.sites.count());
  const auto queries = static_cast<double>(search.queries.count());
  const double centres = std::min<double>(sites / static_cast<double>(size), most_flat_centres);
  const double routed = queries + (search.among_sites() ? 0.25 : 1.25) * sites;
  return cell_pair_ns(search.dimensions()) *
         (routed * (centres + 500) + queries * static_cast<double>(size * visited_cells));
}

class CellSearch {
 public:
  CellSearch(Search& search, double target, std::uint64_t seed)
      : search_(search),
        target_(target),
        random_(seed),
        frame_(search.sites),
        sites_(frame_.convert(search.sites, search.dimensions())),
        others_(search.among_sites() ? RoughPoints()
                                     : frame_.convert(search.queries, search.dimensions())),
        sample_(search, target, frame_, sites_),
        lists_(0, 1) {}

  // Returns whether the recall or `most_pairs` was reached, in about `budget` nanoseconds of one
  // thread. Long points are first tried on their principal axes, with longer lists.
  bool run(double budget, Index most_pairs) {
    // Longer lists need more pairs in proportion.
    pairs_left_ = most_pairs > 0 ? static_cast<double>(std::max(most_pairs, 100 * search_.length) *
                                                       search_.queries.count())
                                 : HUGE_VAL;
    budget_ = budget;
    const Index size = cell_size_for(search_);
    const Index longer = std::min(8 * search_.others() / 5 + 1, search_.sites.count() - 1);
    if (const Floats basis = sketching_axes(sites_, 0); basis.rows() > 0) {
      lists_ = FloatLists(search_.queries.count(), longer);
      const Floats sites = projected(basis, sites_.coordinates);
      const Floats others = projected(basis, others_.coordinates);
      if (pass(sites, search_.among_sites() ? sites : others, size)) return true;
    }
    lists_ = FloatLists(search_.queries.count(), search_.others());
    for (Index next = size; budget_ >= 0; next *= cell_growth) {
      if (pass(sites_.coordinates, queries().coordinates, next)) return true;
      if (next * visited_cells > search_.sites.count() ||
          pass_nanoseconds(search_, cell_growth * next) > budget_)
        break;
    }
    return false;
  }

  // Measures the listed sites in double precision. Returns the queries that single precision fails.
  Indices rank() {
    std::vector<char> failed(search_.queries.count());
    const double each_ns = static_cast<double>(search_.length) *
                           (costs::measured_pair[0] +
                            costs::measured_pair[1] * static_cast<double>(search_.dimensions()));
    for_each_share(search_.queries.count(), each_ns, [&](Range range) {
      for (const std::int32_t query : Members(order_).subspan(range.begin, range.size())) {
        failed[query] = rank(query) ? 0 : 1;
        checkpoint();
      }
    });
    Indices left_out;
    for (std::int32_t query = 0; query < std::ssize(failed); ++query) {
      if (failed[query] != 0) left_out.push_back(query);
    }
    return left_out;
  }

  [[nodiscard]] double recall() const { return sample_.measure().mean; }

 private:
  [[nodiscard]] const RoughPoints& queries() const {
    return search_.among_sites() ? sites_ : others_;
  }

  static Floats projected(const Floats& basis, const Floats& points) {
    Floats result(basis.rows(), points.cols());
    const double each_ns = static_cast<double>(basis.rows()) * cell_pair_ns(basis.cols());
    for_each_piece(points.cols(), each_ns, [&] {
      return [&](Index first, Index count) {
        multiply_blocks(basis, Form::plain, points.middleCols(first, count), Form::plain,
                        result.middleCols(first, count));
        checkpoint();
      };
    });
    return result;
  }

  bool pass(const Floats& sites, const Floats& queries, Index size) {
    const Cells cells(sites, queries, size, visited_cells, random_);
    if (order_.empty()) order_ = cells.query_order();
    const double pair_ns = cell_pair_ns(sites.rows());
    budget_ -= pass_nanoseconds(search_, size) / 2 * pair_ns / cell_pair_ns(search_.dimensions());
    for (Index round = 0; round < cells.rounds(); ++round) {
      const double pairs = cells.visit(round, lists_);
      budget_ -= pairs * pair_ns;
      pairs_left_ -= pairs;
      if (is_reached() || pairs_left_ < 0) return true;
      if (budget_ < 0) break;
    }
    return false;
  }

  bool is_reached() {
    const Recall recall = sample_.measure([&](Index query) {
      const Members sites = lists_.sites(query);
      return Indices(sites.begin(), sites.end());
    });
    advance(recall.mean);
    return recall.lower_bound >= target_;
  }

  // A remote site stands at the origin in single precision, so it may be listed by mistake.
  bool rank(Index query) {
    const Members sites = lists_.sites(query);
    if (std::ssize(sites) < search_.others()) return false;
    for (const std::int32_t site : sites) search_.sites.prefetch(site);
    const std::span<Candidate> list = search_.candidates(query);
    if (std::ranges::any_of(sites, [&](Index site) { return std::isinf(sites_.squares[site]); }))
      return false;
    for (Index i = 0; const std::int32_t site : sites.first(search_.others())) {
      list[search_.others() - ++i] = search_.measure(query, site);
    }
    if (search_.among_sites()) list.back() = {0, static_cast<std::int32_t>(query)};
    if (!std::is_sorted(list.rbegin(), list.rend())) std::sort(list.rbegin(), list.rend());
    for (const std::int32_t site : sites.subspan(search_.others())) {
      search_.shortlist(query).offer(search_.measure(query, site));
    }
    return !frame_.blurs(list.front().square, queries().squares[query]);
  }

  Search& search_;
  double target_;
  Random random_;
  RoughFrame frame_;
  RoughPoints sites_;
  RoughPoints others_;  // the queries, unless they are the sites
  RecallSample sample_;
  FloatLists lists_;
  double budget_ = 0;
  double pairs_left_ = 0;
  Indices order_;  // of the queries, cell by cell, so that their neighbours are still in the cache
};

}  // namespace

std::optional<double> search_cells(Search& search, const NeighborOptions& options, double budget,
                                   const std::function<void(const Indices&)>& search_exactly) {
  if (search.others() == 0 || options.recall == 1) return {};
  CellSearch cells(search, options.recall, options.seed);
  if (!cells.run(budget, options.most_pairs)) return {};
  search_exactly(cells.rank());
  return cells.recall();
}

double cells_nanoseconds(const Search& search, double target) {
  const auto sampled =
      static_cast<double>(RecallSample::size_for(search, target) * search.sites.count());
  return pass_nanoseconds(search, cell_size_for(search)) +
         sampled * cell_pair_ns(search.dimensions());
}

}  // namespace fiedler
