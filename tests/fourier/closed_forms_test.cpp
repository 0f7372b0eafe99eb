// Each closed form of the two builds against brute force, and their sweeps against dense errors.
#include <numbers>

#include "core/sparse_tools.hpp"
#include "fourier/rotations/bisection.hpp"
#include "fourier/rotations/steps.hpp"
#include "fourier/shears/steps.hpp"
#include "support/reference.hpp"
#include "support/sparse.hpp"

namespace fiedler::testing {
namespace {

constexpr std::array<rotations::Storage, 2> exact_storages{
    {{rotations::Storage::Form::dense, 1e-30, 1000},
     {rotations::Storage::Form::sparse, 1e-30, 1000}}};

Matrix symmetric_matrix(Index n, std::uint64_t seed) {
  const Matrix matrix = normal_matrix(n, n, seed);
  return matrix + matrix.transpose();
}

Matrix dense_factor(const Factor& factor, Index n) {
  const auto [kind, i, j, a, b] = factor;
  Matrix matrix = Matrix::Identity(n, n);
  if (kind == Factor::Kind::shear || kind == Factor::Kind::scaling) {
    matrix(i, j) = a;
    return matrix;
  }
  const double sign = kind == Factor::Kind::rotation ? -1 : 1;
  matrix(i, i) = a;
  matrix(i, j) = b;
  matrix(j, i) = sign * b;
  matrix(j, j) = -sign * a;
  return matrix;
}

double turn_error(const Matrix& a, const Matrix& b, const Factor& factor) {
  const Matrix g = dense_factor(factor, a.rows());
  return (a - g * b * g.transpose()).squaredNorm();
}

// Over a fine grid of rotations and reflections of the rows 0 and 1.
double least_turn_error(const Matrix& a, const Matrix& b) {
  double least = INFINITY;
  for (int step = 0; step < 2000; ++step) {
    const double angle = step * std::numbers::pi / 1000;
    for (const auto kind : {Factor::Kind::rotation, Factor::Kind::reflection}) {
      least = std::min(least, turn_error(a, b, {kind, 0, 1, std::cos(angle), std::sin(angle)}));
    }
  }
  return least;
}

Block2 corner(const Matrix& m) { return {m(0, 0), m(0, 1), m(1, 0), m(1, 1)}; }

double rotations_error(const Matrix& a, const std::vector<Factor>& factors,
                       const Vector& spectrum) {
  Matrix u = Matrix::Identity(a.rows(), a.rows());
  for (const Factor& factor : factors) u *= dense_factor(factor, a.rows());
  return (a - u * spectrum.asDiagonal() * u.transpose()).squaredNorm();
}

// With the penalty.
double shears_error(const shears::Approximation& like, const std::vector<Factor>& factors,
                    const Vector& spectrum) {
  const Index n = spectrum.size();
  Matrix t = Matrix::Identity(n, n);
  Matrix inverse = t;
  for (Factor factor : factors) {
    t *= dense_factor(factor, n);
    factor.a = factor.kind == Factor::Kind::shear ? -factor.a : 1 / factor.a;
    inverse = dense_factor(factor, n) * inverse;
  }
  return (Matrix(*like.target) - t * spectrum.asDiagonal() * inverse).squaredNorm() +
         like.penalty * (t.squaredNorm() + inverse.squaredNorm());
}

TEST(Rotations, TheFirstTurnIsTheBestAndGainsTwiceItsScore) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Matrix a = symmetric_matrix(3, seed);
    const Vector targets = normal_matrix(3, 1, 100 + seed);
    const Matrix b = targets.asDiagonal();
    const double difference = targets[0] - targets[1];
    const double error = turn_error(a, b, rotations::diagonalizing(0, 1, corner(a), difference));
    EXPECT_LE(error, least_turn_error(a, b) + 1e-12);
    EXPECT_NEAR((a - b).squaredNorm() - error,
                2 * rotations::pair_score(GftScore::paper, a(0, 1), a(0, 0) - a(1, 1), difference),
                1e-12);
  }
}

