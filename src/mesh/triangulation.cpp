#include "mesh/triangulation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/progress.hpp"

namespace fiedler {
namespace {

// Cosines that fall short of 0 by less are right angles, and four such vertices lie on a circle.
constexpr double cosine_rounding = 1e-10;

}  // namespace

void for_each_edge(const Indices& corners, Index vertices,
                   const std::function<void(std::span<const EdgeSide>)>& visit) {
  const auto each_side = [&](const auto& work) {
    for (std::int32_t first = 0; first < std::ssize(corners); first += 3) {
      const std::int32_t* at = &corners[first];
      for (int i = 0; i < 3; ++i) {
        const std::int32_t to = at[(i + 1) % 3];
        work(std::min(at[i], to), EdgeSide{std::max(at[i], to), at[(i + 2) % 3], first + i});
      }
    }
  };
  Indices ends(vertices + 1);
  each_side([&](std::int32_t near, EdgeSide /*side*/) { ++ends[near + 1]; });
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<EdgeSide> sides(corners.size());
  each_side([&](std::int32_t near, EdgeSide side) { sides[ends[near]++] = side; });

  auto first = sides.begin();
  for (Index near = 0; near < vertices; ++near) {
    const auto end = sides.begin() + ends[near];
    std::sort(first, end, [](const EdgeSide& a, const EdgeSide& b) {
      return std::tie(a.far, a.apex, a.side) < std::tie(b.far, b.apex, b.side);
    });
    while (first != end) {
      const auto last = std::find_if(first, end, [&](auto side) { return side.far != first->far; });
      visit({first, last});
      first = last;
    }
    if (near % (1 << 14) == 0) checkpoint();
  }
}

// Heron's formula in Kahan's order, which keeps the digits of a sliver.
double Triangulation::area(std::int32_t side) const {
  constexpr double least_height = 1e-15;  // as a share of the longest side
  const double* own = &lengths[side - side % 3];
  const double low = std::min(own[0], own[1]);
  const double high = std::max(own[0], own[1]);
  const double a = std::max(high, own[2]);
  const double b = std::max(low, std::min(high, own[2]));
  const double c = std::min(low, own[2]);
  const double product = (a + (b + c)) * (c - (a - b)) * (c + (a - b)) * (a + (b - c));
  return std::max(std::sqrt(std::max(product, 0.0)) / 4, least_height * a * a / 2);
}

Elements Triangulation::elements() const {
  return {corners, 3, [this](Index triangle) {
            const auto first = static_cast<std::int32_t>(3 * triangle);
            const double size = area(first);
            const double factor = share / (8 * size);
            Element element{{}, share * size};
            for (int i = 0; i < 3; ++i) {
              const double own = lengths[first + i];
              const auto [low, high] =
                  std::minmax(lengths[first + (i + 1) % 3], lengths[first + (i + 2) % 3]);
              element.weights[i] = factor * ((high - own) * (high + own) + low * low);
            }
            return element;
          }};
}

void Triangulation::glue(std::int32_t side, std::int32_t other) {
  twins[side] = other;
  twins[other] = side;
  aligned[side] = aligned[other] = static_cast<char>(corners[side] == corners[other]);
}

double Triangulation::cosine_across(std::int32_t side) const {
  const double own = lengths[side];
  const auto [low, high] = std::minmax(lengths[next_side(side)], lengths[previous_side(side)]);
  return ((high - own) * (high + own) + low * low) / (2 * low * high);
}

bool Triangulation::faces_obtuse_angle(std::int32_t side) const {
  return cosine_across(side) < -cosine_rounding;
}

Index Triangulation::mollify(double room) {
  double least = room;
  Index tight = 0;
  for (std::int32_t first = 0; first < sides(); first += 3) {
    const double* own = &lengths[first];
    const double slack = own[0] + own[1] + own[2] - 2 * std::max({own[0], own[1], own[2]});
    least = std::min(least, slack);
    tight += slack < room ? 1 : 0;
  }
  for (double& length : lengths) length += room - least;
  return tight;
}

// The side runs from a to b, between the apexes c and d. The triangles become (c, a, d) and
// (d, b, c).
void Triangulation::flip(std::int32_t side) {
  const std::int32_t twin = twins[side];
  const char turned = aligned[side];
  const std::array from{previous_side(side), turned != 0 ? previous_side(twin) : next_side(twin),
                        turned != 0 ? next_side(twin) : previous_side(twin), next_side(side)};
  const std::array<char, 4> reversed{0, turned, turned, 0};
  const std::array starts{corners[from[0]], corners[side], corners[previous_side(twin)],
                          corners[from[3]]};
  const std::array outer{lengths[from[0]], lengths[from[1]], lengths[from[2]], lengths[from[3]]};

  // In the plane, with a at the origin and b on the first axis.
  const double along =
      (outer[0] - outer[3]) * (outer[0] + outer[3]) - (outer[1] - outer[2]) * (outer[1] + outer[2]);
  const double across = 4 * (area(side) + area(twin));
  const double diagonal = std::sqrt(along * along + across * across) / (2 * lengths[side]);

  const std::int32_t first = side - side % 3;
  const std::int32_t second = twin - twin % 3;
  const std::array to{first, first + 1, second, second + 1};
  std::array<std::int32_t, 4> partners{};
  std::array<char, 4> alike{};
  for (int i = 0; i < 4; ++i) {
    partners[i] = twins[from[i]];
    alike[i] = static_cast<char>(aligned[from[i]] ^ reversed[i]);
    // Two of the outer sides may be glued to each other.
    if (const auto j = std::ranges::find(from, partners[i]) - from.begin(); j < 4) {
      partners[i] = to[j];
      alike[i] = static_cast<char>(alike[i] ^ reversed[j]);
    }
  }
  for (int i = 0; i < 4; ++i) {
    corners[to[i]] = starts[i];
    lengths[to[i]] = outer[i];
    twins[to[i]] = partners[i];
    aligned[to[i]] = alike[i];
    if (partners[i] == open) continue;
    twins[partners[i]] = to[i];
    aligned[partners[i]] = alike[i];
  }
  corners[first + 2] = starts[2];
  corners[second + 2] = starts[0];
  lengths[first + 2] = lengths[second + 2] = diagonal;
  twins[first + 2] = second + 2;
  twins[second + 2] = first + 2;
  aligned[first + 2] = aligned[second + 2] = 0;
}

Index Triangulation::flip_to_delaunay() {
  // Exact arithmetic would end by itself. The limit is for rounding, among slivers.
  const Index most_flips = 1000 * Index{sides()} + 100'000'000;
  Index flips = 0;
  Indices waiting;
  for (std::int32_t start = 0; start < sides(); ++start) {
    if (twins[start] > start) waiting.push_back(start);
    while (!waiting.empty() && flips < most_flips) {
      const std::int32_t side = waiting.back();
      const std::int32_t twin = twins[side];
      waiting.pop_back();
      // Two angles add up to more than pi if their cosines add up to less than 0.
      if (twin == open || twin / 3 == side / 3 ||
          !(cosine_across(side) + cosine_across(twin) < -cosine_rounding)) {
        continue;
      }
      flip(side);
      for (const std::int32_t first : {side - side % 3, twin - twin % 3}) {
        waiting.push_back(first);
        waiting.push_back(first + 1);
      }
      if (++flips % (1 << 14) == 0) checkpoint();
    }
  }
  return flips;
}

void Triangulation::add_backs() {
  const std::int32_t fronts = sides();
  const auto repeat = [&](auto& values) {
    values.resize(2 * values.size());
    std::copy_n(values.begin(), fronts, values.begin() + fronts);
  };
  repeat(corners);
  repeat(lengths);
  repeat(twins);
  repeat(aligned);
  for (std::int32_t& twin : std::span(twins).subspan(fronts)) twin += twin == open ? 0 : fronts;
  share /= 2;
}

}  // namespace fiedler
