// The fast apply, against the dense product of the factors.
#include <algorithm>

#include "core/random.hpp"
#include "fourier/apply.hpp"
#include "fourier/program.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

constexpr std::int32_t test_rows = 77;

Factorization random_factorization(GftMethod method) {
  Random random(1);
  Factorization made{{}, {}, normal_matrix(test_rows, 1, 2)};
  made.method = method;
  for (int k = 0; k < 1500; ++k) {
    const auto first = static_cast<std::int32_t>(random.below(test_rows));
    const auto second =
        static_cast<std::int32_t>((first + 1 + random.below(test_rows - 1)) % test_rows);
    const double x = random.normal();
    if (method == GftMethod::rotations) {
      const auto kind = k % 3 == 0 ? Factor::Kind::reflection : Factor::Kind::rotation;
      made.factors.push_back({kind, first, second, std::cos(x), std::sin(x)});
    } else if (k % 5 == 0) {
      made.factors.push_back(
          {Factor::Kind::scaling, first, first, (k % 2 == 0 ? 1 : -1) * std::exp(x / 10)});
    } else {
      made.factors.push_back({Factor::Kind::shear, first, second, x / 8});
    }
  }
  made.mirrors = {{Indices(test_rows), 2}, normal_matrix(test_rows, 1, 3)};
  std::fill(made.mirrors.sets.labels.begin() + 70, made.mirrors.sets.labels.end(), 1);
  made.mirrors.normals.head(70).normalize();
  made.mirrors.normals.tail(7).normalize();
  return made;
}

// With its columns in the order of the spectrum.
Matrix dense_product(const Factorization& made) {
  Matrix product = Matrix::Identity(test_rows, test_rows);
  const Vector& normals = made.mirrors.normals;
  product.topLeftCorner(70, 70) -= 2 * normals.head(70) * normals.head(70).transpose();
  product.bottomRightCorner(7, 7) -= 2 * normals.tail(7) * normals.tail(7).transpose();
  for (const auto& [kind, first, second, a, b] : made.factors) {
    const Vector p = product.col(first);
    const Vector q = product.col(second);
    if (kind == Factor::Kind::scaling) product.col(first) = a * p;
    if (kind == Factor::Kind::shear) product.col(second) = a * p + q;
    if (kind == Factor::Kind::rotation || kind == Factor::Kind::reflection) {
      const double sign = kind == Factor::Kind::rotation ? 1 : -1;
      product.col(first) = a * p - sign * b * q;
      product.col(second) = b * p + sign * a * q;
    }
  }
  Matrix sorted(test_rows, test_rows);
  for (Index j = 0; j < test_rows; ++j) {
    sorted.col((made.spectrum.array() < made.spectrum[j]).count()) = product.col(j);
  }
  return sorted;
}

void check_apply(const FourierTransform& transform, const Matrix& dense, Index signals) {
  const Matrix c = normal_matrix(test_rows, signals, 4);
  const Matrix x = dense * c;
  EXPECT_LT(relative_error(transform.inverse(c), x), 1e-14);
  EXPECT_LT(relative_error(transform.forward(x), c), 1e-14);
  EXPECT_LT(relative_error(transform.inverse_float(c.cast<float>()).cast<double>(), x), 5e-6);
  EXPECT_LT(relative_error(transform.forward_float(x.cast<float>()).cast<double>(), c), 5e-6);

  const Matrix by_rows = x.transpose();
  Matrix found(signals, test_rows);
  apply_transform<double>(transform, Direction::forward,
                          {by_rows.data(), test_rows, signals, signals, 1},
                          {found.data(), test_rows, signals, signals, 1});
  EXPECT_LT(relative_error(found.transpose(), c), 1e-14);
}

TEST(Apply, MatchesTheDenseProductForEveryTileWidth) {
  for (const GftMethod method : {GftMethod::rotations, GftMethod::shears}) {
    const Factorization made = random_factorization(method);
    const FourierTransform transform(made);
    const Matrix dense = dense_product(made);
    for_each_instruction_set([&] {
      for (const Index signals : {1, 2, 8, 11, 16, 33, 70}) check_apply(transform, dense, signals);
    });
    const ScopedThreads threads(3);
    check_apply(transform, dense, 500);
  }
}

// Random angles make scales fall, so some steps act on one row. The last row has no step.
TEST(Apply, BundledStepsMatchTheRotationsOneByOne) {
  constexpr std::int32_t n = 1003;
  Random random(1);
  Factorization made{{}, {{Indices(n), 1}, Vector::Zero(n)}, Vector::LinSpaced(n, 0, 1)};
  const Matrix x = normal_matrix(n, 1, 2);
  Matrix c = x;
  for (int k = 0; k < 40'000; ++k) {
    const auto i = static_cast<std::int32_t>(random.below(n - 1));
    const auto j = static_cast<std::int32_t>((i + 1 + random.below(n - 2)) % (n - 1));
    const double angle = random.normal();
    const auto [a, b] = std::pair(std::cos(angle), std::sin(angle));
    made.factors.push_back({Factor::Kind::rotation, i, j, a, b});
    std::tie(c(i), c(j)) = std::pair(a * c(i) - b * c(j), b * c(i) + a * c(j));
  }
  const FourierTransform transform(made);
  EXPECT_GT(transform.parts().program<double>().steps.size(), made.factors.size());
  for (const Direction direction : {Direction::forward, Direction::inverse}) {
    EXPECT_NE(transform.parts().bundles<double>(direction), nullptr);
    EXPECT_NE(transform.parts().bundles<float>(direction), nullptr);
  }
  for_each_instruction_set([&] {
    EXPECT_LT(relative_error(transform.forward(x), c), 1e-14);
    EXPECT_LT(relative_error(transform.inverse(c), x), 1e-14);
    EXPECT_LT(relative_error(transform.forward_float(x.cast<float>()).cast<double>(), c), 5e-6);
    EXPECT_LT(relative_error(transform.inverse_float(c.cast<float>()).cast<double>(), x), 5e-6);
  });
}

TEST(Apply, NamesAnEntryThatIsNotFinite) {
  const FourierTransform transform(random_factorization(GftMethod::rotations));
  for (const Index signals : {1, 20}) {
    for (const Index row : {3, test_rows - 1}) {
      Matrix x = Matrix::Ones(test_rows, signals);
      x(row, signals - 1) = INFINITY;
      const std::string place =
          "row " + std::to_string(row) + ", column " + std::to_string(signals - 1);
      for_each_instruction_set(
          [&] { EXPECT_THAT([&] { return transform.forward(x); }, is_refused(place)); });
    }
  }
}

}  // namespace
}  // namespace fiedler::testing