TEST(Rotations, ThePolishedTurnIsTheBest) {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    const Matrix a = symmetric_matrix(4, seed);
    Matrix b = symmetric_matrix(4, 100 + seed);
    if (seed % 5 == 0) b = Matrix(b.diagonal().asDiagonal());  // no linear part
    if (seed % 7 == 0) b.topLeftCorner(2, 2).setIdentity();    // no quadratic part
    const rotations::PairProblem problem{corner(a), corner(b),
                                         corner(a.topRightCorner(2, 2) * b.bottomLeftCorner(2, 2))};
    const double error = turn_error(a, b, problem.best(0, 1));
    EXPECT_LE(error, least_turn_error(a, b) + 1e-11);
    EXPECT_LE((a - b).squaredNorm() - error, 2 * problem.gain_bound() + 1e-11);
  }
}

TEST(Rotations, GrowthTakesTheBestPairEachTime) {
  const Matrix start = symmetric_matrix(9, 1);
  for (int variant = 0; variant < 4; ++variant) {
    const GftScore score = variant < 2 ? GftScore::jacobi : GftScore::gap;
    const auto working =
        rotations::make_working(start.sparseView(), exact_storages.at(variant % 2));
    std::vector<Factor> factors;
    rotations::grow(*working, {score, 40, 0, {}, false}, factors);
    Matrix a = start;
    const auto worth = [&](Index i, Index j) {
      return rotations::pair_score(score, a(i, j), a(i, i) - a(j, j), 0);
    };
    for (const Factor& factor : factors) {
      for (Index j = 0; j < 9; ++j) {
        for (Index i = 0; i < j; ++i)
          ASSERT_GE(worth(factor.first, factor.second), worth(i, j) - 1e-12);
      }
      a = dense_factor(factor, 9).transpose() * a * dense_factor(factor, 9);
    }
    EXPECT_LT(largest_difference(working->diagonal(), a.diagonal()), 1e-13);
  }
}

void check_tiles() {
  constexpr Index n = 93;
  Matrix a = symmetric_matrix(n, 3);
  a.bottomLeftCorner(n - 3, n - 3).triangularView<Eigen::Lower>().setZero();
  a = a.selfadjointView<Eigen::Lower>();
  const SparseMatrix sparse = a.sparseView();
  const Indices order = rotations::bisection_order(sparse, rotations::stripe_rows);
  for (Index place = 0; place < n; place += rotations::stripe_rows) {
    const auto stripe = std::span(order).subspan(place, std::min<Index>(8, n - place));
    EXPECT_LE(std::ranges::max(stripe) - std::ranges::min(stripe), 10);
  }
  const rotations::Storage exact{rotations::Storage::Form::tiled, 1e-12, 1000, order};
  const auto grown = rotations::make_working(sparse, exact);
  std::vector<Factor> factors;
  rotations::grow(*grown, {GftScore::jacobi, 500, 0, {}, false}, factors);
  for (const Factor& factor : factors) {
    const double largest = Matrix(a.triangularView<Eigen::StrictlyLower>()).cwiseAbs().maxCoeff();
    ASSERT_GT(std::abs(a(factor.first, factor.second)), largest - 1e-5);
    a = dense_factor(factor, n).transpose() * a * dense_factor(factor, n);
  }
  const double energy = a.squaredNorm() - a.diagonal().squaredNorm();
  EXPECT_LT(largest_difference(grown->diagonal(), a.diagonal()), 1e-5);
  EXPECT_NEAR(grown->kept_energy(), energy, 1e-5 * energy);

  const auto swept = [&](rotations::Storage storage) {
    std::vector<Factor> polished = factors;
    const auto working = rotations::make_working(sparse, storage);
    rotations::polish(*working, grown->diagonal(), storage, 0, polished);
    const double kept = working->diagonal().squaredNorm() + working->kept_energy();
    EXPECT_NEAR(kept + working->dropped(), a.squaredNorm(), 1e-6 * a.squaredNorm());
    return std::pair(rotations_error(sparse, polished, grown->diagonal()), working->dropped());
  };
  const double error = swept(exact_storages[0]).first;
  EXPECT_NEAR(swept(exact).first, error, 1e-4 * error);
  EXPECT_GT(swept({exact.form, 0.1, 1000, order}).second, 0.01);
  EXPECT_GT(swept({exact.form, 1e-12, 24, order}).second, 0.01);
}

TEST(Rotations, TilesFollowTheDenseMatrixAndAccountForWhatTheyDrop) {
  for_each_instruction_set(check_tiles);
}

