#include "mesh/slivers.hpp"

#include <map>

#include "core/sparse_assembly.hpp"
#include "mesh/tetrahedron.hpp"

namespace fiedler {
namespace {

// A sliver has less than this share of a neighbour's fullness.
constexpr double sliver_share = 0.03;

class SliverMerger {
 public:
  SliverMerger(const Eigen::Matrix3Xd& sites, Discretization& volume)
      : sites_(sites), volume_(volume), cells_(volume.tetrahedra) {}

  void run() {
    const Index count = std::ssize(cells_) / 4;
    volume_.in_compound.resize(count);
    fullness_ = Vector::NullaryExpr(count, [&](Index cell) { return at(cell).fullness(); });
    if (fullness_.minCoeff() >= sliver_share * fullness_.maxCoeff()) return;
    find_contacts();
    // A sliver may lie on another, so they join in rounds.
    for (std::size_t before = 1; before != members_.size();) {
      before = members_.size();
      for (const auto& [own, other] : contacts_) try_to_join(own, other);
      checkpoint();
    }
    std::map<std::int32_t, std::vector<std::int32_t>> slivers_of_host;
    for (const auto& [cell, member] : members_) slivers_of_host[member.host].push_back(cell);
    for (const auto& [host, slivers] : slivers_of_host) add_compound(host, slivers);
    volume_.repairs.slivers += std::ssize(members_);
  }

 private:
  struct Member {
    std::int32_t host;
    double sign;  // of its determinant, if it lay on the right side of its neighbours
  };

  [[nodiscard]] Tetrahedron at(Index cell) const { return {sites_, &cells_[4 * cell]}; }

  // Pairs of corners that lie across one triangle, the first in a thin cell. Full hosts come first.
  void find_contacts() {
    std::int32_t last = 0;
    for_each_equal<3>(
        std::ssize(cells_), sites_.cols(),
        [&](std::int32_t i) { return triangle_across(cells_, i); },
        [&](std::int32_t i, bool follows, bool /*precedes*/) {
          if (follows && fullness_[i / 4] < sliver_share) contacts_.push_back({i, last});
          if (follows && fullness_[last / 4] < sliver_share) contacts_.push_back({last, i});
          last = i;
        });
    std::ranges::stable_sort(contacts_, std::greater(),
                             [&](const auto& contact) { return fullness_[contact[1] / 4]; });
  }

  void try_to_join(std::int32_t own, std::int32_t other) {
    if (members_.contains(own / 4) || volume_.in_compound[own / 4] != 0) return;
    const auto found = members_.find(other / 4);
    const Tetrahedron neighbor = at(other / 4);
    const Member via = found != members_.end()
                           ? found->second
                           : Member{other / 4, neighbor.determinant < 0 ? -1.0 : 1.0};
    const Tetrahedron sliver = at(own / 4);
    const double facing = via.sign * sliver.normals[own % 4].dot(neighbor.normals[other % 4]);
    constexpr double most_volume_share = 0.25;
    if (facing == 0 || !(fullness_[own / 4] < sliver_share * fullness_[via.host]) ||
        fullness_[via.host] < least_fullness ||
        std::abs(sliver.determinant) > most_volume_share * std::abs(at(via.host).determinant)) {
      return;
    }
    members_[own / 4] = {via.host, facing > 0 ? -1.0 : 1.0};
    volume_.in_compound[own / 4] = volume_.in_compound[via.host] = 1;
  }

  void add_compound(std::int32_t host, const std::vector<std::int32_t>& slivers) {
    const Tetrahedron own = at(host);
    Compound& compound = volume_.compounds.emplace_back();
    compound.gradient.resize(3, 4 * (1 + std::ssize(slivers)));
    double determinant = 0;
    const auto add = [&](std::int32_t cell, double sign) {
      const Tetrahedron part = at(cell);
      determinant += sign * part.determinant;
      for (int i = 0; i < 4; ++i) {
        compound.gradient.col(std::ssize(compound.sites)) = sign * part.normals[i];
        compound.sites.push_back(cells_[4 * cell + i]);
      }
    };
    add(host, own.determinant < 0 ? -1 : 1);
    for (const std::int32_t cell : slivers) add(cell, members_[cell].sign);
    // Only a tangled mesh has slivers that take back much of their host's volume.
    determinant = std::max(determinant, std::abs(own.determinant) / 10);
    compound.size = determinant / 6;
    compound.excess = compound.gradient /= determinant;
    for (int i = 0; i < 4; ++i) compound.excess.col(i) -= own.normals[i] / own.determinant;
    compound.excess *= std::sqrt(std::abs(own.determinant) / 6);
  }

  const Eigen::Matrix3Xd& sites_;
  Discretization& volume_;
  const Indices& cells_;
  Vector fullness_;
  std::vector<std::array<std::int32_t, 2>> contacts_;
  std::map<std::int32_t, Member> members_;
};

}  // namespace

void merge_slivers(const Eigen::Matrix3Xd& sites, Discretization& volume) {
  SliverMerger(sites, volume).run();
}

void add_compounds(const std::vector<Compound>& compounds, SparseMatrix& stiffness) {
  if (compounds.empty()) return;
  std::vector<Triplet> entries;
  for (const auto& [sites, gradient, excess, size] : compounds) {
    for (Index i = 0; i < std::ssize(sites); ++i) {
      for (Index j = 0; j < i; ++j) {
        if (sites[i] == sites[j]) continue;
        const auto [low, high] = std::minmax(sites[i], sites[j]);
        entries.push_back(
            {low, high,
             size * gradient.col(i).dot(gradient.col(j)) + excess.col(i).dot(excess.col(j))});
      }
    }
  }
  SparseMatrix added;
  compress(stiffness.rows(), stiffness.cols(), entries, {.mirror = 1}, added);
  stiffness += added;
  finish_stiffness(false, stiffness);
}

}  // namespace fiedler
