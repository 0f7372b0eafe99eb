#include "learn/screen.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/sampling.hpp"

namespace fiedler {
namespace {

// The points that are screened together. Their bounds stay in the cache.
constexpr Index screened_rows = 48;

constexpr float no_bound = HUGE_VALF;

}  // namespace

bool CentreScreen::suits(Index dimensions, Index centres) {
  return dimensions >= 16 && centres >= 32;
}

CentreScreen::CentreScreen(const Matrix& points)
    : exact_(allocate(points.cols(), points.rows())),
      mean_(points.colwise().mean()),
      extent_(std::max((points.rowwise() - mean_.transpose()).cwiseAbs().maxCoeff(), 1e-150)),
      rounded_(points.cols(), points.rows()),
      norms_(points.rows()) {
  for_each_share(points.rows(), 3 * static_cast<double>(points.cols()), [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      exact_.col(row) = points.row(row);
      norms_[row] = round_point(exact_.col(row).data(), rounded_.col(row).data(), 1);
    }
  });
}

// In d dimensions, rounding changes |x|^2 + |c|^2 - 2 x'c by less than (d + 16) 2^-24 of the first
// two terms. Twice that is taken off each. Entries whose products would be subnormal, and so slow,
// become 0, which the constant term covers.
float CentreScreen::round_point(const double* point, float* rounded, Index stride) const {
  const double scale = 1 / extent_;
  double norm = 0;
  for (Index axis = 0; axis < mean_.size(); ++axis) {
    const double entry = (point[axis] - mean_[axis]) * scale;
    rounded[axis * stride] = std::abs(entry) < 0x1p-50 ? 0 : static_cast<float>(entry);
    norm += entry * entry;
  }
  const auto terms = static_cast<double>(mean_.size() + 16);
  return static_cast<float>(norm - terms * (0x1p-23 * norm + 0x1p-70));
}

FloatPanels CentreScreen::pack(const ConstBlock& centres, const Indices& listed) const {
  const Index count = std::ssize(listed);
  const Index width = count <= FloatPanels::narrow ? FloatPanels::narrow : FloatPanels::wide;
  const Index padded = round_up(count, width);
  FloatPanels panels{Eigen::MatrixXf::Zero(width, padded / width * mean_.size()),
                     Eigen::VectorXf::Constant(padded, no_bound)};
  for (Index j = 0; j < count; ++j) {
    panels.norms[j] = round_point(centres.col(listed[j]).data(),
                                  &panels.entries(j % width, j / width * mean_.size()), width);
  }
  return panels;
}

void CentreScreen::bound(std::span<const std::int32_t> rows, const FloatPanels& centres,
                         Eigen::MatrixXf& bounds) const {
  bounds.resize(centres.norms.size(), std::ssize(rows));
  expand_squares(rounded_, norms_, rows, centres, bounds);
}

void CentreScreen::lower_costs(Range rows, const ConstBlock& candidates, const Vector& weights,
                               const Vector& before, Block after) const {
  const FloatPanels panels = pack(candidates, all_rows(candidates.cols()));
  after.middleRows(rows.begin, rows.size()).colwise() = before.segment(rows.begin, rows.size());
  Indices chunk;
  Eigen::MatrixXf bounds;
  for (Index begin = rows.begin; begin < rows.end; begin += screened_rows) {
    chunk.resize(std::min(screened_rows, rows.end - begin));
    std::iota(chunk.begin(), chunk.end(), begin);
    bound(chunk, panels, bounds);
    for (const std::int32_t row : chunk) {
      const auto own = bounds.col(row - begin);
      const double limit = before[row] / (weights[row] * unit());
      if (own.minCoeff() >= limit || limit == 0) continue;
      for (Index j = 0; j < candidates.cols(); ++j) {
        if (own[j] >= limit) continue;
        after(row, j) = std::min(before[row], weights[row] * square(row, candidates.col(j).data()));
      }
    }
  }
}

NearestCentres::NearestCentres(const CentreScreen& screen, Index points)
    : screen_(screen), points_(points) {}

void NearestCentres::move_to(const Matrix& centres) {
  moved_ = still_ = {{}, Indices(centres.cols(), -1), {}};
  for (std::int32_t j = 0; j < centres.cols(); ++j) {
    Group& group = centres_.size() > 0 && centres.col(j) == centres_.col(j) ? still_ : moved_;
    group.places[j] = static_cast<std::int32_t>(group.centres.size());
    group.centres.push_back(j);
  }
  centres_ = centres;
  for (Group* group : {&moved_, &still_}) group->panels = screen_.pack(centres, group->centres);
}

// Each point takes the group's nearest centre if that is nearer than its own.
void NearestCentres::compare(const Indices& rows, const Group& group, Eigen::MatrixXf& bounds) {
  if (rows.empty() || group.centres.empty()) return;
  screen_.bound(rows, group.panels, bounds);
  const double unit = screen_.unit();
  for (Index i = 0; const std::int32_t row : rows) {
    Point& point = points_[row];
    auto own = bounds.col(i++);
    const auto measure = [&](Index place) {
      const std::int32_t centre = group.centres[place];
      const double square = screen_.square(row, centres_.col(centre).data());
      point.others = std::min(point.others, std::max(square, point.square));
      if (std::pair(square, centre) < std::pair(point.square, point.centre)) {
        point.square = square;
        point.centre = centre;
      }
      own[place] = no_bound;
    };
    if (point.centre >= 0 && group.places[point.centre] >= 0) {
      own[group.places[point.centre]] = no_bound;
    }
    float least = own.minCoeff();
    if (least * unit <= point.square) {  // the likeliest centre comes first
      measure(std::find(own.data(), own.data() + own.size(), least) - own.data());
      least = own.minCoeff();
    }
    if (least * unit <= point.square) {
      for (Index place = 0; place < std::ssize(group.centres); ++place) {
        if (own[place] * unit <= point.square) measure(place);
      }
      least = own.minCoeff();
    }
    point.others = std::min(point.others, least * unit);
  }
}

void NearestCentres::find(Range rows, double* squares, double* numbers) {
  Indices chunk;
  Indices unsure;
  Eigen::MatrixXf bounds;
  std::array<double, screened_rows> to_still{};  // the old bounds hold for the unmoved centres
  for (Index begin = rows.begin; begin < rows.end; begin += screened_rows) {
    chunk.resize(std::min(screened_rows, rows.end - begin));
    std::iota(chunk.begin(), chunk.end(), begin);
    for (const std::int32_t row : chunk) {
      Point& point = points_[row];
      to_still[row - begin] = std::exchange(point.others, HUGE_VAL);
      if (point.centre >= 0 && moved_.places[point.centre] >= 0) {
        point.square = screen_.square(row, centres_.col(point.centre).data());
      }
    }
    compare(chunk, moved_, bounds);
    unsure.clear();
    for (const std::int32_t row : chunk) {
      Point& point = points_[row];
      if (still_.centres.empty() || point.square >= to_still[row - begin]) {
        unsure.push_back(row);
      } else {
        point.others = std::min(point.others, to_still[row - begin]);
      }
    }
    compare(unsure, still_, bounds);
  }
  for (Index i = 0; i < rows.size(); ++i) {
    squares[i] = points_[rows.begin + i].square;
    numbers[i] = points_[rows.begin + i].centre;
  }
}

}  // namespace fiedler