// A sweep changes the factors in order, so the list after its step k is its first k and the old
// rest.
template <class Error>
void expect_falling(std::vector<Factor> mixed, const std::vector<Factor>& swept,
                    const Error& error_of) {
  const double start = error_of(mixed);
  double before = start;
  for (std::size_t k = 0; k < swept.size(); ++k) {
    mixed[k] = swept[k];
    const double error = error_of(mixed);
    EXPECT_LE(error, before * (1 + 1e-12)) << "at factor " << k;
    before = error;
  }
  EXPECT_LT(before, 0.995 * start);
}

TEST(Rotations, TheErrorNeverRisesDuringASweep) {
  const Matrix a = symmetric_matrix(14, 2);
  const SparseMatrix sparse = a.sparseView();
  const auto grown = rotations::make_working(sparse, exact_storages[0]);
  std::vector<Factor> factors;
  rotations::grow(*grown, {GftScore::gap, 45, 0, {}, false}, factors);
  const auto error_of = [&](const std::vector<Factor>& list) {
    return rotations_error(a, list, grown->diagonal());
  };
  for (const rotations::Storage storage : exact_storages) {
    std::vector<Factor> polished = factors;
    rotations::polish(*rotations::make_working(sparse, storage), grown->diagonal(), storage, 0,
                      polished);
    expect_falling(factors, polished, error_of);
  }
  std::vector<Factor> moved = factors;
  rotations::reselect(sparse, connected_components(sparse), grown->diagonal(), moved);
  expect_falling(factors, moved, error_of);
}

class Shears : public ::testing::Test {
 protected:
  Shears() {
    while (factors.size() < 30) shears::grow(approximation, 3, 0, factors);
  }

  SparseMatrix matrix = normal_matrix(9, 9, 1).sparseView();
  shears::Approximation approximation{matrix, 2 * normal_matrix(9, 1, 2)};
  std::vector<Factor> factors;
};

TEST_F(Shears, TheLineIsTheErrorAndItsBestIsTheLeast) {
  approximation.penalty = 0.1;
  Matrix left = Matrix::Identity(9, 9);
  Matrix dual = left;
  for (int k = 0; k < 20; ++k) shears::append_factor(factors[k], left, dual);
  const double before = shears_error(approximation, factors, approximation.spectrum);
  for (const auto& [i, j] : {std::pair{0, 0}, {0, 5}, {7, 2}, {3, 3}}) {
    shears::SparseVector p;
    shears::SparseVector q;
    for (Index row = 0; row < 9; ++row) {
      p.emplace_back(row, left(row, i));
      q.emplace_back(row, dual(row, j));
    }
    const shears::Line line = approximation.prepare(p, q, i == j).line;
    const double least = line.at(line.best(2));
    for (int step = -13; step <= 40; ++step) {
      const double d = step / 20.0;
      std::vector<Factor> more = factors;
      more.insert(more.begin() + 20, i == j ? Factor{Factor::Kind::scaling, i, j, 1 + d}
                                            : Factor{Factor::Kind::shear, i, j, d});
      const double change = shears_error(approximation, more, approximation.spectrum) - before;
      EXPECT_NEAR(line.at(d), change, 1e-9 * (1 + std::abs(change)));
      EXPECT_LE(least, change + 1e-10);
    }
  }
}

TEST_F(Shears, TheFittedSpectrumIsTheBest) {
  approximation.renew(true);
  const double least = shears_error(approximation, factors, approximation.spectrum);
  EXPECT_NEAR(approximation.energy(), least, 1e-10);
  for (Index j = 0; j < 9; ++j) {
    for (const double step : {-1e-4, 1e-4}) {
      EXPECT_GT(
          shears_error(approximation, factors, approximation.spectrum + step * Vector::Unit(9, j)),
          least);
    }
  }
}

TEST_F(Shears, TheErrorNeverRisesDuringASweep) {
  for (const bool reselect : {false, true}) {
    const std::vector<Factor> before = factors;
    shears::polish(approximation, reselect, factors);
    expect_falling(before, factors, [&](const std::vector<Factor>& list) {
      return shears_error(approximation, list, approximation.spectrum);
    });
  }
}

}  // namespace
}  // namespace fiedler::testing
